"""The solver `converged`: the infinite problem, with an estimate of its own error."""

import math
import time
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .bloch import EPS
from .budget import default_budget
from .causes import UNCERTAIN_T, report
from .quantities import far_field, field
from .quantities.absorbed import absorbed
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
# Failing that, plain windows are grown from this few cylinders, and towards no finer a tolerance.
FALLBACK_CYLINDERS, FALLBACK_TOLERANCE = 60, 1e-5
# A shape's T-matrix is made this much sharper than the answer, since the structure magnifies it.
# If a resonance magnifies it more, it is solved again with the second.
SHAPE_MARGIN, RESONANT_MARGIN = 30, 30_000


@dataclass(frozen=True)
class Converged(sb.Solver):
    """The true answer for any geometry and material, with an estimate of its own error."""

    name = "converged"
    model = "scenario"
    treats = ("materials", "clusters", "cylinders", "beams", "guided", "shapes")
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
        scenario = scenario.refined_to(self.tol / SHAPE_MARGIN)
        if not scenario.semi_infinite and scenario.model == "points":
            return self._solve_finite_points(scenario)
        # Stacks need only small matrices, on which a second thread costs more than it saves.
        is_all_stacks = len(scenario.semi_infinite) == len(scenario.arrays)
        with numerics.one_blas_thread() if is_all_stacks else nullcontext():
            search, found = self._search(scenario, n)
            if found.cause == UNCERTAIN_T and not self.seconds:
                sharper = scenario.refined_to(self.tol / RESONANT_MARGIN)
                if sharper is not scenario:
                    scenario = sharper
                    search, found = self._search(scenario, n)
        best, is_real = search.best, scenario.model == "cylinders"
        report("the coefficients", found.estimate, self.tol, found.cause)
        _warn_of_gain(best.halves)
        diagnostics = {
            "window_cylinders": best.window.size(scenario),
            "iterations": best.solved.iterations,
        }
        incident = best.known.bloch(best.order)
        return sb.Solution(
            scenario,
            [part[:, best.order or 0].copy() for part in found.multipoles],
            scenario.split(found.estimate, n),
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
        )

    def _search(self, scenario: sb.Scenario, n: int) -> tuple[Search, Coefficients]:
        began, seconds, least = time.monotonic(), self.seconds or math.inf, least_flat(scenario, n)
        budget = self.budget or default_budget(scenario, least, self.usual_budget)
        try:
            with numerics.time_limit(FIRST_SHARE * seconds):
                search = Search(Structure(scenario, self.tol, budget, seconds), least, seconds)
            return search, coefficients(search, n, FIRST_SHARE * seconds)
        except numerics.OutOfTime:
            budget = self.budget or default_budget(
                scenario, least, self.usual_budget, is_fallback=True
            )
            tolerance = max(self.tol, FALLBACK_TOLERANCE)
            structure = Structure(scenario, tolerance, budget, fallback=FALLBACK_CYLINDERS)
            search = Search(structure, least, max(began + seconds - time.monotonic(), 1e-9))
            found = coefficients(search, n, math.inf)
            search.seconds = seconds
            return search, replace(found, cause=f"seconds = {seconds:g} allows no more")

    def _solve_finite_points(self, scenario: sb.Scenario) -> sb.Solution:
        """There is neither a window nor an order to choose."""
        k, centres = scenario.k, scenario.positions(0)
        fields = scenario.split(scenario.incident.expansion(centres, 0), 0)
        system = numerics.Scattering(k, scenario.scatterers(0, None))
        system.probe()
        solved = system.solve(fields, self.tol / 100)
        values = np.concatenate(solved.multipoles)[:, 0]
        estimate = np.maximum(
            solved.noise, EPS * (200 + 2 * k * np.hypot(*centres.T)) * np.abs(values).max()
        )
        report("the coefficients", estimate, self.tol, "")

        def scattered(points: Real) -> tuple[Complex, Real]:
            distance = k * np.hypot(*points.T)
            error = field.FIELD_SLACK * estimate.max() + EPS * distance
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
