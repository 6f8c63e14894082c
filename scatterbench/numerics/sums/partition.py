"""Cuts the Hankel matrix between two rows into blocks that each have a fast product."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from ..types import Complex, Real
from .contour import Cone
from .exponential_sums import NEGLIGIBLE
from .row import Row, crossing, least_distance

# A stored block beats a contour up to about this many entries, or when it is this thin.
DENSE_ENTRIES = 25_000
DENSE_WIDTH = 8
DENSE_MULTIPOLE_ENTRIES = 1000
# Where two rows of multipoles meet at a sharp angle, this many of each are summed directly.
CORNER = 20
# A fast product has an error in proportion to its largest charge. So in one block the charges may
# be at most exp(this) times the size that is expected of the field.
MOST_CONTRAST = 4.0

#: The logarithm of the size that waves are expected to have, at points x + iy. It must rise or fall
#: steadily along each row.
LogSize = Callable[[Complex], Real]


@dataclass(frozen=True)
class Block:
    """Target and source indices, each in the order that the method needs."""

    method: Literal["dense", "toeplitz", "contour"]
    targets: range
    sources: range


def partition(
    k: complex, target: Row, source: Row, spread: float = 0.0, log_size: LogSize | None = None
) -> Iterator[Block]:
    """Blocks that cover every (target, source) pair once, but for those that an absorbing host
    damps to nothing. `spread` is as in `Cone`."""
    return _split(k, target, source, range(target.count), range(source.count), spread, log_size)


def equal_steps(target: Row, source: Row) -> int:
    """1 for equal steps and -1 for opposite ones, to rounding; else 0."""
    for sense in (1, -1):
        if abs(target.step - sense * source.step) <= 1e-15 * abs(target.step):
            return sense
    return 0


def _is_small(targets: range, sources: range, spread: float) -> bool:
    rows, columns = len(targets), len(sources)
    most = DENSE_MULTIPOLE_ENTRIES if spread else DENSE_ENTRIES
    return rows * columns <= most or min(rows, columns) <= DENSE_WIDTH


def _contrast(target: Row, source: Row, log_size: LogSize | None) -> float:
    """The logarithm of the largest size among the sources, over the least among the targets."""
    if log_size is None:
        return 0.0
    sizes = log_size(np.array([source.start, source.end, target.start, target.end]))
    return float(sizes[:2].max() - sizes[2:].min())


def _split(
    k: complex,
    target: Row,
    source: Row,
    targets: range,
    sources: range,
    spread: float,
    log_size: LogSize | None,
) -> Iterator[Block]:
    if not targets or not sources:
        return
    rows = target.part(targets), source.part(sources)
    contrast = _contrast(*rows, log_size)
    if k.imag and k.imag * least_distance(*rows) - contrast > NEGLIGIBLE + spread:
        return
    is_small = _is_small(targets, sources, spread)
    if contrast > MOST_CONTRAST and not is_small:
        for t, s in _halves(targets, sources):
            yield from _split(k, target, source, t, s, spread, log_size)
        return
    if (sense := equal_steps(*rows)) and not is_small:
        yield Block("toeplitz", targets, sources[::sense])
        return
    # The real segment needs nodes in proportion to the gap, however short the rows are.
    if is_small or abs(k * (rows[0].start - rows[1].start)) > len(targets) * len(sources):
        yield Block("dense", targets, sources)
        return

    def leg_size(block: Block, spread: float) -> float:
        cone = Cone.between(k, target.part(block.targets), source.part(block.sources), spread)
        return cone.leg_size()

    ways = [
        Block("contour", t, s) for t in (targets, targets[::-1]) for s in (sources, sources[::-1])
    ]
    size, block = min(((leg_size(way, 0), way) for way in ways), key=lambda pair: pair[0])
    # Long legs mean nearly parallel rows. Cutting is then cheaper, the more so for a small block.
    longest = min(300 + math.sqrt(len(targets) * len(sources)) / 2, 3000)

    def has_contour(block: Block) -> bool:
        return not spread or leg_size(block, spread) <= min(2 * size, longest)

    if size > longest:
        target_cut, source_cut = _cuts(target.part(targets), source.part(sources))
        parts = list(
            product(
                (targets[:target_cut], targets[target_cut:]),
                (sources[:source_cut], sources[source_cut:]),
            )
        )
    elif has_contour(block):
        yield block
        return
    else:
        parts = _without_nearest(block, has_contour)
    for t, s in parts:
        yield from _split(k, target, source, t, s, spread, log_size)


def _halves(targets: range, sources: range) -> list[tuple[range, range]]:
    """The two blocks that come of halving the longer side."""
    if len(targets) >= len(sources):
        half = len(targets) // 2
        return [(targets[:half], sources), (targets[half:], sources)]
    half = len(sources) // 2
    return [(targets, sources[:half]), (targets, sources[half:])]


def _without_nearest(
    block: Block, has_contour: Callable[[Block], bool]
) -> list[tuple[range, range]]:
    """Parts that set the nearest cylinders apart: a thin strip of sources, if the rest then has a
    contour; or else a corner."""
    t, s = block.targets, block.sources
    for width in range(1, DENSE_WIDTH + 1):
        if has_contour(Block("contour", t, s[width:])):
            return [(t, s[:width]), (t, s[width:])]
    a, b = (min(CORNER, (len(indices) + 1) // 2) for indices in (t, s))
    if len(t) > 4 * len(s):
        return [(t[:a], s), (t[a:], s)]
    return [(t[:a], s[:b]), (t[a:], s[:b]), (t, s[b:])]


def _cuts(target: Row, source: Row) -> tuple[int, int]:
    """How many points of each row go into its first part; at least one row is cut."""
    meeting = crossing(target, source)
    if meeting is not None:
        a, b = _cut_at(target, meeting[0]), _cut_at(source, meeting[1])
        if 0 < a < target.count or 0 < b < source.count:
            return a, b
    # Halve the longer row, and cut the other opposite that point.
    longer, other = (target, source) if target.length >= source.length else (source, target)
    half = longer.count // 2
    middle = longer.start + (half - 0.5) * longer.step
    opposite = _cut_at(other, ((middle - other.start) / other.step).real)
    return (half, opposite) if longer is target else (opposite, half)


def _cut_at(row: Row, index: float) -> int:
    return min(max(math.ceil(index - 1e-6), 0), row.count)
