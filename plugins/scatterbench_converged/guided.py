"""Guided modes are Bloch waves too. They are taken out with amplitudes that the solve finds.

The amplitudes are those that leave nothing of the modes under a smooth bump on the flat part. The
taper then has no mode to absorb, however slowly it travels or leaks.
"""

import math

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Mode, Stack

from .known import Known
from .sources import Sources
from .window import TURNS, Window

# A mode that has decayed by exp(-this) under the bump is too faint there to be measured.
FADED = 8.0
# The bump must tell a mode from the tip's wave, by this many radians at least.
PARTED = 10.0
# The bump is sized for a mode if it need be no longer than so many cylinders, or than so many times
# the fall in which the mode's sum would turn as far.
LONGEST_BUMP, BUMP_OVER_FALL = 600, 10
# The bump needs only this share of the sharpness, since the taper deals with what it misses.
BUMP_SHARE = 0.6
# The probe is detuned by this many radians over the bump, away from the mode's reflection. Near a
# cut-off the two make a standing wave, and a plain probe could sit on its node.
TILT = 3.0


def gap(mode: Mode) -> float:
    """The radians by which it parts from the tip's wave at each cylinder."""
    return max(abs(mode.wave.phase.ahead), 1e-300)


def bump_for(stack: Stack, mode: Mode, sharpness: float) -> float | None:
    """The length of a bump that measures it well; None if the taper had better deal with it."""
    turns = (stack.ks + mode.phase.real, 2 * mode.phase.real)
    detuning = min(abs(math.remainder(turn, math.tau)) for turn in turns)
    if BUMP_OVER_FALL * gap(mode) < detuning:
        return None
    cylinders = TURNS * BUMP_SHARE * sharpness / gap(mode)
    return cylinders * abs(stack.step) if cylinders < LONGEST_BUMP else None


def free_waves(
    known: Known, order: int | None, window: Window, core: float, counts: list[int]
) -> tuple[dict[tuple[int, int], Sources], numerics.FreeWaves | None]:
    """The modes that are taken out on this window, with the waves that each leaks.

    They are listed by the number of their stack, and their place among its modes.
    """
    chosen, probes, bloch = {}, [], known.bloch(order)
    edges = np.cumsum([0, *counts])
    for number, (members, stack) in enumerate(zip(bloch.members, bloch.stacks, strict=True)):
        last = window.counts(known.scenario.rows[members[0]])[1]
        q = np.arange(math.ceil(max(core, window.flat / 5) / abs(stack.step)), last)
        for index, mode in enumerate(known.modes(order, number)):
            span = gap(mode) * len(q)
            if span < PARTED or mode.phase.imag * q.mean() > FADED:
                continue
            bump = -np.diff(numerics.taper(len(q) + 1, 0, min(window.sharpness, span / TURNS)))
            tilt = math.copysign(TILT / len(q), math.remainder(2 * mode.phase.real, math.tau))
            weights = bump * np.exp(-1j * (mode.phase.real + tilt) * q)
            shape = stack.in_plane(mode.wave.amplitudes).conj()
            probe = np.zeros((edges[-1], shape.shape[1]), dtype=complex)
            for j, own in zip(members, shape, strict=True):
                probe[edges[j] + q] = np.outer(weights, own)
            chosen[number, index] = known.mode_sources(order, number, index)
            probes.append(probe)
    if not chosen:
        return {}, None
    shapes = np.zeros((len(chosen), *probes[0].shape), dtype=complex)
    for shape, probe, wave in zip(shapes, probes, chosen.values(), strict=True):
        for j, count in enumerate(counts):
            shape[edges[j] : edges[j + 1]] = wave.bloch.multipoles(j, np.arange(count))
        probe /= np.sum(probe * shape)
    sources = np.array([np.concatenate(wave.first(counts)) for wave in chosen.values()])
    return chosen, numerics.FreeWaves(shapes, sources, np.array(probes))
