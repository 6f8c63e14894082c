"""The field in and near shapes, where their multipoles converge slowly or not at all."""

from collections.abc import Callable

import numpy as np

from ..numerics.shapes.arriving import parted
from ..numerics.shapes.equations import Response
from ..numerics.shapes.potentials import layer_field
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex, chunks, outgoing_waves, regular_waves
from ..numerics.waves.multipoles import powers
from ..problem.geometry import enclosed
from ..problem.scenario import Group, Scenario

#: The sum of all a solution's multipoles, at points of shape (count, 2).
Field = Callable[[Real], Complex]
#: A quantity that follows from such a sum: its values at each of the points.
Measure = Callable[[Scenario, Field, Real], Complex]

# Within this many radii of its centre, a shape's multipoles give way to its layers.
NEAR = 2.0
# A point this many radii inside an outline is still on it.
ON_OUTLINE = 1e-9


def arriving_waves(
    scenario: Scenario, field: Field, centres: Real, radius: float, order: int
) -> tuple[Complex, Complex]:
    """About each centre: the coefficients of J_m in all that arrives, and its own multipoles."""
    local, own = parted(scenario.k, field, as_complex(centres), radius, order)
    return local + scenario.incident.expansion(centres, order), own


def own_waves(response: Response, local: Complex, turns: Real) -> Complex:
    """The multiples of the response's columns, for shapes with these turns."""
    return local * powers(np.exp(1j * turns), local.shape[1] // 2) / response.sizes


def scattered_field(scenario: Scenario, field: Field, points: Real) -> Complex:
    """The total field less the incident wave, outside every scatterer or inside a fluid shape."""
    shaped = [array for array in scenario.arrays if array.shape is not None]
    is_free = ~np.any([enclosed(array, points) for array in shaped], axis=0)
    values = np.zeros(len(points), dtype=complex)
    if is_free.any():
        values[is_free] = field(points[is_free])
    for array in shaped:
        places, index, centres = array.within(points, NEAR * array.radii[0])
        # A point in an enclosing circle takes all else from the waves that arrive there.
        distances = np.hypot(*(points[places] - centres).T)
        is_own = enclosed(array, points)[places] & (distances < array.radius)
        is_used = is_own | is_free[places]
        if is_used.any():
            pairs = (part[is_used] for part in (points[places], index, centres, is_own))
            np.add.at(values, places[is_used], _additions(scenario, array, field, *pairs))
    return values


def _additions(
    scenario: Scenario,
    array: Group,
    field: Field,
    points: Real,
    index: np.ndarray,
    centres: Real,
    is_own: np.ndarray,
) -> Complex:
    """What one scatterer adds at each point: if that `is_own`, the whole scattered field; and
    otherwise its layers less its multipoles."""
    assert array.shape is not None
    k, response = scenario.k, scenario.response(array)
    order = len(response.sizes) // 2
    _, first, owners = np.unique(index, return_index=True, return_inverse=True)
    local, multipoles = arriving_waves(scenario, field, centres[first], array.radii[0], order)
    waves = own_waves(response, local, array.turns(index[first]))
    z = array.in_own_frame(points, index, centres)
    is_inside = array.shape.depth(z) > ON_OUTLINE * array.radius

    values = np.zeros(len(points), dtype=complex)
    values[~is_inside] = layer_field(response, waves, owners[~is_inside], z[~is_inside], False)
    if array.is_penetrable:
        values[is_inside] = layer_field(response, waves, owners[is_inside], z[is_inside], True)
    offsets = as_complex(points - centres)
    values -= _sums(outgoing_waves, k, offsets, multipoles, owners, ~is_own)
    values += _sums(regular_waves, k, offsets, local, owners, is_own & ~is_inside)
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
