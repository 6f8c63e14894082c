"""One group of cylinders, as the solvers of multiple scattering take it."""

from dataclasses import dataclass

import numpy as np

from ..sums.row import Row
from ..types import Complex, Real


@dataclass(frozen=True, eq=False)
class Scatterers:
    """A row, or centres of shape (count, 2). `t` has the shape (count, 2M + 1), or (1, 2M + 1) if
    they are all alike, as on a row. `weights` taper what each radiates."""

    places: Row | Real
    t: Complex
    radius: float
    weights: Real | None = None

    @property
    def count(self) -> int:
        return self.places.count if isinstance(self.places, Row) else len(self.places)

    def centres(self) -> Real:
        return self.places.points() if isinstance(self.places, Row) else self.places

    def taper(self) -> Real:
        return np.ones(self.count) if self.weights is None else self.weights
