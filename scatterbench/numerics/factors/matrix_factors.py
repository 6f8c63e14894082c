"""The Wiener-Hopf factors of a stack's matrix symbol, from one eigenvalue problem.

With x_p the states that reach cell p from the tip's side, and y_p those from beyond, the balanced
multipoles b_p of a stack under the forcing f_p obey

    D b_p = V x_p + V' y_p + f_p,    x_(p+1) = S x_p + E b_p,    y_(p-1) = S' y_p + E' b_p.

A stack with no end answers x_p with y_(p-1) = Q x_p. Given that reflection Q, the system is one
sweep towards the tip and one away from it.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ...errors import SolverError
from ..deadline import check_time
from ..types import EPS, Complex, Real
from ..waves.t_matrix import LOSSLESS, TMatrix
from .recurrence import Recurrence
from .states import States, coupling_blocks, find_states

# A wave on the unit circle goes out if loss moves it inwards. The loss that is imagined is this
# many times any gain that the errors in the states, or in T, could amount to.
LOSS_MARGIN = 100.0
# A wave is amplified if it would go the other way under a loss of this many times the gain in T.
GAIN_MARGIN = 2.0
# In an absorbing host even a passive T is not unitary, by up to this many times arg k.
APPARENT_GAIN = 1000.0
# First-order perturbation is trusted for the Bloch factors within this of the unit circle.
NEAR_CIRCLE = 0.05
# The factors pass if their product is the symbol to this many times the accuracy, or to rounding.
ALLOWED_RESIDUAL, ROUNDED_RESIDUAL = 10.0, 1e-10
# Points of the unit circle at which the symbol is tried, spaced so that none is a round angle.
TRIAL_POINTS = np.exp(1j * (0.4 + 0.9 * np.arange(7)))


@dataclass(frozen=True, eq=False)
class _Symbol:
    """K(z) = D - V (z - S)^-1 E - V' (1/z - S')^-1 E'. A loss η adds η `loss` to D."""

    cell: Complex
    onward: Recurrence
    back: Recurrence
    loss: Complex

    def __call__(self, z: complex) -> Complex:
        return self.cell - _transfer(self.onward, z) - _transfer(self.back, 1 / z)


