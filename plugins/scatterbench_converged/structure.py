"""What is known of a scenario before any window is solved: its waves, and the window they need."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

import scatterbench as sb
from scatterbench import numerics

from .bloch import Bloch
from .families import STALLED, Family, Kind, follow
from .window import Window, fall_for, features, flat_for, has_rays, open_ended

GROWTH = 1.5
# The first window is sized for families this strong. Growth finds out if weaker ones matter.
STRONG = 2e-4
# Near an end or a crossing, waves leave in every direction; they are followed to this slope.
FEATURE_SLOPE = 10.0
# Each step in the order cuts the error on the boundaries by this factor.
ORDER_STEP = 5.0
# Guided waves are found at no more than this order, which is enough to size a window by.
SIZING_ORDER = 5
# Cylinders are sought this far along each array, at most, for those that crowd each other.
MOST_SEARCHED = 100_000
# Where tips' waves are taken out, the flat part and the fall each hold this many cylinders or more.
SHORTEST_WITH_TAILS = 200


def default_budget(scenario: sb.Scenario, least: float, most: int) -> int:
    """Fewer than `most` where each cylinder costs more, but enough for a flat part of `least`."""
    steps = [array.row(0).step for array in open_ended(scenario)]
    if not steps:
        return most
    spacings = np.abs(steps)
    cost = max(1, scenario.k * spacings.max() / 5, len(steps) / 12)
    if scenario.model == "cylinders":
        cost *= 1 + scenario.multipole_order(1e-5)
    turns = np.abs((2 * scenario.k * spacings + math.pi) % math.tau - math.pi)
    if ((turns < STALLED) & (scenario.k * spacings > 1)).any():
        cost *= 130  # Each exponential of each tail takes a solve.
    # Arrays side by side with unequal steps have no single FFT, and need many iterations.
    if any(
        abs(cmath.phase(a / b)) < 0.02 and abs(a / b - 1) > 1e-14 for a, b in combinations(steps, 2)
    ):
        cost *= 20
    return math.ceil(max(most / cost, 4 * ((least + 300 * spacings.max()) / spacings).sum()))


@dataclass(frozen=True)
class Demand:
    """The least flat part and fall, and the error on the boundaries that sets the order."""

    flat: float
    fall: float
    boundary_error: float


class Structure:
    def __init__(self, scenario: sb.Scenario, tolerance: float, budget: int) -> None:
        self.scenario, self.tolerance, self.budget = scenario, tolerance, budget
        self.sharpness = min(2 - math.log(tolerance), 34)
        self.spacings = [array.spacing for array in open_ended(scenario)]
        self.bloch = cache(lambda order: Bloch.of(scenario, order, tolerance / 30))
        self.order = cache(self._order)
        self.families: list[Family] = []
        #: The length along the arrays that holds every tip, crossing, cluster and source.
        self.core = 0.0
        if self.spacings:
            self.core = flat_for(scenario, [], features(scenario))
            self.families = follow(scenario, self._seeds(), tolerance)
            self.core = flat_for(scenario, self.families, features(scenario), FEATURE_SLOPE)
        #: The arrays whose tips' waves need too long a fall, as ks is near a multiple of π.
        self.stalled = [f.array for f in self.families if f.is_stalled]
        self.strong = [family for family in self.families if family.amplitude >= STRONG]

    @property
    def boundary_error(self) -> float:
        """That for which the multipoles are right to the tolerance."""
        return math.sqrt(self.tolerance / 10)

    @property
    def order_step(self) -> int:
        low, high, top = (self.order(error) or 0 for error in (1e-2, 1e-2 / ORDER_STEP, 0))
        return max(1, top // 3 if high == top else high - low)

    @property
    def affordable(self) -> float:
        """The longest first window, which leaves room in the budget for a second."""
        return (self.budget - 20 * len(self.spacings)) / GROWTH / sum(1 / s for s in self.spacings)

    def first_window(self, demand: Demand, least: float) -> Window:
        """What the strong families need, shortened if need be, but with `least` left flat."""
        if not self.spacings:
            return Window(0, 0, self.sharpness)
        flat = max(self.core, demand.flat)
        turning = [family for family in self.strong if not family.is_stalled]
        fall = max(demand.fall, fall_for(self.scenario, turning, flat, self.sharpness))
        if any(family.kind == "guided" for family in turning):
            # A guided wave leaks as it dies, which takes a gentler taper. Beside a long flat part
            # that costs little.
            fall = max(2 * fall, min(flat / 5, 8 * fall))
        if self.stalled:
            shortest = SHORTEST_WITH_TAILS * max(self.spacings)
            flat, fall = max(2 * flat, shortest), max(fall, flat, shortest)
        wanted, length = Window(flat, fall, self.sharpness), self.affordable
        if self.grown(wanted).size(self.scenario) <= self.budget:
            return wanted
        if length < 1.1 * least + 20 * max(self.spacings):
            raise sb.Unsupported(f"budget = {self.budget} is too small for this n; raise it")
        flat = max(least, min(flat, max(length / 2, length - fall)))
        return Window(flat, length - flat, self.sharpness)

    def grown(self, window: Window) -> Window:
        """Rays scale with distance from the tip, so where there are any the window does too."""
        return window.grown(GROWTH, has_rays(self.families) or bool(self.stalled))

    def cause(self, window: Window) -> str:
        slow = [f for f in self.families if window.turn(f) < 2 * GROWTH * window.sharpness]
        cause = "waves from beyond the window still arrive"
        if self.scenario.k * window.fall < 2 * window.sharpness:
            cause = "the window is only a few wavelengths long"
        elif slow:
            family = max(slow, key=lambda family: family.amplitude)
            cause = f"a wave or a diffraction order is near grazing on array {family.array}"
            if family.is_tips_own:
                cause = (
                    f"ks = {family.ks:.6g} on array {family.array} is at or near a multiple of π"
                )
            elif family.kind == "guided":
                cause = f"a guided wave on array {family.array} is near its cut-off"
        return f"{cause}, and budget = {self.budget} allows no longer window"

    def _order(self, boundary_error: float) -> int | None:
        if self.scenario.model == "points":
            return None
        n = min(int(self.core / min(self.spacings, default=1)), MOST_SEARCHED) + 100
        return self.scenario.multipole_order(boundary_error, n)

    def _seeds(self) -> list[tuple[int, float, float, Kind]]:
        bloch = self.bloch(self.order(self.boundary_error))
        seeds: list[tuple[int, float, float, Kind]] = [
            (j, phase.value.real, size, "plane")
            for stack, phase, size in bloch.trace.left_out
            for j in bloch.members[stack]
        ]
        for members, stack in zip(bloch.members, bloch.stacks, strict=True):
            # Sound-soft rows bind no wave, and above ks = π no row does.
            if stack.ks < math.pi and any(
                self.scenario.arrays[j].material != "soft" for j in members
            ):
                coarse = replace(
                    stack, t=numerics.with_order(stack.t, min(stack.order, SIZING_ORDER))
                )
                bound = [m for m in numerics.guided_modes(coarse, leaky=False) if m.binding]
                seeds += [(j, mode.phase.real, 1.0, "guided") for mode in bound for j in members]
        return seeds
