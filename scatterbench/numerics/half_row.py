"""The fields of a half row and of a whole row of phased multipoles, at any point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .casts import real_array
from .hankel import chunks, outgoing_waves
from .phase import Phase
from .steepest_descent import CLEARANCE, SteepestDescent, grazing_wave, least_distance
from .types import Complex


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
        self._forward = SteepestDescent(phases, order)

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
        cells, reach = cells + shift, self._reach
        places, which = np.unique(offsets - shift, return_inverse=True)
        sums = self._direct(places, np.arange(-reach, reach + 1))
        sums += self._onwards(places, np.array([reach + 1])) + self._backwards(places, -reach - 1)
        z = cells + places[which]
        sums = sums[:, which] * np.exp(1j * np.outer(self._values, cells))[:, :, None]
        return sums + self._slip(z, cells, -1) + self._slip(z, cells, 1)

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
    """Σ_{q≥0} exp(iq phase) H0(ks |(along - q, across)|), with lengths in spacings.

    With an `order` above 0 the same for H_n exp(inθ), n = -order .. order, along a new last axis.
    Near grazing, give a `Phase`. A source adds nothing at its own position.
    """
    z = real_array("along", along) + 1j * real_array("across", across)
    phase = phase if isinstance(phase, Phase) else Phase.of(ks, phase)
    flat = np.ravel(z)
    sums = RowSums([phase], order).half(np.zeros(len(flat)), flat)[0]
    sums += phase.strength * grazing_wave(ks, flat, order, -1)
    return sums.reshape((*np.shape(z), -1) if order else np.shape(z))
