"""The keys of a scenario file that say what stands at each centre."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...checks import located, wavenumber
from ...errors import InputError
from ...numerics.casts import real_array
from ...scatterers.given_matrix import GivenMatrix
from ...scatterers.shape import Ellipse, Polygon, Shape, SplitRing, rectangle
from ..data.matrix_file import read_matrix
from ..point import Point
from ..schema import Angle, Number, OneOrMore, Table, reader, to_complex, to_number
from .material_table import MaterialKey, material_for
from .medium import Medium
from .substance import beside


class _Ring(Table):
    outer: Number
    inner: Number
    gap: Angle


class _Shape(Table):
    ellipse: Any = None
    rectangle: Any = None
    polygon: list[Point] | None = None
    split_ring: _Ring | None = None
    t_matrix: Any = None
    radius: Number | None = None

    def outline(self) -> Shape | None:
        """None for a T-matrix."""
        if len(self.model_fields_set - {"radius"}) != 1:
            raise InputError("give one of ellipse, rectangle, polygon, split_ring and t_matrix")
        if self.ellipse is not None:
            return Ellipse(*_pair("ellipse", self.ellipse, "its semi-axes along x and y"))
        if self.rectangle is not None:
            return rectangle(*_pair("rectangle", self.rectangle, "its width and height"))
        if (ring := self.split_ring) is not None:
            return SplitRing(ring.outer, ring.inner, ring.gap)
        return None if self.polygon is None else Polygon(self.polygon)


def _pair(key: str, given: object, meaning: str) -> list[float]:
    with located(key):
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise InputError(f"must be a list of two numbers, {meaning}")
        return list(map(to_number, given))


def _to_shape_table(value: object) -> _Shape:
    if not isinstance(value, dict):
        raise InputError("must be a table, as in { ellipse = [0.2, 0.1] }, or else radius")
    return _Shape.read(value)


class _Layer(Table):
    radius: Number
    material: MaterialKey


class _Entries(Table):
    """A T-matrix written out, as results folders hold it."""

    real: list[list[Number]]
    imag: list[list[Number]]
    k: Annotated[Any, reader(lambda value: wavenumber(to_complex(value)))] = None


def _matrix(given: object, folder: Path) -> GivenMatrix:
    if isinstance(given, str):
        return read_matrix(beside(folder, given))
    if not isinstance(given, dict):
        raise InputError("must be a file's name in quotes")
    entries = _Entries.read(given)
    real, imag = real_array("real", entries.real), real_array("imag", entries.imag)
    if real.shape != imag.shape:
        raise InputError("real and imag must have one shape")
    return GivenMatrix.checked(real + 1j * imag, entries.k)


class ScattererTable(Table):
    """What [[array]] and [[cluster]] share."""

    radius: Any = None
    material: MaterialKey = "soft"
    shape: Annotated[Any, reader(_to_shape_table)] = None
    layers: OneOrMore[_Layer] = Field(default_factory=list)
    t_matrix: Any = None

    def keywords(self, medium: Medium, polarisation: str) -> dict[str, Any]:
        """The keywords of `Array` and `Cluster`, but for `turn`."""
        shape, radius, matrix = None, self.radius, self.t_matrix
        if self.shape is not None:
            with located("shape"):
                shape = self.shape.outline()
            if None not in (radius, self.shape.radius) or None not in (matrix, self.shape.t_matrix):
                raise InputError("radius or t_matrix is given twice, in shape and beside it")
            radius = self.shape.radius if radius is None else radius
            matrix = self.shape.t_matrix if matrix is None else matrix
        with located("t_matrix"):
            matrix = None if matrix is None else _matrix(matrix, medium.folder)
        return {
            "radius": radius,
            "material": material_for(medium, polarisation, self.material),
            "shape": shape,
            "layers": [
                (layer.radius, material_for(medium, polarisation, layer.material))
                for layer in self.layers
            ],
            "t_matrix": matrix,
        }
