"""Quadrature rules for smooth and for oscillatory integrands."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from ..types import Real

# A 64-point panel integrates exp(iφ) to 1e-14 while φ changes by up to this many radians.
WIDE_PANEL_ORDER = 64
WIDE_PANEL_PHASE = 160.0
# The ramp's width times the margin left below the aliasing frequency; this gives rounding error.
RAMP_SHARPNESS = 20.0


@cache
def _rule(order: int) -> tuple[Real, Real]:
    return leggauss(order)


def gauss_panels(left: Real, right: Real, order: int) -> tuple[Real, Real]:
    """Nodes and weights on the panels [left, right], each of shape (panels, order)."""
    nodes, weights = _rule(order)
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + nodes), half * weights


def ramped_trapezoid(phase: float) -> tuple[Real, Real]:
    """A rule on [0, 1] for exp(iφ), where |φ'| <= phase; it needs little over phase/2π nodes.

    The trapezoidal rule fails only at the ends, so the nodes are crowded there by a map whose
    slope falls to 0 as an error function. On long intervals this takes half the nodes of Gauss.
    """
    # The ramp's width in nodes, balanced against the sampling that it saves.
    width = (RAMP_SHARPNESS + math.sqrt(phase * RAMP_SHARPNESS / 16)) / math.tau + 3
    length = max(phase / (math.tau - RAMP_SHARPNESS / width), 2 * width)
    x = length / 2 - np.arange(math.ceil(length / 2 + 8 * width), -1, -1)
    near, far = x / width, (x - length) / width
    slope = special.ndtr(near) - special.ndtr(far)
    place = width * (_ramp(near) - _ramp(far))
    # The last node is the midpoint, and the other half is the mirror image.
    return (
        np.concatenate([place, length - place[-2::-1]]) / length,
        np.concatenate([slope, slope[-2::-1]]) / length,
    )


def _ramp(x: Real) -> Real:
    """The integral of the normal distribution function."""
    return np.asarray(x * special.ndtr(x) + np.exp(-x * x / 2) / math.sqrt(math.tau))
