"""Step 1. The part of the solution that is known in closed form: Bloch waves on half rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Real, Stack

EPS = float(np.finfo(float).eps)
#: The Bloch waves of each stack.
Waves = list[list[BlochWave]]


@dataclass(frozen=True)
class Bloch:
    """The waves on each stack, and the numbers of the arrays that make it up."""

    members: list[list[int]]
    stacks: list[Stack]
    trace: numerics.Trace

    @property
    def lit(self) -> list[tuple[Stack, list[BlochWave]]]:
        """Each stack that has any Bloch wave, with its waves."""
        return [pair for pair in zip(self.stacks, self.trace.waves, strict=True) if pair[1]]

    @cached_property
    def rows(self) -> dict[int, tuple[int, int]]:
        """For each array in a stack, the number of that stack and its row there."""
        return {j: (i, row) for i, own in enumerate(self.members) for row, j in enumerate(own)}

    def direction_error(self, distance: Real) -> Real:
        """The error from rounding in a wave's direction, at k times these distances out.

        Beside a resonance the solution goes as γ √distance, and γ as the root of the detuning.
        """
        errors = [wave.phase.doubt / abs(stack.ks) for stack, waves in self.lit for wave in waves]
        return max(errors, default=0) * (1 + np.sqrt(distance))

    def multipoles(self, array: int, indices: np.ndarray) -> Complex | float:
        """The Bloch waves' part of one array's multipoles, at these indices."""
        if array not in self.rows:
            return 0.0
        number, row = self.rows[array]
        if not self.trace.waves[number]:
            return 0.0
        phases, amplitudes = self._tables[number]
        values = np.empty((len(indices), amplitudes.shape[2]), dtype=complex)
        for part in numerics.chunks(len(indices), len(phases)):
            # As a BLAS product, this spends most of its time waking threads.
            turns = np.exp(1j * np.outer(indices[part], phases))
            values[part] = np.einsum("qw,wm->qm", turns, amplitudes[:, row])
        return values

    @cached_property
    def _tables(self) -> list[tuple[Complex, Complex]]:
        """For each stack, the phases of its waves, and their multipoles with θ from +x."""
        return [
            (
                np.array([wave.phase.value for wave in waves]),
                stack.in_plane(np.reshape([w.amplitudes for w in waves], (-1, *stack.t.shape[:2]))),
            )
            for stack, waves in zip(self.stacks, self.trace.waves, strict=True)
        ]

    def pattern(self, angles: Real) -> Complex:
        """The far field of the half rows."""
        parts = (numerics.bloch_pattern(stack, waves, angles) for stack, waves in self.lit)
        return sum(parts, np.zeros(len(angles), dtype=complex))

    def only(self, waves: Waves) -> "Bloch":
        """The same stacks, with these waves in place of their own."""
        return replace(self, trace=numerics.Trace(waves, []))

    def plus(self, waves: Waves, factor: complex) -> "Bloch":
        """The same stacks, with `factor` times these waves added to their own."""
        if not any(waves):
            return self
        more = [[wave * factor for wave in own] for own in waves]
        return replace(self, trace=self.trace.plus(more))
