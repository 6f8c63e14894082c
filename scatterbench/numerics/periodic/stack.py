"""Bloch waves on a stack of parallel infinite rows of one spacing."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ..types import Complex, Wavenumber
from ..waves.multipoles import lags, powers
from ..waves.t_matrix import LOSSLESS_DIAGONAL, TMatrix
from .half_row import RowSums
from .phase import Orders, Phase, grazing_wave

# Below this detuning a wave leaves double resonance too far out for any sum to see.
UNRESOLVED = 1e-8


@dataclass(frozen=True, eq=False)
class BlochWave:
    """A wave on a stack whose multipoles differ from cell to cell only by a phase.

    Cylinder q of row j has the multipoles amplitudes[j] exp(iφq), with θ from the rows.

    Args:
        phase: The `Phase` φ.
        amplitudes: The multipoles of cell 0, in the shape (rows, 2M + 1).
        against: If an order grazes against the rows' direction, the value of its plane wave at the
            first row's start. It stays finite where 2/γ does not.
        along: The same for an order that grazes in the rows' direction.
    """

    phase: Phase
    amplitudes: Complex
    against: complex = 0j
    along: complex = 0j

    def __mul__(self, factor: complex) -> "BlochWave":
        return BlochWave(
            self.phase, self.amplitudes * factor, self.against * factor, self.along * factor
        )

    def __add__(self, other: "BlochWave") -> "BlochWave":
        return replace(
            self,
            amplitudes=self.amplitudes + other.amplitudes,
            against=self.against + other.against,
            along=self.along + other.along,
        )


@dataclass(frozen=True, eq=False)
class Stack:
    """Parallel rows of one spacing: their response to a plane wave, and the waves on them.

    Args:
        k: The wavenumber.
        step: The complex step from each cylinder to the next.
        starts: The start of each row, as x + iy. Row j has cylinders at starts[j] + q step.
        t: The T-matrix of each row, in the shape (rows, 2M + 1); or full matrices as in `TMatrix`,
            with θ from +x.
        is_lossy: Whether some material is known to absorb, which the error of a full matrix might
            hide.
    """

    k: Wavenumber
    step: complex
    starts: Complex
    t: Complex
    is_lossy: bool = False

    @property
    def is_lossless(self) -> bool:
        """Whether its modes are taken to go on for ever."""
        if self.is_lossy:
            return self.response.loss < LOSSLESS_DIAGONAL
        return self.response.is_lossless

    @property
    def ks(self) -> Wavenumber:
        return self.k * abs(self.step)

    @property
    def direction(self) -> float:
        return cmath.phase(self.step)

    @property
    def order(self) -> int:
        return int(self.t.shape[1] // 2)

    @cached_property
    def offsets(self) -> Complex:
        """The starts from the first, in spacings, with the rows along the real axis."""
        return np.asarray((self.starts - self.starts[0]) / self.step)

    @cached_property
    def response(self) -> TMatrix:
        """The T-matrices, with θ from the rows."""
        return TMatrix(self.t).turned(-self.direction)

    def is_like(self, other: "Stack") -> bool:
        """Whether they differ only in their place and direction, and by rounding."""
        return (
            (self.t.shape, self.is_lossy) == (other.t.shape, other.is_lossy)
            and abs(self.ks - other.ks) < 1e-15 * abs(self.ks)
            and np.allclose(self.offsets, other.offsets, 0, 1e-14)
            and np.allclose(self.response.values, other.response.values, 1e-14, 0)
        )

    def cut(self, order: int) -> "Stack":
        return replace(self, t=TMatrix(self.t).cut(order).values)

    def in_plane(self, amplitudes: Complex) -> Complex:
        """Multipoles with θ from +x, given those with θ from the rows."""
        return amplitudes * powers(np.array(abs(self.step) / self.step), self.order)

    def coupling(self, phases: Sequence[Phase]) -> Complex:
        """G, less any grazing waves: the local coefficients that the rows' multipoles give each
        other. Shape (phases, size, size), where size counts the multipoles of all rows."""
        count, size = len(self.starts), self.response.scale.size
        gaps = (self.offsets[:, None] - self.offsets).ravel()
        sums = RowSums(phases, 2 * self.order).whole(np.zeros(len(gaps)), gaps)
        table = sums.reshape(len(phases), count, count, -1)[..., lags(self.order, self.order)]
        return table.transpose(0, 1, 3, 2, 4).reshape(-1, size, size)

    def grazing(self, sense: int) -> Complex:
        """The local coefficients of a plane wave along the rows, or against them; shape (size,)."""
        return grazing_wave(self.ks, self.offsets, self.order, sense)[:, ::-1].ravel()

    @cached_property
    def _grazing_waves(self) -> tuple[Complex, Complex]:
        return self.grazing(-1), self.grazing(1)

    @cached_property
    def _grazing_patterns(self) -> tuple[Complex, Complex]:
        """How much of those two waves each multipole sends. For a real k it is their conjugate."""
        return self._sent_along(-1).ravel(), self._sent_along(1).ravel()

    def _sent_along(self, sense: int) -> Complex:
        return grazing_wave(self.ks, -self.offsets, self.order, sense)

    @cached_property
    def _drive(self) -> Complex:
        return np.asarray(linalg.block_diag(*self.response.drive.full))

    def wave(self, phase: Phase, amplitudes: Complex) -> BlochWave:
        """The Bloch wave with these multipoles, and the grazing waves that they send out."""
        against, along = (complex(sent @ amplitudes.ravel()) for sent in self._grazing_patterns)
        return BlochWave(
            phase, amplitudes, phase.strength * against, phase.opposite.strength * along
        )

    def matrices(self, phases: Sequence[Phase]) -> Complex:
        """The balanced system of `TMatrix` for each phase, with two unknowns for grazing waves.

        Their rows say that γ/2 times the wave is the sum that makes it. Shape (phases, size + 2,
        size + 2).
        """
        strengths = np.array([[phase.strength, phase.opposite.strength] for phase in phases])
        return self.bordered(self.coupling(phases), strengths)

    def bordered(self, coupling: Complex, strengths: Complex) -> Complex:
        """`matrices`, given G less these strengths of the waves against and along the rows."""
        t, scale = self.response, self.response.scale.ravel()
        size, drive = len(scale), self._drive
        matrices = np.zeros((len(coupling), size + 2, size + 2), dtype=complex)
        driven = scale[:, None] * coupling if t.is_diagonal else drive @ coupling
        matrices[:, :size, :size] = np.diag(t.diagonal.ravel()) - driven * scale
        borders = zip(self._grazing_waves, self._grazing_patterns, strengths.T, strict=True)
        for at, (wave, sent, strength) in enumerate(borders, size):
            matrices[strength != 0, :size, at] = -drive @ wave
            matrices[strength != 0, at, :size] = -scale * sent
            matrices[:, at, at] = 1 / np.where(strength == 0, 1, strength)
        return matrices

    def plane_waves(self, headings: Sequence[complex]) -> Complex:
        """The local coefficients at each row's start of the waves that are 1 at the first."""
        angles = np.array(headings, dtype=complex)[:, None]
        along = self.offsets.real * np.cos(angles) + self.offsets.imag * np.sin(angles)
        turns = powers(1j * np.exp(-1j * angles), self.order)
        return np.asarray(np.exp(1j * self.ks * along)[..., None] * turns)

    def respond(self, headings: Sequence[complex], one_sided: bool = False) -> list[BlochWave]:
        """Find the Bloch waves that plane waves set up. Each of those is 1 at the first start.

        Args:
            headings: The angle in radians between each wave's direction of travel and the rows.
            one_sided: Whether the rows are semi-infinite. At double resonance the two grazing waves
                may be alike on every cylinder. Infinite rows then share the work between them, but
                a half row sends only the one to its tip.

        Returns:
            A `BlochWave` for each plane wave.
        """
        phases = [Phase.of_wave(self.ks, heading) for heading in headings]
        scale, matrices = self.response.scale, self.matrices(phases)
        twins = [_merge_twins(m, p, one_sided) for m, p in zip(matrices, phases, strict=True)]
        sides = self.response.drive(self.plane_waves(headings)).reshape(len(phases), -1, 1)
        solved = np.linalg.solve(matrices, np.pad(sides, [(0, 0), (0, 2), (0, 0)]))[..., 0]
        waves = []
        for phase, shares, values in zip(phases, twins, solved, strict=True):
            grazing = values[-2:] if shares is None else values[-2] * shares
            amplitudes: np.ndarray = scale * values[:-2].reshape(scale.shape)
            waves.append(BlochWave(phase, amplitudes, *grazing))
        return waves

    def radiated(self, wave: BlochWave | Sequence[BlochWave], orders: Orders, side: int) -> Complex:
        """The value at the first start of each order that leaves on this side, 1 or -1.

        The orders are those of one wave, or each has its own.
        """
        waves = [wave] * len(orders.along) if isinstance(wave, BlochWave) else wave
        amplitudes = np.reshape([w.amplitudes for w in waves], (-1, *self.response.scale.shape))
        x, y = self.offsets.real[:, None], self.offsets.imag[:, None]
        shifts = np.exp(-1j * (x * orders.along + side * y * orders.across))
        patterns = np.einsum("pjm,pm->jp", amplitudes, powers(-1j * orders.turn**side, self.order))
        values = 2 / orders.across * (shifts * patterns).sum(axis=0)
        for p in np.flatnonzero(orders.grazes).tolist():
            # As its difference from the wave that runs exactly along the rows.
            sense = int(orders.grazes[p])
            small, m = (
                (orders.sine if sense > 0 else orders.cosine)[p],
                np.arange(-self.order, self.order + 1),
            )
            change = 2 * sense * self.ks * small**2 * x + side * (
                2 * sense * np.arcsin(small) * m - orders.across[p] * y
            )
            exact = amplitudes[p] * self._sent_along(sense)
            values[p] = waves[p].along if sense > 0 else waves[p].against
            values[p] += 2 / orders.across[p] * (exact * np.expm1(1j * change)).sum()
        return np.asarray(values)


def _merge_twins(matrix: Complex, phase: Phase, one_sided: bool) -> Complex | None:
    """If the two grazing waves act alike, make them one unknown; return the share of each."""
    first, second = matrix[:-2, -2], matrix[:-2, -1]
    if not (first.any() and second.any()) or np.abs(first - second).max() > 1e-12:
        return None
    strengths = np.array([phase.strength, phase.opposite.strength])
    if one_sided and max(abs(phase.ahead), abs(phase.behind)) < UNRESOLVED:
        strengths[1] = 0
    matrix[-1], matrix[:, -1] = 0, 0
    matrix[-2, -2], matrix[-1, -1] = 1 / strengths.sum(), 1
    return np.asarray(strengths / strengths.sum())
