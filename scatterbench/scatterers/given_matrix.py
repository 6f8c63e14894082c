"""A T-matrix that the user brings: its checks, and how far it can be trusted."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, warn
from ..numerics.casts import complex_array
from ..numerics.shapes.equations import wave_sizes
from ..numerics.shapes.result import MENDABLE
from ..numerics.shapes.symmetries import conserving, gains, reversed_in_time
from ..numerics.types import KA_ROUNDING, Complex
from ..numerics.waves.t_matrix import TMatrix
from .interface import Scatterer
from .material import number_value

# Wavenumbers that differ by less than this, in relative terms, are the same.
SAME_K = 1e-12
# A defect above this share of the largest entry is more than the error of a careful method.
SUSPECT = 1e-4
# A loss of no more than this many times the defect is error too, and not absorption.
NO_LOSS = 10
# An error that keeps both symmetries shows in neither, so the whole is taken as this many defects.
HIDDEN = 10
# Times |H_m(kR) H_n(kR)|, the entries of a scatterer within R are about 1, or less.
OVERSIZED = 1e3


def with_signed_orders(t: Complex) -> Complex:
    """To or from the waves J and H of order |n|, which TMATROM and tmatsolver use."""
    n = np.arange(len(t)) - len(t) // 2
    signs = (-1.0) ** np.minimum(n, 0)
    return np.asarray(signs[:, None] * t * signs)


_CONVENTIONS: dict[str, Callable[[Complex], Complex]] = {
    "its waves have the order |n|, as in TMATROM: multiply the rows and columns of odd negative "
    "order by -1": with_signed_orders,
    "it has the other sign: take -T": lambda t: -t,
    "it is the scattering matrix S: take (S - I)/2": lambda t: (t - np.eye(len(t))) / 2,
    "it multiplies (i/4) H: take iT/4": lambda t: 0.25j * t,
    "it multiplies iH: take iT": lambda t: 1j * t,
    "it multiplies -iH: take -iT": lambda t: -1j * t,
    "its orders run 0 .. M and then -M .. -1: apply fftshift to both axes": np.fft.fftshift,
}


@dataclass(frozen=True, repr=False)
class GivenMatrix:
    """`entries` are the bytes of T in our convention, and `k` is what it was made for, if known."""

    entries: bytes
    k: complex | None = None

    @classmethod
    def checked(cls, given: object, k: complex | None = None) -> "GivenMatrix":
        t = complex_array("t_matrix", given)
        t = np.diag(t) if t.ndim == 1 and len(t) <= 2 * limits.ORDER + 1 else t
        if t.ndim != 2 or t.shape[0] != t.shape[1] or not len(t) % 2:
            raise InputError(
                f"t_matrix has the shape {t.shape}; it must be square, with 2M + 1 rows for the "
                f"orders -M .. M, and M up to {limits.ORDER}"
            )
        if len(t) // 2 > limits.ORDER:
            raise InputError(f"t_matrix has order {len(t) // 2}; cut it to {limits.ORDER} or less")
        if not (np.abs(t) < 1e100).all() or not t.any():
            raise InputError("t_matrix must be finite, and not all 0")
        # In an absorbing host a sound matrix may seem to gain, so `check` judges that.
        if not _is_reciprocal(t):
            _warn_of_defects(t)
        return cls(t.tobytes(), k)

    def __repr__(self) -> str:
        return f"<T-matrix of order {self.order}>"

    @property
    def values(self) -> Complex:
        flat = np.frombuffer(self.entries, dtype=complex)
        return flat.reshape(math.isqrt(len(flat)), -1)

    @property
    def order(self) -> int:
        return len(self.values) // 2

    @cached_property
    def t(self) -> Complex:
        """As it is used. If it is lossless within its own defect, it is made exactly so."""
        return conserving(self.values) if self.has_only_spurious_loss else self.values

    @property
    def _is_in_lossless_host(self) -> bool:
        """Only there does a T-matrix show what its scatterer absorbs."""
        return not (self.k and self.k.imag)

    @property
    def has_only_spurious_loss(self) -> bool:
        """Whether its loss is no more than its own error would explain."""
        t = self.values
        most = min(NO_LOSS * max(_defects(t)), SUSPECT * np.abs(t).max(), MENDABLE)
        return self._is_in_lossless_host and bool(np.abs(gains(t)).max() <= most)

    @property
    def is_reciprocal(self) -> bool:
        return _is_reciprocal(self.values)

    def transposed(self) -> "GivenMatrix":
        """The matrix with its source and its receiver exchanged."""
        return GivenMatrix(reversed_in_time(self.values).tobytes(), self.k)

    def perturbed(self, kr: float) -> Complex:
        """Off by its defect, and without its last orders, which stand for those that it lacks.

        Two are dropped, since a symmetric scatterer may leave every other one unused.
        """
        t = self.values
        gain, asymmetry = _defects(t)
        defect = max(gain * self._is_in_lossless_host, asymmetry)
        share = HIDDEN * defect / np.abs(t).max() + 4 * np.finfo(float).eps
        if not self.order:
            # The dipoles that it lacks are about (kR)² of the monopole.
            return np.asarray(t * (1 + share + min(kr**2, 1)))
        kept = np.abs(np.arange(len(t)) - self.order) <= max(self.order - 2, self.order > 1)
        t = t * (1 + (1 + 1j) * share) * np.outer(kept, kept)
        is_mendable = self.has_only_spurious_loss and np.abs(gains(t)).max() < MENDABLE
        return conserving(t) if is_mendable else np.asarray(t)

    def table(self) -> dict[str, Any]:
        parts = {"real": self.values.real.tolist(), "imag": self.values.imag.tolist()}
        return parts if self.k is None else parts | {"k": number_value(self.k)}


@dataclass(frozen=True, eq=False)
class KnownByMatrix(Scatterer):
    """A scatterer of which only the T-matrix is known, and a circle that encloses it."""

    matrix: GivenMatrix

    def __post_init__(self) -> None:
        if np.ndim(self.radius):
            raise InputError("radius: must be one number, since there is one t_matrix")

    def describe(self) -> str:
        return f"a given T-matrix of order {self.matrix.order}"

    def table(self) -> dict[str, Any]:
        return {"radius": self.radius, "t_matrix": self.matrix.table()}

    def t_matrix(self, k: complex, order: int) -> Complex:
        t = self.matrix.perturbed(abs(k) * self.radius) if self.is_perturbed else self.matrix.t
        return TMatrix(t[None]).cut(order).values

    def why_inexact(self, k: complex) -> str:
        return "a given T-matrix is known no better"

    @property
    def is_lossless(self) -> bool:
        return self.matrix.has_only_spurious_loss or TMatrix(self.matrix.t[None]).loss < KA_ROUNDING

    @property
    def highest_order(self) -> int:
        """This leaves room for a search to see that the orders beyond its own change nothing."""
        return 2 * self.matrix.order + 1

    def check(self, k: complex) -> None:
        super().check(k)
        matrix, radius = self.matrix, self.radius
        if matrix.k is not None and abs(matrix.k - k) > SAME_K * abs(k):
            raise InputError(
                f"its T-matrix was made for k = {matrix.k!r}, and cannot serve at k = {k!r}"
            )
        if not k.imag and _is_reciprocal(matrix.values) and not _is_sound(matrix.values):
            _warn_of_defects(matrix.values)
            return  # That may be why it looks too large, too.
        sizes = np.nan_to_num(wave_sizes(abs(k) * radius, matrix.order), nan=np.inf).clip(1, 1e100)
        scaled = (np.abs(matrix.values) * sizes[:, None] * sizes).max(axis=0)
        if matrix.order > 1 and scaled[[0, -1]].max() > OVERSIZED:
            warn(
                f"the T-matrix is too large at order {matrix.order} for a scatterer within "
                f"radius = {radius:g}: either that radius is too small, or the last orders are "
                "noise and should be cut off"
            )


def _defects(t: Complex) -> tuple[float, float]:
    """How much energy it gains, and how far it is from reciprocal."""
    return max(float(gains(t)[-1]), 0), float(np.abs(t - reversed_in_time(t)).max())


def _is_sound(t: Complex) -> bool:
    return bool(max(_defects(t)) <= SUSPECT * np.abs(t).max())


def _is_reciprocal(t: Complex) -> bool:
    return bool(_defects(t)[1] <= SUSPECT * np.abs(t).max())


def _warn_of_defects(t: Complex) -> None:
    if _is_sound(t):
        return
    faults = [
        f"{fault} (by {defect:.1e})"
        for fault, defect in zip(("gains energy", "is not reciprocal"), _defects(t), strict=True)
        if defect > SUSPECT * np.abs(t).max()
    ]
    cures = [text for text, change in _CONVENTIONS.items() if _is_sound(change(t))]
    cure = f"it would be sound if {cures[0]}" if cures else "no usual convention mends that"
    warn(f"the T-matrix {' and '.join(faults)}; {cure}")
