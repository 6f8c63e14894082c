"""Cylinders at any places: their dense system, and their field on other cylinders."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from ...memory import available_memory
from ..sums.fmm import LARGEST_BOX, box_size, fmm_obstacle, fmm_sum
from ..sums.radiation import halves
from ..types import Complex, Real
from ..waves.hankel import as_complex, chunks, outgoing_waves
from ..waves.multipoles import balance, lags, translate

# Above this many pairs of points, fmm2d is quicker than a stored matrix.
FMM_PAIRS = 100_000_000
# The most unknowns that are factorised at once, unless GMRES fails.
LARGEST_BLOCK = 6000


class DenseSystem:
    """The factors of d - s G w s, as in `multipoles.balance`. `t` has shape (count, 2M + 1)."""

    def __init__(self, k: float, centres: Real, t: Complex, weights: Real | None = None) -> None:
        z, order = as_complex(centres), t.shape[1] // 2
        scale, diagonal = balance(t)
        columns = -scale if weights is None else -scale * weights[:, None]
        matrix, where = np.empty(t.shape * 2, dtype=complex), lags(order, order)
        for rows in chunks(len(z), 2 * t.size):
            waves = outgoing_waves(k, z[rows, None] - z, 2 * order).transpose(1, 2, 0)
            for n, lag in enumerate(where):
                np.multiply(waves[..., lag[0] : lag[-1] + 1], columns, out=matrix[rows, n])
            matrix[rows] *= scale[rows, :, None, None]
        square = matrix.reshape(t.size, t.size)
        np.fill_diagonal(square, diagonal.ravel())
        self._matrix = square

    @cached_property
    def _factors(self) -> tuple[Complex, np.ndarray]:
        lu, pivots = linalg.lu_factor(self._matrix.T, overwrite_a=True, check_finite=False)
        return lu, pivots

    def solve(self, right_side: Complex) -> Complex:
        values = linalg.lu_solve(self._factors, right_side.ravel(), trans=1, check_finite=False)
        return np.asarray(values.reshape(right_side.shape))


def cloud_coupling(
    k: float, targets: Real, sources: Real, order: int
) -> Callable[[Complex], Complex]:
    """From multipoles at the sources to local coefficients at the targets.

    The waves are stored if they fit easily. Otherwise fmm2d sums monopoles, and anything else is
    computed afresh for each product.
    """
    to, origin, pairs = as_complex(targets), as_complex(sources), len(targets) * len(sources)
    fits = 16 * (4 * order + 1) * pairs < max(1e8, available_memory() / 4)
    has_fmm = not order and not fmm_obstacle() and box_size(k, targets, sources) < LARGEST_BOX
    if has_fmm and (pairs > FMM_PAIRS or not fits):
        return lambda charges: fmm_sum(k, targets, sources, charges, 1e-14)
    parts = list(chunks(len(to), len(origin) * (4 * order + 1), 1 << 20))

    def waves(rows: slice) -> Complex:
        return outgoing_waves(k, to[rows, None] - origin, 2 * order)

    stored = list(map(waves, parts)) if fits else []
    return lambda charges: np.concatenate(
        [translate(block, charges) for block in stored or map(waves, parts)]
    )


def neighbourhoods(centres: Real, most: int) -> list[np.ndarray]:
    """The indices, in compact groups of at most `most`."""
    pending, groups = [np.arange(len(centres))], []
    while pending:
        indices = pending.pop()
        if len(indices) <= most:
            groups.append(indices)
        else:
            pending += halves(centres, indices)
    return groups
