"""A scatterer of any outline. Its T-matrix, near field and force come from one boundary solve."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from .. import limits
from ..checks import wavenumber, whole
from ..errors import InputError, brief, warn
from ..numerics.deadline import allowance, seconds_left
from ..numerics.shapes.equations import Filling, Response, Wall
from ..numerics.shapes.levels import Levels
from ..numerics.shapes.outline import Outline
from ..numerics.shapes.potentials import layer_field
from ..numerics.shapes.refinement import refined
from ..numerics.shapes.result import UNKNOWN, Level, Refined
from ..numerics.types import Complex, Real
from ..numerics.waves.multipoles import powers
from ..numerics.waves.t_matrix import TMatrix
from .interface import ON_OUTLINE, Contour, OutsideField, Scatterer, Sites
from .material import (
    Fluid,
    Impedance,
    Material,
    check_passive,
    checked_material,
    describe_material,
    is_elastic,
    is_lossless,
    material_table,
    resonant_order,
    without_rounding,
)
from .shape import Shape

# Unless a solver says otherwise, the nodes are refined until T changes by less than this.
TOLERANCE = 1e-11
# `t_matrix` warns if the error is left above this.
NOTABLE_ERROR = 1e-9

# Equal scatterers find a solve by what was solved. A solve stays alive while it is the latest of
# some living scatterer, or one of the last few; so a sweep that makes new scatterers reuses it.
_recent: deque[Refined] = deque(maxlen=8)
_latest: "WeakKeyDictionary[Shaped, Refined]" = WeakKeyDictionary()
_solves: "WeakValueDictionary[object, Refined]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Shaped(Scatterer):
    """The nodes on the outline are refined until the T-matrix changes by less than `tolerance`; or
    they are those of the `last_level` that there was time for."""

    shape: Shape
    material: Material
    tolerance: float = TOLERANCE
    last_level: int | None = None
    has_outline = True
    # From here outwards its multipoles fall at least as 2^-m.
    near_zone = 2.0

    @classmethod
    def checked(cls, shape: object, material: Material) -> "Shaped":
        if not isinstance(shape, Shape):
            raise InputError(f"shape = {brief(shape)}: must be an Ellipse, Polygon or SplitRing")
        if is_elastic(material):
            raise InputError("shear_speed is for circles only; give another shape by its t_matrix")
        return cls(shape.radius, shape, material)

    def describe(self) -> str:
        return f"{self.shape.noun}, {describe_material(self.material)}"

    def table(self) -> dict[str, Any]:
        material = {} if self.material == "soft" else {"material": material_table(self.material)}
        return material | {"shape": self.shape.table()}

    def check(self, k: complex) -> None:
        super().check(k)
        check_passive(self.material, k)

    def t_matrix(self, k: complex, order: int) -> Complex:
        found = self.solved(k)
        t = found.perturbed_t if self.is_perturbed else found.fine.t
        return TMatrix(t[None]).cut(order).values

    def refined_to(self, tolerance: float, k: complex) -> Self:
        """A copy with this tolerance. Within an `allowance` of time it is solved at once, for this
        k, and may be cut short."""
        refining = replace(self, tolerance=tolerance, last_level=None)
        if math.isinf(seconds := seconds_left()):
            return refining
        found = refining.solved(k, seconds)
        _latest[timed := replace(refining, last_level=_last_level(found))] = found
        return timed

    def solved(self, k: complex, seconds: float = math.inf) -> Refined:
        """The boundary solve, which is done once however the shape is turned or repeated."""
        key = self.shape, self.material, k, self.tolerance
        if (found := _solves.get((key, self.last_level))) is None:
            inside = _inside(self.material, k)
            conserves = self.is_lossless and not k.imag
            levels = Levels(self.shape.pieces, self.radius, k, inside, conserves)
            if self.last_level is None:
                found = refined(levels, self.tolerance, seconds)
            else:
                found = replace(levels.compared(self.last_level), limit="time")
            _solves[key, _last_level(found)] = found = found.within(self.tolerance)
            _recent.append(found)
        _latest[self] = found
        return found

    def is_known(self, k: complex) -> bool:
        return self.solved(k).shared_error < UNKNOWN

    def why_inexact(self, k: complex) -> str:
        found, noun = self.solved(k), self.shape.noun
        if found.limit == "nodes":
            nodes = found.fine.response.outline.size
            since = ", since a part of it is so thin" * (found.shared_error > found.change)
            if found.hides_resonance:
                since = ", since k is so near to a sharp resonance of it"
            return f"the {noun} needs more than the {nodes:,} nodes that are allowed{since}"
        if found.limit == "time":
            return f"seconds allows no more nodes on the {noun}"
        return ""

    def _level(self, k: complex) -> Level:
        return self.solved(k).coarse if self.is_perturbed else self.solved(k).fine

    def _shared_error(self, k: complex, waves: Complex) -> Real:
        """For a perturbed shape, the error in the field at each site that both levels share."""
        error = self.is_perturbed * self.solved(k).shared_near_error
        return np.asarray(error * np.abs(waves).sum(1))

    def resonant_order(self, highest: float) -> int:
        return resonant_order(highest * self.radius, self.material)

    @property
    def is_lossless(self) -> bool:
        return is_lossless(self.material)

    @property
    def is_penetrable(self) -> bool:
        return isinstance(self.material, Fluid)

    def contains(self, points: Real, sites: Sites, margin: float) -> np.ndarray:
        found = super().contains(points, sites, max(margin, 0))
        depths = self.shape.depth(sites.chosen(found).in_own_frame(points[found]))
        found[found] = depths > -margin * self.radius
        return found

    def field_inside(
        self, k: complex, points: Real, sites: Sites, outside: OutsideField, holds_inside: bool
    ) -> tuple[Complex, Real]:
        """The field in a fluid shape needs the waves that arrive, and so is `near_field`'s."""
        if self.is_penetrable:
            return super().field_inside(k, points, sites, outside, holds_inside)
        return np.zeros(len(points), dtype=complex), np.zeros(len(points))

    def arriving_order(self, k: complex) -> int:
        return len(self._level(k).response.sizes) // 2

    def near_field(
        self, k: complex, arriving: Complex, sites: Sites, owners: np.ndarray, points: Real
    ) -> Complex:
        response, own = self._level(k).response, sites.chosen(owners)
        waves, z = _own_waves(response, arriving, sites.turns), own.in_own_frame(points)
        is_inside = self.contains(points, own, -ON_OUTLINE)
        values = np.zeros(len(points), dtype=complex)
        values[~is_inside] = layer_field(response, waves, owners[~is_inside], z[~is_inside], False)
        if self.is_penetrable:
            values[is_inside] = layer_field(response, waves, owners[is_inside], z[is_inside], True)
        return values + self._shared_error(k, waves)[owners]

    def forces(self, k: complex, arriving: Complex, sites: Sites) -> Complex:
        response = self._level(k).response
        waves = _own_waves(response, arriving, sites.turns)
        x, y = response.forces @ waves.T + math.tau * self.radius * self._shared_error(k, waves)
        cos, sin = np.cos(sites.turns), np.sin(sites.turns)
        return np.column_stack([x * cos - y * sin, x * sin + y * cos])

    def contours(self) -> list[Contour]:
        curve = Outline.resolving(self.shape.pieces, 0, 1).nodes.points
        return [Contour(self.radius, "fluid" if self.is_penetrable else "solid", curve)]


