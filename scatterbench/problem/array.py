"""One straight row of equal cylinders."""

import cmath
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .. import limits
from ..checks import finite, point, positive, whole
from ..errors import InputError, Overlap
from ..numerics.sums.row import Row
from ..numerics.types import Real
from ..scatterers.material import Material
from ..scatterers.shape import Shape
from .group import APART, ScattererGroup


@dataclass(frozen=True, repr=False)
class Array(ScattererGroup):
    """Cylinders at start + m spacing (cos direction, sin direction), for m = 0, 1, ...

    The array is semi-infinite unless `count` is given. `direction` is in radians.

    A `shape` takes the place of the radius. A `t_matrix`, which is an array or a file's name, needs
    a radius that encloses its scatterer. Either may be turned anticlockwise by `turn`. `layers` are
    pairs (radius, material) within a circle, from the outside in.
    """

    start: tuple[float, float]
    direction: float
    spacing: float
    radius: Any = None
    count: int | None = None
    material: Material = "soft"
    _: KW_ONLY
    shape: Shape | None = None
    turn: float = 0.0
    layers: Any = ()
    t_matrix: Any = None
    _implied_radius: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        checks = {"start": point, "direction": finite, "spacing": positive, "turn": finite}
        for key, check in checks.items():
            object.__setattr__(self, key, check(key, getattr(self, key)))
        self._make_scatterer(partial(positive, "radius"))
        if self.count is not None:
            object.__setattr__(self, "count", whole("count", self.count, 1, limits.CYLINDERS))
        if self.radius >= self.spacing / 2 and not self.is_circle:
            raise Overlap(
                f"the circle that encloses each scatterer has the radius {self.radius:.6g}, which "
                f"must be less than half of spacing = {self.spacing!r}: {APART}"
            )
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

    def __repr__(self) -> str:
        keys = ("start", "direction", "spacing", "radius", "count", "material")
        shown = (key for key in keys if key != "radius" or self.shape is None)
        return (
            f"Array({', '.join(f'{k}={getattr(self, k)!r}' for k in shown)}{self._keywords_text()})"
        )

    @property
    def is_semi_infinite(self) -> bool:
        return self.count is None

    def size(self, n: int) -> int:
        """How many coefficients the array has at truncation n: n + 1, or `count`."""
        return n + 1 if self.count is None else self.count

    def row(self, n: int) -> Row:
        """The centres at truncation n, in the form that `numerics.Coupling` takes."""
        return Row(complex(*self.start), cmath.rect(self.spacing, self.direction), self.size(n))

    def positions(self, n: int) -> Real:
        """The centres at truncation n, shape (size, 2)."""
        return self.row(n).points()

    def nearest(self, points: Real) -> tuple[np.ndarray, Real, Real]:
        row = self.row(0)
        along = ((points[:, 0] + 1j * points[:, 1] - row.start) / row.step).real
        index = np.clip(np.round(along), 0, np.inf if self.count is None else self.count - 1)
        centres = (row.start + index * row.step).view(float).reshape(-1, 2)
        return index, centres, np.full(len(points), self.radius)

    def within(self, points: Real, reach: float) -> tuple[np.ndarray, np.ndarray, Real]:
        """Every pair of a point and a centre that is under `reach` away, which is at most the
        spacing: the point's place in `points`, the cylinder's index, and its centre."""
        row = self.row(0)
        along = ((points[:, 0] + 1j * points[:, 1] - row.start) / row.step).real
        index = (np.floor(along)[:, None] + [0, 1]).ravel()
        places = np.repeat(np.arange(len(points)), 2)
        centres = (row.start + index * row.step).view(float).reshape(-1, 2)
        is_near = np.hypot(*(points[places] - centres).T) < reach
        is_near &= (index >= 0) & (index < (self.count or np.inf))
        return places[is_near], index[is_near], centres[is_near]
