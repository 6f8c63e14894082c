"""The power that each array absorbs."""

import math

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Mode, Real

from ..causes import TOO_WEAK, report
from ..remainder import WindowSolution
from ..search import Search
from .far_field import SLACK, endless_demand
from .launched import DEGENERATE, MATCHED


def absorbed(search: Search) -> tuple[Real, Real]:
    """The power that each array absorbs, and its error."""
    structure, tolerance = search.structure, SLACK * search.structure.tolerance
    is_lossy = np.array([not group.response.is_lossless for group in search.best.groups])
    if not is_lossy.any():
        return np.zeros(len(is_lossy)), np.zeros(len(is_lossy))

    def change(coarse: WindowSolution, fine: WindowSolution) -> Real:
        a, b = (np.nan_to_num(_absorbed(solved, is_lossy), posinf=0) for solved in (coarse, fine))
        return np.asarray(np.abs(a - b))

    answer = search.run(endless_demand(structure, tolerance, structure.onset), change, tolerance)
    powers, estimate, cause = _absorbed(answer.best, is_lossy), answer.estimate, answer.cause
    if not answer.best.resolves(structure.onset):
        # Until then the power grows as the logarithm of the length.
        estimate, cause = estimate + np.abs(np.nan_to_num(powers, posinf=0)), TOO_WEAK
    report("the absorbed power", estimate, tolerance, cause)
    return powers, estimate + answer.best.noise


def _absorbed(solved: WindowSolution, is_lossy: np.ndarray) -> Real:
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
    return 4 / solved.scenario.k * powers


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
