"""The remainder on a stack far out, as a series that is fitted to it on the flat part.

Unlike `endless`, this follows the rays that other tips send above ks = π, each at its own phase.
And it has a term for the transition beside a Bloch wave that nearly grazes, however long.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Complex, Mode, Real, Stack

from .endless import cells_pattern

# The sharpness of the taper on what the series leaves unfitted.
MISFIT_SHARPNESS = 10.0


@dataclass(frozen=True)
class Series:
    """`values` are the multipoles on the flat part, and are past every tip from the index `clear`.

    The other fields are the arguments of `numerics.Tail.fitted` and `numerics.launched`.
    """

    members: list[int]
    stack: Stack
    values: Complex
    clear: int
    modes: list[Mode]
    others: list[float]
    grazing: list[complex]

    def launched(self) -> list[numerics.Launched]:
        """The amplitude that the fit gives to each mode."""
        waves = self.modes, self.others, self.grazing
        return numerics.launched(self.members, self.stack, self.values, self.clear, *waves)

    def pattern(self, angles: Real) -> Complex:
        """The far field. The series is summed to infinity, and only its misfit is tapered."""
        stack, values, first = self.stack, self.values.copy(), self._first
        fitted = self._tail.values(np.arange(first, len(values)))
        weights = numerics.taper(len(fitted), 0, MISFIT_SHARPNESS)[:, None, None]
        values[first:] = fitted + weights * (values[first:] - fitted)
        return self._tail.pattern(angles, len(values)) + cells_pattern(stack, values, angles)

    def unfitted(self, rates: Real) -> Real:
        """What the misfit may add up to beyond the flat part, in sums that turn at these rates. Two
        windows can leave out the same."""
        q = np.arange(len(self.values) // 2, len(self.values))
        misfit = np.sqrt(np.mean(np.abs(self.values[q] - self._tail.values(q)) ** 2, axis=0)).sum()
        turns = rates * abs(self.stack.step) * len(q)
        return np.asarray(misfit * len(q) / (0.25 + turns) * np.exp(-turns / 2))

    @property
    def _first(self) -> int:
        return max(len(self.values) // 4, self.clear)

    @cached_property
    def _tail(self) -> numerics.Tail:
        waves = self.modes, self.others, self.grazing
        return numerics.Tail.fitted(self.stack, self.values, self._first, *waves)
