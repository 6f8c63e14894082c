"""An approximate inverse of Foldy's matrix, from the symbols of its Toeplitz parts."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .hankel import chunks, outgoing_waves
from .multipoles import lags, powers, with_order
from .partition import equal_steps
from .row import Row
from .types import Complex, Real

# The symbol is inverted at these values of the taper, and blended in between. They crowd towards
# 0 and 1, where the inverse changes fastest near grazing.
TAPER_LEVELS = np.array([0, 0.03, 0.2, 0.55, 0.85, 0.97, 0.996, 1])
# An order is left out of the symbol if its balanced coupling to a neighbour is below this.
WEAK_COUPLING = 0.03


class Preconditioner:
    """Inverts, one frequency at a time, each stack of rows that run side by side with equal step.

    The matrix has `self_terms` on its diagonal and its other columns scaled by `weights`. With
    `relative`, it is taken as already multiplied by the inverse of each row's own block.
    Without this, waves that graze a stack cost GMRES hundreds of iterations.

    For multipoles each self term is a vector, -1/T, and each row's values have the shape (count,
    2M + 1). Only the orders that couple strongly enter the symbol.
    """

    def __init__(
        self,
        k: float,
        rows: Sequence[Row],
        self_terms: Sequence[complex | Complex],
        weights: Sequence[Real],
        relative: bool = False,
    ) -> None:
        self._turns: dict[int, Complex] = {}
        self._stacks: list[tuple[list[int], _Symbol]] = []
        built: dict[object, _Symbol] = {}
        for members in _side_by_side(rows):
            if len(members) > 1 or not relative:
                own = [rows[j] for j in members]
                terms = np.array([np.atleast_1d(self_terms[j]) for j in members])
                tapers = [weights[j] for j in members]
                # Lone rows that differ only in their place and direction have one symbol.
                key: object = tuple(members)
                if len(own) == 1:
                    key = f"{abs(own[0].step):.12e}", terms.tobytes(), tapers[0].tobytes()
                if key not in built:
                    built[key] = _Symbol(k, own, terms, tapers, relative)
                turn = powers(np.array(own[0].step / abs(own[0].step)), terms.shape[1] // 2)
                self._turns[members[0]] = turn
                self._stacks.append((members, built[key]))

    @property
    def is_identity(self) -> bool:
        return not self._stacks

    def __call__(self, values: Sequence[Complex]) -> list[Complex]:
        result = list(values)
        for members, stack in self._stacks:
            turn = self._turns[members[0]]
            parts = stack([values[j].reshape(-1, len(turn)) * turn for j in members])
            for j, part in zip(members, parts, strict=True):
                result[j] = (part / turn).reshape(values[j].shape)
        return result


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
        self, k: float, rows: list[Row], self_terms: Complex, weights: list[Real], relative: bool
    ) -> None:
        step, count = rows[0].step, len(rows)
        offsets = np.array([(row.start - rows[0].start) / step for row in rows])
        shifts = np.round(offsets.real).astype(int)
        offsets, shifts = offsets - shifts, shifts - shifts.min()
        self._places = [slice(at, at + row.count) for at, row in zip(shifts, rows, strict=True)]
        span = max(place.stop for place in self._places)
        self._length, self._self_terms = fft.next_fast_len(2 * span), self_terms
        self._order = order = _strong_order(k * abs(step), self_terms)
        terms = with_order(self_terms, order).ravel()
        # Fejér's mean of the symbol is finite at the branch points, and smooths it over the width
        # that rows of this length can resolve.
        q = np.arange(1 - span, span)
        waves = np.zeros((4 * order + 1, count, count, self._length), dtype=complex)
        gaps = (offsets[:, None] - offsets)[:, :, None] + q
        waves[..., q] = outgoing_waves(k * abs(step), gaps, 2 * order) * (1 - np.abs(q) / span)
        symbol = fft.fft(waves, overwrite_x=True)[lags(order, order)]
        symbol = symbol.transpose(4, 2, 0, 3, 1).reshape(self._length, len(terms), len(terms))
        scale = 1 / np.sqrt(np.abs(terms))
        balanced = np.outer(scale, scale)
        diagonal: np.ndarray = np.diag(terms)
        if relative:
            own = np.einsum("tjj->tj", symbol) + terms
            symbol, diagonal = symbol * (1 - np.eye(count)) / own[:, :, None], np.eye(count)
        shares, inverses = [], []
        for level, hat in zip(TAPER_LEVELS, np.eye(len(TAPER_LEVELS)), strict=True):
            share = self._spread(
                [np.sqrt(np.interp(w, TAPER_LEVELS, hat))[:, None] for w in weights]
            )
            if share.any():
                matrix = (diagonal + level * symbol) * balanced
                inverse = 1 / matrix if len(terms) == 1 else np.linalg.inv(matrix)
                shares.append(np.repeat(share.real, 2 * order + 1, axis=0))
                inverses.append((inverse * balanced).transpose(1, 2, 0))
        self._shares, self._inverses = np.array(shares), np.array(inverses)

    def __call__(self, values: list[Complex]) -> list[Complex]:
        spread = self._spread([with_order(part, self._order) for part in values])
        result = np.zeros_like(spread)
        for some in chunks(len(self._shares), spread.size):
            spectra = fft.fft(self._shares[some] * spread, overwrite_x=True)
            spectra = np.einsum("ljit,lit->ljt", self._inverses[some], spectra)
            result += (self._shares[some] * fft.ifft(spectra, overwrite_x=True)).sum(axis=0)
        parts = [part / terms for part, terms in zip(values, self._self_terms, strict=True)]
        lines = result.reshape(len(parts), -1, self._length)
        for part, line, place in zip(parts, lines, self._places, strict=True):
            with_order(part, self._order)[:] = line[:, place].T
        return parts

    def _spread(self, values: Sequence[np.ndarray]) -> Complex:
        """The values on one common axis, padded for the FFT; shape (rows × orders, length)."""
        lines = np.zeros((len(values), values[0].shape[1], self._length), dtype=complex)
        for line, place, part in zip(lines, self._places, values, strict=True):
            line[:, place] = part.T
        return lines.reshape(-1, self._length)


def _strong_order(ks: float, self_terms: Complex) -> int:
    order = self_terms.shape[1] // 2
    scale = 1 / np.sqrt(np.abs(self_terms).min(axis=0))
    neighbour = np.abs(outgoing_waves(ks, np.ones(1, complex), 2 * order)[:, 0])[lags(order, order)]
    coupling = (scale[:, None] * neighbour * scale).max(axis=1)[order:]
    return int(max(np.flatnonzero(coupling > WEAK_COUPLING), default=0))
