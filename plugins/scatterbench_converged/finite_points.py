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


def solve_finite_points(structure: Structure) -> sb.Solution:
    scenario, k = structure.scenario, structure.scenario.k
    centres = scenario.positions(0)
    fields = scenario.split(scenario.incident.expansion(centres, 0), 0)
    groups, perturbed = (s.scatterers(0, None) for s in (scenario, scenario.perturbed()))
    system = numerics.Scattering(k, groups)
    system.probe()
    solved = system.solve(fields, SOLVE_SHARE * structure.tolerance)
    values = np.concatenate(solved.multipoles)[:, 0]

    # To first order, an error in T acts as a source on each point, in proportion to its monopole.
    sources = [
        (other.t - group.t) / np.where(group.t == 0, 1, group.t) * monopoles
        for group, other, monopoles in zip(groups, perturbed, solved.multipoles, strict=True)
    ]
    response = system.solve_sources(sources, SOLVE_SHARE * structure.tolerance)
    by_t = max(np.abs(part).max() for part in (*response.multipoles, *sources))
    errors = [
        Error(SAFETY * by_t, why_t_matrices_limit(scenario, [abs(own).max() for own in sources])),
        Error(solved.noise, SOLVE),
        Error(EPS * (200 + 2 * k * np.hypot(*centres.T)) * np.abs(values).max(), MERE_ROUNDING),
    ]
    report(structure, "the coefficients", errors)
    estimate = total(errors)

    def scattered(points: Real) -> tuple[Complex, Real]:
        error = FIELD_SLACK * estimate.max() + EPS * (4 + k * np.hypot(*points.T))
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
