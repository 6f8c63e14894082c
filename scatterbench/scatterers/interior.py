"""The field inside fluid cylinders, continued from the field outside."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, special

from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex, chunks
from ..problem.scenario import Group, scaled_layers
from .material import Fluid, Layer, concentric

# The field is sampled on the boundary, and on a circle this much larger. The second is needed for
# a harmonic that vanishes on the boundary but not inside.
OUTER = 1.004
# Harmonics beyond ka that are kept: enough for gaps of a tenth of the spacing.
EXTRA_ORDERS = 60


def interior_field(
    k: float, array: Group, points: Real, outside: Callable[[Real], tuple[Complex, Real]]
) -> tuple[Complex, Real]:
    """Σ_m C_m J_m(kr/c) exp(imθ), with an estimate of its error."""
    fluid = array.material
    assert isinstance(fluid, Fluid)
    index, centres, radii = array.nearest(points)
    _, first, owner = np.unique(index, return_index=True, return_inverse=True)
    order = math.ceil(k * radii.max()) + EXTRA_ORDERS
    count, m = fft.next_fast_len(2 * order + 1), np.arange(-order, order + 1)
    circles = np.outer([1, OUTER], np.exp(2j * np.pi * np.arange(count) / count))
    samples = as_complex(centres[first])[:, None, None] + radii[first, None, None] * circles
    values, error = outside(samples.reshape(-1, 1).view(float))
    harmonics = fft.fft(values.reshape(samples.shape), norm="forward")[..., m]

    if array.layers:
        field = np.empty(len(points), dtype=complex)
        for radius in np.unique(radii).tolist():
            own = radii == radius
            layers = [Layer(k * radius, fluid), *scaled_layers(array, k)]
            offsets = k * as_complex(points - centres)[own]
            field[own] = _in_layers(layers, harmonics, owner[own], offsets)
        return field, error.reshape(len(first), -1).max(axis=1)[owner]

    # A harmonic that is J_m(x/c) at the boundary has the slope J_m'(x/c)/(ρc) just outside it.
    x, size = k * radii[first, None], np.abs(m)
    with np.errstate(all="ignore"):
        edge = special.jve(size, x / fluid.speed)
        slope = (size * fluid.speed / x * edge - special.jve(size + 1, x / fluid.speed)) / (
            fluid.density * fluid.speed
        )
    amplitudes = _amplitudes(harmonics, x, edge, slope)

    offsets, field = as_complex(points - centres), np.empty(len(points), dtype=complex)
    for part in chunks(len(points), len(m)):
        inner = k * np.abs(offsets[part, None]) / fluid.speed
        radial = special.jve(np.arange(order + 1), inner)[:, size]
        radial *= np.exp(np.abs(inner.imag) - np.abs((x[owner[part]] / fluid.speed).imag))
        turns = np.exp(1j * m * np.angle(offsets[part, None]))
        field[part] = (amplitudes[owner[part]] * radial * turns).sum(axis=1)
    return field, error.reshape(len(first), -1).max(axis=1)[owner]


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


def _in_layers(
    layers: list[Layer], harmonics: Complex, owner: np.ndarray, offsets: Complex
) -> Complex:
    """For circles of one radius. All lengths are times k."""
    order = harmonics.shape[-1] // 2
    circle, m = concentric(layers, order), np.arange(-order, order + 1)
    edge, slope = (part[np.abs(m)] for part in circle.boundary())
    amplitudes = _amplitudes(harmonics, np.array(layers[0].radius), edge, slope)
    field = np.empty(len(offsets), dtype=complex)
    for part in chunks(len(offsets), 8 * len(m)):
        radial = circle.profile(np.abs(offsets[part]))[:, np.abs(m)]
        turns = np.exp(1j * m * np.angle(offsets[part, None]))
        field[part] = (amplitudes[owner[part]] * radial * turns).sum(axis=1)
    return field
