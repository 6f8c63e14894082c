"""The remainder on a half stack with no taper: its cells, and then free waves for ever.

A taper serves a sum only if the terms oscillate. Those towards a stack's own direction do not, and
near ks = mπ neither do those towards its tip. Both are summed in closed form instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, HalfStack, Real, Stack

from .continuation import Continuation

# The window ends with this many cells that receive no sources. After them the free waves that decay
# by more than SETTLED_DECAY for each cell are below rounding.
SETTLING, SETTLED_DECAY = 20, 1.5


@dataclass(frozen=True)
class Endless:
    """`amplitudes` are those of the half stack's free waves, at the first cell after `cells`."""

    half: HalfStack
    cells: Complex
    amplitudes: Complex

    @cached_property
    def beyond(self) -> Stack:
        """The part of the stack that follows the cells."""
        return self.half.stack_from(len(self.cells))

    @cached_property
    def waves(self) -> list[BlochWave]:
        """The Bloch waves on the stack `beyond` the cells."""
        return [self.half.free_waves[i] * self.amplitudes[i] for i in slow_waves(self.half)]

    def field(self, targets: Sequence[Real], order: int = 0) -> Complex:
        """The field of the free waves alone."""
        return numerics.bloch_field(self.beyond, self.waves, targets, order)

    def pattern(self, angles: Real) -> Complex:
        """The far field of the cells and the free waves."""
        near = cells_pattern(self.half.stack, self.cells, angles)
        return near + numerics.bloch_pattern(self.beyond, self.waves, angles)


def cells_pattern(stack: Stack, cells: Complex, angles: Real) -> Complex:
    """The far field of the stack's first cells, whose multipoles are `cells`."""
    rows = [numerics.Row(start, stack.step, len(cells)) for start in stack.starts]
    parts = (
        numerics.radiated_pattern(stack.k, angles, row, cells[:, j]) for j, row in enumerate(rows)
    )
    return np.asarray(sum(parts))


def slow_waves(half: HalfStack) -> list[int]:
    """The numbers of those free waves that outlast the window's last, unforced cells."""
    return [i for i, wave in enumerate(half.free_waves) if wave.phase.value.imag < SETTLED_DECAY]


def continued(
    continuation: Continuation,
    states: Complex,
    multipoles: Sequence[Complex],
    others: Sequence[Endless],
) -> Endless:
    """A half stack that was solved with a taper, and ended in these `states`, with the answer to
    its continued sources added."""
    half, samples = continuation.half, continuation.samples(multipoles)
    for other in others:
        for row, place in enumerate(continuation.places):
            field = other.field([place.points()], half.stack.order)
            samples[:, row] += place.t(continuation.mean(field))
    cells, more = continuation.solve(continuation.coordinates(samples, cautious=True))
    return Endless(half, half.as_cells(multipoles) + cells, half.amplitudes(states + more))
