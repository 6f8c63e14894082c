"""Solves on ever more nodes, until the T-matrix stops changing."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
from scipy import special

from ... import limits
from ...errors import Unsupported
from ...memory import require_memory
from ..types import Complex
from .equations import Filling, Response, Wall, respond, wave_sizes
from .outline import Outline, Pieces
from .symmetries import conserving, gains, reversed_in_time

# Each level has this many times the nodes of the last. Even at a corner, that cuts the error by 10.
GROWTH = math.sqrt(2)
# The change is judged by the field at this many radii, about where a close neighbour would feel it.
JUDGED_AT = 1.5
# Rounding leaves a change of about this size.
FLOOR = 1e-14
# The last level has no more unknowns than this, which take about ten seconds.
MOST_UNKNOWNS = 4400
# Orders are kept while |H_m(kR)| is below this, so that the product of two cannot overflow.
LARGEST_WAVE = 1e100
# A matrix further than this from conserving energy is not mended, since it is simply wrong.
MENDABLE = 1e-3


@dataclass(frozen=True, eq=False)
class Level:
    """A response, with its T-matrix made exactly reciprocal, and exactly lossless if it should be.

    Otherwise the error of the nodes would pass for absorption, and a bound mode would decay.
    """

    response: Response
    is_lossless: bool

    @cached_property
    def t(self) -> Complex:
        t = self.response.t
        t = (t + reversed_in_time(t)) / 2
        if self.is_lossless and np.abs(gains(t)).max() < MENDABLE:
            return conserving(t)
        return t


@dataclass(frozen=True, eq=False)
class Refined:
    """The last two levels, and the change between them."""

    fine: Level
    coarse: Level
    change: float


def highest_order(kr: float) -> int:
    """The last multipole that is kept for a scatterer within this radius."""
    sizes = np.abs(special.yv(np.arange(limits.ORDER + 1), kr))
    return max(1, int((sizes < LARGEST_WAVE).sum()) - 1)


@lru_cache(maxsize=8)
def refined(
    pieces: Pieces,
    radius: float,
    k: float,
    inside: Wall | Filling,
    is_lossless: bool,
    tolerance: float,
) -> Refined:
    """`radius` encloses the outline."""
    order, is_filled = highest_order(k * radius), isinstance(inside, Filling)
    sizes = wave_sizes(k * radius, order)
    felt = wave_sizes(JUDGED_AT * k * radius, order) / sizes
    shortest = max(k, abs(inside.k)) if isinstance(inside, Filling) else k
    most = MOST_UNKNOWNS // (1 + is_filled)

    outlines = [Outline.resolving(pieces, shortest, 1)]
    if GROWTH * outlines[0].size > most:
        raise Unsupported(
            f"this shape needs more than {most:,} nodes on its outline, which is the limit: it "
            "has too many corners, or is too many wavelengths round"
        )
    for level in count(1):
        outline = Outline.resolving(pieces, shortest, GROWTH**level)
        if level > 1 and outline.size > most:
            break
        outlines.append(outline)

    fine = respond(outlines[0], k, inside, sizes)
    for outline in outlines[1:]:
        unknowns = outline.size * (1 + is_filled)
        require_memory(80 * unknowns**2, f"an outline of {outline.size:,} nodes", "raise tol")
        coarse, fine = fine, respond(outline, k, inside, sizes)
        change = float(np.abs(felt[:, None] * (fine.balanced - coarse.balanced) * felt).max())
        if change <= max(tolerance, FLOOR):
            break
    return Refined(Level(fine, is_lossless), Level(coarse, is_lossless), change)
