"""Finitely many point scatterers, for which there is neither a window nor an order to choose."""

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .bloch import EPS
from .causes import MERE_ROUNDING, SOLVE, why_t_matrices_limit
from .errors import Error, report, total
from .estimate import SAFETY
from .quantities.field import FIELD_SLACK
from .structure import Structure

# The linear solve is asked for this share of the tolerance.
SOLVE_SHARE = 0.01
# The self term of a soft circle is right to this share of itself.
SOFT_ROUNDING = 30 * EPS


def solve_finite_points(structure: Structure) -> sb.Solution:
    scenario, k = structure.scenario, structure.scenario.k
    centres = scenario.positions(0)
    # All is solved for a wave of size 1, and scaled afterwards.
    size = structure.sizes.least
    fields = scenario.split(scenario.incident.expansion(centres, 0) / size, 0)
    system = numerics.Scattering(k, scenario.scatterers(0, None))
    system.probe()
    solved = system.solve(fields, SOLVE_SHARE * structure.tolerance)
    values = np.concatenate(solved.multipoles)[:, 0]
    errors = [
        _t_matrix_error(structure, system, solved.multipoles),
        Error(solved.noise, SOLVE),
        Error(
            EPS * (200 + 2 * abs(k) * np.hypot(*centres.T)) * np.abs(values).max(), MERE_ROUNDING
        ),
    ]
    report(structure, "the coefficients", errors)
    values, estimate = size * values, size * total(errors)

    def scattered(points: Real) -> tuple[Complex, Real]:
        rounding = EPS * (4 + abs(k) * np.hypot(*points.T)) * structure.sizes(points)
        error = FIELD_SLACK * estimate.max() + rounding
        return numerics.radiated_field(k, points, centres, values), error

    def pattern(angles: Real) -> tuple[Complex, Real]:
        errors = np.full(len(angles), np.linalg.norm(estimate))
        return numerics.radiated_pattern(k, angles, centres, values), errors

    return sb.Solution(
        scenario,
        scenario.split(values, 0),
        scenario.split(estimate, 0),
        scattered=scattered,
        pattern=pattern,
    )


def _t_matrix_error(
    structure: Structure, system: numerics.Scattering, monopoles: list[Complex]
) -> Error:
    """To first order, an error in T is a source on each point, in proportion to its monopole."""
    scenario = structure.scenario
    if all(array.is_soft_circle for array in scenario.arrays):
        # Their self terms have only rounding, and the solve allows for what magnifies that.
        return Error(SOFT_ROUNDING * max(np.abs(own).max() for own in monopoles), MERE_ROUNDING)
    groups, perturbed = (own.scatterers(0, None) for own in (scenario, scenario.perturbed()))
    sources = [
        (other.t - group.t) / np.where(group.t == 0, 1, group.t) * own
        for group, other, own in zip(groups, perturbed, monopoles, strict=True)
    ]
    sizes = [np.abs(own).max() for own in sources]
    response = system.solve_sources(sources, SOLVE_SHARE * structure.tolerance).multipoles
    largest = max(*sizes, *(np.abs(own).max() for own in response))
    return Error(SAFETY * largest, why_t_matrices_limit(scenario, sizes))