class MatrixFactors:
    """For the rows at `offsets`, in spacings, with θ from the rows. Raises `SolverError` if the
    factors cannot be found, or if their product is not the symbol. `damping` is as for
    `find_states`."""

    def __init__(
        self, ks: complex, offsets: Complex, t: TMatrix, accuracy: float, damping: float = 0.0
    ) -> None:
        # Reciprocity turns m into -m, so the states are found with one scale for both. A weak
        # coupling is scaled up, so that the accuracy is relative to it.
        scale = np.maximum(t.scale, t.scale[:, ::-1])
        nearest = np.abs(coupling_blocks(ks, offsets, scale, np.ones(1))).max()
        scale = scale / math.sqrt(min(max(nearest, scale.max() ** 2), 1) or 1)
        self.ks, self.states = ks, find_states(ks, offsets, scale, accuracy, damping)
        symbol = _symbol(ks, offsets, t, scale, self.states)
        onward, back = symbol.onward, symbol.back
        values = [symbol(z) for z in TRIAL_POINTS]
        clearance = [
            linalg.svdvals(value)[-1] * abs(z.real - math.cos(ks.real))
            for z, value in zip(TRIAL_POINTS, values, strict=True)
        ]
        best = int(np.argmax(clearance))
        waves = _BlochWaves(symbol, TRIAL_POINTS[best])
        amplifies = t.amplifies and t.gain > APPARENT_GAIN * cmath.phase(ks)
        loss = LOSS_MARGIN * max(accuracy, 0 if amplifies else min(t.gain, LOSSLESS))
        goes_out = waves.decays(loss) > 0
        #: Whether gain in T makes a wave grow as it travels. The solution that stays bounded then
        #: holds that wave on its way to the tip.
        self.is_amplified = amplifies and bool(
            (goes_out != (waves.decays(loss + GAIN_MARGIN * t.gain) > 0)).any()
        )
        #: Q, and the forcing of a cell by each state that reaches it.
        self.reflection, self.forcing = waves.reflection(goes_out), onward.read
        returned = back.read @ self.reflection
        #: The inverse of D, with the stack beyond the cell allowed for.
        self.inverse = np.linalg.inv(symbol.cell - returned @ onward.write)
        write = (back.write + back.step @ self.reflection @ onward.write) @ self.inverse
        read = self.inverse @ (onward.read + returned @ onward.step)
        self.inwards = Recurrence(back.step + write @ back.read, write, back.read)
        self.outwards = Recurrence(onward.step + onward.write @ read, onward.write, read)
        residual = self._residual(TRIAL_POINTS[best], values[best])
        if not residual <= max(ALLOWED_RESIDUAL * accuracy, ROUNDED_RESIDUAL):
            raise SolverError(f"the product of its factors is off by {residual:.0e}")

    def sweeps(self, forcing: Complex, returning: Complex) -> tuple[Complex, Complex]:
        """b for f of shape (cells, size), and x after the last cell. `returning` is the part of y
        at the last cell that comes of any forcing beyond it."""
        swept = self.inwards.outputs(forcing[::-1], returning)
        return self.outwards.from_rest(swept[::-1] @ self.inverse.T)

    def responses(self, chosen: np.ndarray) -> Complex:
        """The matrix from f to b, among the unknowns that are `chosen` in the first cells."""
        cells, own = len(chosen), np.flatnonzero(chosen.any(axis=0))
        lower, upper = [self.inverse[own]], [np.eye(len(self.inverse), dtype=complex)[:, own]]
        read, write = self.outwards.read[own], self.inwards.write[:, own]
        for _ in range(cells - 1):
            lower.append(read @ self.outwards.write @ self.inverse)
            upper.append(self.inwards.read @ write)
            read, write = read @ self.outwards.step, self.inwards.step @ write
        # Each entry of a product of triangular Toeplitz matrices adds a term to the one before it
        # on its diagonal.
        size, uppers, wanted = len(own), np.hstack(upper), chosen[:, own]
        line, lines = np.zeros((size, cells * size), dtype=complex), []
        for factor, kept in zip(lower, wanted, strict=True):
            line = np.pad(line[:, :-size], [(0, 0), (size, 0)]) + factor @ uppers
            lines.append(line[np.ix_(kept, wanted.ravel())])
        return np.vstack(lines)

    @cached_property
    def free_waves(self) -> tuple[Complex, Complex]:
        """For every wave that goes out: its phase for each cell less ks, and its states in a
        column."""
        # Counting from the light line keeps the decay of the slowest waves clear of rounding.
        shifted = self.outwards.step * np.exp(-1j * self.ks) - np.eye(len(self.reflection))
        changes, states = linalg.eig(shifted)
        x, y = changes.real, changes.imag
        decays = -np.log1p(np.maximum(2 * x + x * x + y * y, EPS - 1)) / 2
        return np.arctan2(y, 1 + x) + 1j * np.maximum(decays, -self.ks.imag), states

    def _residual(self, z: complex, symbol: Complex) -> float:
        one = np.eye(len(symbol))
        upper, lower = one + _transfer(self.inwards, 1 / z), one + _transfer(self.outwards, z)
        return float(np.abs(lower @ self.inverse @ upper @ symbol - one).max())


def _transfer(part: Recurrence, z: complex) -> Complex:
    shifted = z * np.eye(len(part.step)) - part.step
    return np.asarray(part.read @ np.linalg.solve(shifted, part.write))


