"""The block system where a sum is phase-matched, as near ks = mπ: its terms add nearly in phase.

Such a half stack receives its sources for ever, through a `continuation`, and sends its free
waves for ever. Their plane waves set up Bloch waves on the other stacks, as in step 1.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, HalfStack, Scatterers

from ..bloch import Bloch, Waves
from ..sources import Place, Sources
from .continuation import FARTHEST, Continuation
from .endless import Endless, slow_waves

# The solves within each step of the outer iteration are sharper than it by this factor.
INNER_MARGIN = 30
# If the outer iteration cannot reach its goal, it is tried with one this many times larger.
RELAXED = 100
# A free wave is followed on to the other stacks if it decays by less than exp(-this) over the
# window. A faster one sends back a narrow beam, which the window holds.
FOLLOWED_DECAY = 4.0
# The size and the number to which its plane waves are followed.
WEAKEST_FOLLOWED, MOST_FOLLOWED = 1e-6, 12
# A Bloch wave of a smaller detuning parts from its limit only beyond the last sample.
BESIDE = 10 / FARTHEST


@dataclass(frozen=True)
class Solved:
    """A `numerics.BlockSolution`, with the Bloch waves that it is the remainder of.

    `endless` has the phase-matched half stacks, and `lasting` the size of their sources that never
    decay.
    """

    bloch: Bloch
    multipoles: list[Complex]
    states: dict[HalfStack, Complex]
    iterations: int
    noise: float
    endless: Sequence[Endless] = ()
    lasting: Sequence[float] = ()


def solve_continued(
    system: numerics.BlockSystem,
    groups: Sequence[Scatterers],
    known: Sources,
    continuations: Sequence[Continuation],
    sources: Sequence[Complex],
    tolerance: float,
) -> Solved:
    """Solve the block system, with the continuations of any phase-matched half stacks."""
    if continuations:
        return _PhaseMatchedSystem(system, groups, known, continuations).solve(sources, tolerance)
    found = system.solve(sources, tolerance)
    return Solved(known.bloch, found.multipoles, found.states, found.iterations, found.noise)


class _PhaseMatchedSystem:
    """The block system with further unknowns: each continuation's coordinates, and the free waves'
    amplitudes. An outer GMRES finds them, and solves the block system at each step."""

    def __init__(
        self,
        system: numerics.BlockSystem,
        groups: Sequence[Scatterers],
        known: Sources,
        continuations: Sequence[Continuation],
    ) -> None:
        self._system, self._groups, self._continuations = system, groups, continuations
        self._bloch = known.bloch
        self._no_sources = [np.zeros((g.count, g.t.shape[1]), dtype=complex) for g in groups]
        places = [known.place(j, np.arange(group.count)) for j, group in enumerate(groups)]
        self._sent = [
            _FreeWaves(own.half, own.cells, known.bloch, places, continuations)
            for own in continuations
        ]
        counts = [own.size for own in continuations]
        self._edges = np.cumsum([*counts, *(len(waves.sizes) for waves in self._sent)])

    def solve(self, sources: Sequence[Complex], tolerance: float) -> Solved:
        unknowns, inner = np.zeros(self._edges[-1], dtype=complex), tolerance / INNER_MARGIN
        first, solved = self._step(unknowns, sources, inner, is_lit=True)
        if len(self._continuations[0].half.members) == len(self._groups):
            # Nothing else is there to send the free waves back.
            return solved
        unknowns, iterations, residual = self._iterate(first, tolerance, inner)
        gain = self._gain(residual, inner)
        if gain > 1 and gain * np.linalg.norm(residual) > tolerance:
            unknowns, iterations, residual = self._iterate(first, tolerance / gain, inner)
            gain = self._gain(residual, inner)
        error = gain * float(np.linalg.norm(residual))
        _, solved = self._step(unknowns, sources, inner, is_lit=True)
        bloch, parts = self._bloch, np.split(unknowns, self._edges[:-1])[len(self._sent) :]
        for sent, amplitudes in zip(self._sent, parts, strict=True):
            for waves, amplitude in zip(sent.followed, amplitudes, strict=True):
                bloch = bloch.plus(waves, amplitude)
        return replace(solved, bloch=bloch, iterations=iterations, noise=solved.noise + error)

    def _iterate(self, first: Complex, goal: float, inner: float) -> tuple[Complex, int, Complex]:
        """The outer GMRES. Returns the unknowns, the iterations and the residual."""
        size, image = float(np.linalg.norm(first)), np.zeros_like(first)

        def apply(unknowns: Complex) -> Complex:
            # GMRES ends with the product of its answer, which is kept here.
            image[:] = unknowns - self._step(unknowns, self._no_sources, inner, is_lit=False)[0]
            return image

        while goal < size:
            try:
                unknowns, iterations, _ = numerics.solve_gmres(apply, first, goal / size)
                return unknowns, iterations, first - image
            except sb.SolverError:
                # The fits magnify rounding, which can stall it. The residual counts as noise.
                goal *= RELAXED
        return np.zeros_like(first), 0, first

    def _gain(self, residual: Complex, inner: float) -> float:
        """How much a resonance magnifies this residual in the multipoles; at least 1."""
        unit = residual / (np.linalg.norm(residual) or 1)
        _, solved = self._step(unit, self._no_sources, inner, is_lit=False)
        return max(1.0, *(float(np.abs(part).max()) for part in solved.multipoles))

    def _step(
        self, unknowns: Complex, sources: Sequence[Complex], tolerance: float, is_lit: bool
    ) -> tuple[Complex, Solved]:
        """The unknowns that follow from these, and the solution that they stand for."""
        parts, count = np.split(unknowns, self._edges[:-1]), len(self._continuations)
        fits = list(zip(self._continuations, parts[:count], strict=True))
        answers = [own.solve(coordinates, is_lit) for own, coordinates in fits]
        multipoles = [np.zeros_like(part) for part in sources]
        for own, (cells, _) in zip(self._continuations, answers, strict=True):
            for j, values in own.half.as_arrays(cells).items():
                multipoles[j] = values
        driven = []
        for j, field in enumerate(self._system.field(multipoles)):
            driven.append(sources[j] + self._groups[j].response(field))
            for sent, amplitudes in zip(self._sent, parts[count:], strict=True):
                driven[j] += np.tensordot(amplitudes, sent.on_groups[j], 1)
        solved = self._system.solve(driven, tolerance)
        multipoles = [a + b for a, b in zip(multipoles, solved.multipoles, strict=True)]

        endless, leaving, received = [], [], []
        for own, sent, (_, states) in zip(self._continuations, self._sent, answers, strict=True):
            half = own.half
            states = states + solved.states[half]
            endless.append(Endless(half, half.as_cells(multipoles), half.amplitudes(states)))
            leaving.append(endless[-1].amplitudes[slow_waves(half)] * sent.sizes)
        for number, own in enumerate(self._continuations):
            samples = own.samples(multipoles)
            for sent, amplitudes in zip(self._sent, leaving, strict=True):
                samples += np.tensordot(amplitudes, sent.on_samples[number], 1)
            received.append(own.coordinates(samples))
        lasting = [own.lasting(coordinates) for own, coordinates in fits]
        found = Solved(self._bloch, multipoles, solved.states, 0, solved.noise, endless, lasting)
        return np.concatenate([*received, *leaving]), found


def unfollowed(half: HalfStack, bloch: Bloch, lasting: float) -> float:
    """The error in the field by the tip, from the sources that the half stack cannot follow.

    `lasting` ones are followed only as far as its slowest state reaches. And just beside double
    resonance the Bloch wave is that of the limit, whose sources grow to a whole plane wave beyond
    the last sample. At ks = mπ a force at the index q is felt at the tip as q^(-1/4), from the
    index ks/|T|² on: there the row's own field overtakes the self term.
    """
    ks, strength = half.stack.ks, max(np.abs(half.stack.t).max(), 1e-100)
    # Each force, and the inverse of the index to which it is followed.
    forces = [(lasting / strength, half.grazing_waves[0][-1])]
    for wave in bloch.trace.waves[bloch.rows[half.members[0]][0]]:
        detuning = max(abs(wave.phase.ahead), abs(wave.phase.behind))
        if wave.phase.doubt and detuning < BESIDE:
            forces.append((abs(wave.against), detuning))
    turns = abs(math.remainder(2 * ks, math.tau))
    felt = [f * min(1, 2 * (x * ks / strength**2) ** 0.25) / (1 + turns / x) for f, x in forces]
    return float(max(felt))


class _FreeWaves:
    """The sources that each free wave of one half stack gives, with the Bloch waves that are
    `followed` from it: on every group, and as samples on every phase-matched half stack.

    Each is divided by its size, which is that of its multipoles when summed towards the tip.
    """

    def __init__(
        self,
        half: HalfStack,
        cells: int,
        bloch: Bloch,
        places: Sequence[Place],
        continuations: Sequence[Continuation],
    ) -> None:
        self._half, self._cells, self._bloch = half, cells, bloch
        waves = [half.free_waves[i] for i in slow_waves(half)]
        self.sizes = np.array(
            [np.abs(w.amplitudes).max() / math.sqrt(abs(w.phase.behind)) + 1e-300 for w in waves]
        )
        self._waves = [wave * (1 / size) for wave, size in zip(waves, self.sizes, strict=True)]
        self.followed = [self._follow(wave) for wave in self._waves]
        self.on_groups = [self._sources(place) for place in places]
        self.on_samples = [
            np.stack([own.mean(self._sources(place)) for place in own.places], axis=2)
            for own in continuations
        ]

    def _follow(self, wave: BlochWave) -> Waves:
        half, stacks, phase = self._half, self._bloch.stacks, wave.phase
        if len(stacks) == 1 or phase.value.imag * self._cells > FOLLOWED_DECAY:
            return [[] for _ in stacks]
        number = self._bloch.rows[half.members[0]][0]
        amplitudes = np.zeros(stacks[number].response.scale.shape, dtype=complex)
        for j, delay, own in zip(half.members, half.delays, wave.amplitudes, strict=True):
            back = cmath.exp(-1j * phase.value * (self._cells - delay))
            amplitudes[self._bloch.rows[j][1]] = own * back
        source = number, stacks[number].wave(phase, amplitudes)
        return numerics.trace(stacks, source, WEAKEST_FOLLOWED, MOST_FOLLOWED).waves

    def _sources(self, place: Place) -> Complex:
        """Shape (waves, cylinders, 2M + 1)."""
        half, targets, order = self._half, [place.targets], self._half.stack.order
        fields = np.zeros((len(self._waves), len(place.indices), 2 * order + 1), dtype=complex)
        if place.number not in half.members:
            beyond = half.stack_from(self._cells)
            fields += numerics.bloch_field(beyond, self._waves, targets, order, each=True)
        for number, stack in enumerate(self._bloch.stacks):
            owned = [(i, wave) for i, waves in enumerate(self.followed) for wave in waves[number]]
            for part in numerics.chunks(len(owned), fields[0].size, 1 << 21):
                owners, waves = zip(*owned[part], strict=True)
                each = numerics.bloch_field(stack, waves, targets, order, each=True)
                np.add.at(fields, list(owners), each)
        sources = place.t(fields)
        for own, followed in zip(sources, self.followed, strict=True):
            own -= self._bloch.only(followed).multipoles(place.number, place.indices)
        return sources
