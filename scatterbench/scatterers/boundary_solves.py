"""The boundary solve of each shape, done once however it is turned or repeated."""

from typing import Any

from .. import limits
from ..checks import whole
from ..errors import InputError, brief, warn
from ..numerics.shapes.equations import Filling, Wall
from ..numerics.shapes.refinement import Refined, refined
from ..numerics.types import Complex
from ..numerics.waves.t_matrix import TMatrix
from ..problem.waves.incident import wavenumber
from .material import Fluid, Impedance, Material, checked_material, is_elastic
from .shape import Shape

# Unless a solver says otherwise, the nodes are refined until T changes by less than this.
TOLERANCE = 1e-11
# `t_matrix` warns if the change is left above this.
DOUBTFUL = 1e-9


class Responses(dict[object, Refined]):
    """Those of one scenario, which may have more shapes than `refined` remembers."""

    def of(self, shape: Shape, material: Material, k: float, tolerance: float) -> Refined:
        key = shape, material, k, tolerance
        if key not in self:
            self[key] = refined(shape.pieces, shape.radius, k, _inside(material, k), tolerance)
        return self[key]

    def forget(self) -> None:
        """So that the next solve, which is timed, finds none."""
        self.clear()
        refined.cache_clear()

    def __reduce__(self) -> tuple[Any, ...]:
        """They do not travel to workers."""
        return type(self), ()


def t_matrix(shape: Shape, material: Material, k: float, order: int) -> Complex:
    """Entry [order + m, order + n] is the coefficient of H_m(kr) exp(imθ) in what the shape
    scatters from J_n(kr) exp(inθ)."""
    if not isinstance(shape, Shape):
        raise InputError(f"shape = {brief(shape)}: must be an Ellipse, Polygon or SplitRing")
    material, k = checked_material(material), wavenumber(k)
    order = whole("order", order, 0, limits.ORDER)
    if is_elastic(material):
        raise InputError("shear_speed is for circles only")
    check_size(k * shape.radius)
    found = Responses().of(shape, material, k, TOLERANCE)
    if found.change > DOUBTFUL:
        warn(
            f"the T-matrix is known only to about {found.change:.0e}: its outline needs more "
            f"than the {found.fine.response.outline.size:,} nodes that are allowed"
        )
    return TMatrix(found.fine.t[None]).cut(order).values[0].copy()


def check_size(kr: float) -> None:
    if not limits.SMALLEST_KR <= kr <= limits.LARGEST_KR:
        raise InputError(
            f"k times the radius that encloses the scatterer is {kr:.3g}; for any but a circle "
            f"the limits are {limits.SMALLEST_KR:g} and {limits.LARGEST_KR:g}"
        )


def _inside(material: Material, k: float) -> Wall | Filling:
    if isinstance(material, Fluid):
        inner = k / material.speed
        return Filling(material.density, -inner if inner.imag < 0 else inner)
    if isinstance(material, Impedance):
        return Wall(material.z, 1j * k)
    return Wall(0, 1) if material == "soft" else Wall(1, 0)
