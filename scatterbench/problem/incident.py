"""Incident waves, for the time factor exp(-iωt)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.casts import as_points
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex, hankel0, outgoing_waves
from .checks import finite, point, positive


def wavenumber(k: object) -> float:
    if isinstance(k, complex) and k.imag:
        raise InputError(
            f"k = {k:g} is complex, and the host must be lossless, with a real k; for loss give "
            'the cylinders a lossy material, such as { density = 1, speed = "0.6-0.02i" }'
        )
    return positive("k", k.real if isinstance(k, complex) else k)


@dataclass(frozen=True)
class PlaneWave:
    """exp(-ikr cos(θ - angle)): `angle` is where the wave comes from, in radians."""

    k: float
    angle: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", wavenumber(self.k))
        object.__setattr__(self, "angle", finite("angle", self.angle))

    def field(self, points: ArrayLike) -> Complex:
        """The wave at points of shape (..., 2)."""
        x, y = np.moveaxis(as_points(points), -1, 0)
        return np.exp(-1j * self.k * (x * math.cos(self.angle) + y * math.sin(self.angle)))

    def expansion(self, points: Real, order: int) -> Complex:
        """The coefficients of J_n(kr) exp(inθ) about each point; shape (points, 2 order + 1)."""
        n = np.arange(-order, order + 1)
        return self.field(points)[:, None] * np.exp(-1j * n * (self.angle + np.pi / 2))


@dataclass(frozen=True)
class LineSource:
    """H0(k |r - source|). Its imaginary part is -inf at the source."""

    k: float
    source: tuple[float, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", wavenumber(self.k))
        object.__setattr__(self, "source", point("source", self.source))

    def field(self, points: ArrayLike) -> Complex:
        """The wave at points of shape (..., 2)."""
        offsets = as_points(points) - self.source
        return hankel0(self.k * np.hypot(offsets[..., 0], offsets[..., 1]))

    def expansion(self, points: Real, order: int) -> Complex:
        """The coefficients of J_n(kr) exp(inθ) about each point; shape (points, 2 order + 1)."""
        return outgoing_waves(self.k, as_complex(points - self.source), order)[::-1].T
