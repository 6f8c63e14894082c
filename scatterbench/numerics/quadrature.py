"""Composite Gauss-Legendre rules."""

from functools import cache

from numpy.polynomial.legendre import leggauss

from .types import Real

# A 64-point panel integrates exp(iφ) to 1e-14 while φ changes by up to this many radians.
WIDE_PANEL_ORDER = 64
WIDE_PANEL_PHASE = 160.0


@cache
def _rule(order: int) -> tuple[Real, Real]:
    return leggauss(order)


def gauss_panels(left: Real, right: Real, order: int) -> tuple[Real, Real]:
    """Nodes and weights on the panels [left, right], each of shape (panels, order)."""
    nodes, weights = _rule(order)
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + nodes), half * weights
