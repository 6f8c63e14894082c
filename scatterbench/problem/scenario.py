"""A whole scattering problem."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, Unsupported, brief, unknown_name, warn
from ..memory import require_memory
from ..numerics.finite.scatterers import Scatterers
from ..numerics.periodic.stack import Stack
from ..numerics.shapes.equations import Response
from ..numerics.shapes.refinement import Level
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import hankel0
from ..numerics.waves.t_matrix import TMatrix
from ..scatterers.boundary_solves import TOLERANCE, Responses
from ..scatterers.material import Layer, boundary_condition, t_matrix
from ..summary import summary_html
from .array import Array
from .cluster import Cluster
from .geometry import check_geometry
from .multipole_order import crowding, order_for, order_for_shapes, resonant_gain
from .waves.incident import Incident
from .waves.plane_wave import PlaneWave

SELF_TERMS = ("hankel", "t-matrix", "log")
# The dipoles that point scatterers leave out are about (ka)² of the monopoles: 1% here.
LARGE_KA = 0.1
# A detuning this small, relative to ks, cannot be told from rounding in the input.
RESONANT = 1e-13
# Steps that differ by less than this, in relative terms, are equal.
SAME_STEP = 4e-15
# The rounding in ka, and in the Bessel functions of it, is no more than this.
NUDGE = 2e-15
#: With what each is called in prose.
MODELS = {"points": "point scatterers", "cylinders": "real cylinders"}
Group = Array | Cluster


class _Implied(str):
    """A model that was not asked for. It is worked out again if the materials are replaced."""


@dataclass(frozen=True)
class Scenario:
    """Arrays, and then any clusters, under one incident wave. It is checked when it is made.

    `model` is what the true answer solves: by default "points" if all are sound-soft circles,
    and otherwise "cylinders".
    """

    arrays: Sequence[Group]
    incident: Incident
    self_term: str = "hankel"
    name: str = "scenario"
    title: str = ""
    model: str = ""
    #: The file's tables, from which parameters can be set again. A changed copy has none.
    recipe: Any = field(default=None, init=False, repr=False, compare=False)
    _is_perturbed: bool = field(default=False, init=False, repr=False, compare=False)
    _tolerance: float = field(default=TOLERANCE, init=False, repr=False, compare=False)
    _responses: Responses = field(default_factory=Responses, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.arrays, Sequence) or not all(
            isinstance(a, Group) for a in self.arrays
        ):
            raise InputError(f"arrays = {brief(self.arrays)}: must be a list of Array or Cluster")
        if not all(isinstance(a, Array) for a in self.arrays[: len(self.rows)]):
            raise InputError("clusters are numbered after the arrays, so list them last")
        object.__setattr__(self, "arrays", tuple(self.arrays))
        if not isinstance(self.incident, Incident):
            raise InputError(
                f"incident = {brief(self.incident)}: must be a PlaneWave, LineSource, Beam or "
                "GuidedWave"
            )
        if not 1 <= len(self.arrays) <= limits.ARRAYS:
            raise InputError(
                f"there are {len(self.arrays)} arrays; 1 to {limits.ARRAYS} are allowed"
            )
        if self.self_term not in SELF_TERMS:
            raise unknown_name("self_term", str(self.self_term), SELF_TERMS)
        if not self.model or isinstance(self.model, _Implied):
            is_soft = all(array.is_soft_circle for array in self.arrays)
            object.__setattr__(self, "model", _Implied("points" if is_soft else "cylinders"))
        if self.model not in MODELS:
            raise unknown_name("model", str(self.model), MODELS)
        check_geometry(self.arrays, self.incident)
        object.__setattr__(self, "arrays", tuple(tied_to(self.k, a) for a in self.arrays))
        self.incident.check_arrays(list(self.semi_infinite))
        if self.model == "points" and self.ka > LARGE_KA:
            warn(
                f"{self.name}: ka = {self.ka:.3g} is above {LARGE_KA}, so point scatterers are a "
                'poor model of these cylinders; set model = "cylinders"'
            )

    @property
    def rows(self) -> list[Array]:
        """The arrays, without the clusters."""
        return [array for array in self.arrays if isinstance(array, Array)]

    @property
    def semi_infinite(self) -> dict[int, Array]:
        """The arrays that have no end, by their numbers."""
        return {j: array for j, array in enumerate(self.rows) if array.is_semi_infinite}

    @property
    def ka(self) -> float:
        """For the largest cylinder."""
        return self.k * max(float(array.radii.max()) for array in self.arrays)

    @property
    def k(self) -> float:
        return self.incident.k

    def _repr_html_(self) -> str:
        return summary_html(self.title or self.name, facts(self))

    def self_coupling(self, array: Group) -> Any:
        """The diagonal of Foldy's system for a cylinder of this array: a complex number, or a
        vector for a cluster of several radii. For any but a soft circle it is -1/T_0."""
        ka = self.k * array.radii
        terms: np.ndarray
        if not array.is_soft_circle:
            t = self._unturned(array, 0).ravel()
            terms = -1 / np.where(t == 0, 1e-300, t)
        elif self.self_term == "log":
            terms = 1 + 2j / math.pi * (np.log(ka / 2) + np.euler_gamma)
        else:
            terms = hankel0(ka)
            terms = terms / terms.real if self.self_term == "t-matrix" else terms
        return terms if np.ndim(array.radius) else complex(terms[0])

    def t_matrix(self, array: Group, order: int | None) -> Complex:
        """T_m for m = -order .. order, in the shape (radii, 2 order + 1).

        For a shape or a given matrix it is T(m, n), in the shape (turns, 2 order + 1, 2 order + 1).
        With `order` None it is that of point scatterers, -1/self term.
        """
        if order is None:
            terms = np.reshape(self.self_coupling(array), (-1, 1))
            return np.asarray(-1 / terms * (1 + NUDGE * self._is_perturbed), dtype=complex)
        if np.ndim(array.turn) and not array.is_circle:
            # With the copies that balancing makes.
            needed = 64 * np.size(array.turn) * (2 * order + 1) ** 2
            require_memory(needed, "a T-matrix for each turn", "use fewer, or a lower order")
        return TMatrix(self._unturned(array, order)).turned(array.turn).values

    def _unturned(self, array: Group, order: int) -> Complex:
        if array.is_circle:
            k = self.k * (1 + NUDGE * self._is_perturbed)
            ka = self.k * array.radii * (1 + NUDGE * self._is_perturbed)
            return t_matrix(array.material, ka, order, scaled_layers(array, k))
        if array.t_matrix is None:
            t = self._level(array).t
        elif self._is_perturbed:
            t = array.t_matrix.doubted(self.k * array.radius)
        else:
            t = array.t_matrix.t
        return TMatrix(t[None]).cut(order).values

    def _level(self, array: Group) -> Level:
        assert array.shape is not None
        found = self._responses.of(array.shape, array.material, self.k, self._tolerance)
        return found.coarse if self._is_perturbed else found.fine

    def response(self, array: Group) -> Response:
        """The field on the outline of its shape, before any turn, under each regular wave."""
        return self._level(array).response

    def refined_to(self, tolerance: float) -> "Scenario":
        """A copy whose shapes are solved until their T-matrices change by no more than this."""
        if all(array.shape is None for array in self.arrays):
            return self
        other = copy.copy(self)
        object.__setattr__(other, "_tolerance", tolerance)
        return other

    def forget_responses(self) -> None:
        """Make the next solve find its shapes' T-matrices afresh, so that it can be timed."""
        self._responses.forget()

    def perturbed(self) -> "Scenario":
        """A copy whose T-matrices are off by as much as they are in doubt.

        The change in an answer then shows what a sharp resonance makes of that doubt.
        """
        other = copy.copy(self)
        object.__setattr__(other, "_is_perturbed", True)
        return other

    def boundary_condition(self, array: Group, order: int) -> tuple[Complex, Complex]:
        """p and v, shaped as the T-matrix, in p ∂u/∂(kr) + v u = 0 for each harmonic exp(imθ)."""
        if not array.is_circle:
            raise Unsupported("only a circle has a boundary condition for each harmonic")
        layers = scaled_layers(array, self.k)
        return boundary_condition(array.material, self.k * array.radii, order, layers)

    def multipole_order(self, error: float, n: int = 100) -> int:
        """The order that leaves about this error on the boundaries of cylinders 0 .. n.

        The error in the multipoles themselves is about its square.
        """
        sources = self.incident.singular_points
        centres = np.vstack([self.positions(n), sources])
        radii = np.append(self.radii(n), np.zeros(len(sources)))
        sizes = [*(array.size(n) for array in self.arrays), len(sources)]
        is_shaped = np.repeat([*(not array.is_circle for array in self.arrays), False], sizes)
        ratios, distance = crowding(centres, radii, is_shaped)
        gains = np.ones(limits.ORDER + 1)
        for a in {(a.make, a.radii.tobytes()): a for a in self.arrays if a.is_circle}.values():
            own = resonant_gain(a.material, self.k * np.unique(a.radii), scaled_layers(a, self.k))
            gains = np.maximum(gains, own)
        kd, ratio = self.k * distance, float(ratios[~is_shaped].max(initial=0))
        order = order_for(error, self.ka, ratio, kd, gains)
        if not is_shaped.any():
            return order
        kr, ratio = self.k * float(radii[is_shaped].max()), float(ratios[is_shaped].max())
        order = max(order, order_for_shapes(error, kr, ratio, kd))
        if all(array.t_matrix is not None for array in self.arrays):
            # With room for a search to see that the orders beyond their own change nothing.
            return min(order, 2 * max(array.t_matrix.order for array in self.arrays) + 1)
        return order

    def stacks(self, order: int | None) -> list[tuple[list[int], Stack]]:
        """The semi-infinite arrays of each direction and spacing, with their numbers."""
        steps = {j: a.row(0).step for j, a in self.semi_infinite.items()}
        groups: dict[int, list[int]] = {}
        for j, step in steps.items():
            alike = (i for i in groups if abs(steps[i] - step) <= SAME_STEP * abs(step))
            groups.setdefault(next(alike, j), []).append(j)
        rows = self.rows
        return [
            (
                members,
                Stack(
                    self.k,
                    steps[first],
                    np.array([complex(*rows[j].start) for j in members]),
                    TMatrix.joined(
                        [TMatrix(self.t_matrix(rows[j], order)) for j in members]
                    ).values,
                ),
            )
            for first, members in groups.items()
        ]

    def scatterers(self, n: int, order: int | None) -> list[Scatterers]:
        """The arrays cut off at n, in the form that `numerics.Scattering` takes."""
        groups, shared = [], dict[object, Complex]()
        for a in self.arrays:
            if isinstance(a, Cluster):
                groups.append(Scatterers(a.centres, self.t_matrix(a, order), float(a.radii.max())))
                continue
            if (key := (a.radius, a.turn, a.make)) not in shared:
                shared[key] = self.t_matrix(a, order)
            groups.append(Scatterers(a.row(n), shared[key], a.radius))
        return groups

    def radii(self, n: int) -> Real:
        """The radius of each cylinder, in the order of `positions`."""
        return np.concatenate([np.broadcast_to(a.radii, a.size(n)) for a in self.arrays])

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
        for index, array in self.semi_infinite.items():
            ks = self.k * array.spacing
            phase = 2 * ks * math.sin((array.direction - self.incident.angle) / 2) ** 2
            if abs(math.remainder(phase, math.tau)) <= RESONANT * ks:
                raise Unsupported(
                    f"array {index} is in outward resonance (a Wood anomaly): (ks/2π)(1 - "
                    f"cos(direction - angle)) = {round(phase / math.tau)}, so every coefficient "
                    "tends to 0 while the field does not"
                )


