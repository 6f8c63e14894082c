"""A whole scattering problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .. import limits
from ..errors import InputError, Unsupported, brief, unknown_name, warn
from ..numerics.hankel import hankel0
from ..numerics.types import Real
from .array import Array, inside
from .checks import located
from .incident import LineSource, PlaneWave
from .overlap import find_overlap

SELF_TERMS = ("hankel", "t-matrix", "log")
# The dipoles that point scatterers leave out are about (ka)² of the monopoles: 1% here.
LARGE_KA = 0.1
# A detuning this small, relative to ks, cannot be told from rounding in the input.
RESONANT = 1e-13


@dataclass(frozen=True)
class Scenario:
    """Arrays of sound-soft cylinders under one incident wave. It is checked when it is made."""

    arrays: Sequence[Array]
    incident: PlaneWave | LineSource
    self_term: str = "hankel"
    name: str = "scenario"
    title: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.arrays, Sequence) or not all(
            isinstance(a, Array) for a in self.arrays
        ):
            raise InputError(f"arrays = {brief(self.arrays)}: must be a list of Array")
        object.__setattr__(self, "arrays", tuple(self.arrays))
        if not isinstance(self.incident, PlaneWave | LineSource):
            raise InputError(
                f"incident = {brief(self.incident)}: must be a PlaneWave or LineSource"
            )
        if not 1 <= len(self.arrays) <= limits.ARRAYS:
            raise InputError(
                f"there are {len(self.arrays)} arrays; 1 to {limits.ARRAYS} are allowed"
            )
        if self.self_term not in SELF_TERMS:
            raise unknown_name("self_term", str(self.self_term), SELF_TERMS)
        self._check_sizes()
        self._check_overlaps()
        if (ka := self.k * max(array.radius for array in self.arrays)) > LARGE_KA:
            warn(
                f"{self.name}: ka = {ka:.3g} is above {LARGE_KA}, so point scatterers are a poor "
                "model of these cylinders"
            )

    @property
    def k(self) -> float:
        return self.incident.k

    def self_coupling(self, array: Array) -> complex:
        """The diagonal of Foldy's system for a cylinder of this array."""
        ka = self.k * array.radius
        if self.self_term == "log":
            return 1 + 2j / math.pi * (math.log(ka / 2) + np.euler_gamma)
        hankel = complex(hankel0(ka))
        return hankel / hankel.real if self.self_term == "t-matrix" else hankel

    def positions(self, n: int) -> Real:
        """The centres of all arrays at truncation n, one array after another; shape (total, 2)."""
        return np.concatenate([array.positions(n) for array in self.arrays])

    def size(self, n: int) -> int:
        """The number of cylinders at truncation n."""
        return sum(array.size(n) for array in self.arrays)

    def split(self, values: np.ndarray, n: int) -> list[np.ndarray]:
        """Values in the order of `positions`, as one vector per array."""
        return np.split(values, np.cumsum([array.size(n) for array in self.arrays[:-1]], dtype=int))

    def refuse_resonance(self) -> None:
        """Raise `Unsupported` if a semi-infinite array is in outward resonance."""
        if not isinstance(self.incident, PlaneWave):
            return
        for index, array in enumerate(self.arrays):
            ks = self.k * array.spacing
            phase = 2 * ks * math.sin((array.direction - self.incident.angle) / 2) ** 2
            if array.count is None and abs(math.remainder(phase, math.tau)) <= RESONANT * ks:
                raise Unsupported(
                    f"array {index} is in outward resonance (a Wood anomaly): (ks/2π)(1 - "
                    f"cos(direction - angle)) = {round(phase / math.tau)}, so every coefficient "
                    "tends to 0 while the field does not"
                )

    def _check_sizes(self) -> None:
        places = {f"array {j}: start": array.start for j, array in enumerate(self.arrays)}
        if isinstance(self.incident, LineSource):
            places["source"] = self.incident.source
        for index, array in enumerate(self.arrays):
            with located(f"array {index}"):
                if not limits.SMALLEST_KS <= self.k * array.spacing <= limits.LARGEST_KS:
                    raise InputError(
                        f"k = {self.k!r} and spacing = {array.spacing!r} give ks = "
                        f"{self.k * array.spacing:.3g}; the limits are {limits.SMALLEST_KS:g} "
                        f"and {limits.LARGEST_KS:g}"
                    )
        for key, place in places.items():
            for origin, name, limit in (
                ((0, 0), "the origin", limits.PHASE_FROM_ORIGIN),
                (self.arrays[0].start, "array 0", limits.PHASE_BETWEEN_ARRAYS),
            ):
                if self.k * math.dist(place, origin) > limit:
                    raise InputError(
                        f"{key} = {list(place)}: k times its distance from {name} is above the "
                        f"limit of {limit:g}"
                    )

    def _check_overlaps(self) -> None:
        for (j, first), (l, second) in combinations(enumerate(self.arrays), 2):  # noqa: E741
            if (pair := find_overlap(first, second)) is not None:
                row = first.row(0)
                centre = row.start + pair[0] * row.step
                raise InputError(
                    f"cylinder {pair[0]} of array {j} overlaps cylinder {pair[1]} of array {l} "
                    f"near ({centre.real:.6g}, {centre.imag:.6g}); change start, direction, "
                    "spacing or radius"
                )
        if isinstance(self.incident, LineSource):
            for index, array in enumerate(self.arrays):
                if inside(array, np.array(self.incident.source), margin=1e-12):
                    raise InputError(
                        f"source = {list(self.incident.source)}: lies inside a cylinder of "
                        f"array {index}"
                    )
