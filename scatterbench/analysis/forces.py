"""The force on each scatterer, -∮ Φ n ds."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import special

from ..errors import Unsupported
from ..numerics.types import Complex, Real
from ..problem.geometry import group_name
from ..problem.scenario import Group, Scenario
from .near_field import Field, Measure, arriving_waves, own_waves

#: The measure's values at the points, and their errors.
Measurer = Callable[[Real, Measure], tuple[Complex, Real]]
# Dipoles serve unless the field on the boundary is this many times their own.
TRANSPARENT = 30.0


def forces(
    scenario: Scenario,
    multipoles: Sequence[Complex],
    estimates: Sequence[Real] | None,
    measured: Measurer,
) -> tuple[list[Complex], list[Real]]:
    """For each array, the forces and their errors, each of shape (size, 2)."""
    for j, array in enumerate(scenario.arrays):
        if array.t_matrix is not None:
            raise Unsupported(
                f"{group_name(scenario.arrays, j)} has only a T-matrix, and the force needs the "
                "field on a scatterer's outline"
            )
    values, errors = [], []
    for j, (array, own) in enumerate(zip(scenario.arrays, multipoles, strict=True)):
        order = own.shape[1] // 2
        if order and (gains := _from_dipoles(scenario, array)) is not None:
            value = _on_circle(array.radii, gains * own[:, [order - 1, order + 1]])
            estimate = estimates[j] if estimates else np.full(len(own), np.nan)
            error = estimate * np.pi * array.radii * np.abs(gains).sum(axis=1)
        else:
            value, error = measured(array.positions(len(own) - 1), partial(_per_girth, array))
            value, error = value * _girth(array), error * _girth(array)
        values.append(value)
        errors.append(np.repeat(error[:, None], 2, axis=1))
    return values, errors


def lone_forces(scenario: Scenario, array: Group, centres: Real) -> Complex:
    """The forces on these scatterers if each were alone in the incident wave, shape (count, 2)."""
    order = 1 if array.shape is None else len(scenario.response(array).sizes) // 2
    arriving = scenario.incident.expansion(centres, order)
    return _from_arriving(array, scenario, centres, arriving)


def _on_circle(radii: Real, harmonics: Complex) -> Complex:
    """From the harmonics -1 and 1 of the field on its boundary."""
    below, above = harmonics.T
    return -np.pi * radii[:, None] * np.column_stack([above + below, 1j * (above - below)])


def _boundary_parts(scenario: Scenario, array: Group) -> tuple[Complex, Complex, Complex]:
    """For m = -1 and 1, in proportion: the harmonic on the boundary, the coefficient of J_m that
    arrives, and the multipole. The first follows from the Wronskian."""
    p, v = (part[:, ::2] for part in scenario.boundary_condition(array, 1))
    m, x = np.array([-1, 1]), scenario.k * array.radii[:, None]
    arriving = p * special.h1vp(m, x) + v * special.hankel1(m, x)
    return 2j * p / (np.pi * x), arriving, -(p * special.jvp(m, x) + v * special.jv(m, x))


def _from_dipoles(scenario: Scenario, array: Group) -> Complex | None:
    """Those harmonics over the dipoles; or None if the dipoles say too little of them."""
    if not array.is_circle:
        return None
    harmonics, _, dipoles = _boundary_parts(scenario, array)
    own = np.abs(dipoles * special.hankel1(1, scenario.k * array.radii[:, None]))
    return harmonics / dipoles if (np.abs(harmonics) < TRANSPARENT * own).all() else None


def _girth(array: Group) -> float:
    return float(2 * np.pi * array.radii.max())


def _per_girth(array: Group, scenario: Scenario, field: Field, points: Real) -> Complex:
    """It has the size of a field, so that a solver's tolerance means the same in any units."""
    return _from_field(array, scenario, field, points) / _girth(array)


def _from_field(array: Group, scenario: Scenario, field: Field, points: Real) -> Complex:
    """On the scatterers that are nearest to the points."""
    _, centres, radii = array.nearest(points)
    order = 1 if array.shape is None else len(scenario.response(array).sizes) // 2
    local = np.empty((len(points), 2 * order + 1), dtype=complex)
    for radius in np.unique(radii).tolist():
        own = radii == radius
        local[own], _ = arriving_waves(scenario, field, centres[own], radius, order)
    return _from_arriving(array, scenario, points, local)


def _from_arriving(array: Group, scenario: Scenario, points: Real, local: Complex) -> Complex:
    """`local` holds the coefficients of J_m(kr) exp(imθ) that arrive at each."""
    index, _, radii = array.nearest(points)
    if array.shape is not None:
        response, turns = scenario.response(array), array.turns(index)
        x, y = response.forces @ own_waves(response, local, turns).T
        cos, sin = np.cos(turns), np.sin(turns)
        return np.column_stack([x * cos - y * sin, x * sin + y * cos])
    harmonics, arriving, _ = _boundary_parts(scenario, array)
    gains = (harmonics / arriving)[index if np.ndim(array.radius) else 0]
    return _on_circle(radii, gains * local[:, ::2])
