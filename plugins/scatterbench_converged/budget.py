"""The most cylinders that a window may hold, unless the user says."""

import cmath
import math
from itertools import combinations

import numpy as np

import scatterbench as sb

from .remainder_waves import PHASE_MATCHED

# The usual budget is for up to this ks and this many arrays. Beyond them a cylinder costs more.
USUAL_KS, USUAL_ARRAYS = 5.0, 12
# It costs this many times more if a sum is phase-matched, which takes a solve for each step of an
# outer iteration; and if arrays run side by side with unequal steps, so that they have no single
# FFT and need many iterations.
COST_PHASE_MATCHED, COST_SIDE_BY_SIDE = 30, 20


def default_budget(
    scenario: sb.Scenario, least: float, most: int, is_fallback: bool = False
) -> int:
    """The budget is below `most` where each cylinder costs more, but it holds a flat `least`."""
    steps = [array.row(0).step for array in scenario.semi_infinite.values()]
    if not steps:
        return most
    spacings = np.abs(steps)
    cost = max(1, scenario.k * spacings.max() / USUAL_KS, len(steps) / USUAL_ARRAYS)
    if scenario.model == "cylinders":
        cost *= 1 + scenario.multipole_order(1e-5)
    turns = np.abs((2 * scenario.k * spacings + math.pi) % math.tau - math.pi)
    if not is_fallback and ((turns < PHASE_MATCHED) & (scenario.k * spacings > 1)).any():
        cost *= COST_PHASE_MATCHED
    pairs = combinations(steps, 2)
    if any(abs(cmath.phase(a / b)) < 0.02 and abs(a / b - 1) > 1e-14 for a, b in pairs):
        cost *= COST_SIDE_BY_SIDE
    return math.ceil(max(most / cost, 4 * ((least + 300 * spacings.max()) / spacings).sum()))
