"""The infinite structure's far field: the Bloch waves' in closed form, and the remainder's sum.

Towards an array's own direction that sum hardly oscillates, and needs thousands of terms.
"""

import math
from functools import partial

import numpy as np

from scatterbench.numerics import Complex, Real

from .bloch import EPS
from .level import Level
from .radiation import report
from .search import SAFETY, SAFETY_UNRESOLVED, Search
from .structure import GROWTH, Demand, Structure
from .window import TURNS, Window

# It is converged to this multiple of the tolerance.
SLACK = 100
# It is converged from this angle off an array's direction, a little within 5°.
NEAREST_ANGLE = math.radians(4.9)
# The sum is checked against one that is longer by this factor.
LONGER = 1.25


def pattern(search: Search, angles: Real) -> tuple[Complex, Real]:
    structure, tolerance = search.structure, SLACK * search.structure.tolerance
    rates, lasting = _rates(structure, angles)
    slowest = structure.scenario.k * (1 - math.cos(NEAREST_ANGLE))
    is_resolved = rates >= slowest
    sharpness = -math.log(min(tolerance, 1e-3))
    fall = TURNS * sharpness / max(rates.min(), slowest)
    room = 0.9 * structure.affordable - structure.core if structure.spacings else math.inf
    while True:
        fall = min(fall, max(room, 0) / LONGER)
        short = Window(structure.core, fall, sharpness)
        long = Window(structure.core, LONGER * fall, sharpness + 3)
        answer = search.run(
            Demand(long.flat + long.fall, 0, math.sqrt(tolerance / 10)),
            partial(_change, angles, long),
            tolerance,
        )
        values = answer.level.pattern(angles, long)
        change = np.abs(values - answer.level.pattern(angles, short))
        is_last = answer.cause or LONGER * fall * (1 + 1e-9) >= room
        if is_last or SAFETY * change[is_resolved].max(initial=0) <= tolerance:
            break
        fall *= GROWTH
    # A sum that has not turned enough may be far from its end. That of a wave which does not decay
    # grows until it has turned by a radian.
    hidden = 2 * SAFETY_UNRESOLVED / np.clip(lasting * fall, 1e-16, 1)
    estimate = answer.estimate + change * np.where(rates * fall > 2 * sharpness, SAFETY, hidden)
    # A pole, on a shadow boundary, magnifies the rounding in the angle.
    size = np.minimum(np.abs(values), 1e100)
    estimate += EPS * (200 + 50 * size) * (1 + size) + answer.level.noise
    bloch = answer.level.bloch
    estimate += (bloch.unfitted + bloch.doubt(np.zeros(1))) * (1 + size)
    cause = "some angles lie on a shadow boundary, or within 5° of an array or of a tip's ray"
    if (estimate > tolerance)[is_resolved & (change > tolerance / SAFETY)].any():
        cause = f"budget = {structure.budget} allows no longer window"
    report(
        "the far field", estimate, tolerance, answer.cause or answer.level.cause(tolerance) or cause
    )
    return values, estimate


def _change(angles: Real, summed: Window, coarse: Level, fine: Level) -> Real:
    return np.abs(coarse.pattern(angles, summed) - fine.pattern(angles, summed))


def _rates(structure: Structure, angles: Real) -> tuple[Real, Real]:
    """How fast the slowest sum turns towards each angle, in radians for unit length; and the same
    among the waves that do not decay."""
    scenario = structure.scenario
    rates, lasting = np.full(len(angles), scenario.k), np.full(len(angles), np.inf)
    for family in structure.strong:
        turn = family.phase - family.ks * np.cos(angles - scenario.rows[family.array].direction)
        rate = np.abs((turn + math.pi) % math.tau - math.pi) / family.spacing
        rates = np.minimum(rates, rate)
        lasting = lasting if family.kind == "tip" else np.minimum(lasting, rate)
    return rates, lasting
