"""Step 4. Grows the window or the resolution, whichever limits, until an answer stops changing."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from threading import RLock
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Real

from .remainder import Windowed, solve_window
from .resolution import FINEST, Resolution
from .structure import GROWTH, Demand, Structure
from .window import Window

# The change between windows bounds the error of the shorter one, once convergence is fast. An
# error that falls only as window^(-1/2) is 4.4 times the change.
SAFETY, SAFETY_UNCONVERGED, SAFETY_UNRESOLVED = 3.0, 5.0, 15.0
# Between corners that nearly touch, the error falls more slowly still with the order.
SAFETY_CROWDED = 5.0
# The window is doubled if a step like the last would not reach the tolerance. The first step is
# taken to gain this much.
FIRST_GAIN = 300.0
# A sum to infinity magnifies the residual of a solve, by up to about this.
EXTRAPOLATED = 10.0
# The structure is taken to magnify a doubt in T by no more than this, unless it is tried.
RESONANT = 1000.0
# A rough factorisation cannot tell a mode from its cut-off if the sine of its phase is below this.
AT_CUT_OFF = 0.02
# Work is announced once it has taken this many seconds; and called slow if this many may remain.
ANNOUNCED_SECONDS, SLOW_SECONDS = 1.0, 20.0
DOUBTED = "the T-matrices are known no better, or a resonance magnifies that"

Change = Callable[[Windowed, Windowed], Real]
Pair = tuple[Windowed, Windowed]
Result = TypeVar("Result")
# The locks are kept apart from the searches, so that a solution can still be copied.
_locks: "WeakKeyDictionary[Search, RLock]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Answer:
    """`cause` says why the tolerance was missed."""

    best: Windowed
    estimate: Real
    cause: str = ""


class Search:
    """Keeps its solutions, so that a later question can reuse them.

    The length `least` always stays flat, and each question gets about so many `seconds`.
    """

    def __init__(self, structure: Structure, least: float, seconds: float = math.inf) -> None:
        self.structure, self.seconds, self._least = structure, seconds, least
        # Two solutions that differ in their window, and two that differ in their resolution. At
        # first one pair differs in both. A pair changes in the same statement as the best solution,
        # so that an interruption cannot part them.
        self._by_window: Pair | None = None
        self._by_resolution: Pair | None = None
        self._best: Windowed | None = None
        self._doubted: Pair | None = None
        self._last_seconds, self._is_refining_futile = 0.0, False

    def run(
        self, demand: Demand, change: Change, tolerance: float, first_seconds: float | None = None
    ) -> Answer:
        """Converge the quantity whose `change` between two solutions is given.

        Raises `OutOfTime` if there is no pair of solutions at all after `first_seconds`.
        """
        self._began, self._tolerance, self._errors = time.monotonic(), tolerance, list[float]()
        self._is_fitted = demand.is_fitted
        try:
            with numerics.time_limit(first_seconds or self.seconds):
                self._start(demand)
        except numerics.OutOfTime:
            if self._best is None:
                raise
        resolution_errors: list[float] = []
        while True:
            by_window, by_resolution, cause = self._estimates(change, SAFETY)
            largest = float((by_window + by_resolution).max())
            if cause or largest <= tolerance:
                return self._answer(change, by_window + by_resolution, cause)
            self._announce(largest)
            try:
                with numerics.time_limit(self._began + self.seconds - time.monotonic()):
                    if self._is_mixed:
                        self._part()
                    elif by_resolution.max() > min(by_window.max(), tolerance / 2):
                        resolution_errors.append(float(by_resolution.max()))
                        cause = self._refine(resolution_errors)
                        if cause and by_window.max() > max(by_resolution.max(), tolerance):
                            cause = self._lengthen(float(by_window.max()))
                    else:
                        cause = self._lengthen(float(by_window.max()))
            except numerics.OutOfTime:
                cause = f"seconds = {self.seconds:g} allows no more"
            except sb.SolverError as error:
                cause = f"a finer solve failed: {error}"
            if cause:
                by_window, by_resolution, _ = self._estimates(change, SAFETY_UNCONVERGED)
                if self._are_shapes_crowded:
                    by_resolution = SAFETY_CROWDED * by_resolution
                return self._answer(change, by_window + by_resolution, cause)

    def in_turn(self, question: Callable[..., Result]) -> Callable[..., Result]:
        """The question, put to this search by one thread at a time."""
        return partial(_asked_alone, self, question)

    def changes(self, change: Change) -> Real:
        """Those of another quantity, over the solutions that are already there."""
        return np.asarray(
            sum(change(*pair) for pair in (self._by_window, self._by_resolution) if pair)
        )

    @property
    def best(self) -> Windowed:
        assert self._best
        return self._best

    @property
    def _are_shapes_crowded(self) -> bool:
        """Whether they need the highest order even for two digits."""
        structure = self.structure
        has_shapes = any(array.shape is not None for array in structure.scenario.arrays)
        return has_shapes and structure.order(1e-2) == structure.order(0)

    @property
    def _is_mixed(self) -> bool:
        return self._by_resolution is None

    def _start(self, demand: Demand) -> None:
        structure = self.structure
        window = structure.first_window(demand, self._least)
        resolution = structure.first_resolution(demand.boundary_error, demand.slowest)
        if self._best:
            short = (self._by_window or (self.best,))[0].window
            low = (self._by_resolution or self._by_window or (self.best,))[0].resolution
            is_enough = short.flat >= window.flat and short.fall >= window.fall
            if demand.is_fitted and structure.spacings:
                is_enough &= self.best.window.flat >= 0.99 * GROWTH * short.flat
            is_enough &= (low.order or 0) >= (resolution.order or 0)
            is_enough &= low.accuracy <= resolution.accuracy
            if is_enough and self.best.noise <= self._tolerance:
                return
            if structure.spacings:
                window = window.at_least(short, structure.affordable)
            order = max(low.order or 0, resolution.order or 0) if low.order is not None else None
            resolution = Resolution(order, min(low.accuracy, resolution.accuracy))
        coarse = self._solve(window, resolution)
        fine = self._solve(self._grown(window, GROWTH), resolution.finer(structure.order_step))
        pairs = ((coarse, fine), None) if structure.spacings else (None, (coarse, fine))
        self._best, (self._by_window, self._by_resolution) = fine, pairs

    def _grown(self, window: Window, factor: float) -> Window:
        return self.structure.grown(window, factor, self._is_fitted)

    def _part(self) -> None:
        """Tell the error of the resolution from that of the window, by one more short solve."""
        assert self._by_window
        coarse, fine = self._by_window
        between = self._solve(coarse.window, fine.resolution)
        self._by_resolution, self._by_window = (coarse, between), (between, fine)

    def _refine(self, errors: list[float]) -> str:
        assert self._by_resolution
        best, top, step = self.best, self.structure.order(0), self.structure.order_step
        is_finest = not best.halves or best.resolution.accuracy <= FINEST
        is_stuck = len(errors) > 2 and errors[-1] > errors[-3] / 2
        if top is not None and (best.order or 0) >= top and (is_finest or len(errors) > 1):
            return f"the cylinders need multipoles beyond order {top}"
        self._is_refining_futile |= is_finest and is_stuck
        if self._is_refining_futile:
            means = "finer factors" if top is None else "higher orders"
            return f"{means} do not help: a sharp resonance magnifies the rounding"
        # The error is in proportion to the accuracy, if it comes of the factorisation.
        enough = self._by_resolution[0].resolution.accuracy * self._tolerance / errors[-1] / 3
        lower, finer = best, best.resolution.finer(step, enough)
        if top is not None and (finer.order or 0) > top:
            # A shorter step would show too little of the error.
            lower = self._solve(best.window, replace(finer, order=max(top - step, 0)))
            finer = lower.resolution.finer(step)
        higher = self._solve(best.window, finer)
        self._best, self._by_resolution = higher, (lower, higher)
        return ""

    def _lengthen(self, error: float) -> str:
        structure, best = self.structure, self.best
        self._errors.append(error)
        if error <= 1e-13 + 2e-16 * structure.scenario.k * best.window.length:
            return "rounding error in sums of this length is larger"
        gain = self._errors[-2] / error if len(self._errors) > 1 else FIRST_GAIN
        longer = self._grown(best.window, 2 if error > gain * self._tolerance else GROWTH)
        if longer.size(structure.scenario) > structure.budget:
            longer = self._grown(best.window, GROWTH)
        is_stuck = len(self._errors) > 1 and error > self._errors[-2] / 1.3
        is_noise = self._is_fitted and len(self._errors) > 3 and error > self._errors[-4] / 2
        if structure.stalled and is_stuck:
            return "ks is at or near a multiple of π, and longer windows do not help"
        if is_noise:
            return "longer windows do not help"
        if longer.size(structure.scenario) > structure.budget:
            return structure.cause(best.window)
        if time.monotonic() + self._last_seconds > self._began + self.seconds:
            raise numerics.OutOfTime
        solved = self._solve(longer, best.resolution)
        self._best, self._by_window = solved, (best, solved)
        return ""

    def _solve(self, window: Window, resolution: Resolution) -> Windowed:
        structure, began = self.structure, time.monotonic()
        tolerance = max(structure.tolerance / 8, self._tolerance / 100)
        tolerance = max(tolerance / (EXTRAPOLATED if self._is_fitted else 1), 2e-14)
        solved = solve_window(structure, structure.known, window, resolution, tolerance)
        self._last_seconds = time.monotonic() - began
        return solved

    def _estimates(self, change: Change, safety: float) -> tuple[Real, Real, str]:
        """The errors from the window and the resolution; and any cause that no search can mend."""
        by_resolution = (
            safety * change(*self._by_resolution) if self._by_resolution else np.zeros(1)
        )
        if self._by_window is None:
            return np.zeros(1), by_resolution, ""
        coarse, fine = self._by_window
        by_window = self._window_error(change(coarse, fine), coarse.window, safety)
        if fine.window.flat < self.structure.core:
            size = max(np.abs(fine.multipoles(j, 100)).max() for j in range(len(fine.groups)))
            cause = "the arrays' ends or crossings lie further apart than the window reaches"
            return np.maximum(by_window, size), by_resolution, cause
        return by_window, by_resolution, ""

    def _window_error(self, difference: Real, window: Window, safety: float) -> Real:
        """The error, given the change from `window` to the next.

        While a family turns too few times for the taper, its sum is still building up, and the
        change may be a small part of what is to come, here or wherever its rays go next. After a
        turn of φ < 1 radians it has reached only sqrt(φ) of its total.
        """
        # The misfit of continued sources is much the same in both windows, so little of it shows.
        estimate = (SAFETY_UNRESOLVED if self.structure.stalled else safety) * difference
        to_come = np.maximum(SAFETY_UNRESOLVED * difference, difference.max())
        for family in self.structure.tapered:
            if (turn := window.turn(family)) >= 2 * window.sharpness:
                continue
            if family.kind != "tip" or (family.is_own and family.ks < 1):
                hidden = to_come / math.sqrt(min(max(turn, 1e-30), 1))
                largest = 1 if family.kind == "tip" else family.amplitude
                estimate = np.maximum(estimate, np.minimum(hidden, largest))
            elif family.is_stalled:
                estimate = np.maximum(estimate, to_come)
        return estimate

    def _answer(self, change: Change, estimate: Real, cause: str) -> Answer:
        """With the error that comes of the doubt in T, where that may count."""
        best = self.best
        if RESONANT * _doubt(best) > self._tolerance:
            if self._doubted is None or self._doubted[0] is not best:
                known, tolerance = best.known.perturbed(), max(best.noise, 2e-14)
                other = solve_window(self.structure, known, best.window, best.resolution, tolerance)
                self._doubted = best, other
            doubt = SAFETY * change(*self._doubted)
            estimate = estimate + doubt
            if doubt.max() > self._tolerance / 2:
                cause = cause or DOUBTED
        return Answer(best, estimate, cause)

    def _announce(self, error: float) -> None:
        if time.monotonic() - self._began < ANNOUNCED_SECONDS:
            return
        best = self.best
        size = sum(group.count for group in best.groups)
        text = f"converged: error {error:.0e} so far, on {size:,} cylinders"
        text += f" at order {best.order}" if best.order else ""
        gain = max(self._errors[-1] / error, 2) if self._errors else 10
        steps = min(math.log(error / self._tolerance, gain), 30)
        if self._last_seconds * 2**steps > SLOW_SECONDS and math.isinf(self.seconds):
            looser = self.structure.tolerance * error / self._tolerance
            text += (
                f". The last digits will be slow: converged:tol={min(2 * looser, 0.1):.0e} stops "
                "here, and converged:seconds=30 in about that time"
            )
        sb.progress(text)


def _asked_alone(search: Search, question: Callable[..., Result], *arguments: object) -> Result:
    with _locks.setdefault(search, RLock()):
        return question(search, *arguments)


def _doubt(best: Windowed) -> float:
    """Roughly the field on a boundary that the doubt in T stands for, before any resonance."""
    scenario, doubt = best.scenario, 0.0
    others = scenario.perturbed().scatterers(0, best.order)
    m = np.arange(-(best.order or 0), (best.order or 0) + 1)
    for j, (group, other) in enumerate(zip(best.groups, others, strict=True)):
        t, gap = group.response, numerics.TMatrix(np.abs(other.t - group.t) + 0j)
        local = np.abs(t.unknowns(t.unknowns(best.multipoles(j, max(len(t.values), 100)))))
        on_boundary = np.clip(np.abs(special.yv(m, scenario.k * group.radius)), 1, 1e300)
        doubt = max(doubt, float((gap(local + 0j).real * on_boundary).max()))
    # A mode's phase goes as the root of the distance from its cut-off.
    apart = float(np.abs(np.sin(best.structure.modes)).min(initial=1))
    return doubt / (apart if apart > AT_CUT_OFF else 1e-8)
