"""What arrays and clusters share: each is a group of centres, with one scatterer at all of them."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import limits
from ..checks import located, positive
from ..errors import InputError, brief
from ..files.data.matrix_file import read_matrix
from ..numerics.types import Real
from ..scatterers.circle import Circle
from ..scatterers.given_matrix import GivenMatrix, KnownByMatrix
from ..scatterers.interface import Scatterer, Sites
from ..scatterers.material import Layer, Material, checked_material, is_elastic
from ..scatterers.shape import Shape
from ..scatterers.shaped import Shaped

APART = "multipoles hold only outside a scatterer's enclosing circle, so those must not overlap"


class ScattererGroup(ABC):
    """The keywords that users give are kept as attributes, and make the `scatterer`.

    With a `shape`, `radius` encloses it.
    """

    radius: Any
    material: Material
    shape: Shape | None
    turn: Any
    layers: Any
    t_matrix: Any
    #: The radius that a shape implied. `dataclasses.replace` hands it back with `radius`, which is
    #: then known not to have been given.
    _implied_radius: float | None
    scatterer: Scatterer
    #: The scatterer before any solver refined or perturbed it.
    _as_given: Scatterer

    @abstractmethod
    def nearest(self, points: Real) -> tuple[np.ndarray, Real, Real]:
        """For points of shape (count, 2): the index, centre and radius of the nearest cylinder."""

    @property
    def radii(self) -> Real:
        """The radius in the shape (1,); or for a cluster of several sizes, one for each centre."""
        return self.scatterer.radii

    @property
    def is_circle(self) -> bool:
        """Whether the scatterers are circles, whose T-matrix is diagonal."""
        return self.scatterer.is_circle

    @property
    def is_plain_circle(self) -> bool:
        """Whether it is a circle of one material, with no shear waves."""
        return self.is_circle and not self.layers and not is_elastic(self.material)

    @property
    def is_soft_circle(self) -> bool:
        return self.is_circle and self.material == "soft"

    @property
    def materials(self) -> list[Material]:
        """The outermost, and then those of any layers."""
        return [self.material, *(layer.material for layer in self.layers)]

    @property
    def make(self) -> tuple[object, ...]:
        """All that decides its T-matrix, but for its radius and turn."""
        return self.material, self.shape, self.layers, self.t_matrix

    def sites(self, indices: np.ndarray, centres: Real) -> Sites:
        radii, turns = (
            values[indices] if np.ndim(values) else np.full(len(indices), values)
            for values in (self.radius, self.turn)
        )
        return Sites(indices, centres, radii, turns)

    def nearest_sites(self, points: Real) -> Sites:
        return self.sites(*self.nearest(points)[:2])

    def contains(self, points: Real, margin: float = 0.0) -> np.ndarray:
        """Which points, shape (count, 2), are in one of its scatterers, grown by `margin` radii."""
        return self.scatterer.contains(points, self.nearest_sites(points), margin)

    def encloses(self, points: Real, margin: float = 0.0) -> np.ndarray:
        """Which points are within radius (1 + margin) of one of its centres."""
        _, centres, radii = self.nearest(points)
        return np.asarray(np.hypot(*(points - centres).T) < radii * (1 + margin))

    def holding(self, scatterer: Scatterer) -> Self:
        """A copy that holds another version of its scatterer, such as a perturbed one."""
        other = copy.copy(self)
        vars(other).update(scatterer=scatterer)
        return other

    def used_at(self, k: complex) -> Self:
        """The group as a new scenario holds it.

        A T-matrix that names no k is tied to this one, the first at which it is used. A scatterer
        that a solver has refined or perturbed is again as the user gave it.
        """
        group: Any = self
        if self.t_matrix is not None and self.t_matrix.k is None:
            group = replace(group, t_matrix=replace(self.t_matrix, k=k))
        given = group._as_given
        return group if group.scatterer is given else group.holding(given)

    def transposed(self) -> Self:
        """The group as an adjoint problem has it. Only a given T-matrix may not be reciprocal."""
        group: Any = self
        if self.t_matrix is not None:
            group = replace(group, t_matrix=self.t_matrix.transposed())
        return group

    def _keywords_text(self) -> str:
        """For a repr: the keywords that are not at their defaults."""
        given = {key: getattr(self, key) for key in ("shape", "layers", "t_matrix")}
        text = "".join(f", {key}={value!r}" for key, value in given.items() if value)
        return f"{text}, turn={brief(self.turn)}" if np.any(self.turn) else text

    def _make_scatterer(self, checked_radius: Callable[[Any], Any]) -> None:
        """Check and convert the keywords other than `turn`, and make the scatterer of them."""
        material, matrix = checked_material(self.material), _given_matrix(self.t_matrix)
        with located("layers"):
            layers = _layers(self.layers)
        if sum(map(bool, (self.shape is not None, matrix, layers))) > 1:
            raise InputError("give only one of shape, t_matrix and layers")
        scatterer: Scatterer
        if self.shape is not None:
            scatterer = Shaped.checked(self.shape, material)
            implied = None, scatterer.radius, self._implied_radius
            if np.ndim(self.radius) or self.radius not in implied:
                raise InputError("give radius or shape, not both: a shape has its own size")
        elif isinstance(self.radius, Shape):
            raise InputError(f"a shape is given by its keyword, as in shape={self.radius!r}")
        elif self.radius is None:
            cure = "that of a circle round the scatterer" if matrix else "or give a shape"
            raise InputError(f"radius is missing ({cure})")
        elif matrix is None:
            scatterer = Circle(checked_radius(self.radius), material, layers)
        elif material == "soft":
            scatterer = KnownByMatrix(checked_radius(self.radius), matrix)
        else:
            raise InputError("give material or t_matrix, not both: the matrix decides everything")
        vars(self).update(
            radius=scatterer.radius,
            material=material,
            layers=layers,
            t_matrix=matrix,
            scatterer=scatterer,
            _as_given=scatterer,
            _implied_radius=None if self.shape is None else scatterer.radius,
        )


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
