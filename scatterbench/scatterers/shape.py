"""The outlines that a scatterer may have, about its centre and before it is turned."""

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..checks import located, positive
from ..errors import InputError, warn
from ..numerics.casts import as_points
from ..numerics.shapes.outline import Oval, Pieces, Side
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex

# A corner nearer than this share of the polygon's size to a side lies on it.
TOUCHING = 1e-12
# Successive corners nearer than this share are one corner, rounded in two ways.
REPEATED = 1e-6
# A last corner may miss the first by this share and still be meant to close the outline.
NEARLY_CLOSED = 1e-2


@dataclass(frozen=True)
class Shape(ABC):
    noun: ClassVar[str]

    @property
    @abstractmethod
    def radius(self) -> float:
        """That of the circle about the centre which encloses it."""

    @property
    @abstractmethod
    def pieces(self) -> Pieces:
        """Its outline, anticlockwise."""

    @abstractmethod
    def depth(self, points: Complex) -> Real:
        """Positive inside and negative outside; near the outline, about the distance from it."""

    @abstractmethod
    def scaled(self, factor: float) -> Self: ...

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """The value of `shape` in a scenario file."""


@dataclass(frozen=True)
class Ellipse(Shape):
    """An elliptical outline, for the `shape` of an array or a cluster.

    Args:
        a: The semi-axis along x, in the scenario's unit of length.
        b: The semi-axis along y.
    """

    a: float
    b: float
    noun = "ellipse"

    def __post_init__(self) -> None:
        for key in ("a", "b"):
            object.__setattr__(self, key, positive(f"the semi-axis {key}", getattr(self, key)))

    @property
    def radius(self) -> float:
        return max(self.a, self.b)

    @property
    def pieces(self) -> Pieces:
        return (Oval(self.a, self.b),)

    def depth(self, points: Complex) -> Real:
        return (1 - np.hypot(points.real / self.a, points.imag / self.b)) * min(self.a, self.b)

    def scaled(self, factor: float) -> Self:
        return type(self)(self.a * factor, self.b * factor)

    def table(self) -> dict[str, Any]:
        return {"ellipse": [self.a, self.b]}


@dataclass(frozen=True, init=False)
class Polygon(Shape):
    """An outline of straight sides, for the `shape` of an array or a cluster.

    Args:
        corners: The points (x, y), measured from the scatterer's centre in the scenario's unit of
            length. They may run in either sense, and the first may be repeated last.
    """

    corners: tuple[tuple[float, float], ...]
    noun = "polygon"

    def __init__(self, corners: ArrayLike) -> None:
        with located("polygon"):
            points = as_points(corners)
        if points.ndim != 2 or len(points) < 3:
            raise InputError("polygon: must be a list of at least 3 corners [x, y]")
        z = as_complex(points)
        try:
            z = _simple(z)
        except InputError:
            if len(z) < 4 or abs(z[-1] - z[0]) > NEARLY_CLOSED * np.abs(z - z[0]).max():
                raise
            last, z = z[-1], _simple(z[:-1])
            warn(
                f"polygon: the last corner, ({last.real:.6g}, {last.imag:.6g}), was taken to "
                "repeat the first; leave it out to settle that"
            )
        object.__setattr__(self, "corners", tuple((c.real, c.imag) for c in z.tolist()))

    @property
    def radius(self) -> float:
        return max(math.hypot(*corner) for corner in self.corners)

    @property
    def pieces(self) -> tuple[Side, ...]:
        z = [complex(*corner) for corner in self.corners]
        return tuple(map(Side, z, z[1:] + z[:1]))

    def depth(self, points: Complex) -> Real:
        winding, distance = np.zeros(points.shape), np.full(points.shape, np.inf)
        for side in self.pieces:
            winding += np.angle((side.end - points) * (side.start - points).conj())
            distance = np.minimum(distance, _distance(points, side.start, side.end))
        return np.where(winding > math.pi, distance, -distance)

    def scaled(self, factor: float) -> Self:
        return type(self)(factor * np.array(self.corners))

    def table(self) -> dict[str, Any]:
        return {"polygon": [list(corner) for corner in self.corners]}


