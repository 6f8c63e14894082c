"""What a solver returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from dataclasses import field as dataclass_field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import SolverError
from ..numerics.casts import as_points, complex_array
from ..numerics.radiation import radiated_field
from ..numerics.types import Complex, Real
from ..problem.array import inside
from ..problem.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Solution:
    """Monopole coefficients, one vector for each array.

    `error_estimate` has the same layout. Each of the `diagnostics` becomes a column of the runs
    table. `scattered` maps points of shape (count, 2) to the scattered field, for a solver whose
    field is more than the sum of these monopoles. `notes` go into the run's message.
    """

    scenario: Scenario
    coefficients: Sequence[Complex]
    error_estimate: Sequence[Real] | None = None
    _: KW_ONLY
    diagnostics: Mapping[str, float] = dataclass_field(default_factory=dict)
    notes: Sequence[str] = ()
    scattered: Callable[[Real], Complex] | None = dataclass_field(default=None, repr=False)

    def field(self, points: ArrayLike) -> Complex:
        """The total field at points of shape (..., 2), or x + iy. It is 0 inside a cylinder."""
        places = as_points(points)
        flat = places.reshape(-1, 2)
        outside = np.ones(len(flat), dtype=bool)
        for array in self.scenario.arrays:
            # A point on the boundary, to rounding, shows the solver's own residual there.
            outside &= ~inside(array, flat, margin=-1e-9)
        total = np.zeros(len(flat), dtype=complex)
        if outside.any():
            scattered = complex_array(
                "scattered", (self.scattered or self._monopoles)(flat[outside])
            )
            if scattered.shape != (outside.sum(),):
                raise SolverError(
                    f"scattered gave shape {scattered.shape} for {outside.sum()} points"
                )
            total[outside] = self.scenario.incident.field(flat[outside]) + scattered
        return total.reshape(places.shape[:-1])

    def _monopoles(self, points: Real) -> Complex:
        sources = [
            array.positions(len(values) - 1)
            for array, values in zip(self.scenario.arrays, self.coefficients, strict=True)
        ]
        charges = np.concatenate(self.coefficients, dtype=complex)
        return radiated_field(self.scenario.k, points, np.concatenate(sources), charges)
