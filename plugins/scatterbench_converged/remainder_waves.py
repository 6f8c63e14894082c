"""The waves that are left in the remainder far out on each array.

Each is a term exp(iq phase) in the coefficients. A window has to be long enough for it to oscillate
against the outgoing wave exp(iqks), and to hold the places from which its rays set out.
"""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from scatterbench import numerics

from .bloch import Bloch

# With several diffraction orders the waves never end; the strongest are traced.
MOST_WAVES_LISTED = 300
# The wave that a tip sends along its own array decays, but counts as a wave of this amplitude.
TIP_AMPLITUDE = 0.01
# A generous share of a wave's amplitude for each order that it sends out.
GAIN = 0.5
# A stack's own wave that turns by less than this for each cylinder is summed in closed form, since
# the taper would need thousands of them.
PHASE_MATCHED = 0.01
# A mode that decays by more than this for each cylinder is over within a short window.
SHORT_LIVED = 0.01
# A free wave is a mode, and not a part of the tip's wave, if its phase differs from ks by more than
# the first of these, and by more than the second times its decay.
LEAST_PARTED, PARTED_OVER_DECAY = 1e-4, 3
Kind = Literal["tip", "guided", "plane"]


@dataclass(frozen=True)
class RemainderWave:
    """A wave from a tip, a guided wave, or a plane wave that was given no Bloch wave."""

    array: int
    spacing: float
    ks: float
    phase: float
    amplitude: float
    kind: Kind
    #: Whether it is the stack's own, and was not sent by another.
    is_own: bool
    #: The rate at which an absorbing host makes its sum converge, for each cylinder.
    decay: float = 0.0

    @property
    def detuning(self) -> float:
        """Radians per cylinder by which its sum oscillates, as seen from the tip. Decay serves a
        taper as well as oscillation does."""
        return math.hypot(math.remainder(self.ks + self.phase, math.tau), self.decay)

    @property
    def is_phase_matched(self) -> bool:
        """Whether it is the stack's own, and its terms add so nearly in phase that a taper fails.
        Near ks = 0 no closed form helps, as that too begins only some wavelengths out."""
        return self.is_own and self.ks > 1 and self.detuning < PHASE_MATCHED

    @property
    def radiates(self) -> bool:
        """Whether one of its orders leaves the array at an angle."""
        return abs(math.remainder(self.phase, math.tau)) < self.ks * (1 - 1e-12)

    @property
    def widest_ray(self) -> float:
        """The largest angle between the array and one of its orders."""
        return math.acos(min(1, (self.ks + self.phase) % math.tau / self.ks - 1))

    @property
    def binding(self) -> float:
        """The rate at which a wave that does not radiate decays away from the array."""
        return (
            math.sqrt(max(math.remainder(self.phase, math.tau) ** 2 - self.ks**2, 0)) / self.spacing
        )

    @property
    def slope(self) -> float:
        """How far its most grazing order moves towards the tip for each unit off the array."""
        cosine = 1 - (self.ks + self.phase) % math.tau / self.ks
        return (
            max(cosine, 0) / math.sqrt(max(1 - cosine**2, 1e-18))
            if self.radiates and not self.is_phase_matched
            else 0.0
        )


def long_lived(half: numerics.HalfStack) -> list[complex]:
    """The phases of its modes that go a long way."""
    return [
        wave.phase.value
        for wave in half.free_waves
        if (decay := wave.phase.value.imag) < SHORT_LIVED
        and abs(wave.phase.ahead.real) > max(LEAST_PARTED, PARTED_OVER_DECAY * decay)
    ]


def follow(
    bloch: Bloch, seeds: Iterable[tuple[int, float, float, Kind]], weakest: float
) -> list[RemainderWave]:
    """The tips' waves and the seeds (stack, phase, amplitude, kind), and all that they lead to."""
    stacks = bloch.stacks
    queue = [
        (-amplitude, kind, number, phase, kind == "guided")
        for number, phase, amplitude, kind in seeds
    ]
    queue += [
        (-TIP_AMPLITUDE, "tip", number, stack.ks, True) for number, stack in enumerate(stacks)
    ]
    heapq.heapify(queue)
    found: dict[tuple[int, float, Kind], list[RemainderWave]] = {}
    while queue and len(found) < max(MOST_WAVES_LISTED, 2 * len(stacks)):
        strength, kind, number, phase, is_own = heapq.heappop(queue)
        key, stack = (number, round(phase % math.tau, 9), kind), stacks[number]
        if key in found:
            continue
        found[key] = [
            RemainderWave(j, abs(stack.step), stack.ks, phase, -strength, kind, is_own)
            for j in bloch.members[number]
        ]
        if not found[key][0].radiates:
            continue
        orders = numerics.Phase.of(stack.ks, phase).orders(-1e-12 * stack.ks)
        for landing in numerics.landings(stacks, number, orders):
            gain = min(2 * GAIN / orders.across[landing.order].real, 1)
            if -strength * gain >= weakest:
                arrives = stacks[landing.target].ks * math.cos(landing.heading.real)
                heapq.heappush(queue, (strength * gain, kind, landing.target, arrives, False))
    return [wave for waves in found.values() for wave in waves]
