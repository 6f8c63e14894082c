"""Step 3. The solution on one window, at one order: Bloch waves, plus a tapered remainder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Mode, Real, Row

from .bloch import Bloch
from .guided import free_waves
from .known import Known
from .sources import Sources
from .structure import Structure
from .tails import with_tails
from .window import Window


@dataclass(frozen=True)
class Windowed:
    """`remainder` is what the waves in `bloch` leave of each array's multipoles.

    `noise` is the solve's own error, which windows tend to share.
    """

    structure: Structure
    known: Known
    window: Window
    #: None stands for point scatterers.
    order: int | None
    bloch: Bloch
    groups: list[numerics.Scatterers]
    remainder: list[Complex]
    #: The modes that were taken out, with what they leak. They are in `bloch` too.
    guided: Bloch
    #: For each stack, the amplitudes of those modes, by their places among its own.
    amplitudes: list[dict[int, complex]]
    iterations: int
    noise: float

    @property
    def scenario(self) -> sb.Scenario:
        return self.known.scenario

    def cause(self, tolerance: float) -> str:
        """Why no longer window would meet the tolerance, if that is known."""
        if self.bloch.unfitted > tolerance / 10:
            return "ks is at or near a multiple of π, where waves from very far out still count"
        return ""

    def modes(self, number: int) -> list[Mode]:
        return self.known.modes(self.order, number)

    def multipoles(self, array: int, count: int) -> Complex:
        values = self.remainder[array][:count]
        return values + self.bloch.multipoles(array, np.arange(len(values)))

    def with_modes(self, array: int) -> Complex:
        """The remainder, with the modes put back."""
        values = self.remainder[array]
        return values + self.guided.multipoles(array, np.arange(len(values)))

    def flat_part(self, number: int) -> Complex:
        """The remainder on one stack where it is not tapered; shape (count, rows, 2M + 1)."""
        members = self.bloch.members[number]
        count = self.window.counts(self.scenario.rows[members[0]])[1]
        return np.stack([self.remainder[j][:count] for j in members], axis=1)

    def field(self, points: Real) -> Complex:
        """The scattered field."""
        centres = np.concatenate([group.centres() for group in self.groups])
        weights = np.concatenate([group.taper() for group in self.groups])
        charges = weights[:, None] * np.concatenate(self.remainder)
        field = numerics.radiated_field(self.scenario.k, points, centres, charges)
        for stack, waves in self.bloch.lit:
            field += numerics.bloch_field(stack, waves, [points])[:, 0]
        return field

    @cached_property
    def tails(self) -> list[numerics.Tail]:
        """For each stack, the remainder as fitted on the last three quarters of the flat part."""
        tails = []
        for number, stack in enumerate(self.bloch.stacks):
            values = self.flat_part(number)
            first = max(len(values) // 4, self.first_clear(number))
            tails.append(numerics.Tail.fitted(stack, values, first, *self.waves_on(number)))
        return tails

    def first_clear(self, number: int) -> int:
        """The first index on a stack that is past every tip, cluster and source."""
        spacing = abs(self.bloch.stacks[number].step)
        return max(1, int(min(self.structure.core, self.window.flat / 2) / spacing))

    def waves_on(self, number: int) -> tuple[list[Mode], list[float], list[complex]]:
        """The `modes`, `others` and `grazing` of `numerics.Tail.fitted`."""
        first = self.bloch.members[number][0]
        families = [f for f in self.structure.families if f.array == first and f.kind == "tip"]
        waves = [w for w in self.bloch.trace.waves[number] if not w.phase.value.imag]
        return self.modes(number), [f.phase for f in families], [w.phase.ahead for w in waves]


def solve_window(
    structure: Structure,
    known: Known,
    window: Window,
    order: int | None,
    tolerance: float,
    before: Windowed | None,
) -> Windowed:
    """The solve starts from the one `before` it."""
    scenario, groups = known.scenario, known.scenario.scatterers(0, order)
    for j, array in scenario.semi_infinite.items():
        weights = numerics.taper(*window.counts(array), window.sharpness)
        groups[j] = replace(groups[j], places=array.row(len(weights) - 1), weights=weights)
    _require_memory(scenario, groups)
    counts, bloch = [group.count for group in groups], known.bloch(order)
    sources, system = known.sources(order).first(counts), numerics.Scattering(scenario.k, groups)
    guess = None
    waves: dict[tuple[int, int], Sources]
    if structure.stalled:
        bloch, sources = with_tails(
            known.sources(order), groups, system, sources, structure.stalled
        )
        waves, free = {}, None
    else:
        waves, free = free_waves(known, order, window, structure.core, counts)
        if before is not None:
            guess = _guess(before, sources)
    solved = system.solve_sources(sources, tolerance, guess, free)
    guided = bloch.only([[] for _ in bloch.stacks])
    amplitudes: list[dict[int, complex]] = [{} for _ in bloch.stacks]
    for ((number, index), wave), amplitude in zip(waves.items(), solved.amplitudes, strict=True):
        largest = np.abs(known.modes(order, number)[index].wave.amplitudes).max()
        amplitudes[number][index] = amplitude / largest
        bloch, guided = (each.plus(wave.bloch.trace.waves, amplitude) for each in (bloch, guided))
    return Windowed(
        structure,
        known,
        window,
        order,
        bloch,
        groups,
        solved.multipoles,
        guided,
        amplitudes,
        solved.iterations,
        solved.noise,
    )


def _guess(before: Windowed, like: Sequence[Complex]) -> list[Complex]:
    guess = []
    for j, (group, shaped) in enumerate(zip(before.groups, like, strict=True)):
        values = before.with_modes(j)
        if len(values) != len(shaped):
            values = (group.taper()[:, None] * values)[: len(shaped)]
        values = numerics.with_order(values, shaped.shape[1] // 2)
        guess.append(np.pad(values, [(0, len(shaped) - len(values)), (0, 0)]))
    return guess


def _require_memory(scenario: sb.Scenario, groups: list[numerics.Scatterers]) -> None:
    size, width = sum(group.count for group in groups), groups[0].t.shape[1]
    if size * width > 10_000:
        rows = [group.places for group in groups if isinstance(group.places, Row)]
        needed = width * (numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * size)
        sb.require_memory(needed, f"a window of {size:,} cylinders", "lower n or budget")
