"""A lossless scatterer's response over a range of k, in a form that is smooth.

T = iK/(1 - iK), where K is Hermitian. T has resonances as narrow as one likes. But with σ_m =
|H_m(kR)| for the enclosing radius R, the unitary matrix V = (1 + iσKσ)/(1 - iσKσ) has none, so a
few values of T give V at every k.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ..types import Complex, Real

# Panels in ln k have this many nodes. One is halved, at most so often, until its last terms are
# below SMOOTH; or below NOISE, if halving no longer helps.
NODES, MOST_HALVINGS, SMOOTH, NOISE = 20, 9, 1e-11, 1e-6


class SmoothResponse:
    """`t` gives the full T-matrix, shape (2M + 1, 2M + 1), at any k from `lowest` to `highest`."""

    def __init__(
        self, t: Callable[[float], Complex], radius: float, lowest: float, highest: float
    ) -> None:
        self._radius, self._edges, self._series = radius, [math.log(lowest)], []
        nodes, self.error = chebyshev.chebpts1(NODES), 0.0
        ends = (
            math.log(lowest),
            math.log(max(highest / 8, math.sqrt(lowest * highest))),
            math.log(highest),
        )
        pending = [(ends[1], ends[2], 0, math.inf), (ends[0], ends[1], 0, math.inf)]
        while pending:
            low, high, halvings, before = pending.pop()
            ks = np.exp(low + (high - low) * (1 + nodes) / 2)
            values = self._unitary(np.array([t(k) for k in ks.tolist()]), ks)
            series = chebyshev.chebfit(nodes, values.reshape(NODES, -1), NODES - 1)
            left = float(np.abs(series[-3:]).max())
            if left < SMOOTH or before / 10 < left < NOISE or halvings == MOST_HALVINGS:
                self._edges.append(high)
                self._series.append(series.reshape(values.shape))
                self.error = max(self.error, left)
            else:
                middle = (low + high) / 2
                pending += [(middle, high, halvings + 1, left), (low, middle, halvings + 1, left)]
        panels = np.arange(0, len(self._series), 1 / (4 * NODES))
        self._grid = np.interp(panels, np.arange(len(self._edges)), self._edges)
        self._turns = np.unwrap(np.angle(np.linalg.det(self(np.exp(self._grid)))))

    def scale(self, k: Real, order: int) -> Real:
        """σ_m σ_n, shape (len(k), 2M + 1, 2M + 1)."""
        sigma = np.abs(special.hankel1(np.arange(-order, order + 1), self._radius * k[:, None]))
        return np.asarray(sigma[:, :, None] * sigma[:, None, :])

    def __call__(self, k: Real) -> Complex:
        """V, shape (len(k), 2M + 1, 2M + 1)."""
        place = np.interp(np.log(k), self._edges, np.arange(len(self._edges)))
        panel = np.minimum(place.astype(int), len(self._series) - 1)
        terms = chebyshev.chebvander(2 * (place - panel) - 1, NODES - 1)
        values = np.empty((len(k), *self._series[0].shape[1:]), dtype=complex)
        for number in np.unique(panel):
            values[panel == number] = np.tensordot(terms[panel == number], self._series[number], 1)
        return values

    def turn(self, k: Real) -> Real:
        """The argument of det V, continued from the lowest k. It is right to well within π."""
        return np.asarray(np.interp(np.log(k), self._grid, self._turns))

    def _unitary(self, t: Complex, k: Real) -> Complex:
        scale = self.scale(k, t.shape[1] // 2)
        balanced = scale * t
        divisor = np.eye(t.shape[1]) + balanced / np.einsum("kmm->km", scale)[:, :, None]
        return np.asarray((divisor + balanced) @ np.linalg.inv(divisor - balanced))
