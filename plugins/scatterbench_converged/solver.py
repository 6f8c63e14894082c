"""The solver `converged`: the infinite problem, with an estimate of its own error."""

import math
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import scatterbench as sb
from scatterbench import numerics

from .amplitude import scaled
from .budget import default_budget
from .causes import MAGNIFIED_T, out_of_time, with_inexact_shapes
from .errors import Error, report, total, worst_cause
from .finite_points import solve_finite_points
from .quantities import far_field, field
from .quantities.absorbed import absorbed
from .quantities.arriving import arriving
from .quantities.coefficients import (
    Coefficients,
    coefficients,
    least_flat,
    less_bloch_waves,
)
from .quantities.launched import launched
from .search import Search
from .structure import Structure

# Under a time limit, the full method gets this share of it to show a first answer.
FIRST_SHARE = 0.6
# The shapes' boundary solves come before that, and get this share.
SHAPE_SHARE = 0.5
# A shape's T-matrix is made this much sharper than the answer, since the structure magnifies it.
# If a resonance magnifies it more, it is solved again with the second.
SHAPE_MARGIN, RESONANT_MARGIN = 30, 30_000


@dataclass(frozen=True)
class Converged(sb.Solver):
    """The true answer for any geometry and material, with an estimate of its own error."""

    name = "converged"
    model = "scenario"
    treats = ("materials", "clusters", "cylinders", "beams", "guided", "shapes", "lossy")
    reference_rank = 10
    compare_by_default = False
    solve_by_default = True
    colour = "#56B4E9"
    marker = "p"
    usual_budget: ClassVar[int] = 400_000

    tol: float = 1e-10
    budget: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.tol < 1:
            raise sb.InputError(f"tol = {self.tol}: must lie between 0 and 1")
        for key in ("budget", "seconds"):
            if (value := getattr(self, key)) is not None and not value > 0:
                raise sb.InputError(f"{key} = {value}: must be positive")

    def rough(self) -> sb.Solver | None:
        return None if self.budget else _Rough(self.tol, None, self.seconds)

    def settling_for(self, error: float | None, seconds: float | None) -> sb.Solver:
        times = [limit for limit in (self.seconds, seconds) if limit]
        return replace(self, tol=max(self.tol, error or 0), seconds=min(times, default=None))

    def check(self, scenario: sb.Scenario, n: int) -> None:
        if rows := [array.row(n) for array in scenario.semi_infinite.values()]:
            needed = numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * scenario.size(n)
            work = f"converged for {scenario.size(n):,} cylinders"
            sb.require_memory(needed, work, "use a smaller n")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        if not scenario.semi_infinite and scenario.model == "points":
            return solve_finite_points(
                Structure(self._refined(scenario, SHAPE_MARGIN), self.tol, 0)
            )
        # Stacks need only small matrices, on which a second thread costs more than it saves.
        is_all_stacks = len(scenario.semi_infinite) == len(scenario.arrays)
        threads = numerics.one_blas_thread() if is_all_stacks else nullcontext()
        with threads, numerics.allowance(self.seconds or math.inf):
            search, found = self._sharpest_search(scenario, n)
        best, scenario = search.best, search.structure.scenario
        is_real = scenario.model == "cylinders"
        report(search.structure, "the coefficients", found.errors)
        _warn_of_gain(best.halves)
        diagnostics = {
            "window_cylinders": best.window.size(scenario),
            "iterations": best.solved.iterations,
        }
        incident = best.known.bloch(best.order)
        solution = sb.Solution(
            scenario,
            [part[:, best.order or 0].copy() for part in found.multipoles],
            scenario.split(total(found.errors) * search.structure.sizes(scenario.positions(n)), n),
            multipoles=found.multipoles if is_real else None,
            diagnostics=diagnostics | ({"multipole_order": best.order or 0} if is_real else {}),
            notes=numerics.resonance_notes(incident.members, incident.stacks, incident.trace.waves),
            scattered=search.in_turn(field.scattered),
            measured=search.in_turn(field.scattered),
            pattern=search.in_turn(far_field.pattern),
            bloch=best.bloch.lit,
            tails=search.in_turn(less_bloch_waves),
            launched=search.in_turn(launched),
            absorbed=search.in_turn(absorbed),
            arriving=search.in_turn(partial(arriving, n=n)),
            seconds=self.seconds,
        )
        return scaled(solution, scenario.incident.amplitude)

    def _refined(self, scenario: sb.Scenario, margin: float) -> sb.Scenario:
        left = min(self.seconds or math.inf, numerics.seconds_left())
        with numerics.allowance(SHAPE_SHARE * left):
            return scenario.refined_to(self.tol / margin)

    def _sharpest_search(self, scenario: sb.Scenario, n: int) -> tuple[Search, Coefficients]:
        """Search; and do so again with more nodes on the shapes, if the answer lacks those."""
        first = self._refined(scenario, SHAPE_MARGIN)
        try:
            search, found = self._search(first, n)
        except sb.InputError as error:
            # A guided wave may seem not to exist, only because a shape was not solved well enough.
            raise type(error)(with_inexact_shapes(str(error), first)) from None
        is_missed = total(found.errors).max() > self.tol
        has_shapes = first is not scenario
        if not (is_missed and has_shapes and worst_cause(found.errors) == MAGNIFIED_T):
            return search, found
        if self.seconds and numerics.seconds_left() < (1 - SHAPE_SHARE) * self.seconds:
            late = out_of_time(self.seconds)
            errors = [Error(e.size, late) if e.cause == MAGNIFIED_T else e for e in found.errors]
            return search, replace(found, errors=errors)
        again = self._search(self._refined(scenario, RESONANT_MARGIN), n)
        return min((search, found), again, key=lambda pair: total(pair[1].errors).max())

    def _search(self, scenario: sb.Scenario, n: int) -> tuple[Search, Coefficients]:
        seconds, least = self.seconds or math.inf, least_flat(scenario, n)
        budget = self.budget or default_budget(scenario, least, self.usual_budget)
        first = FIRST_SHARE * numerics.seconds_left()
        try:
            with numerics.time_limit(first):
                search = Search(Structure(scenario, self.tol, budget, seconds), least, seconds)
            return search, coefficients(search, n, first)
        except numerics.OutOfTime:
            budget = self.budget or default_budget(
                scenario, least, self.usual_budget, is_fallback=True
            )
            structure = Structure(scenario, self.tol, budget, fallback=out_of_time(seconds))
            search = Search(structure, least, seconds)
            return search, coefficients(search, n, math.inf)


def _warn_of_gain(halves: list[numerics.HalfStack]) -> None:
    if amplified := [half.members[0] for half in halves if half.factors.is_amplified]:
        warnings.warn(
            f"the scatterers of array {amplified[0]} gain more energy than a guided wave there "
            "leaks. This is the solution that stays bounded, in which that wave runs towards the "
            "tip, so it is not physical. For points, self_term = 't-matrix' conserves energy",
            sb.ScatterbenchWarning,
            stacklevel=2,
        )


class _Rough(Converged):
    usual_budget = 30_000
