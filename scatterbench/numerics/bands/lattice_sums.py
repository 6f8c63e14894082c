"""The field at one cell of a lattice from multipoles in all the others, by Ewald's split.

With the Bloch vector q the coupling is G = -1 + iY, where Y is Hermitian. At the lag n it is

    -(2/π) Σ_R exp(iq·R) (-2R/k)ⁿ ∫_η^∞ ξ^(2n-1) exp(k²/4ξ² - |R|²ξ²) dξ
    -(4/area) Σ_Q (-iQ/k)ⁿ exp((k² - |Q|²)/4η²) / (|Q|² - k²)   -   [n = 0] Ei(k²/4η²)/π.

R runs over the lattice less its origin, and Q over q plus the reciprocal lattice, both as x + iy.
"""

import math

import numpy as np
from scipy import special

from ..sums.quadrature import gauss_panels
from ..sums.row import cross
from ..types import Complex, Real
from ..waves.multipoles import lags
from .zone import points_within, reciprocal

# η is at least the highest k over this. The two sums then cancel by no more than exp(this²/4).
SPLIT = 5.0


class LatticeSums:
    """For these Bloch vectors, multipoles up to `order`, and any k up to `highest`."""

    def __init__(
        self, a: complex, b: complex, vectors: Complex, order: int, highest: float
    ) -> None:
        # Lengths are taken in units of the first side, so that their high powers cannot overflow.
        self._unit = unit = abs(a)
        a, b, vectors, highest = a / unit, b / unit, vectors * unit, highest * unit
        self._area, self.order, self._n = abs(cross(a, b)), order, np.arange(2 * order + 1)
        self._eta = eta = max(math.sqrt(math.pi / self._area), highest / SPLIT)
        # The Gaussians have beaten the highest power, and fallen to rounding, by this argument.
        reach = 6.6 + math.sqrt(2 * order)
        cells = points_within(a, b, max(reach / eta, 1.01 * abs(a)))
        cells = cells[cells != 0]
        top = max(reach / np.abs(cells).min(), 2 * eta)
        edges = np.linspace(eta, top, 5)
        self._xi, weights = (x.ravel() for x in gauss_panels(edges[:-1], edges[1:], 20))
        gaussians = weights / self._xi * np.exp(-(np.outer(np.abs(cells), self._xi) ** 2))
        turns = np.exp(1j * np.outer(vectors.conj(), cells).real)
        lagged = turns[:, None, :] * (-cells) ** self._n[:, None]
        self._near = (lagged @ gaussians) * self._xi ** (2 * self._n[:, None])
        within = 2 * eta * reach + np.abs(vectors).max()
        self._orders = vectors[:, None] + points_within(*reciprocal(a, b), within)
        self._powers = (-1j * self._orders[:, None, :]) ** self._n[:, None]

    def __call__(self, which: np.ndarray, k: Real) -> tuple[Complex, np.ndarray]:
        """Y for each pair of a vector's number and a k; and how many of its poles lie below k."""
        k = k * self._unit
        column, eta = k[:, None], self._eta
        gaps = np.abs(self._orders[which]) ** 2 - column**2
        gaps[gaps == 0] = 1e-16 * eta**2
        spectral = np.exp(-gaps / (4 * eta**2)) / gaps * (4 / self._area)
        spatial = np.exp(column**2 / (4 * self._xi**2)) * (2 / math.pi)
        sums = -np.einsum("pnx,px->pn", self._near[which], spatial) * (2 / column) ** self._n
        sums -= np.einsum("pnq,pq->pn", self._powers[which], spectral) / column**self._n
        sums[:, 0] -= special.expi(k**2 / (4 * eta**2)) / math.pi
        both = np.hstack([sums[:, :0:-1].conj(), sums])
        return both[:, lags(self.order, self.order)], (gaps < 0).sum(axis=1)
