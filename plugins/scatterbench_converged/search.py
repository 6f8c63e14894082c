"""Step 4. Grows the window or the resolution, whichever limits, until an answer stops changing."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

import scatterbench as sb
from scatterbench import numerics

from .bloch import EPS
from .causes import SOLVE, out_of_time, why_no_finer, why_not_held, why_too_short
from .errors import Error, total
from .estimate import SAFETY, SAFETY_UNCONVERGED, Change, Evidence
from .remainder import WindowSolution, solve_window
from .resolution import FINEST, Resolution
from .sizing import GROWTH, Demand, affordable_length, first_window, grown, lengthened
from .structure import Structure
from .t_matrix_error import TMatrixError
from .window import Window

# Between corners that nearly touch, the error falls this much more slowly with the order.
SAFETY_CROWDED = 5.0
# The resolution is refined before the window is lengthened, which is cheaper, if its error alone
# takes more than this share of the tolerance.
RESOLUTION_SHARE = 0.8
# Once the resolution can gain no more, the window grows only while its error is this many times
# the larger.
WORTH_LENGTHENING = 3.0
# The window is doubled if a step like the last would not reach the tolerance. The first step is
# taken to gain this much.
FIRST_GAIN = 300.0
# A longer window has not helped if it gains less than this factor.
LEAST_IMPROVEMENT = 1.3
# Rounding leaves about this much on the shortest window.
LEAST_ERROR = 1e-13
# A sum to infinity magnifies the residual of a solve, by up to about this.
EXTRAPOLATED = 10.0
# A quantity asks the search for this share of its tolerance, and keeps the rest for rounding.
SEARCH_SHARE = 0.9
# The window and the resolution get what the other errors leave of the tolerance, or this share.
LEAST_SHARE = 0.25
# An order that leaves this error on the boundaries leaves only rounding in the multipoles. Below
# it, an error that does not fall may yet be that of a resonance which the next order captures.
ROUNDED_BOUNDARY = 1e-8
# Work is announced once it has taken this many seconds; and called slow if this many may remain.
ANNOUNCED_SECONDS, LONG_WAIT = 1.0, 20.0

Result = TypeVar("Result")
# The locks are kept apart from the searches, so that a solution can still be copied.
_locks: "WeakKeyDictionary[Search, RLock]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Answer:
    """The best solution, and the `errors` that the search knows of in the quantity asked for.

    `hurry` is the cause, if time ran out before the window could meet the quantity's demand.
    """

    best: WindowSolution
    errors: list[Error]
    hurry: str

    def is_short_of(self, demand: Demand) -> bool:
        """Whether lack of time has left the flat part too short for a change to show the error."""
        structure = self.best.structure
        return bool(self.hurry and structure.spacings and self.best.window.flat < demand.flat)


@dataclass(frozen=True)
class _Question:
    """One quantity to converge. The lists hold its error before each step of that kind."""

    name: str
    demand: Demand
    tolerance: float
    began: float
    ends: float
    window_errors: list[float] = field(default_factory=list)
    resolution_errors: list[float] = field(default_factory=list)


class _CannotImprove(Exception):
    """A step would not help, for the cause that is its message."""


class Search:
    """The search keeps its solutions, so that a later question can reuse them.

    The length `least` always stays flat, and each question gets about so many `seconds`, or what
    is left of an `allowance`. Each step replaces the evidence whole, so an interruption leaves the
    search as it was.
    """

    def __init__(self, structure: Structure, least: float, seconds: float = math.inf) -> None:
        self.structure, self.seconds, self._least = structure, seconds, least
        self._evidence: Evidence | None = None
        self._t_matrix_error: TMatrixError | None = None
        #: The names of the quantities for which a finer resolution has stopped gaining.
        self._refined_in_vain: set[str] = set()

    @property
    def evidence(self) -> Evidence:
        assert self._evidence
        return self._evidence

    @property
    def best(self) -> WindowSolution:
        return self.evidence.best

    @property
    def t_matrix_error(self) -> TMatrixError:
        """That of the best solution."""
        if self._t_matrix_error is None or self._t_matrix_error.solved is not self.best:
            self._t_matrix_error = TMatrixError(self.best)
        return self._t_matrix_error

    def run(
        self,
        name: str,
        demand: Demand,
        change: Change,
        tolerance: float,
        first_seconds: float | None = None,
    ) -> Answer:
        """Converge the quantity whose `change` between two solutions is given.

        Raises `OutOfTime` if there is no pair of solutions at all after `first_seconds`.
        """
        began, seconds = time.monotonic(), min(self.seconds, numerics.seconds_left())
        question = _Question(name, demand, tolerance, began, began + seconds)
        hurry = self.structure.fallback
        try:
            with numerics.time_limit(first_seconds or seconds):
                self._evidence = self._first_pair(question)
        except numerics.OutOfTime:
            if self._evidence is None:
                raise
            hurry = out_of_time(self.seconds)
        while True:
            by_window, by_resolution = self.evidence.errors(change, SAFETY)
            estimate = by_window + by_resolution
            if self.evidence.misses_features:
                cause = why_not_held(self.structure)
                break
            if estimate.max() <= tolerance:
                others = self._other_errors(question, change)
                allowed = np.maximum(tolerance - total(others), LEAST_SHARE * tolerance)
                if (estimate <= allowed).all():
                    return Answer(self.best, [Error(estimate, ""), *others], hurry)
            self._announce(question, float(estimate.max()))
            if cause := self._step(question, float(by_window.max()), float(by_resolution.max())):
                by_window, by_resolution = self.evidence.errors(change, SAFETY_UNCONVERGED)
                crowding = SAFETY_CROWDED if self.structure.are_shapes_crowded else 1
                estimate = by_window + crowding * by_resolution
                break
        errors = [Error(estimate, cause), *self._other_errors(question, change)]
        return Answer(self.best, errors, hurry)

    def in_turn(self, ask: Callable[..., Result]) -> Callable[..., Result]:
        """The function `ask`, given this search by one thread at a time."""
        return partial(_asked_alone, self, ask)

    def _other_errors(self, question: _Question, change: Change) -> list[Error]:
        """Those of the T-matrices and of the linear solve, which no step lessens."""
        by_solve = Error(question.demand.noise_gain * self.best.noise, SOLVE)
        return [self.t_matrix_error.of(change, question.tolerance), by_solve]

    def _seconds_for_step(self, question: _Question) -> float:
        """A solution that must be solved again with perturbed T-matrices takes twice as long."""
        left = question.ends - time.monotonic()
        is_solved_twice = math.isfinite(left) and self.t_matrix_error.needs_solve(
            question.tolerance
        )
        return left / 2 if is_solved_twice else left

    def _first_pair(self, question: _Question) -> Evidence:
        """Two solutions that meet the question's demand. Earlier ones are kept if they do."""
        structure, demand, kept = self.structure, question.demand, self._evidence
        window = first_window(structure, demand, self._least)
        resolution = structure.first_resolution(demand.boundary_error, demand.slowest)
        if kept:
            short = (kept.by_window or (kept.best,))[0].window
            low = (kept.by_resolution or kept.by_window or (kept.best,))[0].resolution
            # A demand may shift by a hair with the order at which it was worked out.
            is_enough = short.flat >= window.flat and short.taper >= 0.99 * window.taper
            if demand.is_fitted and structure.spacings:
                is_enough &= kept.best.window.flat >= 0.99 * GROWTH * short.flat
            resolution = resolution.at_least(low)
            if is_enough and resolution == low and kept.best.noise <= question.tolerance:
                return kept
            if structure.spacings:
                window = window.at_least(short, affordable_length(structure))
        longer = grown(structure, window, GROWTH, demand.is_fitted)
        # The longer window goes first, since its sources may serve the shorter one too.
        finer = resolution.finer(structure.step_from(resolution.order))
        fine = self._solve(question, longer, finer)
        pair = self._solve(question, window, resolution, fine), fine
        return Evidence(fine, pair, None) if structure.spacings else Evidence(fine, None, pair)

    def _step(self, question: _Question, by_window: float, by_resolution: float) -> str:
        """Reduce one of these two errors; or return the cause for which that cannot be done."""
        try:
            with numerics.time_limit(self._seconds_for_step(question)):
                self._evidence = self._improved(question, by_window, by_resolution)
        except _CannotImprove as cause:
            return str(cause)
        except numerics.OutOfTime:
            return out_of_time(self.seconds)
        except sb.SolverError as error:
            return f"a finer solve failed: {error}"
        return ""

    def _improved(self, question: _Question, by_window: float, by_resolution: float) -> Evidence:
        if self.evidence.by_resolution is None:
            return self._separated(question)
        if by_resolution > min(by_window, RESOLUTION_SHARE * question.tolerance):
            try:
                return self._refined(question, by_resolution)
            except _CannotImprove:
                if by_window <= max(WORTH_LENGTHENING * by_resolution, question.tolerance):
                    raise
        return self._lengthened(question, by_window)

    def _separated(self, question: _Question) -> Evidence:
        """Tell the error of the resolution from that of the window, by one more short solve."""
        assert self.evidence.by_window
        coarse, fine = self.evidence.by_window
        between = self._solve(question, coarse.window, fine.resolution, fine)
        return Evidence(fine, (between, fine), (coarse, between))

    def _refined(self, question: _Question, error: float) -> Evidence:
        """Solve on the same window with a higher order, and more accurate factors."""
        assert self.evidence.by_resolution
        structure, best = self.structure, self.best
        top, step = structure.order(0), structure.step_from(best.order)
        (errors := question.resolution_errors).append(error)
        is_finest = not best.halves or best.resolution.accuracy <= FINEST
        if top is not None and (best.order or 0) >= top and (is_finest or len(errors) > 1):
            raise _CannotImprove(f"the cylinders need multipoles beyond order {top}")
        # Points have no order to raise, and one step past the finest factors shows the rounding.
        is_rounding = top is None and best.resolution.accuracy < FINEST
        if is_finest and len(errors) > 2 and error > errors[-3] / 2:
            # Beside a phase-matched sum every order is slow, and a fit magnifies the rounding.
            enough = 0 if structure.phase_matched else structure.order(ROUNDED_BOUNDARY)
            is_rounding |= (best.order or 0) >= (enough or 0)
        if is_rounding or question.name in self._refined_in_vain:
            self._refined_in_vain.add(question.name)
            raise _CannotImprove(why_no_finer(structure))
        # The error is in proportion to the accuracy, if it comes of the factorisation.
        accuracy = self.evidence.by_resolution[0].resolution.accuracy
        lower, finer = best, best.resolution.finer(step, accuracy * question.tolerance / error / 3)
        if top is not None and (finer.order or 0) > top:
            # A shorter step would show too little of the error.
            lower = self._solve(question, best.window, replace(finer, order=max(top - step, 0)))
            finer = lower.resolution.finer(step)
        higher = self._solve(question, best.window, finer)
        return replace(self.evidence, best=higher, by_resolution=(lower, higher))

    def _lengthened(self, question: _Question, error: float) -> Evidence:
        """Solve at the same resolution on a longer window."""
        structure, best, is_fitted = self.structure, self.best, question.demand.is_fitted
        (errors := question.window_errors).append(error)
        gain = errors[-2] / error if len(errors) > 1 else FIRST_GAIN
        rounding = EPS * abs(structure.scenario.k) * best.window.length
        if error <= LEAST_ERROR or (gain < LEAST_IMPROVEMENT and error <= rounding):
            raise _CannotImprove("rounding error in sums of this length is larger")
        if gain < LEAST_IMPROVEMENT and structure.phase_matched:
            raise _CannotImprove("ks is at or near a multiple of π, and longer windows do not help")
        if is_fitted and len(errors) > 3 and error > errors[-4] / 2:
            raise _CannotImprove("longer windows do not help")
        factors = (2, GROWTH) if error > gain * question.tolerance else (GROWTH,)
        windows = [lengthened(structure, best.window, factor, is_fitted) for factor in factors]
        windows = [w for w in windows if w.size(structure.scenario) <= structure.budget]
        if not windows:
            raise _CannotImprove(why_too_short(structure, best.window))
        if best.seconds > self._seconds_for_step(question):
            raise numerics.OutOfTime
        solved = self._solve(question, windows[0], best.resolution, best)
        return replace(self.evidence, best=solved, by_window=(best, solved))

    def _solve(
        self,
        question: _Question,
        window: Window,
        resolution: Resolution,
        like: WindowSolution | None = None,
    ) -> WindowSolution:
        """What is known of resonances is taken from any solution `like` this one."""
        structure, norms = self.structure, like.norms if like else None
        tolerance = max(structure.tolerance / 8, question.tolerance / 100)
        tolerance = max(tolerance / (EXTRAPOLATED if question.demand.is_fitted else 1), 2e-14)
        return solve_window(structure, structure.known, window, resolution, tolerance, norms)

    def _announce(self, question: _Question, error: float) -> None:
        if time.monotonic() - question.began < ANNOUNCED_SECONDS:
            return
        best, errors = self.best, question.window_errors
        size = sum(group.count for group in best.groups)
        text = f"converged: error {error:.0e} so far, on {size:,} cylinders"
        text += f" at order {best.order}" if best.order else ""
        gain = max(errors[-1] / error, 2) if errors else 10
        steps = min(math.log(error / question.tolerance, gain), 30)
        if best.seconds * 2**steps > LONG_WAIT and math.isinf(self.seconds):
            looser = self.structure.tolerance * error / question.tolerance
            text += (
                f". The last digits will be slow: converged:tol={min(2 * looser, 0.1):.0e} stops "
                "here, and converged:seconds=30 in about that time"
            )
        sb.progress(text)


def _asked_alone(search: Search, ask: Callable[..., Result], *arguments: object) -> Result:
    with _locks.setdefault(search, RLock()):
        return ask(search, *arguments)
