"""What does not depend on the window, each part found once however many windows are tried."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import HalfStack, Mode, Stack

from .absorbing import Sizes, direct_waves, refuse_divergence
from .bloch import Bloch
from .resolution import Resolution
from .sources import Sources

# So many plane waves are taken out at first.
FIRST_WAVES = 600
# Those that are left pass rays back from ever further out, so that no window is long enough for
# them. Their error is about a tenth of the strongest, and so more are taken out if that is this
# many times the tolerance. Its size falls about as this power of their number.
HARMLESS, FALLING = 10.0, 2.5
# Plane waves below this share of the tolerance are not followed at all.
WEAKEST_SHARE = 1 / 30
# To show what is missed, a second trace goes on to waves this much weaker, and follows this many
# times as many. It must go far, since a wave's pole makes up for its weakness at nearby angles.
DEEPER, MORE = 1e-6, 3
# If waves this strong are still left after that many, they are not dying out.
UNDYING = 0.01
# Modes that decay faster than this for each cylinder are not listed.
LISTED_DECAY = 0.1
# Modes are first sought with the orders that scatter more than this share of the strongest; and
# with enough to leave only this error on the boundaries, since close neighbours may need them.
SOUGHT_STRENGTH, SOUGHT_ERROR = 1e-3, 1e-2


class Known:
    """A scenario's stacks, Bloch waves, sources, factors and modes, by order or resolution.

    The `tolerance` says how many plane waves to take out, but they are no more than `most_waves`.
    """

    def __init__(self, scenario: sb.Scenario, tolerance: float, most_waves: int) -> None:
        self.scenario, self._tolerance, self._most_waves = scenario, tolerance, most_waves
        self._weakest = WEAKEST_SHARE * tolerance
        self.stacks = cache(scenario.stacks)
        self.bloch, self.sources = cache(self._bloch), cache(self._sources)
        self.halves, self.modes = cache(self._halves), cache(self._modes)
        self.deeper_bloch = cache(self._deeper_bloch)
        #: For each stack, its modes at the last order tried.
        self._latest: dict[int, list[Mode]] = {}

    def perturbed(self) -> "Known":
        """The same for the scenario in which every T-matrix is off by its own error."""
        other = Known(self.scenario.perturbed(), self._tolerance, self._most_waves)
        other._latest = dict(self._latest)
        return other

    def _bloch(self, order: int | None) -> Bloch:
        groups, wave = self.stacks(order), self.scenario.incident
        members, stacks = [group[0] for group in groups], [group[1] for group in groups]
        if self.scenario.k.imag:
            return Bloch(members, stacks, numerics.Trace(direct_waves(self.scenario, stacks), []))
        modes = partial(self.modes, order)
        trace = wave.bloch_waves(groups, self._weakest, FIRST_WAVES, modes)
        if (strongest := max((size for *_, size in trace.left_out), default=0)) > UNDYING:
            raise sb.Unsupported(
                "the plane waves that the arrays pass between them do not weaken: after "
                f"{FIRST_WAVES} of them, others of amplitude {strongest:.2g} still arrive from "
                "ever further out, so no window holds the answer. This happens when many arrays "
                "face each other with ks above π, and no method is known for it"
            )
        needed = FIRST_WAVES * (strongest / (HARMLESS * self._tolerance)) ** (1 / FALLING)
        # The trace begins afresh, which is not worth a few more waves.
        if (most := min(int(needed), self._most_waves)) > 2 * FIRST_WAVES:
            trace = wave.bloch_waves(groups, self._weakest, most, modes)
        if wave.amplitude != 1:
            unit = [[own * (1 / wave.amplitude) for own in waves] for waves in trace.waves]
            trace = replace(trace, waves=unit)
        return Bloch(members, stacks, trace)

    def _deeper_bloch(self, order: int | None) -> Bloch:
        """As `bloch`, with the strongest of the plane waves that it leaves out."""
        bloch, wave = self.bloch(order), self.scenario.incident
        if not bloch.trace.unfollowed:
            return bloch
        most = MORE * max(FIRST_WAVES, sum(map(len, bloch.trace.waves)))
        modes = partial(self.modes, order)
        trace = wave.bloch_waves(self.stacks(order), DEEPER * self._weakest, most, modes)
        return replace(bloch, trace=trace)

    def _sources(self, order: int | None) -> Sources:
        return Sources(self.scenario, self.bloch(order), order, self._weakest)

    def _halves(self, resolution: Resolution) -> list[HalfStack]:
        growth = Sizes(self.scenario).growth
        halves = HalfStack.of(self.stacks(resolution.order), resolution.accuracy, growth)
        refuse_divergence(self.scenario, halves)
        return halves

    def _modes(self, order: int | None, number: int) -> list[Mode]:
        members, stack = self.stacks(order)[number]
        if len(members) == 1 and self.scenario.rows[members[0]].is_soft_circle:
            return []
        for other in range(number):
            if stack.is_like(self.stacks(order)[other][1]):
                return self.modes(order, other)
        if number not in self._latest:
            coarse = _coarse(stack, self.scenario.multipole_order(SOUGHT_ERROR) if order else 0)
            self._latest[number] = numerics.guided_modes(coarse, decay=1.2 * LISTED_DECAY)
            if coarse.order == stack.order:
                return self._latest[number]
        if near := self._latest[number]:
            self._latest[number] = numerics.guided_modes(stack, decay=1.2 * LISTED_DECAY, near=near)
        return self._latest[number]


def _coarse(stack: Stack, least_order: int) -> Stack:
    strengths = stack.response.scale.max(axis=0)[stack.order :] ** 2
    strong = np.flatnonzero(strengths >= SOUGHT_STRENGTH * strengths.max())
    return stack.cut(min(stack.order, max(least_order, int(strong[-1]) + 2)))