def _symbol(ks: complex, offsets: Complex, t: TMatrix, scale: Real, states: States) -> _Symbol:
    """The coupling towards the tip is the transpose of that away from it, with m turned to -m."""
    size, nonzero = scale.size, np.where(scale == 0, 1, scale).ravel()
    left = linalg.block_diag(*t.drive.full) / nonzero
    right = t.scale.ravel() / nonzero
    mirror = np.arange(size).reshape(scale.shape)[:, ::-1].ravel()
    signs = np.tile((-1.0) ** np.arange(scale.shape[1]), len(scale))
    within = coupling_blocks(ks, offsets, scale, np.zeros(1))[0]
    return _Symbol(
        np.diag(t.diagonal.ravel()) - left @ within * right,
        Recurrence(states.step, states.write * right, left @ states.read),
        Recurrence(
            states.step.T,
            states.read.T[:, mirror] * signs * right,
            left @ (states.write[:, mirror] * signs).T,
        ),
        -left,
    )


class _BlochWaves:
    """With no forcing, `after` w_(p+1) = `before` w_p for w_p = (x_p, y_(p-1)). The eigenvalues of
    that pencil are the stack's Bloch factors, and half of them go out. The `shift` is any point
    that is not one of them."""

    def __init__(self, symbol: _Symbol, shift: complex) -> None:
        onward, back, count = symbol.onward, symbol.back, len(symbol.onward.step)
        one, none = np.eye(count), np.zeros((count, count))
        writes = np.vstack([onward.write, -back.write]) @ np.linalg.inv(symbol.cell)
        before = np.block([[onward.step, none], [none, one]])
        after = np.block([[one, none], [none, back.step]])
        before[:, :count] += writes @ onward.read
        after[:, count:] -= writes @ back.read
        # A plain Schur form of the shifted inverse takes a third of the time of the pencil's own.
        shifted = linalg.lu_factor(before - shift * after)
        self._form, self._basis = linalg.schur(linalg.lu_solve(shifted, after), "complex")
        check_time()

        inverses = self._form.diagonal()
        moduli = np.maximum(abs(1 + shift * inverses), EPS) / np.maximum(abs(inverses), EPS)
        self._decays, self._slopes = -np.log(moduli), np.zeros(len(moduli))
        near = np.flatnonzero(np.abs(self._decays) < NEAR_CIRCLE)
        if not len(near):
            return
        factors = shift + 1 / inverses[near]
        left, right = _eigenvectors(self._form, near)
        x, y = np.split(self._basis @ right, 2)
        multipoles = np.linalg.solve(symbol.cell, onward.read @ x + factors * (back.read @ y))
        adjoint = linalg.lu_solve(shifted, self._basis @ left.conj().T, trans=2).conj().T
        # The loss is in the scatterers, and also on the way from cell to cell. A wave that is
        # hardly bound feels only the second, and one in a sharp resonance only the first.
        changes = writes @ symbol.loss @ multipoles + np.vstack([factors * x, -y])
        slopes = np.einsum("jm,mj->j", adjoint, changes) / (inverses[near] * factors)
        self._slopes[near] = slopes.real

    def decays(self, loss: float) -> Real:
        """The decay of each wave from cell to cell, to first order in a small added loss."""
        return np.asarray(self._decays + loss * self._slopes)

    def reflection(self, goes_out: np.ndarray) -> Complex:
        """Q, from the subspace of the waves that go out."""
        count = len(goes_out) // 2
        if goes_out.sum() != count:
            raise SolverError(f"{goes_out.sum()} of its {2 * count} waves go out, and not half")
        basis = linalg.lapack.ztrsen(goes_out, self._form, self._basis, job="N")[1]
        return np.asarray(np.linalg.solve(basis[:count, :count].T, basis[count:, :count].T).T)


def _eigenvectors(form: Complex, chosen: np.ndarray) -> tuple[Complex, Complex]:
    """The left ones in rows and the right ones in columns, of a triangular matrix. The product of
    each pair is 1."""
    values, left, right = linalg.eig(form, left=True)
    where = np.abs(values - form.diagonal()[chosen, None]).argmin(axis=1)
    left, right = left[:, where].conj().T, right[:, where]
    return left / np.einsum("jm,mj->j", left, right)[:, None], right
