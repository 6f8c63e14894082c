"""What a solver returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from dataclasses import field as dataclass_field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.radiation import radiated_field
from ..numerics.types import Complex, Real
from ..problem.array import inside
from ..problem.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Solution:
    """Monopole coefficients, one vector for each array.

    `error_estimate` has the same layout. Each of the `diagnostics` becomes a column of the runs
    table. `scattered` maps points of shape (count, 2) to the scattered field, for a solver whose
    field is more than the sum of these monopoles.
    """

    scenario: Scenario
    coefficients: Sequence[Complex]
    error_estimate: Sequence[Real] | None = None
    _: KW_ONLY
    diagnostics: Mapping[str, float] = dataclass_field(default_factory=dict)
    scattered: Callable[[Real], Complex] | None = dataclass_field(default=None, repr=False)

    def field(self, points: ArrayLike) -> Complex:
        """The total field at points of shape (..., 2). It is 0 inside a cylinder."""
        try:
            places = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            raise InputError("points must be real numbers, in shape (..., 2)") from None
        if places.shape[-1:] != (2,) or not np.isfinite(places).all():
            raise InputError(
                f"points must be finite, in shape (..., 2); the shape is {places.shape}"
            )
        flat = places.reshape(-1, 2)
        outside = np.ones(len(flat), dtype=bool)
        for array in self.scenario.arrays:
            # A point on the boundary, to rounding, shows the solver's own residual there.
            outside &= ~inside(array, flat, margin=-1e-9)
        total = np.zeros(len(flat), dtype=complex)
        if outside.any():
            scattered = (self.scattered or self._monopoles)(flat[outside])
            total[outside] = self.scenario.incident.field(flat[outside]) + scattered
        return total.reshape(places.shape[:-1])

    def _monopoles(self, points: Real) -> Complex:
        sources = [
            array.positions(len(values) - 1)
            for array, values in zip(self.scenario.arrays, self.coefficients, strict=True)
        ]
        charges = np.concatenate(self.coefficients, dtype=complex)
        return radiated_field(self.scenario.k, points, np.concatenate(sources), charges)
