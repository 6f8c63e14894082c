"""Grows the window, and the order, until what is asked for stops changing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Real

from .extrapolation import POWERS, extrapolated, multiples
from .level import Level, solve_levels
from .structure import Demand, Structure
from .window import Window, fall_for

# The change between windows bounds the error of the shorter one, once convergence is fast. An
# error that falls only as window^(-1/2) is 4.4 times the change.
SAFETY, SAFETY_UNCONVERGED, SAFETY_UNRESOLVED = 3.0, 5.0, 15.0
# A window of this many unknowns takes long enough to be worth announcing.
ANNOUNCED = 20_000
# The first window of an extrapolation, in spacings.
SHORTEST_EXTRAPOLATED = 400
Change = Callable[[Level, Level], Real]


@dataclass(frozen=True)
class Answer:
    """`coarse` is what `level` was compared with. `cause` says why the tolerance was missed."""

    coarse: Level
    level: Level
    estimate: Real
    cause: str = ""


class Search:
    """Keeps its levels, so that a later question can reuse them. `least` always stays flat."""

    def __init__(self, structure: Structure, least: float) -> None:
        self.structure, self._scenario, self._least = structure, structure.scenario, least
        self._pair: list[Level] = []
        self._series: list[Level] = []

    def run(self, demand: Demand, change: Change, tolerance: float) -> Answer:
        """Converge the quantity whose `change` between two levels is given."""
        structure = self.structure
        if structure.stalled and (answer := self._extrapolate(demand, change, tolerance)):
            return answer
        self._start(demand)
        previous = math.inf
        while True:
            coarse, fine = self._pair
            difference = change(coarse, fine)
            estimate = self._estimate(difference, coarse.window, SAFETY)
            if fine.window.flat < structure.core:
                size = max(np.abs(fine.multipoles(j, 100)).max() for j in range(len(fine.charges)))
                cause = "the arrays' ends or crossings lie further apart than the window reaches"
                return Answer(coarse, fine, np.maximum(estimate, size), cause)
            if (largest := estimate.max()) <= tolerance:
                return Answer(coarse, fine, estimate)
            if largest <= 1e-13 + 2e-16 * self._scenario.k * (fine.window.flat + fine.window.fall):
                return Answer(
                    coarse, fine, estimate, "rounding error in sums of this length is larger"
                )
            longer, cause = structure.grown(fine.window), ""
            is_last_order = fine.order == structure.order(0)
            if is_last_order and (largest > previous / 1.1 or not structure.spacings):
                cause = f"the cylinders need multipoles beyond order {fine.order}"
            elif longer.size(self._scenario) > structure.budget:
                cause = structure.cause(fine.window)
            if cause:
                return Answer(
                    coarse,
                    fine,
                    self._estimate(difference, coarse.window, SAFETY_UNCONVERGED),
                    cause,
                )
            previous = largest if is_last_order else math.inf
            self._advance(longer)

    def at_least(self, flat: float) -> Level:
        """One level with this flat part, or with the longest that the budget allows."""
        structure = self.structure
        demand = Demand(flat, 0, structure.boundary_error)
        window = structure.first_window(demand, self._least)
        return self._solve(
            [replace(window, fall=1.5 * window.fall)], structure.order(demand.boundary_error / 10)
        )[0]

    def _start(self, demand: Demand) -> None:
        structure = self.structure
        first, order = (
            structure.first_window(demand, self._least),
            structure.order(demand.boundary_error),
        )
        if order is not None:
            order = max(0, min(order, (structure.order(0) or 0) - structure.order_step))
        if self._pair:
            kept = self._pair[0]
            if (
                kept.window.flat >= first.flat
                and kept.window.fall >= first.fall
                and kept.order >= (order or 0)
            ):
                return
        if order is None:
            self._pair = self._solve([first, structure.grown(first)], None)
        else:
            self._pair = self._solve([first], order) * 2
            self._advance(structure.grown(first))

    def _advance(self, window: Window) -> None:
        """Two levels of cylinders always differ in order too, so that their change covers both."""
        last, top, step = self._pair[1], self.structure.order(0), self.structure.order_step
        if top is not None and last.order + step > top:
            (last,) = self._solve([last.window], max(0, top - step))
        order = None if top is None else min(last.order + step, top)
        self._pair = [last, *self._solve([window], order)]

    def _solve(self, windows: list[Window], order: int | None) -> list[Level]:
        structure, size = self.structure, windows[-1].size(self._scenario) + self._scenario.size(0)
        if size * (2 * (order or 0) + 1) > ANNOUNCED:
            sb.progress(f"converged: {size:,} cylinders" + (f" at order {order}" if order else ""))
        tolerance = max(structure.tolerance / 8, 2e-14)
        before = next(iter(self._series[-1:] + self._pair[-1:]), None)
        return solve_levels(
            self._scenario, structure.bloch(order), order, windows, tolerance, before
        )

    def _estimate(self, difference: Real, window: Window, safety: float) -> Real:
        """The error, given the change from `window` to the next.

        While a family turns too few times for the taper, its sum is still building up, and the
        change may be a small part of what is to come, here or wherever its rays go next. After a
        turn of φ < 1 radians it has reached only sqrt(φ) of its total.
        """
        estimate = safety * difference
        to_come = np.maximum(SAFETY_UNRESOLVED * difference, difference.max())
        for family in self.structure.families:
            is_slow = family.kind != "tip" or (family.is_tips_own and family.ks < 1)
            if is_slow and (turn := window.turn(family)) < 2 * window.sharpness:
                hidden = to_come / math.sqrt(min(max(turn, 1e-30), 1))
                estimate = np.maximum(
                    estimate, np.minimum(hidden, 1 if family.kind == "tip" else family.amplitude)
                )
        return estimate

    def _extrapolate(self, demand: Demand, change: Change, tolerance: float) -> Answer | None:
        """None if the budget has no room for a series of windows."""
        structure = self.structure
        flat = max(structure.core, demand.flat, SHORTEST_EXTRAPOLATED * max(structure.spacings) / 2)
        others = [family for family in structure.strong if family not in structure.stalled]
        fall = max(flat, demand.fall, fall_for(self._scenario, others, flat, structure.sharpness))
        base, order = (
            Window(flat / 2, fall / 2, structure.sharpness),
            structure.order(demand.boundary_error / 30),
        )
        if replace(base, times=12).size(self._scenario) > structure.budget:
            return None
        if self._series and (replace(self._series[0].window, times=1), self._series[0].order) != (
            base,
            order or 0,
        ):
            self._series = []
        best = None
        for count, times in enumerate(multiples(), 1):
            if (window := replace(base, times=times)).size(self._scenario) > structure.budget:
                break
            if count > len(self._series):
                self._series += self._solve([window], order)
            if count >= 4:
                levels = self._series[:count]
                answers = [
                    self._judge(levels, terms, change)
                    for terms in range(min(count - 2, len(POWERS)) + 1)
                ]
                best = min(answers, key=lambda answer: answer.estimate.max())
                if best.estimate.max() <= tolerance:
                    return best
        return best and replace(best, cause=structure.cause(best.level.window))

    def _judge(self, levels: list[Level], terms: int, change: Change) -> Answer:
        """One extrapolation, against that from the windows before it and that with a term less."""
        last, window = levels[-1], levels[-1].window
        fine, coarse = extrapolated(levels, terms), extrapolated(levels[:-1], terms)
        estimate = self._estimate(change(coarse, fine), window, SAFETY_UNCONVERGED)
        if terms:
            estimate = np.maximum(estimate, change(extrapolated(levels, terms - 1), fine))
            # Beside a multiple of π the sums do turn in the end, and the powers then fail.
            turn = min(2 * max(map(window.turn, self.structure.stalled)) + 1e-30, 1)
            estimate = estimate + change(last, fine) * min(2, 2 * turn * (3 - math.log(turn)))
        # Near double resonance the error is the same for every doubling, until the wave turns.
        length = window.size(self._scenario)
        for _, waves in last.bloch.lit:
            if (turn := min(abs(wave.phase.behind) for wave in waves) * length) < 100:
                return Answer(coarse, fine, estimate * (3 + math.log(1 + 1 / max(turn, 1e-11))))
        return Answer(coarse, fine, estimate)
