"""The field of an infinite row of phased monopoles."""

import math

import numpy as np

from .hankel import chunks, hankel0_apart
from .kernel import TAU
from .types import Complex, Real

# Nearer to the row than this many spacings, the plane-wave series is too slow.
NEAR = 0.25


def bloch_orders(ks: float, phase: float, limit: float) -> tuple[Real, Complex]:
    """β_m s = phase + 2πm for all |β_m s| <= limit, and γ_m s = sqrt((ks)² - (β_m s)²)."""
    first, last = math.ceil((-limit - phase) / TAU), math.floor((limit - phase) / TAU)
    along = phase + TAU * np.arange(first, last + 1)
    return along, np.sqrt((ks - along) * (ks + along) + 0j)


def row_field(ks: float, phase: float, along: Real, across: Real) -> Complex:
    """Σ_n H0(ks |(along - n, across)|) exp(in phase) over all integers n; lengths in spacings.

    `along` and `across` are one-dimensional. A monopole adds nothing at its own position.
    """
    cell = np.round(along)
    x, y = along - cell, np.abs(across)
    field = np.empty(len(x), dtype=complex)
    # Each doubling of the distance halves the number of evanescent orders.
    band = np.floor(np.log2(np.clip(y / NEAR, 0.5, 32)))
    for level in np.unique(band):
        where = np.flatnonzero(band == level)
        for part in chunks(len(where), 100 + int(ks)):
            i = where[part]
            if level < 0:
                field[i] = _near(ks, phase, x[i], y[i])
            else:
                beta, gamma = bloch_orders(ks, phase, math.hypot(ks, 37 / (NEAR * 2**level)))
                field[i] = np.exp(1j * (np.outer(x[i], beta) + np.outer(y[i], gamma))) @ (2 / gamma)
    return field * np.exp(1j * phase * cell)


def _near(ks: float, phase: float, x: Real, y: Real) -> Complex:
    """The nearest monopoles directly, and each remaining half-row as a geometric series under

    H0(k sqrt(X² + y²)) = (-2i/π) ∫_0^∞ exp(kX(i - u)) cos(ky w)/w du,  w = sqrt(u² - 2iu).
    """
    # From this index on, the decay in X outweighs the growth of the cosine.
    first = 2 + math.ceil(ks * NEAR**2)
    n = np.arange(1 - first, first)
    field = hankel0_apart(ks * np.hypot(x[:, None] - n, y[:, None])) @ np.exp(1j * phase * n)
    detunings = [math.remainder(ks + side * phase, TAU) for side in (1, -1)]
    # The trapezoidal rule in ln u, starting below the pole that a Wood anomaly brings close.
    scale = min(1, 1 / (ks * first), *(abs(d) / ks for d in detunings)) / 4
    step = 0.2
    t = np.arange(-4.4, math.log(45 / (ks * scale * (first - 0.75))) + step, step)
    u = scale * np.exp(t - np.exp(-t))
    w = np.sqrt(u * (u - 2j))
    weights = -2j / math.pi * step * u * (1 + np.exp(-t)) / w
    cosine = np.cos(ks * np.outer(y, w))
    for side, detuning in zip((1, -1), detunings, strict=True):
        distance = ks * (first - side * x)
        series = weights / -np.expm1(1j * detuning - ks * u)
        integral = (np.exp(-np.outer(distance, u)) * cosine) @ series
        field += np.exp(1j * (distance + side * phase * first)) * integral
    return np.asarray(field)
