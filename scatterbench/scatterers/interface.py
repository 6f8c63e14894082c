"""The one interface that every kind of scatterer implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from .. import limits
from ..errors import InputError, Unsupported
from ..numerics.types import KA_ROUNDING, Complex, Real
from ..numerics.waves.hankel import as_complex

#: The total field outside every scatterer, at points of shape (count, 2); and its error.
OutsideField = Callable[[Real], tuple[Complex, Real]]
# A point this many radii inside an outline is still on it, to rounding.
ON_OUTLINE = 1e-9


class Sites(NamedTuple):
    """Some scatterers of one array or cluster: their indices, centres, radii and turns."""

    indices: np.ndarray
    centres: Real
    radii: Real
    turns: Real

    def chosen(self, which: np.ndarray) -> "Sites":
        return Sites(*(part[which] for part in self))

    def in_own_frame(self, points: Real) -> Complex:
        """One point for each site, as x + iy from that scatterer before it was turned."""
        return np.asarray(as_complex(points - self.centres) * np.exp(-1j * self.turns))


class Contour(NamedTuple):
    """A closed line in a scatterer's picture: the `curve`, or else the circle of this `radius`."""

    radius: float | Real
    holds: Literal["solid", "fluid", "unknown"]
    curve: Complex | None = None


@dataclass(frozen=True, eq=False)
class Scatterer(ABC):
    """What stands at each centre of an array or a cluster, before it is turned.

    The defaults suit a scatterer of which only the T-matrix is known. `radius` encloses it; the
    circles of a cluster may have a vector of radii.
    """

    radius: Any
    #: Whether all that it gives is made wrong by as much as its own error. See `perturbed`.
    is_perturbed: bool = field(default=False, kw_only=True)

    #: Whether its T-matrix is diagonal, so that turning it changes nothing.
    is_circle: ClassVar[bool] = False
    #: Within this many radii of its centre, its multipoles give way to `near_field`.
    near_zone: ClassVar[float] = 0.0
    #: Whether the field on its outline is known, as `forces` needs.
    has_outline: ClassVar[bool] = False

    @abstractmethod
    def t_matrix(self, k: complex, order: int) -> Complex:
        """Shape (radii, 2 order + 1) for a circle, and else (1, 2 order + 1, 2 order + 1)."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for a summary."""

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """Its keys in a scenario file, without those at their defaults."""

    @property
    def radii(self) -> Real:
        return np.atleast_1d(self.radius)

    def check(self, k: complex) -> None:
        """Raise `InputError` if it cannot be used at this wavenumber."""
        if not limits.SMALLEST_KR <= (kr := abs(k) * self.radius) <= limits.LARGEST_KR:
            raise InputError(
                f"k times the radius that encloses the scatterer is {kr:.3g}; for any "
                f"but a circle the limits are {limits.SMALLEST_KR:g} and {limits.LARGEST_KR:g}"
            )

    def self_coupling(self, k: complex, self_term: str) -> Complex:
        """C in Foldy's system, for each radius. Only a soft circle has a choice of `self_term`."""
        t = self.t_matrix(k, 0).ravel()
        return np.asarray(-1 / np.where(t == 0, 1e-300, t))

    def point_t_matrix(self, k: complex, self_term: str) -> Complex:
        """T_0 = -1/C of the point that stands for it, in the shape (radii, 1)."""
        terms = self.self_coupling(k, self_term)[:, None]
        return np.asarray(-1 / terms * (1 + KA_ROUNDING * self.is_perturbed), dtype=complex)

    def boundary_condition(self, k: complex, order: int) -> tuple[Complex, Complex]:
        """p and v in p ∂u/∂(kr) + v u = 0, for each radius and each harmonic exp(imθ)."""
        raise Unsupported("only a circle has a boundary condition for each harmonic")

    # Accuracy and order

    def perturbed(self) -> Self:
        """A copy whose T-matrix, near field and force are each off by their own error."""
        return replace(self, is_perturbed=True)

    def is_known(self, k: complex) -> bool:
        """Whether any digit of its T-matrix can be trusted."""
        return True

    def why_inexact(self, k: complex) -> str:
        """What keeps its T-matrix from being more accurate, if that is more than rounding."""
        return ""

    @property
    def is_lossless(self) -> bool:
        """Whether it is known to absorb nothing at all, however little."""
        return False

    def resonant_gain(self, k: complex) -> Real:
        """The factors by which a resonance inside it strengthens the orders 1 .. ORDER + 1."""
        return np.ones(limits.ORDER + 1)

    def resonant_order(self, highest: float) -> int:
        """The highest order that may resonate inside it, at any wavenumber up to this one."""
        return 0

    @property
    def highest_order(self) -> int:
        """The order beyond which no search need go."""
        return limits.ORDER

    # The field near it and inside it

    @property
    def is_penetrable(self) -> bool:
        """Whether any part of it is a fluid, in which the field is known."""
        return False

    def contains(self, points: Real, sites: Sites, margin: float) -> np.ndarray:
        """Whether each point is in the scatterer at its site, grown by `margin` radii."""
        return np.asarray(np.hypot(*(points - sites.centres).T) < sites.radii * (1 + margin))

    def field_inside(
        self, k: complex, points: Real, sites: Sites, outside: OutsideField, holds_inside: bool
    ) -> tuple[Complex, Real]:
        """The total field at points that it contains, and its error; NaN where it is unknown.

        The field `outside` `holds_inside` too if it is a sum of multipoles.
        """
        return np.full(len(points), np.nan, dtype=complex), np.full(len(points), np.nan)

    def arriving_order(self, k: complex) -> int:
        """`near_field` and `forces` take the coefficients of J_m(kr) exp(imθ) up to this order."""
        return 1

    def near_field(
        self, k: complex, arriving: Complex, sites: Sites, owners: np.ndarray, points: Real
    ) -> Complex:
        """What it scatters to points outside it, and the total field at points inside.

        `arriving` has a row for each site, and `owners` gives the site of each point.
        """
        raise Unsupported("its multipoles are all that is known of its field")

    # Force

    def forces(self, k: complex, arriving: Complex, sites: Sites) -> Complex:
        """-∮ Φ n ds at each site, in the shape (sites, 2)."""
        raise Unsupported("the force needs the field on a scatterer's outline")

    def forces_from_dipoles(self, k: complex, dipoles: Complex) -> tuple[Complex, Real] | None:
        """The same from its own multipoles of orders -1 and 1, with the factor by which their error
        grows; or None if they say too little."""
        return None

    def contours(self) -> list[Contour]:
        """Its picture, from the outside in."""
        return [Contour(self.radius, "unknown")]
