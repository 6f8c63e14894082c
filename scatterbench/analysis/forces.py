"""The force on each scatterer, -∮ Φ n ds."""

from functools import partial

import numpy as np

from ..errors import Unsupported
from ..numerics.shapes.arriving import parted
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex
from ..problem.geometry import group_name
from ..problem.scenario import Group, Scenario
from .near_field import Field
from .scattered import MEASURE_SAFETY, ScatteredWaves


def forces(waves: ScatteredWaves, with_error: bool) -> tuple[list[Complex], list[Real]]:
    """For each array, the forces and their errors, each of shape (size, 2)."""
    scenario = waves.scenario
    if waves.multipoles is None:
        raise Unsupported(
            'forces need multipoles, which points lack; set model = "cylinders", and use a '
            "solver of real cylinders"
        )
    if waves.bloch and not waves.measured:
        raise Unsupported("forces on endless arrays need the solver to give `measured`")
    for j, array in enumerate(scenario.arrays):
        if not array.scatterer.has_outline:
            raise Unsupported(
                f"{group_name(scenario.arrays, j)} has only a T-matrix, and the force needs the "
                "field on a scatterer's outline"
            )
    values, errors = [], []
    for j, (array, own) in enumerate(zip(scenario.arrays, waves.multipoles, strict=True)):
        order, found, other = own.shape[1] // 2, None, None
        if order:
            found, other = (
                scatterer.forces_from_dipoles(scenario.k, own[:, [order - 1, order + 1]])
                for scatterer in (array.scatterer, array.scatterer.perturbed())
            )
        if found and other:
            estimate = waves.estimates[j] if waves.estimates else np.full(len(own), np.nan)
            value, error = found[0], estimate * found[1]
            error += MEASURE_SAFETY * np.abs(other[0] - value).max(axis=1)
        else:
            centres = array.positions(len(own) - 1)
            value, error = waves.measure(centres, partial(_per_girth, j), with_error)
            value, error = value * _girth(array), error * _girth(array)
        values.append(value)
        errors.append(np.repeat(error[:, None], 2, axis=1))
    return values, errors


def lone_forces(scenario: Scenario, array: Group, centres: Real) -> Complex:
    """The forces on these scatterers if each were alone in the incident wave, shape (count, 2)."""
    arriving = scenario.incident.expansion(centres, array.scatterer.arriving_order(scenario.k))
    return array.scatterer.forces(scenario.k, arriving, array.nearest_sites(centres))


def _girth(array: Group) -> float:
    return float(2 * np.pi * array.radii.max())


def _per_girth(number: int, scenario: Scenario, field: Field, points: Real) -> Complex:
    """The forces on the scatterers of one array that are nearest to the points, over their girth.

    That has the size of a field, so that a solver's tolerance means the same in any units.
    """
    array = scenario.arrays[number]
    sites, order = array.nearest_sites(points), array.scatterer.arriving_order(scenario.k)
    arriving, centres = scenario.incident.expansion(sites.centres, order), as_complex(sites.centres)
    is_perturbed = array.scatterer.is_perturbed
    for radius in np.unique(sites.radii).tolist():
        own = sites.radii == radius
        arriving[own] += parted(scenario.k, field, centres[own], radius, order, is_perturbed)[0]
    return array.scatterer.forces(scenario.k, arriving, sites) / _girth(array)
