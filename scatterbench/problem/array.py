"""One straight row of equal cylinders."""

import cmath
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import InputError
from ..numerics.row import Row
from ..numerics.types import Real
from .checks import finite, point, positive, whole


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

    def __post_init__(self) -> None:
        checks = {"start": point, "direction": finite, "spacing": positive, "radius": positive}
        for key, check in checks.items():
            object.__setattr__(self, key, check(key, getattr(self, key)))
        if self.count is not None:
            object.__setattr__(self, "count", whole("count", self.count, 1, limits.CYLINDERS))
        if self.radius >= self.spacing / 2:
            raise InputError(
                f"radius = {self.radius!r}: must be less than half of spacing = {self.spacing!r}, "
                "or neighbouring cylinders overlap"
            )
        if self.radius < limits.SMALLEST_RADIUS_IN_SPACINGS * self.spacing:
            raise InputError(
                f"radius = {self.radius!r}: must be at least "
                f"{limits.SMALLEST_RADIUS_IN_SPACINGS:g} times spacing = {self.spacing!r}"
            )

    def size(self, n: int) -> int:
        """How many coefficients the array has at truncation n: n + 1, or `count`."""
        return n + 1 if self.count is None else self.count

    def row(self, n: int) -> Row:
        """The centres at truncation n, in the form that `numerics.Coupling` takes."""
        return Row(complex(*self.start), cmath.rect(self.spacing, self.direction), self.size(n))

    def positions(self, n: int) -> Real:
        """The centres at truncation n, shape (size, 2)."""
        return self.row(n).points()


def inside(array: Array, points: Real, margin: float = 0.0) -> np.ndarray:
    """Which points, shape (..., 2), are within radius (1 + margin) of a centre of the array."""
    row = array.row(0)
    local = (points[..., 0] + 1j * points[..., 1] - row.start) / row.step
    nearest = np.clip(np.round(local.real), 0, np.inf if array.count is None else array.count - 1)
    return np.asarray(np.abs(local - nearest) * array.spacing < array.radius * (1 + margin))
