"""Steps 1 and 2 for one scenario, each done once for an order however many windows are tried."""

from dataclasses import replace
from functools import cache

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Mode, Stack

from .bloch import Bloch
from .sources import Sources

# The most plane waves that are taken out; and the same for those that one leaky mode sends out.
MOST_WAVES, MOST_LEAKED = 600, 40
# If waves this strong are still left after that many, they are not dying out.
UNDYING = 0.01
# Modes that decay faster than this for each cylinder are left to the taper.
MOST_DECAY = 0.1
# Modes are first sought with the orders that scatter more than this share of the strongest.
SOUGHT_STRENGTH = 1e-3


class Known:
    """An `order` of None stands for point scatterers. Waves below `weakest` are left out."""

    def __init__(self, scenario: sb.Scenario, weakest: float) -> None:
        self.scenario, self.weakest = scenario, weakest
        self.stacks = cache(scenario.stacks)
        self.bloch, self.sources = cache(self._bloch), cache(self._sources)
        self.modes, self.mode_sources = cache(self._modes), cache(self._mode_sources)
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
        return Bloch([group[0] for group in groups], [group[1] for group in groups], trace)

    def _sources(self, order: int | None) -> Sources:
        return Sources(self.scenario, self.bloch(order), order, self.weakest, is_lit=True)

    def _modes(self, order: int | None, number: int) -> list[Mode]:
        members, stack = self.stacks(order)[number]
        if len(members) == 1 and self.scenario.rows[members[0]].is_soft_circle:
            return []
        for other in range(number):
            if _are_alike(stack, self.stacks(order)[other][1]):
                return self.modes(order, other)
        if number not in self._latest:
            self._latest[number] = numerics.guided_modes(_coarse(stack), decay=1.2 * MOST_DECAY)
            if _coarse(stack).order == stack.order:
                return self._latest[number]
        if near := self._latest[number]:
            self._latest[number] = numerics.guided_modes(stack, decay=1.2 * MOST_DECAY, near=near)
        return self._latest[number]

    def _mode_sources(self, order: int | None, number: int, index: int) -> Sources:
        """For one mode with a largest multipole of 1, and the waves that it leaks on to others."""
        bloch, mode = self.bloch(order), self.modes(order, number)[index]
        wave = mode.wave * (1 / np.abs(mode.wave.amplitudes).max())
        trace = numerics.trace(bloch.stacks, (number, wave), self.weakest, MOST_LEAKED)
        trace.waves[number].append(wave)
        return Sources(self.scenario, replace(bloch, trace=trace), order, self.weakest, False)


def _coarse(stack: Stack) -> Stack:
    strengths = stack.response.scale.max(axis=0)[stack.order :] ** 2
    strong = np.flatnonzero(strengths >= SOUGHT_STRENGTH * strengths.max())
    return stack.cut(min(stack.order, int(strong[-1]) + 2))


def _are_alike(first: Stack, second: Stack) -> bool:
    """Whether they differ only in their place and direction."""
    return (
        first.t.shape == second.t.shape
        and abs(first.ks - second.ks) < 1e-15 * first.ks
        and np.allclose(first.offsets, second.offsets, 0, 1e-14)
        and np.allclose(first.response.values, second.response.values, 1e-14, 0)
    )
