"""Solves on ever more nodes, until the T-matrix stops changing or the time is spent."""

import math
import time
from dataclasses import replace

from ...errors import Unsupported
from .levels import GROWTH, Levels
from .result import Refined

# Rounding leaves a change of about this size.
FLOOR = 1e-14
# The last level has no more unknowns than this, which take about ten seconds.
MOST_UNKNOWNS = 4400
# A change that falls by less than this in one level may be rounding, magnified by a resonance.
LEAST_FALL = 2.0
# With time enough, the first level to be compared with the one below it is this. With too little
# it is a lower one, down to the second, below which a side would have less than one panel.
FIRST_LEVEL, LOWEST_LEVEL = 1, -1
# A level's work is that of filling its matrix, and of factorising it. Those are equal at about so
# many unknowns.
EVEN_UNKNOWNS = 2500
# This much `_work` is done in a second, even on a lossy fluid with its complex Bessel functions.
# That chooses only the first two levels; each later one is forecast from the time of the last.
WORK_IN_A_SECOND = 7e5


def refined(levels: Levels, tolerance: float, seconds: float = math.inf) -> Refined:
    """Two levels are always solved, but no later one that would end after so many `seconds`.

    Unless time is its `limit`, the result is the same whatever `seconds` is.
    """
    if GROWTH * levels.unknowns(0) > MOST_UNKNOWNS:
        raise Unsupported(
            f"this shape needs more than {MOST_UNKNOWNS // levels.unknowns_per_node:,} nodes on "
            "its outline, which is the limit: it has too many corners, or is too many wavelengths "
            "round"
        )
    deadline, first = time.monotonic() + seconds, _first_level(levels, seconds)
    coarse, began = levels.solved(first - 1), time.monotonic()
    found, before = levels.compared(first, coarse), math.inf
    while True:
        level, took = found.level, time.monotonic() - began
        if level >= FIRST_LEVEL:
            if found.error <= tolerance:
                return found
            if _is_rounding(levels, found, before):
                return replace(found, limit="rounding")
            if levels.unknowns(level + 1) > MOST_UNKNOWNS:
                return replace(found, limit="nodes")
            before = found.change
        # The factorisation cannot be interrupted, so a level is begun only if it should fit.
        needed = took * _work(levels, level + 1) / _work(levels, level)
        if (began := time.monotonic()) + needed > deadline:
            return replace(found, limit="time")
        found = levels.compared(level + 1, found.fine.response)


def _first_level(levels: Levels, seconds: float) -> int:
    """The highest level that can be solved, with the one below it, in so many seconds."""
    for level in range(FIRST_LEVEL, LOWEST_LEVEL, -1):
        if _work(levels, level - 1) + _work(levels, level) <= WORK_IN_A_SECOND * seconds:
            return level
    return LOWEST_LEVEL


def _work(levels: Levels, level: int) -> float:
    """In units of one value of a kernel."""
    unknowns = levels.unknowns(level)
    return unknowns**2 / levels.unknowns_per_node * (1 + unknowns / EVEN_UNKNOWNS)


def _is_rounding(levels: Levels, found: Refined, change_before: float) -> bool:
    """Whether only rounding is left. If the echoes differ, or the change has stopped falling, as at
    a sharp resonance, that is tried by shifting k alone."""
    if found.error <= FLOOR + 2 * levels.rounding:
        return True
    has_stalled = LEAST_FALL * found.change > change_before and found.shared_error <= found.change
    if not (has_stalled or found.hides_resonance):
        return False
    coarse, again = found.coarse.response, levels.solved(found.level - 1, is_alternate=True)
    if found.hides_resonance:
        return levels.echoes_differ(coarse, again)
    return LEAST_FALL * levels.change(again, coarse) > found.change
