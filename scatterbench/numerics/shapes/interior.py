"""The field inside circles of fluid, continued from the field outside."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, special

from ..types import Complex, Real
from ..waves.hankel import chunks
from ..waves.truncation import left_out
from .concentric import Concentric

# The field is sampled on the boundary, and on a circle this much larger. The second is needed for
# a harmonic that vanishes on the boundary but not inside.
OUTER = 1.004
# Harmonics beyond ka that are kept: enough for gaps of a tenth of the spacing.
EXTRA_ORDERS = 60


def interior_field(
    k: float,
    layered: Callable[[Real, int], Concentric],
    centres: Complex,
    radii: Real,
    owners: np.ndarray,
    points: Complex,
    outside: Callable[[Real], tuple[Complex, Real]],
) -> tuple[Complex, Real]:
    """The field at each point, which lies in the circle that `owners` numbers; and its error, which
    is that of the field outside with the harmonics that are left out.

    `layered(radii, order)` gives the circles' layers, and `outside` the total field and its error.
    """
    order = math.ceil(k * radii.max()) + EXTRA_ORDERS
    count, m = fft.next_fast_len(2 * order + 1), np.arange(-order, order + 1)
    rings = np.outer([1, OUTER], np.exp(2j * np.pi * np.arange(count) / count))
    samples = centres[:, None, None] + radii[:, None, None] * rings
    values, error = outside(samples.reshape(-1, 1).view(float))
    harmonics = fft.fft(values.reshape(samples.shape), norm="forward")[..., m]

    distinct, sizes = np.unique(radii, return_inverse=True)
    circles = layered(distinct, order)
    edge, slope = (part[sizes][:, np.abs(m)] for part in circles.boundary())
    amplitudes = _amplitudes(harmonics, k * radii[:, None], edge, slope)

    offsets, field = points - centres[owners], np.empty(len(points), dtype=complex)
    errors = error.reshape(len(centres), -1).max(axis=1)[owners]
    for part in chunks(len(points), 8 * len(m)):
        radial = circles.profile(k * np.abs(offsets[part]), sizes[owners[part]])[:, np.abs(m)]
        turns = np.exp(1j * m * np.angle(offsets[part, None]))
        terms = amplitudes[owners[part]] * radial * turns
        field[part] = terms.sum(axis=1)
        errors[part] += left_out(np.abs(terms))
    return field, errors


def _amplitudes(harmonics: Complex, x: Real, edge: Complex, slope: Complex) -> Complex:
    """The multiples of waves that have this value and slope just outside the boundary at x."""
    size = np.abs(np.arange(edge.shape[-1]) - edge.shape[-1] // 2)
    with np.errstate(all="ignore"):
        j, y = special.jv(size, OUTER * x), special.yv(size, OUTER * x)
        beyond = edge * (special.yvp(size, x) * j - special.jvp(size, x) * y)
        beyond = (
            np.pi * x / 2 * (beyond + slope * (special.jv(size, x) * y - special.yv(size, x) * j))
        )
        # The boundary's own value is the more accurate, wherever it is not small.
        amplitudes = np.where(
            np.abs(edge) > 0.1 * np.abs(beyond), harmonics[:, 0] / edge, harmonics[:, 1] / beyond
        )
    amplitudes[~np.isfinite(amplitudes)] = 0
    return amplitudes
