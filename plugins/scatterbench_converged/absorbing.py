"""What an absorbing host changes.

Only the incident wave is given Bloch waves. The plane waves that those send on are left to the
taper, and a lossless twin of the structure shows which the window must serve.

A plane wave grows towards where it comes from, and the coefficients with it. So every error is
relative to a *size*: the wave's envelope there, or on the most strongly lit tip if that is larger.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, HalfStack, Real, Stack

from .bloch import Bloch
from .remainder_waves import RemainderWave

# A window ends before the plane wave has grown by exp(this), which leaves room in floating point
# for the waves of high order.
MOST_GROWTH = 400.0
# So many of the twin's plane waves are traced. Growth of the window finds out if others matter.
TRACED = 100
# A mode's decay is known to this many times the accuracy of the factors.
DECAY_DOUBT = 100.0
# A cylinder is not heard once the host has damped it by exp(-this), which is rounding.
UNHEARD = 37.0
# On a map, up to this many cylinders of a row are summed in less time than its closed form takes.
MOST_SUMMED = 1000


@dataclass(frozen=True)
class Sizes:
    """The size that errors are relative to, from place to place. It is 1 in a lossless host."""

    scenario: sb.Scenario

    def __call__(self, points: Real) -> Real:
        return np.exp(self.logarithm(numerics.as_complex(points)))

    def logarithm(self, points: Complex) -> Real:
        """At points x + iy."""
        return np.maximum(self.scenario.incident.log_envelope(points), self._least)

    def on_array(self, number: int, count: int) -> Real:
        """On the first `count` cylinders of one array, as a column."""
        if not self.scenario.k.imag:
            return np.ones((1, 1))
        return self(self.scenario.arrays[number].positions(count - 1)[:count])[:, None]

    @property
    def least(self) -> float:
        """The size on every finite array, and on any other along which the wave does not grow."""
        return math.exp(self._least)

    @property
    def growth(self) -> float:
        """The fastest rate at which it grows along an array, for each unit of length."""
        rows = (array.row(0) for array in self.scenario.semi_infinite.values())
        return max([0.0, *(growth(self.scenario, row.step) / abs(row.step) for row in rows)])

    @cached_property
    def _least(self) -> float:
        wave = self.scenario.incident
        if not wave.k.imag:
            return 0.0
        places = [self.scenario.positions(0)]
        places += [array.nearest(wave.landmarks)[1] for array in self.scenario.arrays]
        strongest = wave.log_envelope(numerics.as_complex(np.concatenate(places))).max()
        return max(float(strongest), -MOST_GROWTH)


def growth(scenario: sb.Scenario, step: complex) -> float:
    """The logarithm of the factor by which a plane wave grows over this step."""
    if not isinstance(scenario.incident, sb.PlaneWave):
        return 0.0
    return float(scenario.incident.log_envelope(np.array(step)))


def direct_waves(scenario: sb.Scenario, stacks: Sequence[Stack]) -> list[list[BlochWave]]:
    """The Bloch wave that a plane wave sets up on each stack by itself."""
    if not isinstance(wave := scenario.incident, sb.PlaneWave):
        return [[] for _ in stacks]
    return [[_direct_wave(stack, wave.angle)] for stack in stacks]


def _direct_wave(stack: Stack, angle: float) -> BlochWave:
    (wave,) = stack.respond([math.remainder(angle - stack.direction, math.tau) + math.pi])
    return wave * cmath.exp(-1j * stack.k * (stack.starts[0] * cmath.exp(-1j * angle)).real)


def lossless_twin(bloch: Bloch) -> Bloch:
    """The same stacks and T-matrices with a real k, and no waves."""
    stacks = [replace(stack, k=stack.k.real) for stack in bloch.stacks]
    return Bloch(bloch.members, stacks, numerics.Trace([[] for _ in stacks], []))


def sent_on(scenario: sb.Scenario, twin: Bloch, weakest: float) -> list[RemainderWave]:
    """The plane waves that the stacks of the twin pass between them."""
    if not isinstance(wave := scenario.incident, sb.PlaneWave):
        return []
    trace = numerics.trace(twin.stacks, wave.angle, weakest, TRACED)
    trace = trace.plus([[own[0] * -1] for own in direct_waves(scenario, twin.stacks)])
    found = [
        (number, own.phase, max(np.abs(own.amplitudes).max(), abs(own.against)))
        for number, waves in enumerate(trace.waves)
        for own in waves
    ]
    return [
        RemainderWave(j, abs(stack.step), stack.ks, phase.value.real, min(size, 1), "plane", False)
        for number, phase, size in [*found, *trace.left_out]
        for stack in [twin.stacks[number]]
        for j in twin.members[number]
        if size >= weakest
    ]


def damped(scenario: sb.Scenario, wave: RemainderWave) -> RemainderWave:
    """A wave of the twin, with the least decay that the host gives the terms of its sum."""
    step = scenario.rows[wave.array].row(0).step
    return replace(wave, decay=scenario.k.imag * wave.spacing - max(growth(scenario, step), 0))


def heard_count(bloch: Bloch, points: Real) -> int | None:
    """How many cylinders of each row give the whole field of the Bloch waves at these points; or
    None, if the closed form of that field is the quicker."""
    counts = [0.0]
    for stack, waves in bloch.lit:
        along = ((numerics.as_complex(points)[:, None] - stack.starts) / stack.step).real
        needed = UNHEARD + stack.ks.imag * along.max(initial=0)
        slowest = min(wave.phase.value.imag for wave in waves)
        counts.append(needed / max(stack.ks.imag + slowest, 1e-300))
        if not stack.ks.imag or -slowest * counts[-1] > MOST_GROWTH:
            return None
    return math.ceil(max(counts)) if max(counts) <= min(MOST_SUMMED, len(points) / 4) else None


def refuse_divergence(scenario: sb.Scenario, halves: Sequence[HalfStack]) -> None:
    """A mode carries the plane wave from where it is strong back to the tip. If the wave grows
    faster than the mode decays, an array gives ever more the longer it is."""
    for half in halves:
        if (rate := growth(scenario, half.stack.step)) > DECAY_DOUBT * half.accuracy:
            decay = min(wave.phase.value.imag for wave in half.free_waves)
            if rate > decay + DECAY_DOUBT * half.accuracy:
                raise sb.Unsupported(
                    f"there is no answer: in this absorbing host the plane wave grows by "
                    f"{rate:.3g} for each cylinder of array {half.members[0]}, which points "
                    f"towards where it comes from, and a guided mode there decays by only "
                    f"{decay:.3g}. Use a line source, or give the array a count"
                )
