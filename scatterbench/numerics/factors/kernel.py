"""The Wiener-Hopf kernel K(exp(it)) = self term + Σ_{m≠0} H0(ks|m|) exp(imt)."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import special

from ..casts import real_array
from ..types import Complex, Real

TAU = 2 * math.pi


class Kernel:
    """The kernel K of one row of points, on the unit circle.

    It is summed by its spectral series (Linton, J. Phys. A 39, 2006). Call the object with real t
    to get K(exp(it)), which is even in t, has the period 2π, and is infinite at t = ±ks.

    Args:
        ks: The wavenumber times the spacing.
        self_term: The self term C, as `Scenario.self_coupling` gives it.
    """

    def __init__(self, ks: float, self_term: complex) -> None:
        self.ks = ks
        #: ks reduced to [-π, π], and the singular t in [0, π].
        self.phase = math.remainder(ks, TAU)
        self.branch = abs(self.phase)
        # Beyond three times the last propagating order, each tail term is 9 times smaller.
        self._orders = math.ceil(3 * ks / TAU) + 2
        self._constant = self_term - 1 - 2j / math.pi * math.log(ks / (2 * TAU))
        nodes = chebyshev.chebpts1(12)
        self._tail = chebyshev.chebfit(nodes, self._tail_sum(nodes), 11)

    def __call__(self, t: ArrayLike) -> Complex:
        """K(exp(it)) for real t."""
        t = real_array("t", t)
        return self.beside_branch(np.abs(t - TAU * np.round(t / TAU)) - self.branch)

    def beside_branch(self, offset: Real) -> Complex:
        """K at t = branch + offset in [0, π], to full precision however small the offset."""
        turns = round((self.ks - self.phase) / TAU)
        t = self.branch + offset
        evanescent = chebyshev.chebval(2 * (t / math.pi) ** 2 - 1, self._tail)
        propagating = np.zeros_like(t)
        for m in range(-self._orders, self._orders + 1):
            # b² - x² with b = t + 2πm. Each bracket is exactly 0 for the singular order.
            square = (offset + (self.branch - self.phase + TAU * (m - turns))) * (
                offset + (self.branch + self.phase + TAU * (m + turns))
            )
            with np.errstate(divide="ignore"):
                term = 1 / np.sqrt(np.abs(square))
            evanescent = evanescent + np.where(square > 0, term, 0)
            propagating = propagating + np.where(square > 0, 0, term)
        return np.asarray(self._constant + 2 * propagating - 2j * evanescent)

    def _tail_sum(self, chebyshev_variable: Real) -> Real:
        """The orders beyond those summed, expanded in powers of x/b; smooth in t²."""
        shift = np.sqrt((chebyshev_variable + 1) / 2) / 2
        first = self._orders + 1 + np.stack([shift, -shift])
        j = np.arange(1, 18)[:, None, None]
        factors = special.binom(2 * j, j) * (self.ks / (2 * TAU)) ** (2 * j)
        series = (factors * special.zeta(2 * j + 1, first)).sum(axis=0) - special.digamma(first)
        return np.asarray(series.sum(axis=0) / TAU)
