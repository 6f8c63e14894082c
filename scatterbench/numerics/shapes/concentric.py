"""Circles of several layers, fluid or elastic, one harmonic exp(imθ) at a time.

The value Φ and the flux r Φ'/ρ are continuous from one fluid to the next. The centre, or a core,
allows one wave of each order, and that wave is followed outwards. `elastic` takes it across solids.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import special

from ..deadline import check_time
from ..types import Complex, Real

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
    m = 0 .. order. To show what rounding does, each edge is moved by the share `shift` of itself,
    inwards and outwards in turn.
    """

    media: Sequence[Medium]
    edges: Real
    core: tuple[complex, complex] | None
    order: int
    shift: float = 0.0

    def boundary(self) -> tuple[Complex, Complex]:
        """Φ and ∂Φ/∂(kr) just outside, each of shape (circles, order + 1)."""
        value, flux = self._followed[0]
        return value, flux / self._edges[0][:, None]

    def profile(self, kr: Real, circles: np.ndarray) -> Complex:
        """Φ at each kr in the circle of that number, on the scale of `boundary`.

        The shape is (len(kr), order + 1). It is 0 but in a fluid.
        """
        values = np.zeros((len(kr), self.order + 1), dtype=complex)
        regions = np.maximum((kr < self.edges[:, circles]).sum(axis=0) - 1, 0)
        for j, amplitudes in self._followed[1].items():
            if (own := regions == j).any():
                waves = self._waves(j, kr[own], self._edges[:, circles[own]])[:, 0]
                values[own] = (waves * amplitudes[:, circles[own]]).sum(axis=0)
        return values

    @cached_property
    def _edges(self) -> Real:
        return self.edges * (1 - self.shift * (-1) ** np.arange(len(self.edges)))[:, None]

    @cached_property
    def _followed(self) -> tuple[Complex, dict[int, Complex]]:
        """The value and flux outside; and for each fluid, the amplitudes of its waves."""
        state, amplitudes = None, dict[int, Complex]()
        if self.core:
            (p, v), ones = self.core, np.ones((self._edges.shape[1], self.order + 1), dtype=complex)
            state = np.array([p * ones, -v * self._edges[-1][:, None] * ones])
        outwards = reversed(range(len(self.media)))
        # Solids that adjoin are crossed together, and each fluid by itself.
        for _, run in groupby(outwards, lambda j: -1 if self.media[j].shear_speed else j):
            layers = list(run)
            if self.media[layers[0]].shear_speed:
                state, multiple = self._across_solids(layers, state)
                own = {}
            else:
                state, multiple, waves = self._across_fluid(layers[0], state)
                own = {layers[0]: waves}
            amplitudes = {j: multiple * inner for j, inner in amplitudes.items()} | own
        assert state is not None
        return state, amplitudes

    def _across_fluid(self, j: int, state: Complex | None) -> tuple[Complex, Complex, Complex]:
        """From the value and flux within fluid j: those outside it, the multiple of the former that
        goes with them, and the amplitudes of its own waves."""
        outer = self._waves(j, self._edges[j], self._edges)
        if state is None:
            multiple, amplitudes = np.zeros_like(outer[0, 0]), np.ones_like(outer[:, 0])
        else:
            # By Cramer's rule, with no division.
            regular, outgoing = self._waves(j, self._edges[j + 1], self._edges)
            multiple = _cross(regular, outgoing)
            amplitudes = np.array([_cross(state, outgoing), _cross(regular, state)])
        state = (outer * amplitudes[:, None]).sum(axis=0)
        size = np.maximum(np.abs(state).max(axis=0), 1 / LARGEST)
        return state / size, multiple / size, amplitudes / size

    def _across_solids(self, layers: list[int], state: Complex | None) -> tuple[Complex, Complex]:
        """As `_across_fluid`, for these solids, which are numbered from the inside out."""
        from .elastic import Solid, Within, through_solids  # Its library is slow to import.

        is_fixed = layers[0] == len(self.media) - 1 and self.core is not None and not self.core[1]
        media, found = [self.media[j] for j in layers], []
        for circle, edges in enumerate(self._edges.T.tolist()):
            check_time()
            solids = [
                Solid(medium.density, medium.speed, medium.shear_speed, edges[j])
                for j, medium in zip(layers, media, strict=True)
            ]
            within: Within = None if state is None else "fixed" if is_fixed else state[:, circle]
            start = 0.0 if state is None else edges[layers[0] + 1]
            found.append(through_solids(solids, start, within, int(self.order)))
        table = np.stack(found, axis=1)
        return table[:2], table[2]

    def _waves(self, j: int, kr: Real, edges: Real) -> Complex:
        """The value and flux of fluid j's regular wave, and of its outgoing wave if it is hollow.

        `edges` has a column for each kr. The shape is (waves, 2, len(kr), order + 1).
        """
        fluid, m = self.media[j], np.arange(self.order + 1)
        kinds = [(True, edges[j]), *((False, edge) for edge in edges[j + 1 : j + 2])]
        pairs = (
            radial_waves(is_regular, m, fluid.speed, kr[:, None], at) for is_regular, at in kinds
        )
        return np.array([[z, dz / fluid.density] for z, dz in pairs])


def _cross(first: Complex, second: Complex) -> Complex:
    return np.asarray(first[0] * second[1] - first[1] * second[0])


def radial_waves(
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
