"""The field in and near scatterers, where their multipoles converge slowly or not at all.

These are measures: they follow from the sum of a solution's multipoles. Given a perturbed scenario,
each is off by its own error, which includes the harmonics that it leaves out.
"""

from collections.abc import Callable

import numpy as np

from ..numerics.shapes.arriving import parted
from ..numerics.shapes.equations import wave_sizes
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex, chunks, outgoing_waves, regular_waves
from ..numerics.waves.truncation import left_out
from ..problem.scenario import Scenario
from ..scatterers.interface import ON_OUTLINE, Scatterer, Sites

# Harmonics that add up to less than this are not worth following to each point.
LEAST_FOLLOWED = 1e-12

#: The sum of all a solution's multipoles, at points of shape (count, 2).
Field = Callable[[Real], Complex]
#: A quantity that follows from such a sum: its values at each of the points.
Measure = Callable[[Scenario, Field, Real], Complex]


def scattered_field(scenario: Scenario, field: Field, points: Real) -> Complex:
    """The total field less the incident wave, outside every scatterer or inside a fluid shape."""
    shaped = [array for array in scenario.arrays if array.scatterer.near_zone]
    if not shaped:
        return field(points)
    is_free = ~np.any([array.encloses(points) for array in shaped], axis=0)
    values = np.zeros(len(points), dtype=complex)
    if is_free.any():
        values[is_free] = field(points[is_free])
    for array in shaped:
        places, index, centres = array.within(points, array.scatterer.near_zone * array.radii[0])
        # A point in an enclosing circle takes all else from the waves that arrive there.
        distances = np.hypot(*(points[places] - centres).T)
        is_own = array.encloses(points)[places] & (distances < array.radius)
        if (is_used := is_own | is_free[places]).any():
            places, sites = places[is_used], array.sites(index[is_used], centres[is_used])
            added = _additions(
                scenario, array.scatterer, field, points[places], sites, is_own[is_used]
            )
            np.add.at(values, places, added)
    return values


def field_in_circles(number: int, scenario: Scenario, field: Field, points: Real) -> Complex:
    """The total field. The points may lie inside the fluid circles of the array of this number."""
    array, values = scenario.arrays[number], np.empty(len(points), dtype=complex)

    def outside(at: Real) -> tuple[Complex, Real]:
        return scenario.incident.field(at) + scattered_field(scenario, field, at), np.zeros(len(at))

    if (within := array.contains(points, -ON_OUTLINE)).any():
        sites = array.nearest_sites(points[within])
        inside, error = array.scatterer.field_inside(
            scenario.k, points[within], sites, outside, holds_inside=True
        )
        values[within] = inside + array.scatterer.is_perturbed * error
    if not within.all():
        values[~within] = outside(points[~within])[0]
    return values


def _additions(
    scenario: Scenario,
    scatterer: Scatterer,
    field: Field,
    points: Real,
    sites: Sites,
    is_own: np.ndarray,
) -> Complex:
    """What the scatterer at each point's site adds there: if the point `is_own`, the whole
    scattered field; and otherwise its near field less its multipoles."""
    k, order = scenario.k, scatterer.arriving_order(scenario.k)
    _, first, owners = np.unique(sites.indices, return_index=True, return_inverse=True)
    distinct = sites.chosen(first)
    from_others, multipoles = parted(
        k, field, as_complex(distinct.centres), scatterer.radius, order, scatterer.is_perturbed
    )
    arriving = from_others + scenario.incident.expansion(distinct.centres, order)
    values = scatterer.near_field(k, arriving, distinct, owners, points)
    offsets = as_complex(points - sites.centres)
    is_inside = scatterer.contains(points, sites, -ON_OUTLINE)
    is_between = is_own & ~is_inside
    values -= _sums(outgoing_waves, k, offsets, multipoles, owners, ~is_own)
    values += _sums(regular_waves, k, offsets, from_others, owners, is_between)
    values[is_inside] -= scenario.incident.field(points[is_inside])
    if scatterer.is_perturbed:
        # The orders that are left out are taken to act at each point as the last one does.
        # J_m(kR) is about 1/(π m |H_m(kR)|) in the highest orders.
        sizes = wave_sizes(abs(k) * scatterer.radius, order) * np.pi * order
        in_between = is_between * np.minimum(np.abs(offsets) / scatterer.radius, 1) ** order
        values += left_out(np.abs(from_others) / sizes)[owners] * in_between
        lost = left_out(np.abs(arriving) / sizes)[owners]
        values += lost * _last_order(
            scatterer, k, sizes, distinct, owners, points, lost > LEAST_FOLLOWED
        )
    return values


def _last_order(
    scatterer: Scatterer,
    k: complex,
    sizes: Real,
    sites: Sites,
    owners: np.ndarray,
    points: Real,
    is_wanted: np.ndarray,
) -> Real:
    """The mean modulus of the near field under the two highest orders that arrive, if each is about
    1 on the enclosing circle. Where it is not wanted it is taken as 1."""
    moduli = np.where(is_wanted, 0.0, 1.0)
    for column in (0, -1) if is_wanted.any() else ():
        waves = np.zeros((len(sites.centres), len(sizes)), dtype=complex)
        waves[:, column] = sizes[column]
        field = scatterer.near_field(k, waves, sites, owners[is_wanted], points[is_wanted])
        moduli[is_wanted] += np.abs(field) / 2
    return moduli


def _sums(
    waves: Callable[[complex, Complex, int], Complex],
    k: complex,
    offsets: Complex,
    coefficients: Complex,
    owners: np.ndarray,
    is_wanted: np.ndarray,
) -> Complex:
    sums, wanted = np.zeros(len(offsets), dtype=complex), np.flatnonzero(is_wanted)
    for part in chunks(len(wanted), coefficients.shape[1]):
        at = wanted[part]
        table = waves(k, offsets[at], coefficients.shape[1] // 2)
        sums[at] = np.einsum("np,pn->p", table, coefficients[owners[at]])
    return sums
