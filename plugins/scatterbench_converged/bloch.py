"""The part of the solution that is known in closed form: Bloch waves on half rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Real, Row, Stack

# The most plane waves that are taken out. Each costs a pass over the window.
MOST_WAVES = 600
# If waves this strong are still left after that many, they are not dying out.
UNDYING = 0.01
EPS = float(np.finfo(float).eps)
Waves = list[list[BlochWave]]


@dataclass(frozen=True)
class Bloch:
    """The waves on each stack, and the numbers of the arrays that make it up."""

    members: list[list[int]]
    stacks: list[Stack]
    trace: numerics.Trace
    #: The error in the field by the tips from what their tails leave unfitted. No window shows it.
    unfitted: float = 0.0

    @classmethod
    def of(cls, scenario: sb.Scenario, order: int | None, weakest: float) -> "Bloch":
        groups = scenario.stacks(order)
        members, stacks = [group[0] for group in groups], [group[1] for group in groups]
        trace = scenario.incident.bloch_waves(groups, weakest, MOST_WAVES)
        if (strongest := max((size for *_, size in trace.left_out), default=0)) > UNDYING:
            raise sb.Unsupported(
                "the plane waves that the arrays pass between them do not weaken: after "
                f"{MOST_WAVES} of them, others of amplitude {strongest:.2g} still arrive from ever "
                "further out, so no window holds the answer. This happens when many arrays face "
                "each other with ks above π, and no method is known for it"
            )
        return cls(members, stacks, trace)

    @property
    def lit(self) -> list[tuple[Stack, list[BlochWave]]]:
        return [pair for pair in zip(self.stacks, self.trace.waves, strict=True) if pair[1]]

    @cached_property
    def rows(self) -> dict[int, tuple[int, int]]:
        """For each array in a stack, the number of that stack and its row there."""
        return {j: (i, row) for i, own in enumerate(self.members) for row, j in enumerate(own)}

    def doubt(self, distance: Real) -> Real:
        """The error from rounding in a wave's direction, at k times these distances out.

        Beside a resonance the solution goes as γ √distance, and γ as the root of the detuning.
        """
        doubts = [wave.phase.doubt / stack.ks for stack, waves in self.lit for wave in waves]
        return max(doubts, default=0) * (1 + np.sqrt(distance))

    def multipoles(self, array: int, count: int, first: int = 0) -> Complex | float:
        """Their part of these multipoles of one array."""
        if array not in self.rows:
            return 0.0
        number, row = self.rows[array]
        if not (waves := self.trace.waves[number]):
            return 0.0
        phases = np.exp(1j * np.outer(first + np.arange(count), [w.phase.value for w in waves]))
        amplitudes = self.stacks[number].in_plane(np.array([w.amplitudes[row] for w in waves]))
        # As a BLAS product, this spends most of its time waking threads.
        return np.asarray(np.einsum("qw,wm->qm", phases, amplitudes))

    def residuals(
        self, scenario: sb.Scenario, places: Sequence["Place"], order: int
    ) -> list[Complex]:
        """The sources that the waves leave at these places. They die away from the tips."""
        targets = [place.targets for place in places]
        points = [t.points() if isinstance(t, Row) else t for t in targets]
        field = scenario.incident.expansion(np.concatenate(points), order)
        for stack, waves in self.lit:
            field += numerics.bloch_field(stack, waves, targets, order)
        return self.unanswered(field, places)

    def unanswered(self, field: Complex, places: Sequence["Place"]) -> list[Complex]:
        """The multipoles that `field` raises at each place, less the waves' own."""
        fields = np.split(field, np.cumsum([place.count for place in places])[:-1])
        return [
            place.t(part) - self.multipoles(place.array, len(part), place.first)
            for part, place in zip(fields, places, strict=True)
        ]

    def only(self, waves: Waves) -> "Bloch":
        return replace(self, trace=replace(self.trace, waves=waves))

    def plus(self, waves: Waves) -> "Bloch":
        return replace(self, trace=self.trace.plus(waves))


@dataclass(frozen=True, eq=False)
class Place:
    """Some cylinders of one array, from the index `first` on, with their T-matrix."""

    array: int
    first: int
    targets: Row | Real
    t: numerics.TMatrix

    @property
    def count(self) -> int:
        return self.targets.count if isinstance(self.targets, Row) else len(self.targets)
