"""Incident waves, for the time factor exp(-iωt). Each kind answers for itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...checks import wavenumber
from ...errors import InputError
from ...numerics.periodic.modes import Mode
from ...numerics.periodic.stack import Stack
from ...numerics.periodic.trace import Trace
from ...numerics.types import Complex, Real, Wavenumber
from ...scatterers.material import number_value

#: The semi-infinite arrays of each direction and spacing, with their numbers.
Stacks = Sequence[tuple[list[int], Stack]]
#: From a stack's number to its modes, for a caller that has them already.
ModeFinder = Callable[[int], list[Mode]]


class Ray(NamedTuple):
    """The axis of a beam, as x + iy: its focus, its unit direction of travel, and its waist."""

    focus: complex
    direction: complex
    waist: float


def moved_point(place: tuple[float, float], factor: complex, shift: complex) -> tuple[float, float]:
    moved = factor * complex(*place) + shift
    return moved.real, moved.imag


@dataclass(frozen=True)
class Incident(ABC):
    """What every incident wave can say. The defaults suit one that is smooth and dies away."""

    k: Wavenumber
    #: What it is called in prose.
    noun: ClassVar[str]
    #: What a solver must list in `treats` to be given it, if anything.
    kind: ClassVar[str | None] = None
    #: Whether its k may be complex.
    suits_absorbing_host: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", wavenumber(self.k))
        if self.k.imag and not self.suits_absorbing_host:
            raise InputError(
                f"a {self.noun} needs a host that does not absorb, and k = {self.k:.6g}; use a "
                "plane wave or a line source"
            )

    @abstractmethod
    def field(self, points: ArrayLike) -> Complex:
        """Evaluate the incident wave, with no scatterers present.

        Args:
            points: The points (x, y), in the shape (..., 2).

        Returns:
            A complex value for each point.
        """

    @abstractmethod
    def expansion(self, points: Real, order: int) -> Complex:
        """Expand the incident wave in the regular waves J_m(kr) exp(imθ) about some points.

        Args:
            points: A numpy array of the points (x, y), in the shape (count, 2).
            order: The highest order M.

        Returns:
            The coefficients for m from -M to M, in the shape (count, 2M + 1).
        """

    @abstractmethod
    def moved(self, factor: complex, shift: complex) -> tuple[Self, complex]:
        """The wave when every point z goes to factor z + shift; and the factor that it gains."""

    @abstractmethod
    def describe(self) -> str: ...

    @property
    def amplitude(self) -> float:
        """The size of field against which a solver's tolerance is measured."""
        return 1.0

    def log_envelope(self, points: Complex) -> Real:
        """The logarithm of the factor by which an absorbing host has changed it, at x + iy."""
        return np.zeros(np.shape(points))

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
        return asdict(self) | {"k": number_value(self.k)}
