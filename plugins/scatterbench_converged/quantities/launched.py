"""The amplitudes of the modes that leave along the arrays."""

import cmath
import math
from dataclasses import replace
from functools import cache

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Launched, Mode, Real

from ..errors import Error, report, total
from ..estimate import SAFETY
from ..infinite_sums.endless import Endless
from ..remainder import WindowSolution
from ..search import SEARCH_SHARE, Search
from ..sizing import GROWTH, LONGEST_TAPER, Demand, taper_for_modes
from .far_field import endless_demand

# An amplitude sums many coefficients, so it is converged to this multiple of the tolerance.
LAUNCHED_SLACK = 10
# A mode is read off the free waves if it has decayed by less than exp(-this) at the window's end,
# and if one of them has its phase to within this share of its distance from the light line.
READABLE_DECAY, MATCHED = 6.0, 1e-3
# Modes and free waves whose phases are this close are taken together, since rounding mixes them.
DEGENERATE = 1e-6
# A mode that fades is fitted on a flat part over which it decays by exp(-this).
FITTED_DECAY = 12.0


def launched(search: Search) -> list[Launched]:
    """Each mode that leaves, with its amplitude and error.

    The search converges those that carry power. Leaky ones come with whatever error is left.
    The tolerance holds for a mode that carries as much power as a line source sends out.
    """
    structure, tolerance = search.structure, LAUNCHED_SLACK * search.structure.tolerance
    best, stacks = search.best, search.best.bloch.stacks
    listed = [(s, m) for i, s in enumerate(stacks) for m in best.known.modes(best.order, i)]
    if not listed:
        return []
    taper = taper_for_modes(structure, best.order)
    fading = [
        abs(s.step) / m.phase.imag
        for s, m in listed
        if m.phase.imag * LONGEST_TAPER > READABLE_DECAY
    ]
    is_continued = structure.needs_series or bool(fading) or taper is None
    demand = Demand(0, taper or 0, structure.boundary_error)
    if is_continued:
        slowest = min(abs(mode.wave.phase.ahead) for _, mode in listed)
        demand = endless_demand(structure, tolerance, slowest)
        flat = structure.core + FITTED_DECAY * max(fading, default=0) / GROWTH
        demand = replace(demand, flat=max(demand.flat, flat))

    @cache
    def modes(solved: WindowSolution) -> list[Launched]:
        return _launched(solved, is_continued)

    def unit(wave: Launched) -> float:
        return 2 / math.sqrt(structure.scenario.k) if wave.mode.carries_power else 1.0

    def gaps(coarse: WindowSolution, fine: WindowSolution) -> Real:
        """The change in the amplitude of each mode of the best solution."""
        changes = []
        for wave in modes(search.best):
            a, b = (_twin(wave, modes(search.best), modes(solved)) for solved in (coarse, fine))
            changes.append(abs(a - b) / unit(wave))
        return np.array([*changes, 0.0])

    def change(coarse: WindowSolution, fine: WindowSolution) -> Real:
        return gaps(coarse, fine) * [*(w.mode.carries_power for w in modes(search.best)), 0]

    answer = search.run("launched", demand, change, SEARCH_SHARE * tolerance)
    waves = modes(answer.best)
    sizes = np.array([*(abs(wave.amplitude) / unit(wave) for wave in waves), 0.0])
    errors = [*answer.errors, Error(sizes * answer.is_short_of(demand), answer.hurry)]
    if any(wave.mode.carries_power for wave in waves):
        report(structure, "the guided waves", errors, LAUNCHED_SLACK)
    of_fading = SAFETY * (search.evidence.changes(gaps) + np.array([*(w.error for w in waves), 0]))
    of_fading += search.t_matrix_error.of(gaps, tolerance).size
    waves = [
        replace(wave, error=unit(wave) * (error + (0 if wave.mode.carries_power else more)))
        for wave, error, more in zip(
            waves, total(errors).tolist(), of_fading.tolist(), strict=False
        )
    ]
    return [replace(wave, mode=mode) for wave in waves if (mode := wave.mode.as_listed())]


def _launched(solved: WindowSolution, is_continued: bool) -> list[Launched]:
    if solved.structure.needs_series:
        return [wave for series in solved.series for wave in series.launched()]
    waves, ends = [], solved.endless if is_continued else solved.unforced_beyond()
    for number, (members, stack) in enumerate(
        zip(solved.bloch.members, solved.bloch.stacks, strict=True)
    ):
        modes = solved.known.modes(solved.order, number)
        amplitudes = [_among_free_waves(ends, members, mode, modes) for mode in modes]
        fitted = solved.series[number].launched() if None in amplitudes else []
        waves += [
            fitted[i] if amplitude is None else Launched(members, stack, mode, amplitude, 0.0)
            for i, (mode, amplitude) in enumerate(zip(modes, amplitudes, strict=True))
        ]
    return waves


def _among_free_waves(
    ends: list[Endless], members: list[int], mode: Mode, modes: list[Mode]
) -> complex | None:
    """Its amplitude; or None if it fades within the window, or is too weakly bound to be one."""
    parts, phase = [own for own in ends if own.half.members[0] in members], mode.wave.phase

    def apart(other: numerics.Phase) -> float:
        return abs(cmath.exp(1j * other.ahead) - cmath.exp(1j * phase.ahead))

    if phase.value.imag * len(parts[0].cells) > READABLE_DECAY:
        return None
    miss = min(apart(wave.phase) for own in parts for wave in own.waves)
    if miss > MATCHED * abs(phase.ahead):
        return None
    reach = 10 * miss + min(DEGENERATE, MATCHED * abs(phase.ahead))
    twins = [other for other in modes if apart(other.wave.phase) <= reach]
    values, shapes = [], []
    for own in parts:
        near = [wave for wave in own.waves if apart(wave.phase) <= reach]
        for row, (j, delay) in enumerate(zip(own.half.members, own.half.delays, strict=True)):
            # Each free wave is taken back to index 0 by its own phase, so no error in that counts.
            back = [cmath.exp(-1j * wave.phase.value * (len(own.cells) - delay)) for wave in near]
            total = np.zeros_like(own.cells[0, row])
            values.append(
                sum((b * w.amplitudes[row] for b, w in zip(back, near, strict=True)), total)
            )
            shapes.append([twin.wave.amplitudes[members.index(j)] for twin in twins])
    amplitudes = np.linalg.lstsq(np.hstack(shapes).T, np.hstack(values), rcond=None)[0]
    return complex(amplitudes[[twin is mode for twin in twins].index(True)])


def _twin(wave: Launched, own: list[Launched], others: list[Launched]) -> complex:
    """Its amplitude in another solution, where the orders may differ and with them the modes."""

    def alike(waves: list[Launched]) -> list[Launched]:
        return [w for w in waves if (w.members, w.mode.parity) == (wave.members, wave.mode.parity)]

    place = [other is wave for other in alike(own)].index(True)
    return alike(others)[place].amplitude if place < len(alike(others)) else 0j
