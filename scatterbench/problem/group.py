"""What stands at each centre of an array or a cluster."""

import os
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..checks import located, positive
from ..errors import InputError, brief
from ..files.data.matrix_file import read_matrix
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex
from ..scatterers.given_matrix import GivenMatrix
from ..scatterers.material import (
    Fluid,
    Layer,
    Material,
    checked_material,
    describe_material,
    is_elastic,
)
from ..scatterers.shape import Shape

APART = "multipoles hold only outside a scatterer's enclosing circle, so those must not overlap"


class _Enclosing(float):
    """A radius that was not given. It is worked out again if the shape is replaced."""


class Body:
    """The part that `Array` and `Cluster` share. With a `shape`, `radius` encloses it."""

    radius: Any
    material: Material
    shape: Shape | None
    turn: Any
    layers: Any
    t_matrix: Any

    @property
    def is_circle(self) -> bool:
        """Whether its T-matrix is diagonal, and follows from its materials."""
        return self.shape is None and self.t_matrix is None

    @property
    def is_plain_circle(self) -> bool:
        """Whether it is a circle of one material, with no shear waves."""
        return self.is_circle and not self.layers and not is_elastic(self.material)

    @property
    def is_soft_circle(self) -> bool:
        return self.is_circle and self.material == "soft"

    @property
    def is_penetrable(self) -> bool:
        """Whether there is a field inside any part of it."""
        materials = [self.material, *(layer.material for layer in self.layers)]
        return any(isinstance(m, Fluid) and not is_elastic(m) for m in materials)

    @property
    def make(self) -> tuple[object, ...]:
        """All that decides its T-matrix, but for its radius and turn."""
        return self.material, self.shape, self.layers, self.t_matrix

    def turns(self, index: np.ndarray) -> Real:
        """Those of the scatterers with these indices."""
        return self.turn[index] if np.ndim(self.turn) else np.full(len(index), self.turn)

    def in_own_frame(self, points: Real, index: np.ndarray, centres: Real) -> Complex:
        """Each point as x + iy from its scatterer, before that was turned."""
        return np.asarray(as_complex(points - centres) * np.exp(-1j * self.turns(index)))

    def describe(self) -> str:
        if self.t_matrix is not None:
            return f"a given T-matrix of order {self.t_matrix.order}"
        materials = [self.material, *(layer.material for layer in self.layers)]
        text = ", round ".join(map(describe_material, materials))
        return f"{self.shape.noun}, {text}" if self.shape else text

    def _options(self) -> str:
        """For a repr: those that are not at their defaults."""
        given = {key: getattr(self, key) for key in ("shape", "layers", "t_matrix")}
        text = "".join(f", {key}={value!r}" for key, value in given.items() if value)
        return f"{text}, turn={brief(self.turn)}" if np.any(self.turn) else text

    def _settle_body(self) -> None:
        """Check and convert all but `turn`, and a radius that was given."""
        radius = None if isinstance(self.radius, _Enclosing) else self.radius
        material, matrix = checked_material(self.material), _given_matrix(self.t_matrix)
        with located("layers"):
            layers = _layers(self.layers)
        if sum(map(bool, (self.shape is not None, matrix, layers))) > 1:
            raise InputError("give only one of shape, t_matrix and layers")
        if self.shape is not None:
            radius = _enclosing(self.shape, radius, material)
        elif isinstance(radius, Shape):
            raise InputError(f"a shape is given by its keyword, as in shape={radius!r}")
        elif radius is None:
            cure = "that of a circle round the scatterer" if matrix else "or give a shape"
            raise InputError(f"radius is missing ({cure})")
        if matrix and material != "soft":
            raise InputError("give material or t_matrix, not both: the matrix decides everything")
        settled = {"radius": radius, "material": material, "layers": layers, "t_matrix": matrix}
        for key, value in settled.items():
            object.__setattr__(self, key, value)

    def _check_inside(self) -> None:
        """Once the radius is settled."""
        if self.t_matrix is not None and np.ndim(self.radius):
            raise InputError("radius: must be one number, since there is one t_matrix")
        whole = Layer(float(np.min(self.radius)), self.material)
        for outer, inner in pairwise([whole, *self.layers]):
            if not isinstance(outer.material, Fluid):
                raise InputError(
                    f"layers: nothing can lie inside {describe_material(outer.material)}, which "
                    "no wave enters; material is the outermost, and layers run from the outside in"
                )
            if inner.radius >= outer.radius:
                raise InputError(
                    f"layers: radius = {inner.radius:g} must be less than the {outer.radius:g} "
                    "round it; layers run from the outside in"
                )


def _enclosing(shape: object, radius: object, material: Material) -> float:
    if not isinstance(shape, Shape):
        raise InputError(f"shape = {brief(shape)}: must be an Ellipse, Polygon or SplitRing")
    if radius is not None:
        raise InputError("give radius or shape, not both: a shape has its own size")
    if is_elastic(material):
        raise InputError("shear_speed is for circles only; give another shape by its t_matrix")
    return _Enclosing(shape.radius)


def _given_matrix(given: object) -> GivenMatrix | None:
    if given is None or isinstance(given, GivenMatrix):
        return given
    if isinstance(given, str | os.PathLike):
        return read_matrix(Path(given).expanduser())
    return GivenMatrix.checked(given)


def _layers(given: Iterable[Any]) -> tuple[Layer, ...]:
    try:
        layers = [Layer(**x) if isinstance(x, Mapping) else Layer(*x) for x in given or ()]
    except (TypeError, ValueError):
        raise InputError("must be a list of pairs (radius, material)") from None
    if len(layers) > limits.LAYERS:
        raise InputError(f"there are {len(layers)}, and the limit is {limits.LAYERS}")
    return tuple(Layer(positive("radius", r), checked_material(m)) for r, m in layers)
