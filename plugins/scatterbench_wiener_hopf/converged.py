"""The solver `converged`: the infinite problem, with an estimate of its own error."""

import dataclasses
import math
import sys
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .response import Truncation, responses
from .search import Level, Search, default_budget
from .sweep import solve_by_gmres
from .window import reach

EPS = sys.float_info.epsilon
# A field value sums many coefficients, so it is converged to this multiple of the tolerance.
FIELD_SLACK = 10


@dataclass(frozen=True)
class Converged(sb.Solver):
    """The true answer for any geometry, from Wiener-Hopf sums tapered over a growing window."""

    name = "converged"
    reference_rank = 10
    compare_by_default = False
    solve_by_default = True
    colour = "#56B4E9"

    tol: float = 1e-10
    budget: int | None = None

    def __post_init__(self) -> None:
        if not 0 < self.tol < 1:
            raise sb.InputError(f"tol = {self.tol}: must lie between 0 and 1")
        if self.budget is not None and self.budget < 1:
            raise sb.InputError(f"budget = {self.budget}: must be positive")

    def check(self, scenario: sb.Scenario, n: int) -> None:
        scenario.refuse_resonance()
        rows = [array.row(2 * n) for array in scenario.arrays]
        needed = numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * scenario.size(n)
        sb.require_memory(
            needed, f"converged for {scenario.size(n):,} cylinders", "use a smaller n"
        )

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        spacings = [array.spacing for array in scenario.arrays if array.count is None]
        if not spacings:
            return self._solve_finite(scenario)
        least = n * max(spacings)
        search = Search(scenario, self.tol, self.budget or default_budget(scenario, least))
        ends = np.array([array.row(n).end for array in scenario.arrays]).view(float).reshape(-1, 2)
        outcome = search.run(ends, least, partial(_coefficient_change, scenario, n), 0.9 * self.tol)
        coefficients = [
            values[: array.size(n)].copy()
            for array, values in zip(scenario.arrays, outcome.level.coefficients, strict=True)
        ]
        shared = np.maximum(_rounding(scenario, n, coefficients), outcome.level.residual)
        estimate = np.maximum(outcome.estimate, shared)
        _report("the coefficients", estimate, self.tol, outcome.cause)
        return sb.Solution(
            scenario,
            coefficients,
            scenario.split(estimate, n),
            diagnostics={
                "window_cylinders": outcome.level.window.size(scenario),
                "iterations": outcome.level.iterations,
            },
            scattered=partial(_scattered, scenario, search, FIELD_SLACK * self.tol),
        )

    def _solve_finite(self, scenario: sb.Scenario) -> sb.Solution:
        """No window is needed. Solving again with the arrays in reverse order shows the error."""

        def solve(problem: sb.Scenario, tolerance: float) -> list[Complex]:
            arrays = responses(problem, [Truncation.sharp(0)] * len(problem.arrays))
            return solve_by_gmres(problem.k, arrays, tolerance)[0]

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sb.ScatterbenchWarning)
            reverse = dataclasses.replace(scenario, arrays=scenario.arrays[::-1])
        coefficients, again = solve(scenario, 3e-14), solve(reverse, 1e-13)[::-1]
        change = max(np.abs(a - b).max() for a, b in zip(coefficients, again, strict=True))
        estimate = np.maximum(2 * change, _rounding(scenario, 0, coefficients))
        _report("the coefficients", estimate, self.tol, "")
        return sb.Solution(scenario, coefficients, scenario.split(estimate, 0))


def _coefficient_change(scenario: sb.Scenario, n: int, coarse: Level, fine: Level) -> Real:
    """The largest change at or below each index.

    Two windows that both miss a wave agree where it should land. But rays scale with distance
    from the tip, so nearer in they differ: there only the longer window has the wave.
    """
    changes = []
    for array, a, b in zip(scenario.arrays, coarse.coefficients, fine.coefficients, strict=True):
        size = array.size(n)
        # A few neighbours are included, in case of a chance agreement at the very tip.
        change = ndimage.maximum_filter1d(np.abs(a[: size + 4] - b[: min(size + 4, len(a))]), 9)
        changes.append(np.maximum.accumulate(change)[:size])
    return np.concatenate(changes)


def _rounding(scenario: sb.Scenario, n: int, coefficients: list[Complex]) -> Real:
    """The error that all windows share: rounding in phases, magnified near a resonance."""
    size = max(np.abs(values).max() for values in coefficients)
    errors = []
    for array in scenario.arrays:
        relative = EPS * (200 + 2 * scenario.k * np.hypot(*array.positions(n).T))
        if isinstance(wave := scenario.incident, sb.PlaneWave) and array.count is None:
            # K+ has a square-root singularity at outward resonance, and a cusp at inward.
            ks, turn = scenario.k * array.spacing, array.direction - wave.angle
            for part, power in ((math.sin(turn / 2) ** 2, 1), (math.cos(turn / 2) ** 2, 0.5)):
                wobble = 2 * EPS * ks * (2 * part + abs(math.sin(turn)))
                detuning = abs(math.remainder(2 * ks * part, math.tau))
                relative += wobble / max(detuning, wobble, 1e-300) ** power
        errors.append(size * relative)
    return np.concatenate(errors)


def _scattered(scenario: sb.Scenario, search: Search, tolerance: float, points: Real) -> Complex:
    """The field of the infinite arrays. The window grows again if these points need it."""
    directions = np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(-1, 2)
    outermost = points[np.unique([np.argmax(points @ direction) for direction in directions])]
    # As with the coefficients, a wave that both windows miss shows nearer in.
    tip = np.array(next(array.start for array in scenario.arrays if array.count is None))
    inner = [tip + (outermost - tip) * 0.61**power for power in range(1, 9)]
    sample = points[np.random.default_rng(0).permutation(len(points))[:64]]
    probes = np.concatenate([outermost, sample, *inner])

    def field(level: Level, at: Real) -> Complex:
        return numerics.radiated_field(scenario.k, at, level.centres, level.charges)

    outcome = search.run(
        probes, 0, lambda a, b: np.abs(field(a, probes) - field(b, probes)), tolerance
    )
    estimate, cause = outcome.estimate, outcome.cause
    if reach(scenario, [], outermost) > outcome.level.window.flat:
        estimate, cause = np.maximum(estimate, 1), "the points lie beyond the window; raise budget"
    _report("the field", estimate, tolerance, cause)
    return field(outcome.level, points)


def _report(what: str, estimate: Real, tolerance: float, cause: str) -> None:
    if estimate.max() > tolerance:
        warnings.warn(
            f"converged has {what} to about {estimate.max():.0e}, not {tolerance:.0e}: "
            f"{cause or 'rounding error is larger'}",
            sb.ScatterbenchWarning,
            stacklevel=2,
        )
