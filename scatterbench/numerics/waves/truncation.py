"""What a series of harmonics leaves out, judged by how its last terms fall."""

import numpy as np

from ..types import Real

# The rate of fall is taken between the last two of so many equal runs of orders. A run of ten
# steps over the orders that a symmetry leaves empty.
RUNS_OF_ORDERS = 6


def left_out(sizes: Real) -> Real:
    """The sum of the terms beyond the order M, given the moduli of those from -M to M in each row.

    They are taken to go on falling as a geometric series, and at least as 1/m.
    """
    order = sizes.shape[1] // 2
    run = max(order // RUNS_OF_ORDERS, 1)
    from_top = np.maximum(sizes[:, : 2 * run], sizes[:, : -2 * run - 1 : -1])
    last, before = from_top[:, :run], from_top[:, run:].max(axis=1)
    fall = last.max(axis=1) / np.maximum(before, np.finfo(float).tiny)
    ratio = np.minimum(fall ** (1 / run), order / (order + 1))
    at_top = (last * ratio[:, None] ** np.arange(run)).max(axis=1)
    return np.asarray(2 * at_top * ratio / (1 - ratio))
