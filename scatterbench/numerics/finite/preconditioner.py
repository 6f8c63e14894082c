"""An approximate inverse of Foldy's matrix, from the symbols of its Toeplitz parts."""

import cmath
from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg

from ..sums.partition import equal_steps
from ..sums.row import Row
from ..types import Complex, Real
from ..waves.hankel import chunks, outgoing_waves
from ..waves.multipoles import lags, powers, strong_order, with_order
from ..waves.t_matrix import TMatrix

# The symbol is inverted at these values of the taper, and blended in between. A fall of under
# SHORT_FALL cylinders is too abrupt for that to help, and only its two ends are used.
TAPER_LEVELS, SHORT_FALL = np.array([0, 0.2, 0.7, 0.97, 1]), 150
# An order is left out of the symbol if its balanced coupling to a neighbour is below this.
WEAK_COUPLING = 0.03
# A symbol with more unknowns than this costs more to invert than padding it would save.
WIDE_SYMBOL = 12


class Preconditioner:
    """An approximate inverse of Foldy's matrix. Call it with a vector for each row.

    It inverts, one frequency at a time, each stack of rows that run side by side with equal step.
    Without this, waves that graze a stack cost GMRES hundreds of iterations.

    Args:
        k: The wavenumber.
        rows: A list of `Row`.
        self_terms: The matrix's diagonal on each row. For multipoles each is the vector -1/T, and
            each row's values have the shape (count, 2M + 1). Only the orders that couple strongly
            enter the symbol.
        weights: For each row, the factors on its columns off the diagonal.
        relative: Whether the matrix has already been multiplied by the inverse of each row's own
            block.
    """

    def __init__(
        self,
        k: complex,
        rows: Sequence[Row],
        self_terms: Sequence[complex | Complex],
        weights: Sequence[Real],
        relative: bool = False,
    ) -> None:
        responses = [TMatrix(-1 / np.atleast_2d(np.asarray(x, complex))) for x in self_terms]
        self._scales, self._relative = [t.scale for t in responses], relative
        self._inverses = StackInverses(k, rows, responses, weights, relative)

    @property
    def is_identity(self) -> bool:
        return not self.members

    def __call__(self, values: Sequence[Complex]) -> list[Complex]:
        result = list(values)
        for number, members in enumerate(self.members):
            for j, part in zip(
                members, self.invert(number, [values[j] for j in members]), strict=True
            ):
                result[j] = part
        return result

    @property
    def members(self) -> list[list[int]]:
        """The rows of each stack."""
        return self._inverses.members

    def invert(self, number: int, values: Sequence[Complex]) -> list[Complex]:
        """For the rows of one stack."""
        scales = [self._scales[j] for j in self.members[number]]
        sides = [
            part.reshape(-1, scale.size) * (1 / scale if self._relative else -scale)
            for part, scale in zip(values, scales, strict=True)
        ]
        parts = zip(self._inverses.invert(number, sides), scales, values, strict=True)
        return [(x * scale).reshape(old.shape) for x, scale, old in parts]


class StackInverses:
    """The same for the balanced system of `TMatrix`. `members` lists the rows of each stack."""

    def __init__(
        self,
        k: complex,
        rows: Sequence[Row],
        responses: Sequence[TMatrix],
        weights: Sequence[Real],
        relative: bool = False,
    ) -> None:
        self.members = [own for own in _side_by_side(rows) if len(own) > 1 or not relative]
        self._symbols: list[tuple[_Symbol, Complex]] = []
        built: dict[object, _Symbol] = {}
        for members in self.members:
            own, tapers = [rows[j] for j in members], [weights[j] for j in members]
            direction = cmath.phase(own[0].step)
            turned = [responses[j].turned(-direction) for j in members]
            # Lone rows that differ only in their place and direction have one symbol.
            key: object = tuple(members)
            if len(own) == 1:
                key = f"{abs(own[0].step):.12e}", turned[0].values.tobytes(), tapers[0].tobytes()
            if key not in built:
                built[key] = _Symbol(k, own, turned, tapers, relative)
            self._symbols.append((built[key], powers(np.exp(1j * direction), turned[0].order)))

    def invert(self, number: int, values: Sequence[Complex]) -> list[Complex]:
        symbol, turn = self._symbols[number]
        return [part / turn for part in symbol([part * turn for part in values])]


def _side_by_side(rows: Sequence[Row]) -> list[list[int]]:
    stacks: list[list[int]] = []
    for j, row in enumerate(rows):
        for members in stacks:
            first = rows[members[0]]
            near = 4 * abs(row.start - first.start) < min(row.length, first.length)
            if near and equal_steps(row, first) == 1:
                members.append(j)
                break
        else:
            stacks.append([j])
    return stacks


