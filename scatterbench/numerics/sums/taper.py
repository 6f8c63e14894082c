"""The smooth window that makes slowly decaying oscillatory sums converge fast."""

import numpy as np

from ..types import Real


def taper(count: int, flat: int = 0, sharpness: float = 30.0) -> Real:
    """Weights for indices 0 .. count - 1: exactly 1 below `flat`, then falling smoothly to 0.

    The slope is the pulse exp(β (sqrt(1 - t²) - 1)), with β the sharpness. A sum that oscillates
    by δ radians a term is right to about exp(-β) once δ (count - flat) > 2β, which is half the
    length that an erfc window needs.
    """
    t = np.linspace(-1, 1, count - flat + 1)
    remainder = np.cumsum(np.exp(sharpness * (np.sqrt(1 - t * t) - 1)))[::-1]
    return np.concatenate([np.ones(flat), remainder[1:] / remainder[0]])
