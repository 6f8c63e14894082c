"""Incident waves, for the time factor exp(-iωt). Each kind answers for itself."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.casts import as_points
from ..numerics.periodic.modes import Mode
from ..numerics.periodic.stack import Stack
from ..numerics.periodic.trace import Trace, trace
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex, hankel0, outgoing_waves
from .checks import finite, point, positive

#: The semi-infinite arrays of each direction and spacing, with their numbers.
Stacks = Sequence[tuple[list[int], Stack]]
#: From a stack's number to its modes, for a caller that has them already.
ModeFinder = Callable[[int], list[Mode]]


class Ray(NamedTuple):
    """The axis of a beam, as x + iy: its focus, its unit direction of travel, and its waist."""

    focus: complex
    direction: complex
    waist: float


def wavenumber(k: object) -> float:
    if isinstance(k, complex) and k.imag:
        raise InputError(
            f"k = {k:g} is complex, and the host must be lossless, with a real k; for loss give "
            'the cylinders a lossy material, such as { density = 1, speed = "0.6-0.02i" }'
        )
    return positive("k", k.real if isinstance(k, complex) else k)


def moved_point(place: tuple[float, float], factor: complex, shift: complex) -> tuple[float, float]:
    moved = factor * complex(*place) + shift
    return moved.real, moved.imag


@dataclass(frozen=True)
class Incident(ABC):
    """What every incident wave can say. The defaults suit one that is smooth and dies away."""

    k: float
    #: What it is called in prose.
    noun: ClassVar[str]
    #: What a solver must list in `treats` to be given it, if anything.
    kind: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", wavenumber(self.k))

    @abstractmethod
    def field(self, points: ArrayLike) -> Complex:
        """The wave at points of shape (..., 2)."""

    @abstractmethod
    def expansion(self, points: Real, order: int) -> Complex:
        """The coefficients of J_n(kr) exp(inθ) about each point; shape (points, 2 order + 1)."""

    @abstractmethod
    def moved(self, factor: complex, shift: complex) -> tuple[Self, complex]:
        """The wave when every point z goes to factor z + shift; and the factor that it gains."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def singular_points(self) -> Real:
        """Where it is infinite; shape (count, 2)."""
        return np.empty((0, 2))

    @property
    def landmarks(self) -> Real:
        """The points that it spreads from, which a window or a map should hold."""
        return self.singular_points

    def bloch_waves(
        self, stacks: Stacks, weakest: float, most: int, modes: ModeFinder | None = None
    ) -> Trace:
        """What it sets up far out on the stacks. The limits are those of `numerics.trace`."""
        return Trace([[] for _ in stacks], [])

    @property
    def rays(self) -> list[Ray]:
        """The lines along which it is strong, if it is narrow."""
        return []

    def check_arrays(self, semi_infinite: list[int]) -> None:  # noqa: B027 - optional
        """Raise `InputError` if it cannot come in, given the numbers of those arrays."""

    def pattern(self, angles: Real) -> Complex:
        """The far field g(θ) of the part of it that goes outwards, if its power is finite."""
        return np.zeros(len(angles), dtype=complex)

    def power(self, scattered: complex) -> float:
        """What it brings in, given the sum of the scattered field at its singular points.

        The unit is what a plane wave of amplitude 1 carries across unit width.
        """
        return math.inf

    def table(self) -> dict[str, Any]:
        """Its keys in a scenario file."""
        return asdict(self)


@dataclass(frozen=True)
class PlaneWave(Incident):
    """exp(-ikr cos(θ - angle)): `angle` is where the wave comes from, in radians."""

    angle: float
    noun = "plane wave"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "angle", finite("angle", self.angle))

    def field(self, points: ArrayLike) -> Complex:
        x, y = np.moveaxis(as_points(points), -1, 0)
        return np.exp(-1j * self.k * (x * math.cos(self.angle) + y * math.sin(self.angle)))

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


@dataclass(frozen=True)
class LineSource(Incident):
    """H0(k |r - source|). Its imaginary part is -inf at the source."""

    source: tuple[float, float]
    noun = "line source"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "source", point("source", self.source))

    def field(self, points: ArrayLike) -> Complex:
        offsets = as_points(points) - self.source
        return hankel0(self.k * np.hypot(offsets[..., 0], offsets[..., 1]))

    def expansion(self, points: Real, order: int) -> Complex:
        return outgoing_waves(self.k, as_complex(points - self.source), order)[::-1].T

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
