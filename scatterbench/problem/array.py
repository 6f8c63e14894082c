"""One straight row of equal cylinders."""

import cmath
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import InputError, Overlap
from ..numerics.sums.row import Row
from ..numerics.types import Real
from .checks import finite, point, positive, whole
from .material import Material, checked_material


@dataclass(frozen=True)
class Array:
    """Cylinders at start + m spacing (cos direction, sin direction), for m = 0, 1, ...

    The array is semi-infinite unless `count` is given. `direction` is in radians.
    """

    start: tuple[float, float]
    direction: float
    spacing: float
    radius: float
    count: int | None = None
    material: Material = "soft"

    def __post_init__(self) -> None:
        checks = {"start": point, "direction": finite, "spacing": positive, "radius": positive}
        for key, check in checks.items():
            object.__setattr__(self, key, check(key, getattr(self, key)))
        object.__setattr__(self, "material", checked_material(self.material))
        if self.count is not None:
            object.__setattr__(self, "count", whole("count", self.count, 1, limits.CYLINDERS))
        if self.radius >= self.spacing / 2:
            raise Overlap(
                f"radius = {self.radius!r}: must be less than half of spacing = {self.spacing!r}, "
                "or neighbouring cylinders overlap"
            )
        if self.radius < limits.SMALLEST_RADIUS_IN_SPACINGS * self.spacing:
            raise InputError(
                f"radius = {self.radius!r}: must be at least "
                f"{limits.SMALLEST_RADIUS_IN_SPACINGS:g} times spacing = {self.spacing!r}"
            )

    @property
    def is_semi_infinite(self) -> bool:
        return self.count is None

    @property
    def is_soft_circle(self) -> bool:
        return self.material == "soft"

    def size(self, n: int) -> int:
        """How many coefficients the array has at truncation n: n + 1, or `count`."""
        return n + 1 if self.count is None else self.count

    def row(self, n: int) -> Row:
        """The centres at truncation n, in the form that `numerics.Coupling` takes."""
        return Row(complex(*self.start), cmath.rect(self.spacing, self.direction), self.size(n))

    def positions(self, n: int) -> Real:
        """The centres at truncation n, shape (size, 2)."""
        return self.row(n).points()

    @property
    def radii(self) -> Real:
        """The radius, in the shape (1,)."""
        return np.array([self.radius])

    def nearest(self, points: Real) -> tuple[np.ndarray, Real, Real]:
        """For points of shape (count, 2): the index, centre and radius of the nearest cylinder."""
        row = self.row(0)
        along = ((points[:, 0] + 1j * points[:, 1] - row.start) / row.step).real
        index = np.clip(np.round(along), 0, np.inf if self.count is None else self.count - 1)
        centres = (row.start + index * row.step).view(float).reshape(-1, 2)
        return index, centres, np.full(len(points), self.radius)
