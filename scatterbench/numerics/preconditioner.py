"""An approximate inverse of Foldy's matrix, from the symbols of its Toeplitz parts."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import fft

from .hankel import hankel0_apart
from .partition import equal_steps
from .row import Row
from .types import Complex, Real

# The symbol is inverted at these values of the taper, and blended in between. They crowd towards
# 0 and 1, where the inverse changes fastest near grazing.
TAPER_LEVELS = np.array([0, 0.03, 0.2, 0.55, 0.85, 0.97, 0.996, 1])


class Preconditioner:
    """Inverts, one frequency at a time, each stack of rows that run side by side with equal step.

    The matrix has `self_terms` on its diagonal and its other columns scaled by `weights`. With
    `relative`, it is taken as already multiplied by the inverse of each row's own block.
    Without this, waves that graze a stack cost GMRES hundreds of iterations.
    """

    def __init__(
        self,
        k: float,
        rows: Sequence[Row],
        self_terms: Sequence[complex],
        weights: Sequence[Real],
        relative: bool = False,
    ) -> None:
        self._stacks = [
            (
                members,
                _Stack(
                    k,
                    [rows[j] for j in members],
                    [self_terms[j] for j in members],
                    [weights[j] for j in members],
                    relative,
                ),
            )
            for members in _side_by_side(rows)
            if len(members) > 1 or not relative
        ]

    @property
    def is_identity(self) -> bool:
        return not self._stacks

    def __call__(self, values: Sequence[Complex]) -> list[Complex]:
        result = list(values)
        for members, stack in self._stacks:
            for j, part in zip(members, stack([values[j] for j in members]), strict=True):
                result[j] = part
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


class _Stack:
    def __init__(
        self,
        k: float,
        rows: list[Row],
        self_terms: list[complex],
        weights: list[Real],
        relative: bool,
    ) -> None:
        step = rows[0].step
        shifts = np.array([round(((row.start - rows[0].start) / step).real) for row in rows])
        shifts -= shifts.min()
        self._places = [
            slice(shift, shift + row.count) for shift, row in zip(shifts, rows, strict=True)
        ]
        span = max(place.stop for place in self._places)
        self._shape = len(rows), fft.next_fast_len(2 * span)
        # Fejér's mean of the symbol is finite at the branch points, and smooths it over the width
        # that rows of this length can resolve.
        lags = np.arange(1 - span, span)
        symbol = np.zeros((self._shape[1], len(rows), len(rows)), dtype=complex)
        for j, i in product(range(len(rows)), repeat=2):
            gap = rows[j].start - rows[i].start - (shifts[j] - shifts[i]) * step
            symbol[lags, j, i] = hankel0_apart(k * np.abs(gap + lags * step)) * (
                1 - np.abs(lags) / span
            )
        symbol = fft.fft(symbol, axis=0, overwrite_x=True)
        identity = np.eye(len(rows))
        diagonal = np.diag(self_terms)
        if relative:
            own = np.einsum("tjj->tj", symbol) + self_terms
            symbol, diagonal = symbol * (1 - identity) / own[:, :, None], identity
        self._levels = []
        for level, hat in zip(TAPER_LEVELS, np.eye(len(TAPER_LEVELS)), strict=True):
            share = self._spread([np.sqrt(np.interp(w, TAPER_LEVELS, hat)) for w in weights]).real
            if share.any():
                matrix = diagonal + level * symbol
                inverse = 1 / matrix if len(rows) == 1 else np.linalg.inv(matrix)
                self._levels.append((share.copy(), inverse.transpose(1, 2, 0).copy()))

    def __call__(self, values: list[Complex]) -> list[Complex]:
        spread, result = self._spread(values), np.zeros(self._shape, dtype=complex)
        for share, inverse in self._levels:
            spectrum = np.einsum("jit,it->jt", inverse, fft.fft(share * spread, overwrite_x=True))
            result += share * fft.ifft(spectrum, overwrite_x=True)
        return [line[place] for line, place in zip(result, self._places, strict=True)]

    def _spread(self, values: Sequence[np.ndarray]) -> Complex:
        """The rows' values on one common axis, padded for the FFT."""
        lines = np.zeros(self._shape, dtype=complex)
        for line, place, part in zip(lines, self._places, values, strict=True):
            line[place] = part
        return lines
