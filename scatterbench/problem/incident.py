"""Incident waves, for the time factor exp(-iωt)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.casts import as_points
from ..numerics.hankel import hankel0
from ..numerics.types import Complex
from .checks import finite, point, positive


@dataclass(frozen=True)
class PlaneWave:
    """exp(-ikr cos(θ - angle)): `angle` is where the wave comes from, in radians."""

    k: float
    angle: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", positive("k", self.k))
        object.__setattr__(self, "angle", finite("angle", self.angle))

    def field(self, points: ArrayLike) -> Complex:
        """The wave at points of shape (..., 2)."""
        x, y = np.moveaxis(as_points(points), -1, 0)
        return np.exp(-1j * self.k * (x * math.cos(self.angle) + y * math.sin(self.angle)))


@dataclass(frozen=True)
class LineSource:
    """H0(k |r - source|). Its imaginary part is -inf at the source."""

    k: float
    source: tuple[float, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", positive("k", self.k))
        object.__setattr__(self, "source", point("source", self.source))

    def field(self, points: ArrayLike) -> Complex:
        """The wave at points of shape (..., 2)."""
        offsets = as_points(points) - self.source
        return hankel0(self.k * np.hypot(offsets[..., 0], offsets[..., 1]))
