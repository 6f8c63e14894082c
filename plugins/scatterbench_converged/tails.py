"""The tips' waves in closed form, for ks at or near a multiple of π.

There the sum over a tip's wave exp(iksq) f(q) does not oscillate, and no taper makes it converge.
But f is smooth, so far out it is a sum of decaying exponentials. Each of those is a Bloch wave of
complex phase, whose half row is known. Their amplitudes are those that leave none of the tip's wave
in the remainder, from the fall of the window out to a thousand million spacings.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Phase, Scatterers, Stack

from .bloch import EPS, Bloch, Waves
from .patches import FARTHEST, Patches, moments
from .sources import Place, Sources, unanswered

# The slowest exponential has fallen by exp(-this) at the last patch.
SLOWEST = 10.0
# The fastest has fallen by exp(-this) where the taper starts.
FASTEST = 12.0
# The ratio between successive rates of decay.
RATE_RATIO = 2.2
# The size and the number to which a tail's plane waves are followed on to the other arrays.
DECAYING_TRACE, GRAZING_TRACE = (1e-6, 12), (1e-12, 100)
# A misfit does not decay if it changes by less than this share between the last two patches.
LASTING = 1e-3
# A Bloch wave of a smaller detuning parts from its limit only beyond the last patch.
BESIDE = 10 / FARTHEST
# Each tail takes a solve, and more than this many take long enough to be worth announcing.
ANNOUNCED = 60


def with_tails(
    known: Sources,
    groups: list[Scatterers],
    system: numerics.Scattering,
    sources: list[Complex],
    stalled: Sequence[int],
) -> tuple[Bloch, list[Complex]]:
    """The Bloch waves with the tails added, and the sources that are then left on the window."""
    bloch, order = known.bloch, groups[0].response.order
    window = [known.place(j, np.arange(group.count)) for j, group in enumerate(groups)]
    patches = Patches(known, groups, stalled)
    misfit = patches(system.solve_sources(sources, 1e-13).multipoles, known.at(patches.far))
    tails = [t for j in stalled for t in _tails(bloch, j, groups[j], patches.along(j, misfit))]
    places, columns, forcings = [*window, *patches.far], [], []
    strongest = max(group.response.scale.max() for group in groups)
    for done, field in enumerate(_fields(bloch, tails, places, order)):
        if len(tails) > ANNOUNCED:
            sb.progress(
                f"converged: wave {done + 1} of {len(tails)} from the tips. Near a multiple of π "
                "this is slow, and converged:seconds=30 stops in about that time"
            )
        left = unanswered(bloch.only(tails[done]), field, places)
        forcings.append(np.concatenate(left[: len(window)]))
        tolerance = 1e-11 * np.abs(forcings[-1]).max() / strongest**2
        remainder = system.solve_sources(left[: len(window)], tolerance).multipoles
        columns.append(patches(remainder, left[len(window) :]))
    norms = np.linalg.norm(columns, axis=1)
    amplitudes = np.linalg.lstsq(np.transpose(columns) / norms, -misfit, rcond=1e-10)[0] / norms
    misfit = misfit + amplitudes @ columns
    unfitted = max(_unfitted(bloch, j, patches.along(j, misfit)) for j in stalled)
    for tail, amplitude in zip(tails, amplitudes, strict=True):
        bloch = bloch.plus(tail, amplitude)
    total = np.concatenate(sources) + np.tensordot(amplitudes, forcings, 1)
    cuts = np.cumsum([group.count for group in groups])[:-1]
    return replace(bloch, unfitted=unfitted), np.split(total, cuts)


def _tails(bloch: Bloch, array: int, group: Scatterers, misfit: Complex) -> Iterator[Waves]:
    """Each wave to fit on this array, with those that its orders set up on the other arrays.

    The exponentials die before the last patch, so that no wave can come in from beyond it. But a
    shadow boundary along the array forces it for ever, with half a plane wave. At double resonance
    the answer to that is a grazing wave, as for a whole one.
    """
    number, row = bloch.rows[array]
    stack, fastest = bloch.stacks[number], FASTEST / np.sum(group.taper() == 1)
    steps = np.arange(math.ceil(math.log(fastest * FARTHEST / SLOWEST, RATE_RATIO)))
    along, patterns = Phase.of_wave(stack.ks, 0), moments(stack.order, 0)
    waves = [
        _wave(stack, row, Phase(stack.ks, -1j * rate, along.behind + 1j * rate), pattern)
        for rate in fastest / RATE_RATIO**steps
        for pattern in patterns
    ]
    before, last = np.abs(misfit[-2:]).max(axis=1)
    if along.is_resonant and abs(last - before) < LASTING * last:
        waves.append(_wave(stack, row, along, patterns[-1]))
    for wave in waves:
        limits = GRAZING_TRACE if wave.phase.is_resonant else DECAYING_TRACE
        tail = numerics.trace(bloch.stacks, (number, wave), *limits).waves
        tail[number].append(wave)
        yield tail


def _wave(stack: Stack, row: int, phase: Phase, pattern: Complex) -> BlochWave:
    """On one row, scaled so that its grazing wave is no larger than 1."""
    amplitudes = np.zeros(stack.response.scale.shape, dtype=complex)
    amplitudes[row] = stack.response.full[row] @ pattern.conj()
    shift = np.exp(1j * stack.ks * stack.offsets[row].real)
    sent = phase.strength * shift * (amplitudes[row] @ moments(stack.order, 0)[-1])
    return BlochWave(phase, amplitudes, sent) * (1 / max(abs(sent), 1))


def _fields(bloch: Bloch, tails: list[Waves], places: list[Place], order: int) -> Complex:
    targets = [place.targets for place in places]
    fields = np.zeros(
        (len(tails), sum(len(p.indices) for p in places), 2 * order + 1), dtype=complex
    )
    for number, stack in enumerate(bloch.stacks):
        owned = [(i, wave) for i, tail in enumerate(tails) for wave in tail[number]]
        for part in numerics.chunks(len(owned), fields[0].size):
            owners, waves = zip(*owned[part], strict=True)
            np.add.at(
                fields, list(owners), numerics.bloch_field(stack, waves, targets, order, each=True)
            )
    return fields


def _unfitted(bloch: Bloch, array: int, misfit: Complex) -> float:
    """The field near the tip that comes of the misfit at and beyond the last patches.

    At ks = mπ, a force at the index q is felt there as q^(-1/4). Just beside double resonance the
    misfit still grows, as the root of q, until it is the whole wave.
    """
    number, row = bloch.rows[array]
    stack, reach = bloch.stacks[number], FARTHEST / SLOWEST
    strength = max(np.abs(stack.t[row]).max(), 1e-100)
    rounding = 2 * EPS * stack.ks * FARTHEST
    force = max(np.abs(misfit[-3:]).max() / strength - rounding, 0)
    phases = (wave.phase for wave in bloch.trace.waves[number] if wave.phase.doubt)
    if any(max(abs(phase.ahead), abs(phase.behind)) < BESIDE for phase in phases):
        force = math.sqrt(force)
    # The fall sets in at the index ks/|T|², where the row's own field overtakes the self term.
    onset = stack.ks / strength**2
    felt = min(1, 2 * (onset / reach) ** 0.25)
    return float(force * felt / (1 + reach * abs(math.remainder(2 * stack.ks, math.tau))))
