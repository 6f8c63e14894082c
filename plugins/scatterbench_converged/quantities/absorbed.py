"""The power that each array absorbs."""

import math

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Mode, Real

from ..bloch import EPS
from ..causes import MERE_ROUNDING, TOO_WEAK
from ..errors import Error, report, total
from ..remainder import WindowSolution
from ..search import SEARCH_SHARE, Search
from .far_field import SLACK, endless_demand
from .launched import DEGENERATE, MATCHED


def absorbed(search: Search) -> tuple[Real, Real]:
    """The power that each array absorbs, and its error.

    The tolerance holds for k/4 times the power, which is its share of what a line source sends out.
    """
    structure, tolerance = search.structure, SLACK * search.structure.tolerance
    scenario, order = structure.scenario, search.best.order
    is_lossy = np.array([not scenario.is_lossless(array, order) for array in scenario.arrays])
    if isinstance(wave := scenario.incident, sb.GuidedWave):
        # A mode can come in only if its stack's loss is mere rounding.
        is_lossy[search.best.bloch.members[search.best.bloch.rows[wave.array][0]]] = False
    if not is_lossy.any():
        return np.zeros(len(is_lossy)), np.zeros(len(is_lossy))

    def change(coarse: WindowSolution, fine: WindowSolution) -> Real:
        a, b = (np.nan_to_num(_absorbed(solved, is_lossy), posinf=0) for solved in (coarse, fine))
        return np.asarray(np.abs(a - b))

    demand = endless_demand(structure, tolerance, structure.onset)
    answer = search.run("absorbed", demand, change, SEARCH_SHARE * tolerance)
    best, shares = answer.best, _absorbed(answer.best, is_lossy)
    sizes = np.abs(np.nan_to_num(shares, posinf=0))
    # What is absorbed is the difference between what a scatterer takes from a wave and gives back.
    pairs = zip(best.groups, best.remainder, strict=True)
    taken = np.array([np.linalg.norm(g.response.unknowns(own)) ** 2 for g, own in pairs])
    errors = [
        *answer.errors,
        Error(200 * EPS * (taken + sizes), MERE_ROUNDING),
        # Until the factors resolve the onset, the power grows as the logarithm of the length.
        Error(sizes * ~best.resolves(structure.onset), TOO_WEAK),
        Error(sizes * answer.is_short_of(demand), answer.hurry),
    ]
    errors = [Error(size * is_lossy, cause) for size, cause in errors]
    report(structure, "the absorbed power", errors, SLACK)
    return 4 / scenario.k * shares, 4 / scenario.k * total(errors)


def _absorbed(solved: WindowSolution, is_lossy: np.ndarray) -> Real:
    """k/4 times the power that each array absorbs."""
    powers, bloch = np.zeros(len(is_lossy)), solved.bloch
    for j in np.flatnonzero(is_lossy).tolist():
        if j not in bloch.rows:
            powers[j] = solved.groups[j].response.absorbed(solved.remainder[j]).sum()
    for own in solved.endless:
        for row, (j, values) in enumerate(own.half.as_arrays(own.cells).items()):
            if not is_lossy[j]:
                continue
            t, (number, place), count = solved.groups[j].response, bloch.rows[j], len(values)
            known = [wave for wave in bloch.trace.waves[number] if wave.amplitudes[place].any()]
            if any(not wave.phase.value.imag for wave in known):
                powers[j] = math.inf
                continue
            shapes = [wave.amplitudes[row] for wave in own.waves]
            shapes += [w.amplitudes[place] * np.exp(1j * w.phase.value * count) for w in known]
            modes = solved.known.modes(solved.order, number)
            detunings = [_detuning(wave, modes) for wave in own.waves]
            detunings += [wave.phase.ahead for wave in known]
            powers[j] = t.absorbed(values + bloch.multipoles(j, np.arange(count))).sum()
            powers[j] += _for_ever(t, own.beyond.in_plane(np.array(shapes)), np.array(detunings))
    return powers


def _detuning(wave: BlochWave, modes: list[Mode]) -> complex:
    """ks less its phase. A mode absorbs in inverse proportion to its decay, which may be smaller
    than the factorisation's error; so that is taken from the mode itself."""
    own = wave.phase.ahead
    nearest = min(
        (mode.wave.phase.ahead for mode in modes), key=lambda x: abs(x - own), default=own
    )
    return nearest if abs(nearest - own) < min(DEGENERATE, MATCHED * abs(own)) else own


def _for_ever(t: numerics.TMatrix, shapes: Complex, detunings: Complex) -> float:
    """What a half row absorbs of waves with these multipoles at its start, and the phases ks less
    these. Each product of two waves is a geometric series, and together those give the covariance
    of the multipoles, whose eigenvectors absorb one by one."""
    series = -np.expm1(1j * (detunings.conj() - detunings[:, None]))
    balanced = t.unknowns(shapes)
    # A mode that does not decay at all cannot be on a row that absorbs.
    covariance = balanced.T @ (1 / np.where(series == 0, np.inf, series)) @ balanced.conj()
    weights, vectors = np.linalg.eigh(covariance)
    return float(weights @ t.absorbed(vectors.T * t.scale))
