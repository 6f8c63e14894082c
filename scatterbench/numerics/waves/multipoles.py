"""Multipoles H_m(kr) exp(imθ), m = -M .. M: their scaling, and Graf's addition theorem.

A cylinder's multipoles are T times its local coefficients, those of J_n(kr) exp(inθ) in the field
of everything else. The multipole m at an offset R from it gives the local coefficient n the value
H_{m-n}(kR) exp(i(m - n) arg R). A point scatterer is M = 0, with T = -1/self term.
"""

import numpy as np

from ..types import Complex, Real
from .hankel import outgoing_waves


def powers(base: Complex, order: int) -> Complex:
    """baseⁿ for n = -order .. order, along a new last axis."""
    if not order:
        return np.ones((*np.shape(base), 1), dtype=complex)
    table = np.empty((2 * order + 1, *np.shape(base)), dtype=complex)
    table[order], inverse = 1, 1 / base
    for n in range(1, order + 1):
        np.multiply(table[order + n - 1], base, out=table[order + n, ...])
        np.multiply(table[order - n + 1], inverse, out=table[order - n, ...])
    return np.moveaxis(table, 0, -1)


def lags(targets: int, sources: int) -> np.ndarray:
    """Where m - n lies among the waves of order `targets + sources`; shape (local n, source m)."""
    return np.arange(2 * sources + 1) - np.arange(2 * targets + 1)[:, None] + 2 * targets


def translate(waves: Complex, charges: Complex) -> Complex:
    """Local coefficients (targets, 2N + 1), from `waves` of order M + N in the shape (lags,
    targets, sources), and multipoles (sources, 2M + 1)."""
    width = charges.shape[1]
    where = lags((len(waves) - width) // 2, width // 2)
    if waves.shape[1] <= waves.shape[2]:
        products = (waves.reshape(-1, len(charges)) @ charges).reshape(len(waves), -1, width)
        return np.asarray(products[where, :, np.arange(width)].sum(axis=1).T)
    # With more targets than sources, it is quicker to sort the multipoles by lag beforehand.
    by_lag = np.zeros((len(waves), len(charges), len(where)), dtype=complex)
    by_lag[where, :, np.arange(len(where))[:, None]] = charges.T
    return np.tensordot(waves, by_lag, ([0, 2], [0, 1]))


def with_order(charges: Complex, order: int) -> Complex:
    """Cut multipoles to a lower order, or pad them with zeros to a higher one.

    Args:
        charges: Multipoles, with the orders from -M to M along the last axis.
        order: The new M.

    Returns:
        The multipoles, with 2 order + 1 entries along that axis.
    """
    extra = order - charges.shape[-1] // 2
    if extra <= 0:
        return charges[..., -extra : charges.shape[-1] + extra]
    return np.pad(charges, [(0, 0)] * (charges.ndim - 1) + [(extra, extra)])


def strong_order(kd: complex, scale: Real, weakest: float) -> int:
    """The last order whose balanced coupling to a neighbour at the distance d passes `weakest`."""
    order = len(scale) // 2
    neighbour = np.abs(outgoing_waves(kd, np.ones(1, complex), 2 * order)[:, 0])[lags(order, order)]
    coupling = (scale[:, None] * neighbour * scale).max(axis=1)[order:]
    return int(max(np.flatnonzero(coupling > weakest), default=0))
