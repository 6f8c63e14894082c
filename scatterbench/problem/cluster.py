"""Cylinders at any places."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..checks import located
from ..errors import InputError, Overlap
from ..numerics.casts import as_points, real_array
from ..numerics.types import Real
from ..scatterers.material import Material
from ..scatterers.shape import Shape
from .group import APART, ScattererGroup


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Cluster(ScattererGroup):
    """A finite set of scatterers, placed anywhere.

    In a scenario the clusters follow the arrays, and each counts as a finite array. It has the
    members `count`, `size`, `positions`, `radii` and `nearest`, as an `Array` does.

    Args:
        centres: The points (x, y) in the shape (count, 2), or the complex numbers x + iy.
        radius: One radius, or one for each centre, in the scenario's unit of length.
        turn: One angle in radians, or one for each centre.
        material, shape, layers, t_matrix: As for `Array`.

    Example:
        >>> sb.Cluster([(0, 0), (1, 0.5)], radius=[0.1, 0.2], material="hard").count
        2
    """

    centres: Real
    radius: float | Real
    material: Material
    shape: Shape | None
    turn: float | Real
    layers: Any
    t_matrix: Any
    _implied_radius: float | None

    def __init__(
        self,
        centres: ArrayLike,
        radius: ArrayLike | None = None,
        material: Material = "soft",
        *,
        shape: Shape | None = None,
        turn: ArrayLike = 0.0,
        layers: Any = (),
        t_matrix: Any = None,
        _implied_radius: float | None = None,
    ) -> None:
        with located("centres"):
            points = np.array(as_points(centres))
        if points.ndim != 2 or not 1 <= len(points) <= limits.CLUSTER:
            raise InputError(f"centres: must be a list of 1 to {limits.CLUSTER:,} points [x, y]")
        points.flags.writeable = False
        vars(self).update(
            centres=points,
            radius=radius,
            material=material,
            shape=shape,
            turn=_one_or_each("turn", turn, len(points), "an angle", -np.inf),
            layers=layers,
            t_matrix=t_matrix,
            _implied_radius=_implied_radius,
        )
        self._make_scatterer(
            lambda given: _one_or_each("radius", given, len(points), "a positive number", 0)
        )
        if pair := find_contact(points, np.broadcast_to(self.radii, len(points))):
            x, y = points[pair[0]]
            reason = "" if self.is_circle else f": {APART}"
            raise Overlap(
                f"cylinder {pair[0]} overlaps cylinder {pair[1]} near ({x:.6g}, {y:.6g}){reason}"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cluster) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        radius = self.radius if np.ndim(self.radius) == 0 else f"up to {self.radii.max():g}"
        made = f"radius={radius}, material={self.material!r}{self._keywords_text()}"
        return f"Cluster({self.count} centres, {made})"

    @property
    def count(self) -> int:
        return len(self.centres)

    @property
    def is_semi_infinite(self) -> bool:
        return False

    def size(self, n: int) -> int:
        return self.count

    def positions(self, n: int) -> Real:
        return self.centres

    def nearest(self, points: Real) -> tuple[np.ndarray, Real, Real]:
        """As for an array. If a point lies in a cylinder, that one is found."""
        index = self._lifted.query(np.column_stack([points, np.zeros(len(points))]))[1]
        return index, self.centres[index], np.broadcast_to(self.radii, self.count)[index]

    def within(self, points: Real, reach: float) -> tuple[np.ndarray, np.ndarray, Real]:
        """As for an array, if all the radii are equal."""
        from scipy.spatial import KDTree

        flat = KDTree(np.column_stack([points, np.zeros(len(points))]))
        pairs = flat.sparse_distance_matrix(self._lifted, reach, output_type="ndarray")
        return pairs["i"], pairs["j"], self.centres[pairs["j"]]

    @cached_property
    def _lifted(self) -> Any:
        """At these heights, the nearest centre is that with the least distance² - radius²."""
        from scipy.spatial import KDTree

        heights = np.sqrt((self.radii.max() - self.radii) * (self.radii.max() + self.radii))
        return KDTree(np.column_stack([self.centres, np.broadcast_to(heights, self.count)]))

    def _identity(self) -> tuple[object, ...]:
        turns = np.atleast_1d(self.turn)
        return self.centres.tobytes(), self.radii.tobytes(), turns.tobytes(), self.make


def _one_or_each(key: str, given: object, count: int, noun: str, above: float) -> float | Real:
    """One number, or a frozen vector with a number for each centre."""
    values = np.array(real_array(key, given))
    if values.shape not in ((), (count,)) or not (np.isfinite(values) & (values > above)).all():
        raise InputError(f"{key}: must be {noun}, or one for each centre")
    values.flags.writeable = False
    return values if values.ndim else float(values)


def find_contact(centres: Real, radii: Real) -> tuple[int, int] | None:
    """Two of these cylinders that touch or overlap, if any do."""
    from scipy.spatial import KDTree

    if len(centres) < 2:
        return None
    tree = KDTree(centres)
    distances = tree.query(centres, 2)[0]
    reach = radii * (1 + 1e-12)
    # The larger of two that overlap has the other within twice its own radius.
    for i in np.flatnonzero(distances[:, 1] <= 2 * reach).tolist():
        near = np.array(tree.query_ball_point(centres[i], 2 * reach[i]))
        touching = np.hypot(*(centres[near] - centres[i]).T) <= reach[i] + reach[near]
        if (others := near[touching & (near != i)]).size:
            return min(i, int(others.min())), max(i, int(others.min()))
    return None
