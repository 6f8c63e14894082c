"""The solver `converged`: the infinite problem, with an estimate of its own error."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from scipy import ndimage

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from . import far_field, radiation
from .bloch import EPS
from .level import Level
from .radiation import report
from .search import Search
from .structure import Demand, Structure, default_budget
from .window import flat_for, open_ended

# A few neighbours count towards the change at an index, in case of a chance agreement there.
NEIGHBOURS = 4


@dataclass(frozen=True)
class Converged(sb.Solver):
    """The true answer for any geometry and material, with an estimate of its own error."""

    name = "converged"
    model = "scenario"
    treats = ("materials", "clusters", "cylinders")
    reference_rank = 10
    compare_by_default = False
    solve_by_default = True
    colour = "#56B4E9"
    marker = "p"
    usual_budget: ClassVar[int] = 400_000

    tol: float = 1e-10
    budget: int | None = None

    def __post_init__(self) -> None:
        if not 0 < self.tol < 1:
            raise sb.InputError(f"tol = {self.tol}: must lie between 0 and 1")
        if self.budget is not None and self.budget < 1:
            raise sb.InputError(f"budget = {self.budget}: must be positive")

    def rough(self) -> sb.Solver | None:
        return None if self.budget else _Rough(self.tol)

    def check(self, scenario: sb.Scenario, n: int) -> None:
        if rows := [array.row(n) for array in open_ended(scenario)]:
            needed = numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * scenario.size(n)
            work = f"converged for {scenario.size(n):,} cylinders"
            sb.require_memory(needed, work, "use a smaller n")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        arrays = open_ended(scenario)
        if not arrays and scenario.model == "points":
            return self._solve_finite_points(scenario)
        least = (n + NEIGHBOURS) * max((array.spacing for array in arrays), default=0)
        structure = Structure(
            scenario, self.tol, self.budget or default_budget(scenario, least, self.usual_budget)
        )
        search, flat = Search(structure, least), least
        if arrays:
            ends = np.array([array.row(n).end for array in arrays]).view(float).reshape(-1, 2)
            flat = max(least, flat_for(scenario, structure.strong, ends))
        demand = Demand(flat, 0, structure.boundary_error)
        answer = search.run(demand, partial(_change, n), 0.9 * self.tol)
        level = answer.level
        multipoles = [level.multipoles(j, array.size(n)) for j, array in enumerate(scenario.arrays)]
        estimate = np.maximum(answer.estimate, _shared_error(level, n, multipoles))
        report("the coefficients", estimate, self.tol, answer.cause or level.cause(self.tol))
        diagnostics = {
            "window_cylinders": level.window.size(scenario),
            "iterations": level.iterations,
        }
        is_real = scenario.model == "cylinders"
        return sb.Solution(
            scenario,
            [part[:, level.order].copy() for part in multipoles],
            scenario.split(estimate, n),
            multipoles=multipoles if is_real else None,
            diagnostics=diagnostics | ({"multipole_order": level.order} if is_real else {}),
            notes=numerics.resonance_notes(
                level.bloch.members, level.bloch.stacks, level.bloch.trace.waves
            ),
            scattered=partial(radiation.scattered, search),
            pattern=partial(far_field.pattern, search),
            bloch=level.bloch.lit,
            tails=partial(_tails, search),
        )

    def _solve_finite_points(self, scenario: sb.Scenario) -> sb.Solution:
        """There is neither a window nor an order to choose."""
        k, centres = scenario.k, scenario.positions(0)
        fields = scenario.split(scenario.incident.expansion(centres, 0), 0)
        solved = numerics.Scattering(k, scenario.scatterers(0, None)).solve(fields, self.tol / 100)
        values = np.concatenate(solved.multipoles)[:, 0]
        estimate = np.maximum(
            solved.noise, EPS * (200 + 2 * k * np.hypot(*centres.T)) * np.abs(values).max()
        )
        report("the coefficients", estimate, self.tol, "")

        def field(points: Real) -> tuple[Complex, Real]:
            distance = k * np.hypot(*points.T)
            error = radiation.FIELD_SLACK * estimate.max() + EPS * distance
            return numerics.radiated_field(k, points, centres, values), error

        def pattern(angles: Real) -> tuple[Complex, Real]:
            return numerics.radiated_pattern(k, angles, centres, values), np.full(
                len(angles), np.linalg.norm(estimate)
            )

        return sb.Solution(
            scenario,
            scenario.split(values, 0),
            scenario.split(estimate, 0),
            scattered=field,
            pattern=pattern,
        )


class _Rough(Converged):
    usual_budget = 30_000


def _change(n: int, coarse: Level, fine: Level) -> Real:
    """The largest change in any multipole, at or below each index.

    Two windows that both miss a wave agree where it should land. But rays scale with distance
    from the tip, so nearer in they differ: there only the longer window has the wave.
    """
    changes = []
    for j, array in enumerate(fine.scenario.arrays):
        size = array.size(n)
        count = min(size + NEIGHBOURS, len(coarse.remainder[j]))
        a, b = (level.multipoles(j, count) for level in (coarse, fine))
        change = np.abs(numerics.with_order(a, fine.order) - b).max(axis=1)
        change = ndimage.maximum_filter1d(change, 2 * NEIGHBOURS + 1)
        changes.append(np.maximum.accumulate(change)[:size])
    return np.concatenate(changes)


def _shared_error(level: Level, n: int, multipoles: list[Complex]) -> Real:
    """What no change between windows shows: rounding, the tails' misfit, and the solve's error."""
    scenario, size = level.scenario, max(np.abs(part).max() for part in multipoles)
    distance = scenario.k * np.hypot(*scenario.positions(n).T)
    rounding = EPS * (size * (200 + 2 * distance) + level.bloch.trace.condition)
    strength = max((np.abs(stack.t).max() for stack in level.bloch.stacks), default=0)
    waves = level.bloch.doubt(distance) + strength * level.bloch.unfitted
    return np.asarray(np.maximum(rounding + waves, level.noise))


def _tails(search: Search, count: int) -> list[Complex]:
    scenario = search.structure.scenario
    level = search.at_least(count * max(search.structure.spacings))
    return [
        values[: level.window.counts(array)[1]]
        if isinstance(array, sb.Array) and not array.count
        else values
        for array, values in zip(scenario.arrays, level.remainder, strict=True)
    ]
