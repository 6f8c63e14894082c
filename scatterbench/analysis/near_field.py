"""The field in and near shapes, where their multipoles converge slowly or not at all."""

from collections.abc import Callable

import numpy as np

from ..numerics.shapes.arriving import parted
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex, chunks, outgoing_waves, regular_waves
from ..problem.scenario import Scenario
from ..scatterers.interface import ON_OUTLINE, Scatterer, Sites

#: The sum of all a solution's multipoles, at points of shape (count, 2).
Field = Callable[[Real], Complex]
#: A quantity that follows from such a sum: its values at each of the points.
Measure = Callable[[Scenario, Field, Real], Complex]


def arriving_waves(
    scenario: Scenario, field: Field, centres: Real, radius: float, order: int
) -> tuple[Complex, Complex]:
    """About each centre: the coefficients of J_m in all that arrives, and its own multipoles."""
    local, own = parted(scenario.k, field, as_complex(centres), radius, order)
    return local + scenario.incident.expansion(centres, order), own


def scattered_field(scenario: Scenario, field: Field, points: Real) -> Complex:
    """The total field less the incident wave, outside every scatterer or inside a fluid shape."""
    shaped = [array for array in scenario.arrays if array.scatterer.near_zone]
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
    k = scenario.k
    _, first, owners = np.unique(sites.indices, return_index=True, return_inverse=True)
    arriving, multipoles = arriving_waves(
        scenario, field, sites.centres[first], scatterer.radius, scatterer.arriving_order(k)
    )
    values = scatterer.near_field(k, arriving, sites.chosen(first), owners, points)
    offsets = as_complex(points - sites.centres)
    is_inside = scatterer.contains(points, sites, -ON_OUTLINE)
    values -= _sums(outgoing_waves, k, offsets, multipoles, owners, ~is_own)
    values += _sums(regular_waves, k, offsets, arriving, owners, is_own & ~is_inside)
    values[is_own] -= scenario.incident.field(points[is_own])
    return values


def _sums(
    waves: Callable[[float, Complex, int], Complex],
    k: float,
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