def refined_together(
    scatterers: Iterable[Scatterer], tolerance: float, k: complex
) -> dict[Scatterer, Scatterer]:
    """For each of these that is a shape, its `refined_to`. Equal shapes share a solve, and the
    solves share any time equally. Those with the fewest corners go first, and pass on the rest."""
    kinds: dict[tuple[Shape, Material], list[Shaped]] = {}
    for scatterer in scatterers:
        if isinstance(scatterer, Shaped):
            kinds.setdefault((scatterer.shape, scatterer.material), []).append(scatterer)
    copies: dict[Scatterer, Scatterer] = {}
    for done, equals in enumerate(sorted(kinds.values(), key=lambda own: len(own[0].shape.pieces))):
        with allowance(seconds_left() / (len(kinds) - done)):
            copies |= dict.fromkeys(equals, equals[0].refined_to(tolerance, k))
    return copies


def forget_boundary_solves() -> None:
    """Make the next solve find its shapes' T-matrices afresh, so that it can be timed."""
    _latest.clear()
    _solves.clear()
    _recent.clear()


def t_matrix(shape: Shape, material: Material, k: complex, order: int) -> Complex:
    """Compute the T-matrix of one shape.

    Args:
        shape: An `Ellipse`, `Polygon` or `SplitRing`.
        material: "soft", "hard", a `Fluid` or an `Impedance`.
        k: The host's wavenumber, in radians for each unit of length.
        order: The highest order M of the multipoles.

    Returns:
        A complex matrix of size 2M + 1. Its entry [M + m, M + n] is the coefficient of H_m(kr)
        exp(imθ) in what the shape scatters from the wave J_n(kr) exp(inθ).

    Example:
        >>> sb.t_matrix(sb.Ellipse(0.3, 0.15), "hard", k=2, order=4).shape
        (9, 9)
    """
    scatterer = Shaped.checked(shape, checked_material(material))
    k, order = wavenumber(k), whole("order", order, 0, limits.ORDER)
    scatterer.check(k)
    if (error := scatterer.solved(k).error) > NOTABLE_ERROR:
        cause = scatterer.why_inexact(k) or "rounding is magnified that much"
        warn(f"the T-matrix is known only to about {error:.0e}: {cause}")
    return scatterer.t_matrix(k, order)[0].copy()


def _last_level(found: Refined) -> int | None:
    return found.level if found.limit == "time" else None


def _own_waves(response: Response, arriving: Complex, turns: Real) -> Complex:
    """The multiples of the response's columns, for shapes with these turns."""
    return arriving * powers(np.exp(1j * turns), arriving.shape[1] // 2) / response.sizes


def _inside(material: Material, k: complex) -> Wall | Filling:
    if isinstance(material, Fluid):
        inner = without_rounding(k / material.speed) if k.imag else k / material.speed
        return Filling(material.density, -inner if inner.imag < -inner.real else inner)
    if isinstance(material, Impedance):
        return Wall(material.z, 1j * k)
    return Wall(0, 1) if material == "soft" else Wall(1, 0)
