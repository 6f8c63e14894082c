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
    """Circles with the same `media`, which run from the outside in.

    `edges` are k times the outer radii of the media, with a column for each circle. A `core` (p, v)
    at one more edge has p ∂Φ/∂(kr) + vΦ = 0. With v = 0 it also holds a solid fast. Results are for
    m = 0 .. order.
    """

    media: Sequence[Medium]
    edges: Real
    core: tuple[complex, complex] | None
    order: int

    def boundary(self) -> tuple[Complex, Complex]:
        """Φ and ∂Φ/∂(kr) just outside, each of shape (circles, order + 1)."""
        state = (self._outer_waves[0] * self._amplitudes[0][..., None, :]).sum(axis=-1)
        return -state[..., PRESSES], state[..., MOVES] / self.edges[0][:, None]

    def profile(self, kr: Real, circles: np.ndarray) -> Complex:
        """Φ at each kr in the circle of that number, on the scale of `boundary`.

        The shape is (len(kr), order + 1). It is 0 but in a fluid.
        """
        values = np.zeros((len(kr), self.order + 1), dtype=complex)
        regions = np.maximum((kr < self.edges[:, circles]).sum(axis=0) - 1, 0)
        for j, medium in enumerate(self.media):
            if not medium.shear_speed and (own := regions == j).any():
                waves = self._waves(j, kr[own], self.edges[:, circles[own]])[..., PRESSES, :]
                values[own] = -(waves * self._amplitudes[j][circles[own]]).sum(axis=-1)
        return values

    @cached_property
    def _outer_waves(self) -> list[Complex]:
        """The states of each medium's waves at its own outer edge."""
        return [self._waves(j, self.edges[j], self.edges) for j in range(len(self.media))]

    @cached_property
    def _amplitudes(self) -> list[Complex]:
        """The amplitudes of each medium's waves: the null vector of all the conditions."""
        outer = self._outer_waves
        starts = np.cumsum([0, *(waves.shape[-1] for waves in outer)])

        def placed(j: int, waves: Complex) -> Complex:
            columns = np.zeros((*waves.shape[:-1], starts[-1]), dtype=complex)
            columns[..., starts[j] : starts[j + 1]] = waves
            return columns

        is_solid = [bool(medium.shear_speed) for medium in self.media]
        rows = [placed(0, outer[0][:, :, [SHEARS] * is_solid[0]])]
        for j, edge in enumerate(self.edges[1:]):
            state = placed(j, self._waves(j, edge, self.edges))
            if j + 1 < len(self.media):
                pair = is_solid[j : j + 2]
                matched = [MOVES, PRESSES] + [SHEARS] * any(pair) + [SLIDES] * all(pair)
                rows.append((state - placed(j + 1, outer[j + 1]))[:, :, matched])
            else:
                assert self.core
                p, v = self.core
                moves, presses = state[:, :, [MOVES]], state[:, :, [PRESSES]]
                rows.append(p / edge[:, None, None, None] * moves - v * presses)
                rows.append(state[:, :, [SHEARS if v else SLIDES] * is_solid[j]])
        return np.split(_null_vectors(np.concatenate(rows, axis=2)), starts[1:-1], axis=2)

    def _waves(self, j: int, kr: Real, edges: Real) -> Complex:
        """The states of medium j's waves, with shape (len(kr), order + 1, 4, waves).

        `edges` has a column for each kr.
        """
        medium, m, kr = self.media[j], np.arange(self.order + 1), kr[:, None]
        kinds = [(True, edges[j]), *((False, edge) for edge in edges[j + 1 : j + 2])]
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
    is_regular: bool, m: np.ndarray, speed: complex, kr: Real, edges: Real
) -> tuple[Complex, Complex]:
    """Z_m(x) and x Z_m'(x) at x = kr/speed, where Z is J or H, scaled to about 1 at the `edges`.

    `kr` is a column, with one of the `edges` for each row.
    """
    slowness = complex(1 / speed)
    slowness = -slowness if slowness.imag < 0 else slowness
    function, edge = special.jve if is_regular else special.hankel1e, edges[:, None]
    # Most arguments repeat, and Bessel functions are nearly all of the cost.
    distinct, places = np.unique(np.append(kr, edges), return_inverse=True)
    with np.errstate(all="ignore"):
        x = slowness * distinct[:, None]
        table = function(np.arange(len(m) + 1), x)
        pairs = np.array([table[:, :-1], m * table[:, :-1] - x * table[:, 1:]])
        size = np.hypot(*np.abs(pairs))[places[len(kr) :]]
        growth = np.exp((slowness.imag if is_regular else 1j * slowness) * (kr - edge))
        z, dz = pairs[:, places[: len(kr)]] * growth / size
        power = m if is_regular else -m
        static = (kr / edge) ** power
    is_held = (size > 1 / LARGEST) & (size < LARGEST)
    return np.where(is_held, z, static), np.where(is_held, dz, power * static)


def _null_vectors(matrices: Complex) -> Complex:
    """The null vectors of a stack of matrices, each with one row fewer than it has columns."""
    if not matrices.shape[-2]:
        return np.ones((*matrices.shape[:-2], 1), dtype=complex)
    matrices = matrices / np.maximum(np.abs(matrices).max(axis=-1, keepdims=True), 1 / LARGEST)
    # As signed minors, each entry has its own relative accuracy.
    columns = range(matrices.shape[-1])
    minors = np.stack([(-1) ** j * np.linalg.det(np.delete(matrices, j, -1)) for j in columns], -1)
    return np.asarray(minors / np.maximum(np.abs(minors).max(axis=-1, keepdims=True), 1 / LARGEST))