def scaled_layers(array: Group, k: float) -> list[Layer]:
    return [Layer(k * radius, material) for radius, material in array.layers]


def tied_to(k: float, array: Group) -> Group:
    """A matrix that names no k belongs to the first at which it is used, and to no other."""
    if array.t_matrix is None or array.t_matrix.k is not None:
        return array
    return replace(array, t_matrix=replace(array.t_matrix, k=k))


def facts(scenario: Scenario) -> dict[str, str]:
    """What a reader needs to know of it, by name."""

    def distinct(values: Iterable[float]) -> str:
        texts = list(dict.fromkeys(f"{value:.4g}" for value in sorted(values)))
        return ", ".join(texts) if len(texts) <= 4 else f"{texts[0]} to {texts[-1]}"

    wave, rows = scenario.incident, scenario.rows
    counts = {
        "semi-infinite": len(scenario.semi_infinite),
        "finite": len(rows) - len(scenario.semi_infinite),
        "cluster": len(scenario.arrays) - len(rows),
    }
    described = {
        "Incident wave": wave.describe(),
        "Wavenumber k": f"{wave.k:.6g}",
        "Arrays": ", ".join(f"{count} {kind}" for kind, count in counts.items() if count),
        "Material": "; ".join(dict.fromkeys(array.describe() for array in scenario.arrays)),
        "ks": distinct(wave.k * array.spacing for array in rows),
        "ka": distinct(wave.k * scenario.radii(0)),
        "Model": f"points, with the self term {scenario.self_term}"
        if scenario.model == "points"
        else "real cylinders",
    }
    return {name: text for name, text in described.items() if text}
