"""A stack's matrix as an analytic function of the phase, in the two strips between its light lines.

The matrix has branch points where an order grazes, at φ = ±ks modulo 2π, with cuts parallel to
the imaginary axis. In each strip x runs from 0 at φ = ks to 1 at φ = -ks. With the grazing waves as
unknowns of their own, the matrix is smooth in √x, so a mode is found however weakly it is bound.
By reciprocity the zeros at x and at 1 - x come together, and half a strip is enough to search.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..types import Complex, Real
from ..waves.t_matrix import TMatrix
from .phase import Phase, upper_root
from .stack import Stack

# At ks = mπ a strip has no width. There ks is lowered until it has this much.
NARROWEST = 1e-10
# The most by which places, in spacings, and balanced T-matrices may differ from a mirror image.
MIRRORED_PLACE, MIRRORED_T = 1e-11, 1e-9
# Derivatives are taken round a circle of this relative radius, at so many points.
CIRCLE, CIRCLE_POINTS = 2e-3, 8


@dataclass(frozen=True)
class Strip:
    """The detuning ks - φ is `width` x, where `width` has a sign. `is_reversed` negates φ."""

    stack: Stack
    width: float
    is_reversed: bool = False

    @classmethod
    def both(cls, stack: Stack) -> list["Strip"]:
        if stack.ks > 1 and abs(gap := math.remainder(2 * stack.ks, math.tau)) < NARROWEST:
            stack = replace(stack, k=stack.k * (1 - (gap + NARROWEST) / (2 * stack.ks)))
        return [cls(stack, -(-2 * stack.ks % math.tau)), cls(stack, 2 * stack.ks % math.tau)]

    def reversed(self) -> "Strip":
        return replace(self, is_reversed=not self.is_reversed)

    def detunings(self, x: Complex) -> Complex:
        """Behind and ahead, as in `Phase`; shape (points, 2)."""
        pairs = self.width * np.column_stack([1 - x, x])
        return pairs[:, ::-1] if self.is_reversed else pairs

    def phases(self, x: Complex) -> list[Phase]:
        return [Phase(self.stack.ks, ahead, behind) for behind, ahead in self.detunings(x).tolist()]

    def _parts(self, x: Complex) -> tuple[Complex, Complex]:
        """G less its two grazing waves, and their strengths, both analytic in the strip."""
        stack, phases, detunings = self.stack, self.phases(x), self.detunings(x)
        left_out = np.array([[phase.strength, phase.opposite.strength] for phase in phases])
        strengths = 2 / (upper_root(detunings) * math.sqrt(2 * stack.ks))
        small = detunings / (2 * stack.ks)
        excess = np.where(
            (left_out != 0) & (np.abs(detunings) < 1),
            left_out * small / (1 + np.sqrt(1 - small)),  # The same, without cancellation.
            left_out - strengths,
        )
        coupling = stack.coupling(phases)
        for sense, column in zip((-1, 1), excess.T, strict=True):
            wave = stack.grazing(sense)
            coupling += column[:, None, None] * np.outer(wave, wave.conj())
        return coupling, strengths

    def matrices(self, x: Complex) -> Complex:
        return self.stack.bordered(*self._parts(x))

    def power(self, x: complex, multipoles: Complex) -> Complex:
        """(2/ik) A* dG/dφ A, between the columns of `multipoles`.

        For a mode that does not decay, its diagonal is the power that flows along the rows.
        """
        circle = CIRCLE * np.exp(1j * math.tau * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS)
        coupling, strengths = self._parts(np.asarray(x * (1 + circle)))
        forms = multipoles.conj().T @ coupling @ multipoles
        for sense, column in zip((-1, 1), strengths.T, strict=True):
            sent = self.stack.grazing(sense).conj() @ multipoles
            forms += column[:, None, None] * np.outer(sent.conj(), sent)
        by_x = np.tensordot(1 / (x * circle), forms, 1) / CIRCLE_POINTS
        form = by_x * 2j / (self.stack.k * self.width) * (-1 if self.is_reversed else 1)
        return np.asarray((form + form.conj().T) / 2)


def sectors(stack: Stack) -> dict[int, Real]:
    """Orthonormal columns for the unknowns of each parity about the stack's middle line.

    The parities are 1 and -1; or only 0, if the stack has no such line.
    """
    offsets, t = stack.offsets, stack.response
    size, m = t.scale.size, np.arange(-stack.order, stack.order + 1)
    images = offsets.conj() + 1j * (offsets.imag.min() + offsets.imag.max())
    partners = np.abs(images[:, None] - offsets).argmin(axis=1)
    signs, full = (-1.0) ** m, TMatrix(t.full)
    mismatch = full.values[partners, ::-1, ::-1] * np.outer(signs, signs) - full.values
    if (
        np.abs(offsets[partners] - images).max() > MIRRORED_PLACE
        or (np.abs(mismatch) > MIRRORED_T * t.scale[:, :, None] * t.scale[:, None, :]).any()
    ):
        return {0: np.eye(size + 2)}
    mirror = np.eye(size + 2)  # The grazing waves are even.
    mirror[:size, :size] = np.kron(np.eye(len(offsets))[partners], np.diag(signs)[::-1])
    bases = {}
    for parity in (1, -1):
        columns = np.tril(np.eye(size + 2) + parity * mirror)[
            :, np.abs(mirror).argmax(0) >= np.arange(size + 2)
        ]
        columns = columns[:, columns.any(axis=0)]
        if columns.size:
            bases[parity] = columns / np.linalg.norm(columns, axis=0)
    return bases
