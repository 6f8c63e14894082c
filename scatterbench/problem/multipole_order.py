"""How many multipoles a set of cylinders needs."""

import math

import numpy as np
from scipy import special

from .. import limits
from ..numerics.types import Real

# Cylinders of unequal sizes may be most crowded by one that is not the very nearest.
NEIGHBOURS = 6


def crowding(centres: Real, radii: Real) -> tuple[float, float]:
    """The ratio by which harmonics on a boundary fall with each order; and the least distance.

    Two circles reflect a source back and forth until its images gather at one point inside each.
    The ratio is that point's distance from the centre, over the radius. A radius may be 0.
    """
    from scipy.spatial import KDTree

    if len(centres) < 2:
        return 0.0, math.inf
    d, near = (x[:, 1:] for x in KDTree(centres).query(centres, min(NEIGHBOURS + 1, len(centres))))
    a, b = radii[:, None], radii[near]
    middle = d**2 + a**2 - b**2
    ratios = 2 * a * d / (middle + np.sqrt(np.maximum(middle**2 - (2 * a * d) ** 2, 0)))
    return float(ratios.max()), float(d.min())


def order_for(error: float, ka: float, ratio: float, kd: float) -> int:
    """The order past which the harmonics on every boundary are below `error`.

    It stops at the limit, or where the waves between cylinders a distance d apart would overflow.
    """
    m = np.arange(limits.ORDER + 1)
    of_wave = np.abs(special.jv(m + 1, ka)) + (m < ka)
    of_neighbours = ratio ** np.maximum(m + 1 - ka / 2, 0)
    possible = np.abs(special.yv(2 * m + 4, min(kd, 1e3))) < 1e200
    enough = (np.maximum(of_wave, of_neighbours) <= error) | ~possible | (m == limits.ORDER)
    return max(1, int(enough.argmax()))
