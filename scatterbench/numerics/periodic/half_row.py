"""The fields of a half row and of a whole row of phased multipoles, at any point."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..casts import real_array
from ..sums.exponential_sums import NEGLIGIBLE
from ..types import Complex, Real
from ..waves.hankel import chunks, outgoing_waves
from .phase import Phase, diffraction_orders, grazing_wave
from .steepest_descent import CLEARANCE, SteepestDescent, least_distance

# From this many spacings off a whole row, its plane waves are the quickest way to its field. Those
# of multipoles cancel each other, and must be used further off; at high orders, yet
# further, or they would overflow.
SERIES_MONOPOLES, SERIES_MULTIPOLES = 0.25, 0.75


class RowSums:
    """Σ_q exp(iφq) H_n(ks |z - q|) exp(in arg(z - q)), for several phases φ on one row.

    Lengths are in spacings, and a point is z = cell + offset, with `cell` whole. Results have the
    shape (phases, points, 2 order + 1), and leave out each phase's grazing waves: see `Phase`.
    A multipole adds nothing at its own position.
    """

    def __init__(self, phases: Sequence[Phase], order: int) -> None:
        self._phases, self._order, self._ks = phases, order, phases[0].ks
        self._reach = least_distance(self._ks, order)
        self._values, self._ahead, self._behind, self._against, self._along = np.array(
            [[p.value, p.ahead, p.behind, p.strength, p.opposite.strength] for p in phases]
        ).T

    def half(self, cells: np.ndarray, offsets: Complex) -> Complex:
        """Over q >= 0, less the wave that grazes towards the start."""
        z, reach = cells + offsets, self._reach
        beside = (np.abs(z.imag) < CLEARANCE) & (z.real > -reach)
        by_start = (np.abs(z) < reach) | (beside & (z.real < reach))
        beside &= ~by_start
        sums = np.empty((len(self._phases), len(z), 2 * self._order + 1), dtype=complex)
        if not beside.all():
            sums[:, ~beside] = self._onwards(z[~beside], 2 * reach * by_start[~beside])
            sums[:, by_start] += self._direct(z[by_start], np.arange(2 * reach))
        if beside.any():
            sums[:, beside] = self.whole(cells[beside], offsets[beside])
            sums[:, beside] -= self._backwards(z[beside], -1)
        return sums

    def whole(self, cells: np.ndarray, offsets: Complex) -> Complex:
        """Over all q, less the waves that graze in either sense."""
        shift = np.round(offsets.real)
        cells = cells + shift
        places, which = np.unique(offsets - shift, return_inverse=True)
        sums = np.empty((len(self._phases), len(places), 2 * self._order + 1), dtype=complex)
        least = SERIES_MULTIPOLES * max(1, self._order / 40) if self._order else SERIES_MONOPOLES
        # Each doubling of the distance halves the number of evanescent orders.
        bands = np.floor(np.log2(np.clip(np.abs(places.imag) / least, 0.5, 32)))
        for band in np.unique(bands):
            own = places[bands == band]
            sums[:, bands == band] = self._series(own) if band >= 0 else self._on_row(own)
        z = cells + places[which]
        sums = sums[:, which] * np.exp(1j * np.outer(self._values, cells))[:, :, None]
        return sums + self._slip(z, cells, -1) + self._slip(z, cells, 1)

    def _series(self, z: Complex) -> Complex:
        above = z.real + 1j * np.abs(z.imag)
        # An evanescent order of a multipole grows as a power before it decays.
        fade = (NEGLIGIBLE + 1 + 2.2 * self._order) / above.imag.min() + 2 * self._ks.imag
        orders, _ = diffraction_orders(self._phases, max(fade, math.pi))
        parts = chunks(len(z), orders.along.size)
        sums = np.hstack([orders.waves(self._ks, above[part], self._order) for part in parts])
        signs = (-1.0) ** np.arange(-self._order, self._order + 1)
        sums[:, z.imag < 0] = sums[:, z.imag < 0, ::-1] * signs
        return sums

    def _on_row(self, z: Complex) -> Complex:
        """Above the order 2ks the nearest cylinder swamps the rounding in the rest, so few are
        summed one by one. More would lose digits if the phase is complex."""
        reach = least_distance(self._ks, min(self._order, math.ceil(2 * abs(self._ks)) + 2))
        sums = self._direct(z, np.arange(-reach, reach + 1))
        return sums + self._onwards(z, np.array([reach + 1])) + self._backwards(z, -reach - 1)

    @cached_property
    def _forward(self) -> SteepestDescent:
        return SteepestDescent(self._phases, self._order)

    @cached_property
    def _backward(self) -> SteepestDescent:
        return SteepestDescent([phase.opposite for phase in self._phases], self._order)

    def _onwards(self, z: Complex, first: np.ndarray) -> Complex:
        lead = np.exp(1j * np.outer(self._values, first))[:, :, None]
        return np.asarray(lead * self._forward(z - first) + self._slip(z, first, -1))

    def _backwards(self, z: Complex, last: int) -> Complex:
        signs = (-1.0) ** np.arange(-self._order, self._order + 1)
        lead = np.exp(1j * self._values * last)[:, None, None] * signs
        return np.asarray(lead * self._backward(last - z) + self._slip(z, np.array([last]), 1))

    def _slip(self, z: Complex, shift: np.ndarray, sense: int) -> Complex | float:
        """What is left out changes by this when the row's origin moves by `shift`."""
        strength, rate = (self._along, -self._ahead) if sense > 0 else (self._against, self._behind)
        if not strength.any():
            return 0.0
        change = strength[:, None] * np.expm1(1j * np.outer(rate * (strength != 0), shift))
        return np.asarray(change[:, :, None] * grazing_wave(self._ks, z, self._order, sense))

    def _direct(self, z: Complex, q: np.ndarray) -> Complex:
        sums = np.empty((len(self._phases), len(z), 2 * self._order + 1), dtype=complex)
        charges = np.exp(1j * np.outer(q, self._values))
        for part in chunks(len(z), len(q) * sums.shape[2]):
            sums[:, part] = (outgoing_waves(self._ks, z[part, None] - q, self._order) @ charges).T
        return sums


