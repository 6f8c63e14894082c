"""Parts a field round a centre into the waves that arrive there and those that leave."""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from ..types import Complex, Real

# Points on each circle. A neighbour's harmonics fold back only from beyond this, less the order.
SAMPLES = 160
# The second circle is this fraction of the radius further in, but no more than 1/k.
APART = 0.04


def parted(
    k: float, field: Callable[[Real], Complex], centres: Complex, radius: float, order: int
) -> tuple[Complex, Complex]:
    """The coefficients of J_m and of H_m, each of shape (centres, 2 order + 1).

    `field` must be a finite sum of multipoles about each centre, and otherwise regular there. It
    then holds within the radius too, and each harmonic on two circles gives its two coefficients.
    """
    radii = np.array([radius, radius - min(APART * radius, 1 / k)])
    circles = np.outer(radii, np.exp(2j * np.pi * np.arange(SAMPLES) / SAMPLES))
    points = centres[:, None, None] + circles
    values = field(points.reshape(-1, 1).view(float)).reshape(points.shape)
    m = np.arange(-order, order + 1)
    outer, inner = fft.fft(values, norm="forward")[..., m].swapaxes(0, 1)
    j, h = special.jv(m, k * radii[:, None]), special.hankel1(m, k * radii[:, None])
    determinant = j[0] * h[1] - j[1] * h[0]
    return (outer * h[1] - inner * h[0]) / determinant, (inner * j[0] - outer * j[1]) / determinant
