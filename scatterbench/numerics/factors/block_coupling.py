"""The field that each block of a `block_system` gets from the others."""

from typing import Literal

import numpy as np

from ..finite.cloud import cloud_coupling
from ..finite.scatterers import Scatterers
from ..sums.coupling import Coupling
from ..sums.partition import LogSize
from ..sums.row import Row
from ..types import Complex, Real

#: A group of cylinders, with their place among all.
Piece = tuple[Scatterers, slice]


class BlockCoupling:
    """The field of the other blocks on each. Block 0 is all the finite pieces."""

    def __init__(
        self,
        k: complex,
        finite: list[Piece],
        halves: list[list[Piece]],
        shape: tuple[int, ...],
        accuracy: float,
        log_size: LogSize | None,
    ) -> None:
        order, blocks = shape[1] // 2, [finite, *halves]
        lined = [
            (number, group.places, span)
            for number, pieces in enumerate(blocks)
            for group, span in pieces
            if isinstance(group.places, Row)
        ]
        self._numbers = [number for number, _, _ in lined]
        rows, self._spans = [row for _, row, _ in lined], [span for _, _, span in lined]
        # Target j collects from the blocks before its own, and target len(rows) + j from the rest.
        pairs = [
            (j if there < here else len(rows) + j, i)
            for j, here in enumerate(self._numbers)
            for i, there in enumerate(self._numbers)
            if there != here
        ]
        radius = max(group.radius for pieces in blocks for group, _ in pieces)
        self._rows = Coupling(k, rows * 2, rows, pairs, order, radius, accuracy, log_size)
        self._has_pairs = {target for target, _ in pairs}
        self._charges = np.zeros(shape, dtype=complex)
        loose = [piece for piece in finite if not isinstance(piece[0].places, Row)]
        self._loose = _places(loose)
        self._halves = [_places(pieces) for pieces in halves] if loose else []
        centres = self._loose[1]
        self._to_halves = [cloud_coupling(k, there, centres, order) for _, there in self._halves]
        self._to_loose = [cloud_coupling(k, centres, there, order) for _, there in self._halves]

    def load(self, block: int, multipoles: Complex, weights: Real | None = None) -> None:
        """Take this block's part of the multipoles of all cylinders."""
        if not block:
            self._charges[self._loose[0]] = multipoles[self._loose[0]]
        for j, span in enumerate(self._spans):
            if self._numbers[j] == block:
                charges = multipoles[span] * (1 if weights is None else weights[span])
                self._charges[span] = charges
                self._rows.load(j, charges if charges.shape[1] > 1 else charges[:, 0])

    def add_field(self, block: int, origin: Literal["earlier", "later"], field: Complex) -> None:
        """Add to this block's part of `field` that of the "earlier" or the "later" blocks."""
        for j, span in enumerate(self._spans):
            target = j + len(self._spans) * (origin == "later")
            if self._numbers[j] == block and target in self._has_pairs:
                field[span] += self._rows.collect(target).reshape(-1, field.shape[1])
        loose = self._loose[0]
        if self._halves and block and origin == "earlier":
            field[self._halves[block - 1][0]] += self._to_halves[block - 1](self._charges[loose])
        elif not block and origin == "later":
            for (where, _), to_loose in zip(self._halves, self._to_loose, strict=True):
                field[loose] += to_loose(self._charges[where])


def _places(pieces: list[Piece]) -> tuple[np.ndarray, Real]:
    """Their places among all cylinders, and their centres."""
    return (
        np.concatenate([np.arange(0), *(np.r_[span] for _, span in pieces)]),
        np.concatenate([np.empty((0, 2)), *(group.centres() for group, _ in pieces)]),
    )
