"""Parts a field round a centre into the waves that arrive there and those that leave."""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from ..types import Complex, Real

# A circle has at least so many more samples than twice the order. A neighbour's harmonics fold back
# from beyond that, so the samples are doubled while those at the middle of the spectrum are above
# UNFOLDED of the largest. What folds on to the lowest orders is then about its square.
SPARE_SAMPLES, UNFOLDED, MOST_SAMPLES = 40, 1e-8, 10_000
# The second circle is this fraction of the radius further in, but no more than 1/k.
APART = 0.04


def parted(
    k: complex,
    field: Callable[[Real], Complex],
    centres: Complex,
    radius: float,
    order: int,
    is_perturbed: bool,
) -> tuple[Complex, Complex]:
    """The coefficients of J_m and of H_m, each of shape (centres, 2 order + 1).

    `field` must be a finite sum of multipoles about each centre, and otherwise regular there. It
    then holds within the radius too, and each harmonic on two circles gives its two coefficients.
    If `is_perturbed`, the lowest orders are off by as much as may have folded on to them.
    """
    radii = np.array([radius, radius - min(APART * radius, 1 / abs(k))])
    harmonics, folded = ring_harmonics(field, centres, np.tile(radii, (len(centres), 1)), order)
    m, (outer, inner) = np.arange(-order, order + 1), harmonics.swapaxes(0, 1)
    outer = outer + is_perturbed * folded[:, None] * (np.abs(m) <= 1)
    j, h = special.jv(m, k * radii[:, None]), special.hankel1(m, k * radii[:, None])
    determinant = j[0] * h[1] - j[1] * h[0]
    return (outer * h[1] - inner * h[0]) / determinant, (inner * j[0] - outer * j[1]) / determinant


def ring_harmonics(
    field: Callable[[Real], Complex], centres: Complex, radii: Real, order: int
) -> tuple[Complex, Real]:
    """The harmonics -order .. order of a field on circles. `radii` has a row for each centre.

    The shape is (centres, circles, 2 order + 1). With them comes a bound, for each centre, on the
    higher harmonics that have folded on to the lowest.
    """
    m, count = np.arange(-order, order + 1), fft.next_fast_len(2 * order + SPARE_SAMPLES)
    harmonics, folded = np.empty((*radii.shape, len(m)), dtype=complex), np.zeros(len(centres))
    pending = np.arange(len(centres))
    while len(pending) and count <= max(MOST_SAMPLES, 4 * order + 2 * SPARE_SAMPLES):
        turns = np.exp(2j * np.pi * np.arange(count) / count)
        points = centres[pending, None, None] + radii[pending, :, None] * turns
        values = field(points.reshape(-1, 1).view(float)).reshape(points.shape)
        spectrum = fft.fft(values, norm="forward")
        harmonics[pending], sizes = spectrum[..., m], np.abs(spectrum).max(axis=1)
        middle = sizes[:, count // 2 - SPARE_SAMPLES // 8 : count // 2 + SPARE_SAMPLES // 8].max(
            axis=1
        )
        largest = np.maximum(sizes.max(axis=1), np.finfo(float).tiny)
        # Beside a singular point the harmonics fall as ρ^m/m.
        folded[pending] = np.minimum(count * middle**2 / largest, middle)
        pending, count = pending[middle > UNFOLDED * largest], 2 * count
    return harmonics, folded
