"""The most cylinders that a window may hold, unless the user says; and the most Bloch waves."""

import cmath
import math
from itertools import combinations

import numpy as np

import scatterbench as sb

from .remainder_waves import PHASE_MATCHED
from .window import spacings_in

# The usual budget is for up to this ks and this many arrays. Beyond them a cylinder costs more.
USUAL_KS, USUAL_ARRAYS = 5.0, 12
# It costs this many times more if a sum is phase-matched, which takes a solve for each step of an
# outer iteration; and if arrays run side by side with unequal steps, so that they have no single
# FFT and need many iterations.
COST_PHASE_MATCHED, COST_SIDE_BY_SIDE = 30, 20
# In an absorbing host the time grows as the square of the window. So the budget is this much less,
# and falls only as the root of what a cylinder costs.
COST_ABSORBING = 20
# A Bloch wave costs about as much as this many cylinders of the window.
CYLINDERS_FOR_A_WAVE = 30
# Under a time limit there are no more for each second than this, which takes about a third of it.
WAVES_IN_A_SECOND = 300


def most_waves(budget: int, seconds: float) -> int:
    """The most plane waves that are given Bloch waves, if the first few hundred are not enough."""
    return int(min(budget / CYLINDERS_FOR_A_WAVE, WAVES_IN_A_SECOND * seconds))


def default_budget(
    scenario: sb.Scenario, least: float, most: int, is_fallback: bool = False
) -> int:
    """The budget is below `most` where each cylinder costs more, but it holds a flat `least`."""
    steps = [array.row(0).step for array in scenario.semi_infinite.values()]
    if not steps:
        return most
    spacings, k = np.abs(steps), abs(scenario.k)
    cost = max(1, k * spacings.max() / USUAL_KS, len(steps) / USUAL_ARRAYS)
    if scenario.model == "cylinders":
        cost *= 1 + scenario.multipole_order(1e-5)
    turns = np.abs((2 * k * spacings + math.pi) % math.tau - math.pi)
    if scenario.k.imag:
        cost = max(cost, COST_ABSORBING * math.sqrt(cost))
    elif not is_fallback and ((turns < PHASE_MATCHED) & (k * spacings > 1)).any():
        cost *= COST_PHASE_MATCHED
    pairs = combinations(steps, 2)
    if any(abs(cmath.phase(a / b)) < 0.02 and abs(a / b - 1) > 1e-14 for a, b in pairs):
        cost *= COST_SIDE_BY_SIDE
    needed = sum(spacings_in(least + 300 * spacings.max(), spacing) for spacing in spacings)
    return max(round(most / cost), 4 * needed)
