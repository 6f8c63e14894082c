"""self_term A_m + Σ_{q≠m} H0(k |R_m - R_q|) w_q A_q = -incident(R_m), with w = 1 or a taper."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import linalg

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real


@dataclass(frozen=True)
class Foldy(sb.Solver):
    """Point scatterers, with the arrays cut off at n or tapered over a longer window."""

    name = "foldy"
    treats = ("materials", "clusters", "cylinders", "beams", "lossy")
    colour = "#009E73"
    marker = "^"

    method: Literal["dense", "fast"] = "dense"
    window: int | None = None

    def check(self, scenario: sb.Scenario, n: int) -> None:
        if self.window is not None:
            if self.window <= n + 1:
                raise sb.Unsupported(f"window = {self.window} must be more than n + 1 = {n + 1}")
            scenario.refuse_resonance()
        size = scenario.size(self._last_index(n))
        work = f"foldy:method={self.method} for {size:,} cylinders"
        if self.method == "dense":
            sb.require_memory(17 * size**2, work, "use foldy:method=fast or wiener-hopf")
        else:
            rows = [array.row(self._last_index(n)) for array in scenario.rows]
            needed = numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * size
            sb.require_memory(needed, work, "use a smaller n")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        last = self._last_index(n)
        weights = np.concatenate(
            [
                numerics.taper(last + 1, n + 1)
                if self.window and array.is_semi_infinite
                else np.ones(array.size(last))
                for array in scenario.arrays
            ]
        )
        diagonal = np.concatenate(
            [np.full(array.size(last), scenario.self_coupling(array)) for array in scenario.arrays]
        )
        centres = scenario.positions(last)
        forcing = -scenario.incident.field(centres)
        diagnostics = {}
        if self.method == "dense":
            values = _solve_dense(scenario.k, centres, diagonal, weights, forcing)
        else:
            values, diagnostics["iterations"] = _solve_fast(scenario, last, weights, -forcing)
        return sb.Solution(
            scenario,
            [
                x[: a.size(n)]
                for a, x in zip(scenario.arrays, scenario.split(values, last), strict=True)
            ],
            diagnostics=diagnostics,
            scattered=partial(
                numerics.radiated_field, scenario.k, sources=centres, charges=weights * values
            ),
            pattern=partial(
                numerics.radiated_pattern, scenario.k, sources=centres, charges=weights * values
            ),
        )

    def _last_index(self, n: int) -> int:
        return n if self.window is None else self.window - 1


def _solve_dense(
    k: complex, centres: Real, diagonal: Complex, weights: Real, forcing: Complex
) -> Complex:
    with sb.stage("assembly"):
        # The Hankel matrix is symmetric, and LAPACK can overwrite its transpose.
        matrix = numerics.hankel_matrix(k, centres, centres).T
        matrix *= weights
        np.fill_diagonal(matrix, diagonal)
    factors = linalg.lu_factor(matrix, overwrite_a=True, check_finite=False)
    return np.asarray(linalg.lu_solve(factors, forcing, check_finite=False))


def _solve_fast(
    scenario: sb.Scenario, last: int, weights: Real, incident: Complex
) -> tuple[Complex, int]:
    with sb.stage("assembly"):
        pairs = zip(scenario.scatterers(last, None), scenario.split(weights, last), strict=True)
        system = numerics.Scattering(scenario.k, [replace(group, weights=w) for group, w in pairs])
    solved = system.solve(scenario.split(incident[:, None], last))
    return np.concatenate(solved.multipoles)[:, 0], solved.iterations
