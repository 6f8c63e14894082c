"""Grows the window, and the order, until what is asked for stops changing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Real

from .level import Level, solve_levels
from .structure import Demand, Structure
from .window import Window

# The change between windows bounds the error of the shorter one, once convergence is fast. An
# error that falls only as window^(-1/2) is 4.4 times the change.
SAFETY, SAFETY_UNCONVERGED, SAFETY_UNRESOLVED = 3.0, 5.0, 15.0
# A window of this many unknowns takes long enough to be worth announcing.
ANNOUNCED = 20_000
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
        self._tolerance = structure.tolerance

    def run(self, demand: Demand, change: Change, tolerance: float) -> Answer:
        """Converge the quantity whose `change` between two levels is given."""
        structure, self._tolerance = self.structure, tolerance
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
            elif (structure.stalled and largest > previous / 1.3) or longer.size(
                self._scenario
            ) > structure.budget:
                cause = structure.cause(fine.window)
            if cause:
                return Answer(
                    coarse,
                    fine,
                    self._estimate(difference, coarse.window, SAFETY_UNCONVERGED),
                    cause,
                )
            previous = largest if is_last_order or structure.stalled else math.inf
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
                kept.noise <= self._tolerance
                and kept.window.flat >= first.flat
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
        tolerance = max(structure.tolerance / 8, self._tolerance / 100, 2e-14)
        before = self._pair[-1] if self._pair else None
        return solve_levels(
            self._scenario,
            structure.bloch(order),
            order,
            windows,
            tolerance,
            before,
            structure.stalled,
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
