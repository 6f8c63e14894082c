"""The field inside circles of fluid, continued from the field outside."""

import math
from collections.abc import Callable

import numpy as np

from ..types import EPS, Complex, Real
from ..waves.hankel import chunks
from ..waves.truncation import left_out
from .arriving import APART, ring_harmonics
from .concentric import Concentric, radial_waves

# The field is sampled on the boundary, and on a second circle that is this share of the radius
# further out, or 1/k if that is less. It must stay clear of any neighbour.
JUST_OUTSIDE = 0.004
# Harmonics beyond ka that are kept: enough for gaps of a tenth of the spacing.
EXTRA_ORDERS = 60


def interior_field(
    k: complex,
    layered: Callable[[Real, int], Concentric],
    centres: Complex,
    radii: Real,
    owners: np.ndarray,
    points: Complex,
    outside: Callable[[Real], tuple[Complex, Real]],
    holds_inside: bool,
) -> tuple[Complex, Real]:
    """The field at each point, which lies in the circle that `owners` numbers; and its error, which
    is that of the field outside with that of the samples and of the harmonics that are left out.

    `layered(radii, order)` gives the circles' layers, and `outside` the total field and its error.
    If that `holds_inside`, as a sum of multipoles does, it is sampled there, with less rounding.
    The layers are in units of |k|, in which an absorbing host has the speed |k|/k.
    """
    k, host_speed = abs(k), abs(k) / k
    order = math.ceil(k * radii.max()) + EXTRA_ORDERS
    m = np.arange(-order, order + 1)
    x = k * radii[:, None]
    second = x - np.minimum(APART * x, 1) if holds_inside else x + np.minimum(JUST_OUTSIDE * x, 1)
    outside_errors = []

    def sampled(at: Real) -> Complex:
        values, error = outside(at)
        outside_errors.append(error)
        return values

    harmonics, folded = ring_harmonics(sampled, centres, np.hstack([x, second]) / k, order)
    # The two circles lie close, so that their difference magnifies what is wrong with each.
    sizes = np.abs(harmonics).max(axis=(1, 2))
    sampling = (10 * EPS * sizes + folded) * (x / np.abs(second - x))[:, 0]

    distinct, kinds = np.unique(radii, return_inverse=True)
    circles = layered(distinct, order)
    edge, slope = (part[kinds][:, np.abs(m)] for part in circles.boundary())
    amplitudes = _amplitudes(harmonics, x, second, edge, slope, host_speed, holds_inside)

    offsets, field = points - centres[owners], np.empty(len(points), dtype=complex)
    errors = outside_errors[0].reshape(len(centres), -1).max(axis=1)[owners]
    for part in chunks(len(points), 8 * len(m)):
        radial = circles.profile(k * np.abs(offsets[part]), kinds[owners[part]])[:, np.abs(m)]
        turns = np.exp(1j * m * np.angle(offsets[part, None]))
        terms = amplitudes[owners[part]] * radial * turns
        field[part] = terms.sum(axis=1)
        gains = 1 + np.abs(terms).sum(axis=1) / np.maximum(sizes[owners[part]], EPS)
        errors[part] += left_out(np.abs(terms)) + gains * sampling[owners[part]]
    return field, errors


def _amplitudes(
    harmonics: Complex,
    x: Real,
    second: Real,
    edge: Complex,
    slope: Complex,
    host_speed: complex,
    holds_inside: bool,
) -> Complex:
    """The multiples of waves that have this value and slope just outside the boundary at x.

    If the field `holds_inside`, its `harmonics` at x and on the `second` circle give the regular
    wave that arrives. The circle's answer to that is right even in orders that a solver left out.
    In any other field their difference would magnify the error, so one circle is matched alone.
    """
    m = np.arange(edge.shape[1] // 2 + 1)
    both_signs = np.abs(np.arange(-m[-1], m[-1] + 1))
    (j, dj), (j_second, _), (h, dh), (h_second, _) = (
        np.array(radial_waves(is_regular, m, host_speed, at, x[:, 0]))[..., both_signs]
        for is_regular in (True, False)
        for at in (x, second)
    )
    (on_edge, on_second), wronskian = harmonics.swapaxes(0, 1), j * dh - dj * h
    regular = (edge * dh - x * slope * h) / wronskian
    if holds_inside:
        arriving = (on_edge * h_second - on_second * h) / (j * h_second - j_second * h)
        return np.asarray(arriving / regular)
    beyond = regular * j_second + (x * slope * j - edge * dj) / wronskian * h_second
    # The boundary's own value is the more accurate, wherever it is not small.
    is_felt = np.abs(edge) > 0.1 * np.abs(beyond)
    return np.asarray(np.where(is_felt, on_edge, on_second) / np.where(is_felt, edge, beyond))
