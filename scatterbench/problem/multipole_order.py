"""How many multipoles a set of cylinders needs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .. import limits
from ..errors import Unsupported
from ..numerics.shapes.levels import highest_order
from ..numerics.types import Real
from .array import Array
from .cluster import Cluster
from .waves.incident import Incident

# Cylinders of unequal sizes may be most crowded by one that is not the very nearest.
NEIGHBOURS = 6
# Only the tips of a shape reach its enclosing circle, so it feels this share of high harmonics.
FELT_BY_SHAPE = 0.01
# An order that scatters this many times more than on a soft or a hard circle is resonating.
RESONANT_GAIN = 2.0
# The estimate triples the change in the last orders, so it covers one of this share of their size.
HIDDEN_SHARE = 1 / 3
# Sums and products of waves this large come close to overflow.
LARGEST_WAVE = 1e280
# The closest cylinders are sought this far along each array, at most.
MOST_SEARCHED = 100_000


def multipole_order(arrays: Sequence[Array | Cluster], wave: Incident, error: float, n: int) -> int:
    """The order that leaves about this error on the boundaries of cylinders 0 .. n."""
    k, sources = abs(wave.k), wave.singular_points
    sizes = [*(array.size(n) for array in arrays), len(sources)]
    centres = np.vstack([*(array.positions(n) for array in arrays), sources])
    each = [*(array.radii for array in arrays), np.zeros(1)]
    radii = np.concatenate([np.broadcast_to(r, size) for r, size in zip(each, sizes, strict=True)])
    is_shaped = np.repeat([*(not array.is_circle for array in arrays), False], sizes)
    ratios, distance = crowding(centres, radii, is_shaped)
    distinct = {(array.make, array.radii.tobytes()): array.scatterer for array in arrays}
    gains = np.max([scatterer.resonant_gain(wave.k) for scatterer in distinct.values()], axis=0)
    ratio = float(ratios[~is_shaped].max(initial=0))
    order = order_for(error, k * float(radii.max()), ratio, k * distance, gains)
    if is_shaped.any():
        kr, ratio = k * float(radii[is_shaped].max()), float(ratios[is_shaped].max())
        order = max(order, order_for_shapes(error, kr, ratio, k * distance))
        # A shape's T-matrix is not known yet, so every order that could resonate is taken.
        resonant = [own.resonant_order(k) for own in distinct.values() if not own.is_circle]
        order = max(order, min(max(resonant) + 1, highest_order(kr)))
    return min(order, max(array.scatterer.highest_order for array in arrays))


def refuse_overflow(arrays: Sequence[Array | Cluster], k: float, order: int, n: int) -> None:
    """The waves of this order must be finite on each cylinder, and between the closest two."""
    from scipy.spatial import KDTree

    sizes = [special.yv(order, k * min(array.radii.min() for array in arrays))]
    centres = np.vstack([array.positions(min(max(n, 1), MOST_SEARCHED)) for array in arrays])
    if len(centres) > 1:
        sizes.append(special.yv(2 * order, k * KDTree(centres).query(centres, 2)[0][:, 1].min()))
    if not np.abs(sizes).max() < LARGEST_WAVE:
        raise Unsupported(
            f"order {order} is too high for floating point on these cylinders; lower it"
        )


def crowding(centres: Real, radii: Real, is_shaped: np.ndarray) -> tuple[Real, float]:
    """The ratio by which harmonics on each boundary fall with each order; and the least distance.

    Two circles reflect a source back and forth until its images gather at one point inside each.
    The ratio is that point's distance from the centre, over the radius. A radius may be 0. The
    field of a shape may be singular as far out as its enclosing circle.
    """
    from scipy.spatial import KDTree

    if len(centres) < 2:
        return np.zeros(len(centres)), math.inf
    d, near = (x[:, 1:] for x in KDTree(centres).query(centres, min(NEIGHBOURS + 1, len(centres))))
    a, b = radii[:, None], radii[near]
    middle = d**2 + a**2 - b**2
    ratios = 2 * a * d / (middle + np.sqrt(np.maximum(middle**2 - (2 * a * d) ** 2, 0)))
    ratios = np.where(is_shaped[near], a / (d - b), ratios)
    return ratios.max(axis=1), float(d.min())


def order_for(error: float, ka: float, ratio: float, kd: float, gains: Real) -> int:
    """The order past which the harmonics on every boundary are below `error`.

    It stops at the limit, or where the waves between cylinders a distance d apart would overflow.
    `gains` are as from `Scatterer.resonant_gain`.
    """
    m = np.arange(limits.ORDER + 1)
    # The multipole that goes with it is about π m times its square.
    of_wave = np.sqrt(np.pi * (m + 1)) * np.abs(special.jv(m + 1, ka)) + (m < ka)
    of_neighbours = ratio ** np.maximum(m + 1 - ka / 2, 0)
    possible = np.abs(special.yv(2 * m + 4, min(kd, 1e3))) < 1e200
    usual = np.maximum(of_wave, of_neighbours)
    beyond = np.maximum.accumulate((usual * np.maximum(gains, 1))[::-1])[::-1]
    enough = (beyond <= error) | ~possible | (m == limits.ORDER)
    order = max(1, int(enough.argmax()))
    # The error is judged by the next two orders, so no resonance further on may outweigh them.
    harmonics = usual * gains
    is_hidden = (gains > RESONANT_GAIN) & possible & (m > order + 1) & (m < limits.ORDER)
    is_hidden &= harmonics > harmonics[order : order + 2].max() * HIDDEN_SHARE
    return max(order, int((m + 1)[is_hidden].max(initial=0)))


def order_for_shapes(error: float, ka: float, ratio: float, kd: float) -> int:
    """A shape turns a harmonic that is left out into low orders, so the error in its multipoles is
    not the square of that on its boundary. This order makes it so all the same."""
    gains = np.ones(limits.ORDER + 1)
    for_wave = order_for(error**2, ka, 0, kd, gains)
    for_neighbours = order_for(error**2 / FELT_BY_SHAPE, ka, ratio, kd, gains)
    return min(max(for_wave, for_neighbours), highest_order(ka))
