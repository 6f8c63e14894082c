"""Solves on ever more nodes, until the T-matrix stops changing."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Literal

import numpy as np
from scipy import special

from ... import limits
from ...errors import Unsupported
from ...memory import require_memory
from ..types import EPS, KA_ROUNDING, Complex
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
# A change that falls by less than this in one level may be rounding, magnified by a resonance.
LEAST_FALL = 2.0
# At a corner, the share of the outline that the nodes do not resolve falls by 16 with each level.
# If it falls by less than this, two sides lie closer than the nodes, and levels may agree falsely.
RESOLVED_FALL = 5.0
# A thin part that is not resolved may leave an error of this many times its share of the outline.
# A soft one leaves none of that, since its two sides need not be told apart.
UNRESOLVED_GAIN = 10.0
# The rest of its error falls as the distance between nodes, and so is 2.4 times the change.
SLOW_GAIN = 3.0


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
    """The last two levels, the change between them, and the error that they may share.

    `limit` is what kept the sum of those two above the tolerance, if anything did.
    """

    fine: Level
    coarse: Level
    change: float
    shared_error: float
    #: k times the radius that encloses the outline.
    kr: float
    limit: Literal["nodes", "time", "rounding"] | None
    #: The number of levels that were solved, if time was the limit.
    levels: float = math.inf

    @property
    def error(self) -> float:
        return self.change + self.shared_error

    @cached_property
    def perturbed_t(self) -> Complex:
        """The coarse T-matrix, with the shared error added as that share of the phase shifts of a
        soft circle round the outline. That keeps it reciprocal, and lossless if it was."""
        t = self.coarse.t
        m = np.abs(np.arange(len(t)) - len(t) // 2)
        shifts = self.shared_error * np.arctan(special.jv(m, self.kr) / special.yv(m, self.kr))
        turns = np.exp(1j * shifts)
        return np.asarray(turns[:, None] * t * turns + np.diag(np.expm1(2j * shifts) / 2))


def highest_order(kr: float) -> int:
    """The last multipole that is kept for a scatterer within this radius."""
    sizes = np.abs(special.yv(np.arange(limits.ORDER + 1), kr))
    return max(1, int((sizes < LARGEST_WAVE).sum()) - 1)


def refined(
    pieces: Pieces,
    radius: float,
    k: float,
    inside: Wall | Filling,
    is_lossless: bool,
    tolerance: float,
    most_levels: float = math.inf,
    seconds: float = math.inf,
) -> Refined:
    """`radius` encloses the outline. Two levels are always solved, but no later one that would end
    after so many `seconds`. To repeat a solve that was cut short so, give its `most_levels`."""
    deadline = time.monotonic() + seconds
    order, per_node = highest_order(k * radius), 1 + isinstance(inside, Filling)
    sizes = wave_sizes(k * radius, order)
    felt = wave_sizes(JUDGED_AT * k * radius, order) / sizes
    outlines = _outlines(pieces, k, inside, MOST_UNKNOWNS // per_node)
    is_soft = isinstance(inside, Wall) and not inside.p
    # Rounding blurs the difference between the two sides of a thin shape, which a soft one lacks.
    rounding = 0.0 if is_soft else EPS * outlines[0].thinness
    strength = 0.0 if is_soft else _thin_strength(outlines[0], k, inside)

    def solved(level: int, is_shifted: bool) -> Response:
        """Alternate levels have k shifted, so that their change shows what rounding does."""
        nodes, factor = outlines[level].size, 1 + KA_ROUNDING * is_shifted
        require_memory(80 * (per_node * nodes) ** 2, f"an outline of {nodes:,} nodes", "raise tol")
        own = inside
        if isinstance(inside, Filling):
            loss = 1j * KA_ROUNDING * abs(inside.k) * (is_shifted and not is_lossless)
            own = replace(inside, k=factor * inside.k + loss)
        return respond(outlines[level], factor * k, own, sizes)

    def change(first: Response, second: Response) -> float:
        return float(np.abs(felt[:, None] * (first.balanced - second.balanced) * felt).max())

    def compared(coarse: Response, fine: Response) -> Refined:
        gap, shared = change(coarse, fine), rounding
        if RESOLVED_FALL * fine.unresolved > coarse.unresolved:
            shared += SLOW_GAIN * gap + UNRESOLVED_GAIN * strength * fine.unresolved
        levels = Level(fine, is_lossless), Level(coarse, is_lossless)
        return Refined(*levels, gap, min(shared, 1), k * radius, None)

    def is_rounding(found: Refined, coarse_level: int) -> bool:
        """Whether the shift in k alone makes most of the change, as at a sharp resonance."""
        if found.shared_error > found.change:
            return False
        again = solved(coarse_level, is_shifted=bool(coarse_level % 2))
        return LEAST_FALL * change(again, found.coarse.response) > found.change

    first, began = solved(0, is_shifted=True), time.monotonic()
    found, before = compared(first, solved(1, is_shifted=False)), math.inf
    for level in count(2):
        if found.error <= tolerance:
            break
        # The factorisation cannot be interrupted, and its time grows as the cube of the nodes.
        needed = GROWTH**3 * (time.monotonic() - began)
        has_stalled = LEAST_FALL * found.change > before
        if found.error <= FLOOR + 2 * rounding or (has_stalled and is_rounding(found, level - 2)):
            return replace(found, limit="rounding")
        if level == len(outlines):
            return replace(found, limit="nodes")
        if (began := time.monotonic()) + needed > deadline or level >= most_levels:
            return replace(found, limit="time", levels=level)
        before = found.change
        found = compared(found.fine.response, solved(level, is_shifted=not level % 2))
    return found


def _thin_strength(outline: Outline, k: float, inside: Wall | Filling) -> float:
    """The most that a thin part of it can scatter, as a share of what a hard one does."""
    if isinstance(inside, Wall):
        return 1.0
    contrasts = inside.density, 1 / inside.density, (inside.k / k) ** 2 / inside.density
    # This is about the mean thickness of the whole, which is no less than that of a thin part.
    thickness = math.sqrt(max(outline.area, 0) / outline.thinness)
    return min(1.0, 2 * k * thickness * max(abs(contrast - 1) for contrast in contrasts))


def _outlines(pieces: Pieces, k: float, inside: Wall | Filling, most: int) -> list[Outline]:
    """The levels, of which all but the first two have at most so many nodes."""
    shortest = max(k, abs(inside.k)) if isinstance(inside, Filling) else k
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
    return outlines
