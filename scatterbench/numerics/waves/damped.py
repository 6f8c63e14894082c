"""H_0 and H_1 of a complex wavenumber times many distances.

scipy takes ten times as long for a complex argument as for a real one. But all these arguments x
lie on one ray, and away from 0 the function H_n(x) exp(-ix) √|x| is a short series in 1/|x| there.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, special

from ..types import Complex, Real

# From this |x| on, so many terms of Chebyshev's series leave only rounding, on any ray in the
# first quadrant.
SERIES_FROM, TERMS = 3.0, 26
# The series repays its cost on this many arguments. It takes them in parts that stay in cache.
FEWEST_ARGUMENTS, ARGUMENTS_AT_ONCE = 300, 4096


def damped_hankel(n: int, x: np.ndarray, gain: Real | float = 0) -> Complex:
    """H_n(x) exp(gain). The two exponents are added first, so that neither factor underflows."""
    value = np.asarray(special.hankel1e(n, x) * np.exp(1j * x + gain))
    value[x == 0] = complex(1, -np.inf)
    return value


def damped_hankels(
    orders: Sequence[int], k: complex, distances: Real, gain: Real | float
) -> Complex:
    """H_n(k distance) exp(gain) for these orders, which are 0 or 1, along a new first axis."""
    if distances.size < FEWEST_ARGUMENTS:
        return np.array([damped_hankel(n, k * distances, gain) for n in orders])
    sizes = abs(k) * distances.ravel()
    series = _series(k / abs(k))[:, orders].copy().view(float)
    values = np.empty((len(orders), len(sizes)), dtype=complex)
    for first in range(0, len(sizes), ARGUMENTS_AT_ONCE):
        part = slice(first, first + ARGUMENTS_AT_ONCE)
        own = np.maximum(sizes[part], SERIES_FROM)
        sums = chebyshev.chebvander(2 * SERIES_FROM / own - 1, TERMS - 1) @ series
        values[:, part] = sums.view(complex).T * own**-0.5
    is_near = sizes < SERIES_FROM
    values[:, is_near] = special.hankel1e(np.c_[list(orders)], k * distances.ravel()[is_near])
    return np.asarray(values.reshape(-1, *distances.shape) * np.exp(1j * (k * distances) + gain))


@lru_cache(8)
def _series(direction: complex) -> Complex:
    """The coefficients for the ray of this unit number, in the shape (terms, 2)."""
    sizes = 2 * SERIES_FROM / (1 + chebyshev.chebpts1(TERMS)[::-1, None])
    series = fft.dct(special.hankel1e([0, 1], direction * sizes) * np.sqrt(sizes), axis=0) / TERMS
    series[0] /= 2
    return np.asarray(series)
