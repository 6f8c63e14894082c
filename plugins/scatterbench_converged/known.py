"""What does not depend on the window, each part found once however many windows are tried."""

from functools import cache

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import HalfStack, Mode, Stack

from .bloch import Bloch
from .resolution import Resolution
from .sources import Sources

# The most plane waves that are taken out.
MOST_WAVES = 600
# Plane waves on points cost less. More are taken if the rest would be this far above the weakest.
MOST_ON_POINTS, FAR_ABOVE = 2400, 1e4
# If waves this strong are still left after that many, they are not dying out.
UNDYING = 0.01
# Modes that decay faster than this for each cylinder are not listed.
LISTED_DECAY = 0.1
# Modes are first sought with the orders that scatter more than this share of the strongest.
SOUGHT_STRENGTH = 1e-3


class Known:
    """A scenario's stacks, Bloch waves, sources, factors and modes, by order or resolution.

    Plane waves below the amplitude `weakest` are left out.
    """

    def __init__(self, scenario: sb.Scenario, weakest: float) -> None:
        self.scenario, self.weakest = scenario, weakest
        self.stacks = cache(scenario.stacks)
        self.bloch, self.sources = cache(self._bloch), cache(self._sources)
        self.halves, self.modes = cache(self._halves), cache(self._modes)
        #: For each stack, its modes at the last order tried.
        self._latest: dict[int, list[Mode]] = {}

    def perturbed(self) -> "Known":
        other = Known(self.scenario.perturbed(), self.weakest)
        other._latest = dict(self._latest)
        return other

    def _bloch(self, order: int | None) -> Bloch:
        groups, wave = self.stacks(order), self.scenario.incident
        trace = wave.bloch_waves(groups, self.weakest, MOST_WAVES, lambda i: self.modes(order, i))
        if (strongest := max((size for *_, size in trace.left_out), default=0)) > UNDYING:
            raise sb.Unsupported(
                "the plane waves that the arrays pass between them do not weaken: after "
                f"{MOST_WAVES} of them, others of amplitude {strongest:.2g} still arrive from ever "
                "further out, so no window holds the answer. This happens when many arrays face "
                "each other with ks above π, and no method is known for it"
            )
        if order is None and strongest > FAR_ABOVE * self.weakest:
            trace = wave.bloch_waves(groups, self.weakest, MOST_ON_POINTS)
        return Bloch([group[0] for group in groups], [group[1] for group in groups], trace)

    def _sources(self, order: int | None) -> Sources:
        return Sources(self.scenario, self.bloch(order), order, self.weakest)

    def _halves(self, resolution: Resolution) -> list[HalfStack]:
        return HalfStack.of(self.stacks(resolution.order), resolution.accuracy)

    def _modes(self, order: int | None, number: int) -> list[Mode]:
        members, stack = self.stacks(order)[number]
        if len(members) == 1 and self.scenario.rows[members[0]].is_soft_circle:
            return []
        for other in range(number):
            if stack.is_like(self.stacks(order)[other][1]):
                return self.modes(order, other)
        if number not in self._latest:
            self._latest[number] = numerics.guided_modes(_coarse(stack), decay=1.2 * LISTED_DECAY)
            if _coarse(stack).order == stack.order:
                return self._latest[number]
        if near := self._latest[number]:
            self._latest[number] = numerics.guided_modes(stack, decay=1.2 * LISTED_DECAY, near=near)
        return self._latest[number]


def _coarse(stack: Stack) -> Stack:
    strengths = stack.response.scale.max(axis=0)[stack.order :] ** 2
    strong = np.flatnonzero(strengths >= SOUGHT_STRENGTH * strengths.max())
    return stack.cut(min(stack.order, int(strong[-1]) + 2))
