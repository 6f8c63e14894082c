"""One group of cylinders, as the solvers of multiple scattering take it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..sums.row import Row
from ..types import Complex, Real
from ..waves.t_matrix import TMatrix


@dataclass(frozen=True, eq=False)
class Scatterers:
    """A finite group of scatterers, for `Scattering` or `BlockSystem`.

    Args:
        places: A `Row`, or centres in the shape (count, 2).
        t: Their T-matrices in the shape (count, 2M + 1), or (1, 2M + 1) if they are all alike, as
            on a row. With one more axis it holds full matrices, as in `TMatrix`.
        radius: The radius of the largest.
        weights: A factor on what each radiates, such as a `taper`; 1 by default.
    """

    places: Row | Real
    t: Complex
    radius: float
    weights: Real | None = None

    @cached_property
    def response(self) -> TMatrix:
        return TMatrix(self.t)

    @property
    def count(self) -> int:
        return self.places.count if isinstance(self.places, Row) else len(self.places)

    def centres(self) -> Real:
        return self.places.points() if isinstance(self.places, Row) else self.places

    def taper(self) -> Real:
        return np.ones(self.count) if self.weights is None else self.weights


class Balance:
    """`TMatrix.scale`, `diagonal` and `drive` for several groups, one after another."""

    def __init__(self, groups: Sequence[Scatterers]) -> None:
        edges = np.cumsum([0, *(group.count for group in groups)]).tolist()
        self.spans = [slice(*pair) for pair in pairwise(edges)]
        self._responses = [group.response for group in groups]
        self.scale = np.empty((edges[-1], groups[0].t.shape[1]))
        self.diagonal = np.empty(self.scale.shape, dtype=complex)
        for span, t in zip(self.spans, self._responses, strict=True):
            self.scale[span], self.diagonal[span] = t.scale, t.diagonal
        self._full = [
            (span, t)
            for span, t in zip(self.spans, self._responses, strict=True)
            if not t.is_diagonal
        ]

    def drive(self, field: Complex) -> Complex:
        driven = self.scale * field
        for span, t in self._full:
            driven[span] = t.drive(field[span])
        return driven

    def unknowns(self, multipoles: Complex) -> Complex:
        return multipoles / np.where(self.scale == 0, 1, self.scale)
