"""A scatterer of any outline. Its T-matrix, near field and force come from one boundary solve."""

from dataclasses import dataclass, replace
from typing import Any, Self
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from .. import limits
from ..checks import wavenumber, whole
from ..errors import InputError, brief, warn
from ..numerics.shapes.equations import Filling, Response, Wall
from ..numerics.shapes.outline import Outline
from ..numerics.shapes.potentials import layer_field
from ..numerics.shapes.refinement import Level, Refined, refined
from ..numerics.types import Complex, Real
from ..numerics.waves.multipoles import powers
from ..numerics.waves.t_matrix import TMatrix
from .interface import ON_OUTLINE, Contour, OutsideField, Scatterer, Sites
from .material import (
    Fluid,
    Impedance,
    Material,
    checked_material,
    describe_material,
    is_elastic,
    is_lossless,
    material_table,
)
from .shape import Shape

# Unless a solver says otherwise, the nodes are refined until T changes by less than this.
TOLERANCE = 1e-11
# `t_matrix` warns if the change is left above this.
DOUBTFUL = 1e-9

# A scenario may have more shapes than `refined` remembers. So each living scatterer keeps its
# latest solve alive, and equal scatterers find that by what was solved.
_latest: "WeakKeyDictionary[Shaped, Refined]" = WeakKeyDictionary()
_solves: "WeakValueDictionary[object, Refined]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Shaped(Scatterer):
    """The nodes on the outline are refined until the T-matrix changes by less than `tolerance`."""

    shape: Shape
    material: Material
    tolerance: float = TOLERANCE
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

    def t_matrix(self, k: float, order: int) -> Complex:
        return TMatrix(self._level(k).t[None]).cut(order).values

    def refined_to(self, tolerance: float) -> Self:
        return replace(self, tolerance=tolerance)

    def solved(self, k: float) -> Refined:
        """The boundary solve, which is done once however the shape is turned or repeated."""
        key = self.shape, self.material, k, self.tolerance
        if (found := _solves.get(key)) is None:
            inside, lossless = _inside(self.material, k), is_lossless(self.material)
            found = refined(self.shape.pieces, self.radius, k, inside, lossless, self.tolerance)
        _solves[key] = _latest[self] = found
        return found

    def _level(self, k: float) -> Level:
        """The doubt in a shape is the change from the level of nodes before the last."""
        return self.solved(k).coarse if self.is_perturbed else self.solved(k).fine

    @property
    def is_penetrable(self) -> bool:
        return isinstance(self.material, Fluid)

    def contains(self, points: Real, sites: Sites, margin: float) -> np.ndarray:
        found = super().contains(points, sites, max(margin, 0))
        depths = self.shape.depth(sites.chosen(found).in_own_frame(points[found]))
        found[found] = depths > -margin * self.radius
        return found

    def field_inside(
        self, k: float, points: Real, sites: Sites, outside: OutsideField
    ) -> tuple[Complex, Real]:
        """The field in a fluid shape needs the waves that arrive, and so is `near_field`'s."""
        if self.is_penetrable:
            return super().field_inside(k, points, sites, outside)
        return np.zeros(len(points), dtype=complex), np.zeros(len(points))

    def arriving_order(self, k: float) -> int:
        return len(self._level(k).response.sizes) // 2

    def near_field(
        self, k: float, arriving: Complex, sites: Sites, owners: np.ndarray, points: Real
    ) -> Complex:
        response, own = self._level(k).response, sites.chosen(owners)
        waves, z = _own_waves(response, arriving, sites.turns), own.in_own_frame(points)
        is_inside = self.contains(points, own, -ON_OUTLINE)
        values = np.zeros(len(points), dtype=complex)
        values[~is_inside] = layer_field(response, waves, owners[~is_inside], z[~is_inside], False)
        if self.is_penetrable:
            values[is_inside] = layer_field(response, waves, owners[is_inside], z[is_inside], True)
        return values

    def forces(self, k: float, arriving: Complex, sites: Sites) -> Complex:
        response = self._level(k).response
        x, y = response.forces @ _own_waves(response, arriving, sites.turns).T
        cos, sin = np.cos(sites.turns), np.sin(sites.turns)
        return np.column_stack([x * cos - y * sin, x * sin + y * cos])

    def contours(self) -> list[Contour]:
        curve = Outline.resolving(self.shape.pieces, 0, 1).nodes.points
        return [Contour(self.radius, "fluid" if self.is_penetrable else "solid", curve)]


def forget_boundary_solves() -> None:
    """Make the next solve find its shapes' T-matrices afresh, so that it can be timed."""
    _latest.clear()
    _solves.clear()
    refined.cache_clear()


def t_matrix(shape: Shape, material: Material, k: float, order: int) -> Complex:
    """Entry [order + m, order + n] is the coefficient of H_m(kr) exp(imθ) in what the shape
    scatters from J_n(kr) exp(inθ)."""
    scatterer = Shaped.checked(shape, checked_material(material))
    k, order = wavenumber(k), whole("order", order, 0, limits.ORDER)
    scatterer.check(k)
    if (found := scatterer.solved(k)).change > DOUBTFUL:
        warn(
            f"the T-matrix is known only to about {found.change:.0e}: its outline needs more "
            f"than the {found.fine.response.outline.size:,} nodes that are allowed"
        )
    return scatterer.t_matrix(k, order)[0].copy()


def _own_waves(response: Response, arriving: Complex, turns: Real) -> Complex:
    """The multiples of the response's columns, for shapes with these turns."""
    return arriving * powers(np.exp(1j * turns), arriving.shape[1] // 2) / response.sizes


def _inside(material: Material, k: float) -> Wall | Filling:
    if isinstance(material, Fluid):
        inner = k / material.speed
        return Filling(material.density, -inner if inner.imag < 0 else inner)
    if isinstance(material, Impedance):
        return Wall(material.z, 1j * k)
    return Wall(0, 1) if material == "soft" else Wall(1, 0)