def half_row_field(
    ks: float, phase: complex | Phase, along: ArrayLike, across: ArrayLike, order: int = 0
) -> Complex:
    """Sum the field Σ_q exp(iq phase) H0(k r_q) of the sources q = 0, 1, and so on of a row.

    A source adds nothing at its own position.

    Args:
        ks: The wavenumber times the spacing.
        phase: The radians gained at each source. Near grazing, give a `Phase`.
        along, across: Where to evaluate it, in spacings from source 0.
        order: Above 0, the sum is taken for each of H_n exp(inθ), with n from -order to order.

    Returns:
        A complex value for each point, with any orders along a new last axis.
    """
    z = real_array("along", along) + 1j * real_array("across", across)
    phase = phase if isinstance(phase, Phase) else Phase.of(ks, phase)
    flat = np.ravel(z)
    sums = RowSums([phase], order).half(np.zeros(len(flat)), flat)[0]
    sums += phase.strength * grazing_wave(ks, flat, order, -1)
    return sums.reshape((*np.shape(z), -1) if order else np.shape(z))


def row_field(ks: float, phase: float, along: Real, across: Real) -> Complex:
    """Sum the field Σ_q exp(iq phase) H0(k r_q) of an infinite row, over all integers q.

    A source adds nothing at its own position.

    Args:
        ks: The wavenumber times the spacing.
        phase: The radians gained at each source.
        along, across: Vectors that say where to evaluate it, in spacings from source 0.

    Returns:
        A complex value for each point.
    """
    z, exact = real_array("along", along) + 1j * real_array("across", across), Phase.of(ks, phase)
    sums = RowSums([exact], 0).whole(np.zeros(len(z)), z)[0]
    sums += exact.strength * grazing_wave(ks, z, 0, -1)
    sums += exact.opposite.strength * grazing_wave(ks, z, 0, 1)
    return sums[:, 0]
