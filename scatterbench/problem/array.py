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
    """A straight row of like scatterers, which has no end unless `count` is given.

    Scatterer m is at start + m spacing (cos direction, sin direction), for m = 0, 1, and so on.
    Scatterer 0 is the array's tip. All lengths are in the scenario's unit.

    Args:
        start: The centre (x, y) of scatterer 0.
        direction: The way that the row runs, in radians anticlockwise from +x.
        spacing: The distance between neighbouring centres.
        radius: The radius of each circle, which must be under half the spacing. Leave it out with a
            `shape`. With a `t_matrix`, it must enclose the scatterer.
        count: The number of scatterers, for a finite array.
        material: "soft" (the field is 0 on it), "hard" (the normal derivative is), a `Fluid` or an
            `Impedance`.
        shape: An `Ellipse`, `Polygon` or `SplitRing`, in place of the circle.
        turn: The angle in radians by which a shape or a T-matrix is turned anticlockwise.
        layers: Pairs (radius, material) within the circle, from the outside in.
        t_matrix: Your own T-matrix, as an array or a file's name, laid out as `t_matrix` gives it.

    Example:
        >>> row = sb.Array(start=(0, 1), direction=0, spacing=0.5, radius=0.1, material="hard")
        >>> row.positions(n=2).tolist()
        [[0.0, 1.0], [0.5, 1.0], [1.0, 1.0]]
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
        """Count the array's coefficients.

        Args:
            n: The last index kept, if the array has no end.

        Returns:
            n + 1; or `count`, for a finite array.
        """
        return n + 1 if self.count is None else self.count

    def row(self, n: int) -> Row:
        """Give the centres in the form that `numerics.Coupling` takes.

        Args:
            n: The last index kept, if the array has no end.

        Returns:
            A `numerics.Row`.
        """
        return Row(complex(*self.start), cmath.rect(self.spacing, self.direction), self.size(n))

    def positions(self, n: int) -> Real:
        """Give the centres of the scatterers.

        Args:
            n: The last index kept, if the array has no end.

        Returns:
            The points (x, y), in the shape (size, 2).
        """
        return self.row(n).points()

    def nearest(self, points: Real) -> tuple[np.ndarray, Real, Real]:
        """Find the scatterer that is nearest to each of some points.

        Args:
            points: A numpy array of the points (x, y), in the shape (count, 2).

        Returns:
            Three arrays: the index, the centre and the radius of each nearest scatterer.
        """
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
