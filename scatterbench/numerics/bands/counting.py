"""Counts the bands below any k, and so finds every one, however close they lie.

A band is a k at which 1/K + Y is singular, with K from `scatterer` and Y from `lattice_sums`. There
the unitary matrix U = -V (1 - iY)/(1 + iY) has the eigenvalue 1, and its phases always pass 1 in
the same sense. Their sum is known without following them, which gives the count. U is smooth where
Y is infinite, so the light lines need no care.
"""

import math

import numpy as np

from ..types import Real
from .lattice_sums import LatticeSums
from .smooth_response import SmoothResponse

# A band is found to this relative accuracy, within so many steps; every third is a bisection.
ACCURACY, MOST_STEPS = 1e-12, 150


class BandCount:
    """No band lies below `lowest` at the Bloch vector whose number is `outermost`."""

    def __init__(
        self, scatterer: SmoothResponse, sums: LatticeSums, lowest: float, outermost: int
    ) -> None:
        self._scatterer, self._sums, self._lowest, self._offset = scatterer, sums, lowest, 0
        self.order, self.error = sums.order, scatterer.error
        self._offset = int(self(np.array([outermost]), np.array([lowest]))[0][0])

    def __call__(self, which: np.ndarray, k: Real) -> tuple[np.ndarray, Real]:
        """For pairs of a vector's number and a k: the count, and the rising phases of U."""
        coupling, poles = self._sums(which, k)
        values, vectors = np.linalg.eigh(
            coupling / self._scatterer.scale(k, coupling.shape[1] // 2)
        )
        angles = -2 * np.arctan(values) - math.pi
        lattice = (vectors * np.exp(1j * angles)[:, None, :]) @ vectors.conj().swapaxes(1, 2)
        phases = np.sort(np.angle(np.linalg.eigvals(self._scatterer(k) @ lattice)) % math.tau)
        turns = (self._scatterer.turn(k) + (angles - phases).sum(axis=1)) / math.tau
        return np.round(turns).astype(int) + poles - self._offset, phases

    def bands(
        self, count: int, highest: float, most: int | None = None
    ) -> tuple[np.ndarray, np.ndarray, Real]:
        """At the first `count` Bloch vectors: the vector, band and k of each up to `highest`.

        A band that is below the lowest k is given as 0.
        """
        numbers = self(np.arange(count), np.full(count, highest))[0].clip(0, most)
        which = np.repeat(np.arange(count), numbers)
        band = np.concatenate([np.arange(number) for number in numbers])
        ends = np.array([np.full(len(band), self._lowest), np.full(len(band), highest)])
        return which, band, self._search(which, band, ends)

    def near(self, which: np.ndarray, band: np.ndarray, k: Real, highest: float) -> Real:
        """The same bands, if they are within a hundredth of these k; or else that far off."""
        ends = np.clip(np.outer([0.99, 1.01], k), self._lowest, highest)
        return np.where(k > 0, np.clip(self._search(which, band, ends), 0.99 * k, 1.01 * k), 0)

    def _search(self, which: np.ndarray, band: np.ndarray, ends: Real) -> Real:
        values = np.array([self._past(which, band, end) for end in ends])
        ends[0] = np.where(values[1] < 0, ends[1], ends[0])
        ends[:, values[0] >= 0] = 0
        moved = np.full(len(band), -1)
        for step in range(MOST_STEPS):
            if not (at := np.flatnonzero(ends[1] - ends[0] > ACCURACY * ends[1])).size:
                break
            share = values[0, at] / (values[0, at] - values[1, at]) if step % 3 else 0.5
            width = ends[1, at] - ends[0, at]
            margin = 0.4 * ACCURACY * ends[1, at]
            k = ends[0, at] + np.clip(share * width, margin, width - margin)
            value = self._past(which[at], band[at], k)
            side = (value >= 0).astype(int)
            # The Illinois rule: an end that stays put twice has its value halved.
            values[1 - side, at] /= np.where(side == moved[at], 2, 1)
            ends[side, at], values[side, at], moved[at] = k, value, side
        return np.asarray(ends.mean(axis=0))

    def _past(self, which: np.ndarray, band: np.ndarray, k: Real) -> Real:
        """The angle by which the band's own eigenvalue has passed 1. It is continuous in k."""
        if not len(k):
            return k
        counts, phases = self(which, k)
        laps, place = np.divmod(counts - band - 1, phases.shape[1])
        return np.asarray(phases[np.arange(len(k)), place] + math.tau * laps)
