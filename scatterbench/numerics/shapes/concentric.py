"""Circles of several layers, fluid or elastic, one harmonic exp(imθ) at a time.

A wave's *state* on a circle is its displacement (radial, then tangential over i) times k²r, and its
stress (normal, then shear over i). In a fluid that is (r Φ'/ρ, 0, -Φ, 0). A solid has a pressure
wave and a shear wave. The states match across each interface, which leaves one free amplitude.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..types import Complex, Real

MOVES, SLIDES, PRESSES, SHEARS = range(4)
# Beyond this, or below its inverse, a Bessel function is taken as a power of its argument.
LARGEST = 1e280


@dataclass(frozen=True)
class Medium:
    """Ratios to the host's. A fluid has no shear speed."""

    density: complex
    speed: complex
    shear_speed: complex = 0


@dataclass(frozen=True, eq=False)
class Concentric:
    """`media` run from the outside in, and `edges` are k times their outer radii.

    A `core` (p, v) at one more edge has p ∂Φ/∂(kr) + vΦ = 0. With v = 0 it also holds a solid fast.
    Results are for m = 0 .. order.
    """

    media: Sequence[Medium]
    edges: Sequence[float]
    core: tuple[complex, complex] | None
    order: int

    def boundary(self) -> tuple[Complex, Complex]:
        """Φ and ∂Φ/∂(kr) just outside."""
        state = self._state(0, np.array(self.edges[0]))
        return -state[:, PRESSES], state[:, MOVES] / self.edges[0]

    def profile(self, kr: Real) -> Complex:
        """Φ on the scale of `boundary`, shape (radii, order + 1). It is 0 but in a fluid."""
        values = np.zeros((len(kr), self.order + 1), dtype=complex)
        regions = np.maximum((kr[:, None] < np.array(self.edges)).sum(axis=1) - 1, 0)
        for j, medium in enumerate(self.media):
            if not medium.shear_speed:
                values[regions == j] = -self._state(j, kr[regions == j])[..., PRESSES]
        return values

    def _state(self, j: int, kr: Real) -> Complex:
        return np.asarray((self._waves(j, kr) @ self._amplitudes[j][..., None])[..., 0])

    @cached_property
    def _amplitudes(self) -> list[Complex]:
        """Of each medium's waves: the null vector of all the conditions."""
        outer = [self._waves(j, np.array(self.edges[j])) for j in range(len(self.media))]
        starts = np.cumsum([0, *(waves.shape[-1] for waves in outer)])

        def placed(j: int, waves: Complex) -> Complex:
            return np.pad(waves, [(0, 0), (0, 0), (starts[j], starts[-1] - starts[j + 1])])

        is_solid = [bool(medium.shear_speed) for medium in self.media]
        rows = [placed(0, outer[0])[:, [SHEARS] * is_solid[0]]]
        for j, edge in enumerate(self.edges[1:]):
            state = placed(j, self._waves(j, np.array(edge)))
            if j + 1 < len(self.media):
                pair = is_solid[j : j + 2]
                matched = [MOVES, PRESSES] + [SHEARS] * any(pair) + [SLIDES] * all(pair)
                rows.append((state - placed(j + 1, outer[j + 1]))[:, matched])
            else:
                assert self.core
                p, v = self.core
                rows.append(p / edge * state[:, [MOVES]] - v * state[:, [PRESSES]])
                rows.append(state[:, [SHEARS if v else SLIDES] * is_solid[j]])
        return np.split(_null_vectors(np.concatenate(rows, axis=1)), starts[1:-1], axis=1)

    def _waves(self, j: int, kr: Real) -> Complex:
        """The states of medium j's waves; shape (*kr.shape, order + 1, 4, waves)."""
        medium, m, kr = self.media[j], np.arange(self.order + 1), kr[..., None]
        kinds = [(True, self.edges[j]), *((False, edge) for edge in self.edges[j + 1 : j + 2])]
        states = []
        for is_regular, edge in kinds:
            z, dz = _radial(is_regular, m, medium.speed, kr, edge)
            if not medium.shear_speed:
                states.append([dz / medium.density, 0 * z, -z, 0 * z])
                continue
            w, dw = _radial(is_regular, m, medium.shear_speed, kr, edge)
            half = (kr / medium.shear_speed) ** 2 / 2
            stiff = medium.density / half
            states.append([dz, m * z, stiff * ((m**2 - half) * z - dz), stiff * m * (dz - z)])
            states.append([-m * w, -dw, stiff * m * (w - dw), stiff * (dw + (half - m**2) * w)])
        return np.moveaxis(np.array(states), (0, 1), (-1, -2))


def _radial(
    is_regular: bool, m: np.ndarray, speed: complex, kr: Real, edge: float
) -> tuple[Complex, Complex]:
    """Z_m(x) and x Z_m'(x) at x = kr/speed, where Z is J or H, scaled to about 1 at the `edge`."""
    slowness = complex(1 / speed)
    slowness = -slowness if slowness.imag < 0 else slowness
    function = special.jve if is_regular else special.hankel1e

    def pair(x: np.ndarray) -> tuple[Complex, Complex]:
        z = function(m, x)
        return z, m * z - x * function(m + 1, x)

    with np.errstate(all="ignore"):
        size = np.hypot(*np.abs(pair(np.array(slowness * edge))))
        growth = np.exp((slowness.imag if is_regular else 1j * slowness) * (kr - edge))
        z, dz = (part * growth / size for part in pair(slowness * kr))
        power = m if is_regular else -m
        static = (kr / edge) ** power
    is_held = (size > 1 / LARGEST) & (size < LARGEST)
    return np.where(is_held, z, static), np.where(is_held, dz, power * static)


def _null_vectors(matrices: Complex) -> Complex:
    """Of matrices with one row fewer than they have columns."""
    if not matrices.shape[1]:
        return np.ones((len(matrices), 1), dtype=complex)
    matrices = matrices / np.maximum(np.abs(matrices).max(axis=2, keepdims=True), 1 / LARGEST)
    # As signed minors, each entry has its own relative accuracy.
    columns = range(matrices.shape[2])
    minors = np.array([(-1) ** j * np.linalg.det(np.delete(matrices, j, 2)) for j in columns]).T
    return np.asarray(minors / np.maximum(np.abs(minors).max(axis=1, keepdims=True), 1 / LARGEST))
