"""Grows the window until what is asked for stops changing."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .families import Family, trace
from .response import responses
from .sweep import solve_by_gmres
from .window import Window, fall, features, reach

BUDGET = 400_000
GROWTH = 1.5
# The first window is sized for families this strong. Growth finds out if weaker ones matter.
STRONG = 1e-3
# Near an end or a crossing, waves leave in every direction; they are followed to this slope.
FEATURE_SLOPE = 10.0
# The change between windows bounds the error of the shorter one, once convergence is fast. An
# error that falls only as window^(-1/2) is 4.4 times the change.
SAFETY, SAFETY_UNCONVERGED, SAFETY_UNRESOLVED = 3.0, 5.0, 15.0


def default_budget(scenario: sb.Scenario, least: float) -> int:
    """Fewer cylinders where each costs more, but always enough for a flat part of `least`."""
    steps = [array.row(0).step for array in scenario.arrays if array.count is None]
    spacings = np.abs(steps)
    cost = max(1, scenario.k * spacings.max() / 5, len(steps) / 12)
    # Arrays side by side with unequal steps have no single FFT, and need many iterations.
    if any(
        abs(cmath.phase(a / b)) < 0.02 and abs(a / b - 1) > 1e-15 for a, b in combinations(steps, 2)
    ):
        cost *= 20
    return math.ceil(max(BUDGET / cost, 4 * ((least + 50 * spacings.max()) / spacings).sum()))


@dataclass(frozen=True)
class Level:
    """The solution on one window: the coefficients, and the same with the taper applied."""

    window: Window
    coefficients: list[Complex]
    charges: Complex
    centres: Real
    iterations: float
    #: The 2-norm of what GMRES left over. Windows tend to share this error.
    residual: float


@dataclass(frozen=True)
class Outcome:
    """`cause` says why the tolerance was missed, and is empty if it was met."""

    level: Level
    estimate: Real
    cause: str


class Search:
    """Keeps its last two levels, so that a later question can reuse them."""

    def __init__(self, scenario: sb.Scenario, tolerance: float, budget: int) -> None:
        self._scenario, self._tolerance, self._budget = scenario, tolerance, budget
        self._families = trace(scenario, tolerance)
        self._core = reach(scenario, self._families, features(scenario), FEATURE_SLOPE)
        self._levels: list[Level] = []

    def run(
        self, points: Real, least: float, change: Callable[[Level, Level], Real], tolerance: float
    ) -> Outcome:
        """Converge a quantity that lives at `points`, with a flat part of at least `least`."""
        first = self._first_window(points, least)
        if not self._levels or self._levels[-1].window.flat < first.flat:
            self._levels = []
            self._solve(first)
            self._solve(first.scaled(GROWTH))
        while True:
            coarse, fine = self._levels
            difference = change(coarse, fine)
            estimate = self._estimate(difference, coarse.window, SAFETY)
            if fine.window.core < self._core:
                size = max(np.abs(values).max() for values in fine.coefficients)
                cause = "the arrays' ends or crossings lie further apart than the window reaches"
                return Outcome(fine, np.maximum(estimate, size), cause)
            if estimate.max() <= tolerance:
                return Outcome(fine, estimate, "")
            if estimate.max() <= self._noise(fine.window):
                return Outcome(fine, estimate, "rounding error in sums of this length is larger")
            longer = fine.window.scaled(GROWTH)
            if longer.size(self._scenario) > self._budget:
                estimate = self._estimate(difference, coarse.window, SAFETY_UNCONVERGED)
                return Outcome(fine, estimate, self._cause(fine.window))
            self._solve(longer)

    def _first_window(self, points: Real, least: float) -> Window:
        """What the strong families need, shortened if need be so that two windows fit."""
        scenario = self._scenario
        strong = [family for family in self._families if family.amplitude >= STRONG]
        sharpness = min(2 - math.log(self._tolerance), 34)
        flat = max(self._core, least, reach(scenario, strong, points))
        wanted = Window(self._core, flat, fall(scenario, strong, flat, sharpness), sharpness)
        if wanted.scaled(GROWTH).size(scenario) <= self._budget:
            return wanted
        spacings = [array.spacing for array in scenario.arrays if array.count is None]
        length = (self._budget - 20 * len(spacings)) / GROWTH / sum(1 / s for s in spacings)
        if length < 1.1 * least + 20 * max(spacings):
            raise sb.Unsupported(f"budget = {self._budget} is too small for this n; raise it")
        flat = max(least, min(flat, max(length / 2, length - wanted.fall)))
        return Window(min(self._core, flat), flat, length - flat, sharpness)

    def _solve(self, window: Window) -> None:
        scenario = self._scenario
        size = window.size(scenario)
        needed = numerics.Coupling.memory(
            scenario.k, window.rows(scenario, 2), window.rows(scenario)
        )
        sb.require_memory(
            needed + 600 * size, f"a window of {size:,} cylinders", "lower n or budget"
        )
        arrays = responses(scenario, [window.truncation(array) for array in scenario.arrays])
        # GMRES bounds the residual relative to the whole window, which has norm about sqrt(size).
        tolerance = max(self._tolerance / (30 * math.sqrt(size)), 2e-14)
        values, diagnostics = solve_by_gmres(scenario.k, arrays, tolerance)
        charges = np.concatenate(
            [array.weights * x for array, x in zip(arrays, values, strict=True)]
        )
        centres = np.concatenate([array.sources.points() for array in arrays])
        level = Level(
            window, values, charges, centres, diagnostics["iterations"], diagnostics["residual"]
        )
        self._levels = [*self._levels[-1:], level]

    def _estimate(self, difference: Real, window: Window, safety: float) -> Real:
        """The error, given the change from `window` to the next.

        While a family oscillates too few times for the taper, its sum is still building up, and
        the change may be a small part of what is to come, here or wherever its rays go next. After
        a turn of φ < 1 radians it has reached only sqrt(φ) of its total.
        """
        estimate = safety * difference
        to_come = np.maximum(SAFETY_UNRESOLVED * difference, difference.max())
        for family in self._families:
            if not family.from_tip and (turn := self._turn(family, window)) < 2 * window.sharpness:
                hidden = to_come / math.sqrt(min(max(turn, 1e-30), 1))
                estimate = np.maximum(estimate, np.minimum(hidden, family.amplitude))
        return estimate

    def _turn(self, family: Family, window: Window) -> float:
        return family.detuning * window.fall * self._scenario.k / family.ks

    def _noise(self, window: Window) -> float:
        return 1e-13 + 2e-16 * self._scenario.k * (window.flat + window.fall)

    def _cause(self, window: Window) -> str:
        slow = [f for f in self._families if self._turn(f, window) < 2 * GROWTH * window.sharpness]
        cause = "waves from beyond the window still arrive"
        if self._scenario.k * window.fall < 2 * window.sharpness:
            cause = "the window is only a few wavelengths long"
        elif slow:
            family = max(slow, key=lambda family: family.amplitude)
            if abs(math.remainder(family.phase - family.ks, math.tau)) < 1e-9 and family.from_tip:
                cause = (
                    f"ks = {family.ks:.6g} on array {family.array} is at or near a multiple of π"
                )
            else:
                cause = f"a wave or a diffraction order is near grazing on array {family.array}"
        return f"{cause}, and budget = {self._budget} allows no longer window"