@dataclass(frozen=True)
class SplitRing(Shape):
    """A ring with a gap that faces +x, for the `shape` of an array or a cluster.

    Args:
        outer: The outer radius, in the scenario's unit of length.
        inner: The inner radius.
        gap: The whole angle of the missing sector, in radians.
    """

    outer: float
    inner: float
    gap: float
    noun = "split ring"

    def __post_init__(self) -> None:
        for key in ("outer", "inner", "gap"):
            object.__setattr__(self, key, positive(key, getattr(self, key)))
        if self.inner >= self.outer:
            raise InputError(f"inner = {self.inner:g}: must be less than outer = {self.outer:g}")
        if self.gap >= math.tau:
            raise InputError(f"gap = {self.gap:g}: is an angle in radians, and must be below 2π")

    @property
    def radius(self) -> float:
        return self.outer

    @property
    def pieces(self) -> Pieces:
        above, sweep = cmath.exp(0.5j * self.gap), math.tau - self.gap
        below = above.conjugate()
        z = [self.outer * above, self.outer * below, self.inner * below, self.inner * above]
        return tuple(map(Side, z, z[1:] + z[:1], (sweep, 0.0, -sweep, 0.0)))

    def depth(self, points: Complex) -> Real:
        r, angle = np.abs(points), np.abs(np.angle(points))
        return np.minimum(np.minimum(self.outer - r, r - self.inner), r * (angle - self.gap / 2))

    def scaled(self, factor: float) -> Self:
        return type(self)(self.outer * factor, self.inner * factor, self.gap)

    def table(self) -> dict[str, Any]:
        return {"split_ring": asdict(self)}


def rectangle(width: float, height: float) -> Polygon:
    x, y = positive("width", width) / 2, positive("height", height) / 2
    return Polygon([(-x, -y), (x, -y), (x, y), (-x, y)])


def _distance(points: Any, start: Any, end: Any) -> Real:
    """From points to segments."""
    along = np.clip(((points - start) / (end - start)).real, 0, 1)
    return np.asarray(np.abs(points - start - along * (end - start)))


def _simple(z: Complex) -> Complex:
    """The true corners, anticlockwise from the leftmost, so that equal polygons are equal."""
    size = np.abs(z - z[0]).max()
    slack, z = TOUCHING * size, z[np.append(True, np.abs(np.diff(z)) > REPEATED * size)]
    z = z[:-1] if abs(z[-1] - z[0]) <= REPEATED * size else z
    with np.errstate(all="ignore"):
        z = z[~(_distance(z, np.roll(z, 1), np.roll(z, -1)) <= slack)]
    if len(z) < 3:
        raise InputError("polygon: has no area, since its corners lie on one line")
    if len(z) > limits.CORNERS:
        raise InputError(f"polygon: has {len(z)} corners, and the limit is {limits.CORNERS}")
    _refuse_crossing(z, slack)
    if ((z - z[0]).conj() * np.roll(z - z[0], -1)).imag.sum() < 0:
        z = z[::-1]
    return np.roll(z, -int(np.lexsort((z.imag, z.real))[0])) + 0.0


def _refuse_crossing(z: Complex, slack: float) -> None:
    ends, own = np.roll(z, -1), np.eye(len(z), dtype=bool)
    # Entry [i, j] is of corner i, or of the side that starts there, and of side j.
    is_apart = ~(own | np.roll(own, 1, axis=0))
    with np.errstate(all="ignore"):
        touches = ~(_distance(z[:, None], z, ends) > slack) & is_apart
    heights = ((z[:, None] - z) * (ends - z).conj()).imag
    signs = np.sign(heights) * (np.abs(heights) > slack * np.abs(ends - z))
    straddles = signs * np.roll(signs, -1, axis=0) < 0
    for i, j in np.argwhere(touches | (straddles & straddles.T)):
        first, second = (f"({c.real:.6g}, {c.imag:.6g})" for c in z[[i, j]])
        raise InputError(
            f"polygon: crosses or touches itself, on the sides that start at {first} and "
            f"{second}; list the corners in their order round the outline"
        )
