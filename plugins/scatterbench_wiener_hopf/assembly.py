"""Four ways to form a block M = L U H of the system. They differ in how they find U H."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, linalg

from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .response import Finite, Response, SemiInfinite

# Steepest descent is used where its first neglected term is below this fraction of H0.
ASYMPTOTIC_ERROR = 0.05
# Terms of 1/K+ in its table. A tapered sum is right beyond 60/TABLE_TERMS of the branch point.
TABLE_TERMS = 4096


def block(k: complex, target: Response, source: Response, assembly: str) -> Complex:
    """M, shape (target's unknowns, source's unknowns)."""
    sources = source.sources.points()
    if isinstance(target, Finite):
        return target.invert(numerics.hankel_matrix(k, sources, target.targets.points())).T
    transposed = _METHODS[assembly](k, target, sources)
    for rows in numerics.chunks(len(sources), 2 * target.sources.count):
        transposed[rows] = target.convolve(transposed[rows])
    return transposed.T


def _by_fft(k: complex, target: SemiInfinite, sources: Real) -> Complex:
    """(U H) transposed, as all four methods return it; O(N² log N)."""
    points = target.targets.points()
    result = np.empty((len(sources), target.sources.count), dtype=complex)
    for rows in numerics.chunks(len(sources), len(points)):
        result[rows] = target.correlate(numerics.hankel_matrix(k, sources[rows], points))
    return result


def _by_direct_sum(k: complex, target: SemiInfinite, sources: Real) -> Complex:
    """The sums over p as a matrix product; O(N³)."""
    upper = linalg.convolution_matrix(target.series, target.sources.count)
    return np.asarray(numerics.hankel_matrix(k, sources, target.targets.points()) @ upper)


def _by_fmm(k: float, target: SemiInfinite, sources: Real) -> Complex:
    """Entry (n, q) is the field of charges λ_p on the array, at source q moved back n steps."""
    centres = target.sources.points()
    shifted = sources[:, None] - (centres - centres[0])
    charged = target.targets.points()[: len(target.series)]
    field = numerics.fmm_sum(k, shifted.reshape(-1, 2), charged, target.series)
    return field.reshape(shifted.shape[:2])


def _by_steepest_descent(k: float, target: SemiInfinite, sources: Real) -> Complex:
    """σ sqrt(2/(πkΛ)) exp(ikΛ - iπ/4), with σ = 1/K+(exp(iks cos β)).

    Λ and β are the length of the vector from source to target and its angle to the array. The
    formula fails at short range, and near the branch point of K+, as when the source lies straight
    ahead. Those entries are summed instead.
    """
    step = target.sources.step
    ks = k * abs(step)
    series = target.factorisation.inverse_series(TABLE_TERMS) * numerics.taper(TABLE_TERMS)
    table = fft.ifft(series, 8 * TABLE_TERMS, norm="forward")
    table = np.append(table, table[:2])
    centres, origins = numerics.as_complex(target.sources.points()), numerics.as_complex(sources)
    result = np.empty((len(origins), len(centres)), dtype=complex)
    for rows in numerics.chunks(len(origins), len(centres)):
        offsets = (centres - origins[rows, None]) / step
        spacings = np.abs(offsets)
        cosine = offsets.real / spacings
        fraction, cell = np.modf((ks * cosine / math.tau) % 1 * (8 * TABLE_TERMS))
        below = cell.astype(int)
        sigma = table[below] * (1 - fraction) + table[below + 1] * fraction
        phase = ks * spacings
        entries = sigma * np.sqrt(2 / (math.pi * phase)) * np.exp(1j * (phase - math.pi / 4))
        # 1/K+ behaves as sqrt(detuning), and the next term holds its first two derivatives.
        detuning = np.abs((ks * (1 + cosine) + math.pi) % math.tau - math.pi) + 1e-30
        neglected = ((ks * (1 - cosine**2) / detuning + 1) / np.sqrt(detuning) + 0.5 / ks) / (
            4 * spacings
        )
        fails = (neglected > ASYMPTOTIC_ERROR) | (detuning < 60 / TABLE_TERMS)
        affected = fails.any(axis=1)
        entries[fails] = _by_fft(k, target, sources[rows][affected])[fails[affected]]
        result[rows] = entries
    return result


_METHODS: dict[str, Callable[[Any, SemiInfinite, Real], Complex]] = {
    "fft": _by_fft,
    "direct": _by_direct_sum,
    "fmm": _by_fmm,
    "asymptotic": _by_steepest_descent,
}
