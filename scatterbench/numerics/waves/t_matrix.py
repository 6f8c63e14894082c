"""The T-matrix: from the local coefficients at a scatterer to the multipoles that leave it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..types import Complex, Real
from .multipoles import powers, with_order

# Each pass halves the logarithm of the imbalance, which is at most 300 decades to begin with.
BALANCING_PASSES = 12
# A `loss` below this is rounding in a diagonal matrix, or the error of a computed full one.
LOSSLESS_DIAGONAL, LOSSLESS = 1e-11, 1e-7
# A `gain` below this makes no mode grow by more than the rounding in its phase.
LEAST_GAIN = 1e-9
# A wave that scatters this much less than the strongest cannot be told from what it sends out.
SILENT = 1e-14


@dataclass(frozen=True, eq=False)
class TMatrix:
    """The T-matrices of several scatterers, or one that serves for all.

    Call the object with local coefficients u to get T u. In the unknowns x = A/scale, the system A
    = T (u + G A) becomes diagonal x - drive(G scale x) = drive(u). That system is called balanced,
    since it has no entry above 1.

    Args:
        values: For diagonal matrices, as circles have, the shape is (count, 2M + 1). Otherwise it
            is (count, 2M + 1, 2M + 1), and the entry [M + m, M + n] gives H_m from J_n.
    """

    values: Complex

    @classmethod
    def joined(cls, parts: Sequence["TMatrix"]) -> "TMatrix":
        if all(part.is_diagonal for part in parts):
            return cls(np.concatenate([part.values for part in parts]))
        return cls(np.concatenate([part.full for part in parts]))

    @property
    def is_diagonal(self) -> bool:
        return self.values.ndim == 2

    @property
    def order(self) -> int:
        return int(self.values.shape[1] // 2)

    @property
    def full(self) -> Complex:
        """Shape (count, 2M + 1, 2M + 1)."""
        if not self.is_diagonal:
            return self.values
        return self.values[..., None] * np.eye(self.values.shape[1])

    def __call__(self, local: Complex) -> Complex:
        """T u, for u of shape (..., count, 2M + 1)."""
        if self.is_diagonal:
            return self.values * local
        if len(self.values) == 1:
            return local @ self.values[0].T
        return np.asarray((self.values @ local[..., None])[..., 0])

    def repeated(self, count: int) -> "TMatrix":
        """With an entry for each of `count` scatterers."""
        return TMatrix(np.broadcast_to(self.values, (count, *self.values.shape[1:])))

    def turned(self, angles: float | Real) -> "TMatrix":
        """Turn the scatterers anticlockwise.

        Args:
            angles: One angle in radians, or one for each scatterer.

        Returns:
            The `TMatrix` of the turned scatterers.
        """
        if self.is_diagonal:
            return self
        factors = powers(np.exp(1j * np.atleast_1d(angles)), self.order)
        return TMatrix(factors.conj()[:, :, None] * self.values * factors[:, None, :])

    def cut(self, order: int) -> "TMatrix":
        """Cut the matrices to a lower order, or pad them with zeros to a higher one.

        Args:
            order: The new highest order.

        Returns:
            The new `TMatrix`.
        """
        values = with_order(self.values, order)
        if not self.is_diagonal:
            values = with_order(values.swapaxes(1, 2), order).swapaxes(1, 2)
        return TMatrix(values)

    @cached_property
    def scale(self) -> Real:
        """s, shape (count, 2M + 1), such that the largest of |T_mn|/(s_m s_n) over n is 1."""
        size = np.abs(self.values)
        if self.is_diagonal:
            return np.sqrt(size)
        size = np.maximum(size, size.swapaxes(1, 2))
        scale = np.sqrt(size.max(axis=2))
        for _ in range(BALANCING_PASSES):
            scale = np.sqrt(scale) * np.sqrt((size / _nonzero(scale)[:, None, :]).max(axis=2))
        return np.asarray(scale)

    @cached_property
    def diagonal(self) -> Complex:
        """The conjugate phase of each T_mm, which is s²/T if T is diagonal.

        So a diagonal matrix gives the same system when it is joined to full ones.
        """
        own = self.values if self.is_diagonal else np.einsum("jmm->jm", self.values)
        return np.asarray(np.exp(-1j * np.angle(own)))

    @cached_property
    def drive(self) -> "TMatrix":
        """diagonal T/scale, which gives the balanced system's right side from a field."""
        if self.is_diagonal:
            return TMatrix(self.scale.astype(complex))
        return TMatrix(self.values * (self.diagonal / _nonzero(self.scale))[:, :, None])

    def unknowns(self, multipoles: Complex) -> Complex:
        """A/scale. An order that does not scatter has no multipole."""
        return multipoles / _nonzero(self.scale)

    def absorbed(self, multipoles: Complex) -> Real:
        """-Re(conj(u) A) - |A|² for each scatterer: k/4 times the power that it takes."""
        x = self.unknowns(multipoles)
        if self.is_diagonal:
            local = self.diagonal * x
        else:
            balanced = self.drive.values / _nonzero(self.scale)[:, None, :]
            # Factor by factor, so that rounding is magnified only in waves that hardly scatter.
            left, sizes, right = np.linalg.svd(balanced)
            parts = TMatrix(left.conj().swapaxes(1, 2))(self.diagonal * x)
            parts = parts / np.where(sizes > SILENT * sizes[:, :1], sizes, np.inf)
            local = TMatrix(right.conj().swapaxes(1, 2))(parts)
        return np.asarray(-((local.conj() * x).real + np.abs(multipoles) ** 2).sum(axis=-1))

    @property
    def is_lossless(self) -> bool:
        return self.loss < (LOSSLESS_DIAGONAL if self.is_diagonal else LOSSLESS)

    @cached_property
    def loss(self) -> float:
        """The largest entry of the balanced (T + T*)/2 + T* T. It is 0 if energy is conserved."""
        if self.is_diagonal:
            defect = self.values.real + np.abs(self.values) ** 2
            return float((np.abs(defect) / _nonzero(np.abs(self.values))).max())
        return float(np.abs(self._defect()).max())

    @cached_property
    def gain(self) -> float:
        """The largest eigenvalue of that matrix. Above 0, some wave gains energy."""
        return float(np.linalg.eigvalsh(self._defect()).max())

    @property
    def amplifies(self) -> bool:
        """Whether its `gain` is more than an error. That of the `hankel` self term is."""
        return self.gain > (LEAST_GAIN if self.is_diagonal else LOSSLESS)

    def _defect(self) -> Complex:
        adjoint, scale = self.full.conj().swapaxes(1, 2), _nonzero(self.scale)
        defect = (self.full + adjoint) / 2 + adjoint @ self.full
        return np.asarray(defect / scale[:, :, None] / scale[:, None, :])


def _nonzero(scale: Real) -> Real:
    return np.where(scale == 0, 1, scale)
