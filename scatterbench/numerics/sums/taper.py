"""The smooth window that makes slowly decaying oscillatory sums converge fast."""

import numpy as np

from ..types import Real


def taper(count: int, flat: int = 0, sharpness: float = 30.0) -> Real:
    """Make weights that are exactly 1 at first, and then fall smoothly to 0.

    The slope is the pulse exp(β (sqrt(1 - t²) - 1)). A sum that oscillates by δ radians a term is
    right to about exp(-β) once δ (count - flat) > 2β, which is half the length that an erfc window
    needs.

    Args:
        count: The number of weights.
        flat: How many of them are 1.
        sharpness: The number β.

    Returns:
        The weights for the indices from 0 to count - 1.
    """
    t = np.linspace(-1, 1, count - flat + 1)
    remainder = np.cumsum(np.exp(sharpness * (np.sqrt(1 - t * t) - 1)))[::-1]
    return np.concatenate([np.ones(flat), remainder[1:] / remainder[0]])
