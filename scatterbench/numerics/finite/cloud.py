"""Cylinders at any places: their dense system, and their field on other cylinders."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from ...memory import available_memory, require_memory
from ..sums.fmm import LARGEST_BOX, box_size, fmm_obstacle, fmm_sum
from ..sums.radiation import halves
from ..types import Complex, Real
from ..waves.hankel import as_complex, chunks, outgoing_waves
from ..waves.multipoles import lags, strong_order, translate, with_order
from ..waves.t_matrix import TMatrix

# Above this many pairs of points, fmm2d is quicker than a stored matrix.
FMM_PAIRS = 100_000_000
# The most unknowns that are factorised at once, unless GMRES fails.
LARGEST_BLOCK = 6000
# An order is left out of a neighbourhood's inverse if its balanced coupling is below this.
WEAK_COUPLING = 0.1


class DenseSystem:
    """The factors of the balanced system of `TMatrix`, which has an entry for each centre."""

    def __init__(self, k: complex, centres: Real, t: TMatrix, weights: Real | None = None) -> None:
        z, order, scale = as_complex(centres), t.order, t.scale
        columns = -scale if weights is None else -scale * weights[:, None]
        matrix, where = np.empty(scale.shape * 2, dtype=complex), lags(order, order)
        for rows in chunks(len(z), 2 * scale.size):
            waves = outgoing_waves(k, z[rows, None] - z, 2 * order).transpose(1, 2, 0)
            for n, lag in enumerate(where):
                np.multiply(waves[..., lag[0] : lag[-1] + 1], columns, out=matrix[rows, n])
            if t.is_diagonal:
                matrix[rows] *= scale[rows, :, None, None]
            else:
                lines = matrix[rows].reshape(-1, len(where), scale.size)
                lines[:] = t.drive.values[rows] @ lines
        square = matrix.reshape(scale.size, scale.size)
        np.fill_diagonal(square, t.diagonal.ravel())
        self._matrix = square

    @cached_property
    def _factors(self) -> tuple[Complex, np.ndarray]:
        lu, pivots = linalg.lu_factor(self._matrix.T, overwrite_a=True, check_finite=False)
        return lu, pivots

    def solve(self, right_side: Complex) -> Complex:
        values = linalg.lu_solve(self._factors, right_side.ravel(), trans=1, check_finite=False)
        return np.asarray(values.reshape(right_side.shape))

    def apply(self, values: Complex) -> tuple[Complex, Complex]:
        """As `FastSystem.apply`, with the exact inverse as the preconditioner."""
        return self.solve(values), values.ravel()


class CloudInverse:
    """An approximate inverse: that of each neighbourhood, in the orders that couple strongly."""

    def __init__(self, k: complex, centres: Real, t: TMatrix, weights: Real) -> None:
        from scipy.spatial import KDTree

        closest = min(KDTree(centres).query(centres, 2)[0][:, 1].min(), 1e9 / abs(k))
        self._order = strong_order(k * closest, t.scale.max(axis=0), WEAK_COUPLING)
        self._diagonal, width = t.diagonal, 2 * self._order + 1
        groups = neighbourhoods(centres, LARGEST_BLOCK // width)
        require_memory(
            17 * sum((width * len(group)) ** 2 for group in groups),
            f"preconditioning a cluster of {len(centres):,} cylinders",
            "use fewer, or write those that lie in rows as arrays",
        )
        strong = t.cut(self._order).values
        self._blocks = []
        for some in groups:
            block = TMatrix(strong[some])
            # A full T-matrix is balanced anew when it is cut.
            ratio = block.scale / np.maximum(with_order(t.scale[some], self._order), 1e-300)
            self._blocks.append((some, DenseSystem(k, centres[some], block, weights[some]), ratio))

    def __call__(self, values: Complex) -> Complex:
        x = values / self._diagonal
        strong, given = with_order(x, self._order), with_order(values, self._order)
        for some, system, ratio in self._blocks:
            strong[some] = ratio * system.solve(given[some] / np.where(ratio == 0, 1, ratio))
        return x


def cloud_coupling(
    k: complex, targets: Real, sources: Real, order: int
) -> Callable[[Complex], Complex]:
    """From multipoles at the sources to local coefficients at the targets.

    The waves are stored if they fit easily. Otherwise fmm2d sums monopoles, and anything else is
    computed afresh for each product.
    """
    to, origin, pairs = as_complex(targets), as_complex(sources), len(targets) * len(sources)
    fits = 16 * (4 * order + 1) * pairs < max(1e8, available_memory() / 4)
    has_fmm = not (order or k.imag or fmm_obstacle())
    has_fmm = has_fmm and box_size(k.real, targets, sources) < LARGEST_BOX
    if has_fmm and (pairs > FMM_PAIRS or not fits):
        return lambda charges: fmm_sum(k.real, targets, sources, charges, 1e-14)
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
