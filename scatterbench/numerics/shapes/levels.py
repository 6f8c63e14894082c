"""One boundary solve at each level of nodes, and the error that two levels show."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ... import limits
from ...memory import require_memory
from ..types import EPS, KA_ROUNDING
from .equations import Filling, Response, Wall, respond, wave_sizes
from .outline import Outline, Pieces
from .probes import Probes
from .result import UNKNOWN, Level, Refined

# Above level 0, each has this many times the nodes of the last. Even at a corner, that cuts the
# error by 10.
GROWTH = math.sqrt(2)
# Below it are the sketches, for when time is short. Each has half the nodes of the next, since
# nodes come in whole panels and a smaller step would leave some sides as they were.
SKETCH_GROWTH = 2.0
# The change is judged by the field at this many radii, about where a close neighbour would feel it.
JUDGED_AT = 1.5
# Orders are kept while |H_m(kR)| is below this, so that the product of two cannot overflow.
LARGEST_WAVE = 1e100
# At a corner, the share of the outline that is not resolved falls as the eighth power of the nodes.
# If it falls by less than this power, two sides lie closer than the nodes do, and levels may agree
# falsely.
RESOLVED_POWER = 4.6
# A thin part that is not resolved may leave an error of this many times its share of the outline,
# and kR times that if the shape is large. A soft one leaves none of that, since its two sides
# need not be told apart.
UNRESOLVED_GAIN = 10.0
# The rest of its error falls as the distance between nodes, and so is 2.4 times the change.
SLOW_GAIN = 3.0
# At corners the error falls unevenly, so two levels may agree by chance. It is then about this many
# times the share of the outline that is not resolved, times kR. Mostly it is far less.
CORNER_GAIN = 0.3
# For each of its nodes, rounding leaves less than this in the sum of a row of the double layer.
ROW_ROUNDING = EPS / 50


def highest_order(kr: float) -> int:
    """The last multipole that is kept for a scatterer within this radius."""
    sizes = np.abs(special.yv(np.arange(limits.ORDER + 1), kr))
    return max(1, int((sizes < LARGEST_WAVE).sum()) - 1)


class Levels:
    """The solves of one shape at one k. `radius` encloses the outline."""

    def __init__(
        self, pieces: Pieces, radius: float, k: complex, inside: Wall | Filling, is_lossless: bool
    ) -> None:
        self._pieces, self._k, self._kr = pieces, k, abs(k) * radius
        self._inside, self._is_lossless = inside, is_lossless
        order = highest_order(self._kr)
        self._sizes = wave_sizes(self._kr, order)
        self._felt = wave_sizes(JUDGED_AT * self._kr, order) / self._sizes
        self.unknowns_per_node = 1 + isinstance(inside, Filling)
        is_soft, first = isinstance(inside, Wall) and not inside.p, self.outline(0)
        #: Rounding blurs the difference between the sides of a thin shape, which a soft one lacks.
        self.rounding = 0.0 if is_soft else EPS * first.thinness
        self._strength = 0.0 if is_soft else _thin_strength(first, k, inside)
        self._probes = Probes.of(first, isinstance(inside, Filling))

    def outline(self, level: int) -> Outline:
        inner = abs(self._inside.k) if isinstance(self._inside, Filling) else 0
        fineness = (GROWTH if level > 0 else SKETCH_GROWTH) ** level
        return Outline.resolving(self._pieces, max(abs(self._k), inner), fineness)

    def unknowns(self, level: int) -> int:
        return self.unknowns_per_node * self.outline(level).size

    def solved(self, level: int, is_alternate: bool = False) -> Response:
        """Even levels have k shifted by its rounding, so that the change to the next shows what
        rounding does. In the `is_alternate` solve of a level, it is the odd ones."""
        outline = self.outline(level)
        work = f"an outline of {outline.size:,} nodes"
        require_memory(80 * self.unknowns(level) ** 2, work, "raise tol")
        if level % 2 != is_alternate:
            return respond(outline, self._k, self._inside, self._sizes, self._probes)
        k = (1 + KA_ROUNDING) * self._k
        return respond(outline, k, self._shifted_inside(outline), self._sizes, self._probes)

    def _shifted_inside(self, outline: Outline) -> Wall | Filling:
        """A fluid's equation holds its (kR)² beside terms of size 1 that cancel. So it has their
        rounding, as well as that of its k; and a bubble's resonance magnifies it."""
        if not isinstance(fluid := self._inside, Filling):
            return fluid
        loss = 1j * (not self._is_lossless)
        k = fluid.k + KA_ROUNDING * (fluid.k + loss * abs(fluid.k))
        return replace(fluid, k=k, rounding=(1 + loss) * ROW_ROUNDING * outline.size)

    def change(self, first: Response, second: Response) -> float:
        gap = self._felt[:, None] * (first.balanced - second.balanced) * self._felt
        return float(np.abs(gap).max())

    def echoes_differ(self, coarse: Response, other: Response) -> bool:
        return self._probes.disagree(coarse.outline, coarse.echoes, other.echoes)

    def compared(self, level: int, coarse: Response | None = None) -> Refined:
        """This level against the one below, which is `coarse` if that has been solved."""
        coarse, fine = coarse or self.solved(level - 1), self.solved(level)
        gap, shared = self.change(coarse, fine), self.rounding
        unresolved = self._strength * fine.unresolved
        least_fall = (fine.outline.size / coarse.outline.size) ** RESOLVED_POWER
        if least_fall * fine.unresolved > coarse.unresolved:
            shared += SLOW_GAIN * gap + UNRESOLVED_GAIN * unresolved * max(self._kr, 1)
        hides_resonance = self.echoes_differ(coarse, fine)
        shared = UNKNOWN if hides_resonance else min(shared, UNKNOWN)
        pair = Level(fine, self._is_lossless), Level(coarse, self._is_lossless)
        by_chance = CORNER_GAIN * unresolved * self._kr
        return Refined(*pair, gap, shared, self._kr, None, level, hides_resonance, by_chance)


def _thin_strength(outline: Outline, k: complex, inside: Wall | Filling) -> float:
    """The most that a thin part of it can scatter, as a share of what a hard one does."""
    if isinstance(inside, Wall):
        return 1.0
    contrasts = inside.density, 1 / inside.density, (inside.k / k) ** 2 / inside.density
    # This is about the mean thickness of the whole, which is no less than that of a thin part.
    thickness = math.sqrt(max(outline.area, 0) / outline.thinness)
    return min(1.0, 2 * abs(k) * thickness * max(abs(contrast - 1) for contrast in contrasts))
