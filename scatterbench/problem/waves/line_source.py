"""The wave of a line source."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...checks import point
from ...numerics.casts import as_points
from ...numerics.types import Complex, Real
from ...numerics.waves.hankel import as_complex, hankel0, outgoing_waves
from .incident import Incident, moved_point


@dataclass(frozen=True)
class LineSource(Incident):
    """The incident wave H0(kr), where r is the distance from a point.

    At that point its imaginary part is -inf.

    Args:
        k: The wavenumber, in radians for each unit of length. In an absorbing host it has a
            positive imaginary part.
        source: The point (x, y).
    """

    source: tuple[float, float]
    noun = "line source"
    suits_absorbing_host = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "source", point("source", self.source))

    def field(self, points: ArrayLike) -> Complex:
        offsets = as_points(points) - self.source
        return hankel0(self.k * np.hypot(offsets[..., 0], offsets[..., 1]))

    def expansion(self, points: Real, order: int) -> Complex:
        return outgoing_waves(self.k, as_complex(points - self.source), order)[::-1].T

    def log_envelope(self, points: Complex) -> Real:
        return np.asarray(-self.k.imag * np.abs(points - complex(*self.source)))

    def moved(self, factor: complex, shift: complex) -> tuple[Self, complex]:
        return type(self)(self.k / abs(factor), moved_point(self.source, factor, shift)), 1

    def describe(self) -> str:
        return "line source at ({:.4g}, {:.4g})".format(*self.source)

    @property
    def singular_points(self) -> Real:
        return np.array([self.source])

    def pattern(self, angles: Real) -> Complex:
        x, y = self.source
        return np.exp(-1j * self.k * (x * np.cos(angles) + y * np.sin(angles)))

    def power(self, scattered: complex) -> float:
        return 4 / self.k * (1 + scattered.real)
