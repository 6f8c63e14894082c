"""The plane wave."""

import cmath
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...checks import finite
from ...errors import Unsupported
from ...numerics.casts import as_points
from ...numerics.periodic.trace import Trace, trace
from ...numerics.types import Complex, Real
from .incident import Incident, ModeFinder, Stacks


@dataclass(frozen=True)
class PlaneWave(Incident):
    """The incident wave exp(-ikr cos(θ - angle)), which is 1 at the origin.

    Args:
        k: The wavenumber, in radians for each unit of length. In an absorbing host it has a
            positive imaginary part, and the wave grows towards where it comes from.
        angle: The direction that the wave comes from, in radians anticlockwise from +x.

    Example:
        >>> from_the_left = sb.PlaneWave(k=2, angle=np.pi)
        >>> print(from_the_left.field([0.5, 0]).round(4))
        (0.5403+0.8415j)
    """

    angle: float
    noun = "plane wave"
    suits_absorbing_host = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "angle", finite("angle", self.angle))

    def field(self, points: ArrayLike) -> Complex:
        x, y = np.moveaxis(as_points(points), -1, 0)
        upstream = x * math.cos(self.angle) + y * math.sin(self.angle)
        if self.k.imag and self.k.imag * upstream.max(initial=0) > limits.GROWTH:
            raise Unsupported(
                f"in this absorbing host the plane wave grows past floating point, at "
                f"{upstream.max():.4g} from the origin towards where it comes from"
            )
        return np.exp(-1j * self.k * upstream)

    def log_envelope(self, points: Complex) -> Real:
        return np.asarray(self.k.imag * (points * cmath.exp(-1j * self.angle)).real)

    def expansion(self, points: Real, order: int) -> Complex:
        n = np.arange(-order, order + 1)
        return self.field(points)[:, None] * np.exp(-1j * n * (self.angle + np.pi / 2))

    def moved(self, factor: complex, shift: complex) -> tuple[Self, complex]:
        wave = type(self)(self.k / abs(factor), self.angle + cmath.phase(factor))
        return wave, complex(wave.field(complex(shift)))

    def describe(self) -> str:
        return f"plane, from {math.degrees(self.angle):.6g}°"

    def bloch_waves(
        self, stacks: Stacks, weakest: float, most: int, modes: ModeFinder | None = None
    ) -> Trace:
        return trace([stack for _, stack in stacks], self.angle, weakest, most)