class _Symbol:
    """The inverse for one stack, with θ measured from its rows."""

    def __init__(
        self,
        k: complex,
        rows: list[Row],
        responses: list[TMatrix],
        weights: list[Real],
        relative: bool,
    ) -> None:
        step = rows[0].step
        offsets = np.array([(row.start - rows[0].start) / step for row in rows])
        shifts = np.round(offsets.real).astype(int)
        self._offsets, shifts = offsets - shifts, shifts - shifts.min()
        self._places = [slice(at, at + row.count) for at, row in zip(shifts, rows, strict=True)]
        self._span, self._ks = max(place.stop for place in self._places), k * abs(step)
        self._responses, self._relative = responses, relative
        largest = np.max([t.scale[0] for t in responses], axis=0)
        self._order = strong_order(self._ks, largest, WEAK_COUPLING)
        is_short = max(np.sum(w < 1) for w in weights) < SHORT_FALL
        values = TAPER_LEVELS[[0, -1]] if is_short else TAPER_LEVELS
        hats = np.eye(len(values))
        shares = np.array(
            [
                self._spread([np.sqrt(np.interp(w, values, hat))[:, None] for w in weights]).real
                for hat in hats
            ]
        )
        shares = np.repeat(shares, 2 * self._order + 1, axis=1)
        # The levels below 1 are felt only where the taper falls, which needs a shorter transform.
        self._parts = []
        for levels in (slice(-1, None), slice(-1)):
            if (felt := np.flatnonzero(shares[levels].any(axis=(0, 1)))).size:
                where = slice(felt[0], felt[-1] + 1)
                inverses = self._inverses(values[levels], where.stop - where.start)
                self._parts.append((where, shares[levels, :, where].copy(), inverses))

    def _inverses(self, levels: Real, span: int) -> Complex:
        """Shape (levels, unknowns, unknowns, frequencies)."""
        order, count = self._order, len(self._offsets)
        length = fft.next_fast_len(span if count * (2 * order + 1) > WIDE_SYMBOL else 2 * span)
        span = min(span, (length + 1) // 2)
        scale = with_order(np.concatenate([t.scale for t in self._responses]), order).ravel()
        diagonal = with_order(np.concatenate([t.diagonal for t in self._responses]), order).ravel()
        drive = linalg.block_diag(*(t.drive.cut(order).full[0] for t in self._responses))
        # Fejér's mean of the symbol is finite at the branch points, and smooths it over the width
        # that rows of this length can resolve.
        q = np.arange(1 - span, span)
        waves = np.zeros((4 * order + 1, count, count, length), dtype=complex)
        gaps = (self._offsets[:, None] - self._offsets)[:, :, None] + q
        waves[..., q] = outgoing_waves(self._ks, gaps, 2 * order) * (1 - np.abs(q) / span)
        symbol = fft.fft(waves, overwrite_x=True)[lags(order, order)]
        symbol = symbol.transpose(4, 2, 0, 3, 1).reshape(length, len(scale), len(scale))
        symbol = -drive * symbol * scale if len(scale) == 1 else -drive @ (symbol * scale)
        if self._relative:
            own = np.einsum("tjj->tj", symbol) + diagonal
            symbol, diagonal = (
                symbol * (1 - np.eye(count)) / own[:, :, None],
                np.ones(count, complex),
            )
        inverses = np.empty((len(levels), len(scale), len(scale), length), dtype=complex)
        for inverse, level in zip(inverses, levels, strict=True):
            matrix = np.diag(diagonal) + level * symbol
            matrix = 1 / matrix if len(scale) == 1 else np.linalg.inv(matrix)
            inverse[:] = matrix.transpose(1, 2, 0)
        return inverses

    def __call__(self, values: list[Complex]) -> list[Complex]:
        spread = self._spread([with_order(part, self._order) for part in values])
        result = np.zeros_like(spread)
        for where, shares, inverses in self._parts:
            for some in chunks(len(shares), spread[:, where].size):
                spectra = fft.fft(shares[some] * spread[:, where], inverses.shape[-1])
                spectra = np.einsum("ljit,lit->ljt", inverses[some], spectra)
                lines = fft.ifft(spectra, overwrite_x=True)[..., : shares.shape[-1]]
                result[:, where] += (shares[some] * lines).sum(axis=0)
        parts = [part / t.diagonal for part, t in zip(values, self._responses, strict=True)]
        lines = result.reshape(len(parts), -1, self._span)
        for part, line, place in zip(parts, lines, self._places, strict=True):
            with_order(part, self._order)[:] = line[:, place].T
        return parts

    def _spread(self, values: Sequence[np.ndarray]) -> Complex:
        """The rows' values on one common axis; shape (rows × orders, span)."""
        lines = np.zeros((len(values), values[0].shape[1], self._span), dtype=complex)
        for line, place, part in zip(lines, self._places, values, strict=True):
            line[:, place] = part.T
        return lines.reshape(-1, self._span)
