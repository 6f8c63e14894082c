"""A whole scattering problem."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits
from ..errors import InputError, Unsupported, brief, unknown_name, warn
from ..files.data.tables.units import length_unit
from ..memory import require_memory
from ..numerics.finite.scatterers import Scatterers
from ..numerics.periodic.phase import reduced
from ..numerics.periodic.stack import Stack
from ..numerics.types import Complex, Real, Wavenumber
from ..numerics.waves.t_matrix import TMatrix
from ..scatterers.given_matrix import SAME_K
from ..scatterers.interface import Scatterer
from ..scatterers.material import number_text
from ..scatterers.shaped import refined_together
from ..summary import summary_html
from .array import Array
from .cluster import Cluster
from .geometry import check_geometry
from .infinite_rows import InfiniteRows, recognise
from .multipole_order import multipole_order, refuse_overflow
from .waves.incident import Incident
from .waves.plane_wave import PlaneWave

SELF_TERMS = ("hankel", "t-matrix", "log")
# The dipoles that point scatterers leave out are about (ka)² of the monopoles: 1% here.
LARGE_KA = 0.1
# A detuning this small, relative to ks, cannot be told from rounding in the input.
RESONANT = 1e-13
# Steps that differ by less than this, in relative terms, are equal.
SAME_STEP = 4e-15
#: With what each is called in prose.
MODELS = {"points": "point scatterers", "cylinders": "real cylinders"}
DISPERSIVE_BANDS = (
    "bands need materials that do not change with frequency, and these are dispersive; sweep the "
    "Bloch wavenumber with the command modes, or give their values at one frequency as numbers"
)

Group = Array | Cluster


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """A whole scattering problem: some arrays and clusters under one incident wave.

    A scenario is checked when it is made, and cannot be changed. Use `dataclasses.replace` for a
    changed copy. Its lengths may be in any one unit, and its wavenumber is in radians for each such
    unit.

    Args:
        arrays: Each `Array`, and then any `Cluster`. They are numbered from 0 in this order.
        incident: A `PlaneWave`, `LineSource`, `Beam` or `GuidedWave`.
        self_term: How a sound-soft point acts on itself: "hankel" as in the paper, or "t-matrix" or
            "log", which conserve energy exactly.
        name: What tables and file names call it.
        title: What figures call it.
        model: What the true answer solves: "points" or "cylinders". By default it is "points" if
            all the scatterers are sound-soft circles. That default follows the materials through
            `dataclasses.replace` too.
        unit: The unit of its lengths, such as "nm". It labels figures.
        materials_k: The wavenumber at which the materials were worked out, if they change with the
            wave. `load_scenario` sets it, so that a copy with another wave gives a warning.

    Raises:
        InputError: If scatterers overlap, or a value is impossible.

    Example:
        >>> row = sb.Array(start=(0, 0), direction=0, spacing=0.1, radius=0.001)
        >>> scenario = sb.Scenario([row], sb.PlaneWave(k=5 * np.pi, angle=np.pi))
        >>> scenario.model, scenario.size(n=10)
        ('points', 11)
    """

    arrays: Sequence[Group]
    incident: Incident
    self_term: str
    name: str
    title: str
    unit: str
    materials_k: Any = field(compare=False)
    #: The model that was asked for, if any. `dataclasses.replace` hands this back and not `model`,
    #: so a model that followed from the materials follows from the new ones.
    _asked_model: str = field(compare=False)
    #: Its file's formulas for the host and the materials, which a changed copy keeps.
    _formulas: Any = field(compare=False)
    _model: str = field(init=False)
    #: The file's tables, from which parameters can be set again. A changed copy has none.
    recipe: Any = field(default=None, init=False, compare=False)

    def __init__(
        self,
        arrays: Sequence[Group],
        incident: Incident,
        self_term: str = "hankel",
        name: str = "scenario",
        title: str = "",
        model: str | EllipsisType | None = ...,
        *,
        unit: str = "",
        materials_k: Any = None,
        _asked_model: str = "",
        _formulas: Any = None,
    ) -> None:
        _check_parts(arrays, incident)
        if self_term not in SELF_TERMS:
            raise unknown_name("self_term", str(self_term), SELF_TERMS)
        asked = _asked_model if isinstance(model, EllipsisType) else model or ""
        if asked and asked not in MODELS:
            raise unknown_name("model", str(asked), MODELS)
        is_soft = all(array.is_soft_circle for array in arrays)
        check_geometry(arrays, incident)
        vars(self).update(
            arrays=tuple(array.used_at(incident.k) for array in arrays),
            incident=incident,
            self_term=self_term,
            name=name,
            title=title,
            unit=length_unit(unit),
            materials_k=materials_k,
            _asked_model=asked,
            _formulas=_formulas,
            _model=asked or ("points" if is_soft else "cylinders"),
        )
        incident.check_arrays(list(self.semi_infinite))
        if materials_k is not None and abs(materials_k - self.k) > SAME_K * abs(self.k):
            warn(
                f"{self.name}: its materials change with the wave, but keep their values for k = "
                f"{number_text(materials_k, 6)}; set the wave in load_scenario to have them follow"
            )
        if self.model == "points" and self.ka > LARGE_KA:
            warn(
                f"{self.name}: ka = {self.ka:.3g} is above {LARGE_KA}, so point scatterers are a "
                'poor model of these cylinders; set model = "cylinders"'
            )

    def __repr__(self) -> str:
        keys = ("arrays", "incident", "self_term", "name", "title", "model")
        return f"Scenario({', '.join(f'{key}={getattr(self, key)!r}' for key in keys)})"

    if TYPE_CHECKING:  # `dataclasses.replace` takes it as it would a field.
        model: str = ""
    else:

        @property
        def model(self) -> str:
            """What the true answer solves: "points" or "cylinders"."""
            return self._model

    @property
    def rows(self) -> list[Array]:
        """The list of its arrays, without the clusters."""
        return [array for array in self.arrays if isinstance(array, Array)]

    @property
    def semi_infinite(self) -> dict[int, Array]:
        """A dictionary of the arrays that have no end, by their numbers."""
        return {j: array for j, array in enumerate(self.rows) if array.is_semi_infinite}

    @property
    def ka(self) -> float:
        """The wavenumber times the radius of the largest scatterer."""
        return abs(self.k) * max(float(array.radii.max()) for array in self.arrays)

    @property
    def k(self) -> Wavenumber:
        """The host's wavenumber, which is a float unless the host absorbs."""
        return self.incident.k

    def _repr_html_(self) -> str:
        return summary_html(self.title or self.name, facts(self))

    def self_coupling(self, array: Group) -> Any:
        """Give the self term C, which is the diagonal of Foldy's system.

        For any scatterer but a soft circle, it is -1/T_0.

        Args:
            array: One of the scenario's arrays or clusters.

        Returns:
            A complex number; or a vector, for a cluster of several radii.
        """
        terms = array.scatterer.self_coupling(self.k, self.self_term)
        return terms if np.ndim(array.radius) else complex(terms[0])

    def t_matrix(self, array: Group, order: int | None) -> Complex:
        """Give the T-matrix, which turns the wave that reaches a scatterer into its multipoles.

        Args:
            array: One of the scenario's arrays or clusters.
            order: The highest order M of the multipoles; or None for points, whose T is -1/C.

        Returns:
            For circles, T_m for m from -M to M, in the shape (radii, 2M + 1). For a shape or a
            given matrix, T(m, n) in the shape (turns, 2M + 1, 2M + 1).
        """
        if order is None:
            return array.scatterer.point_t_matrix(self.k, self.self_term)
        if np.ndim(array.turn) and not array.is_circle:
            # With the copies that balancing makes.
            needed = 64 * np.size(array.turn) * (2 * order + 1) ** 2
            require_memory(needed, "a T-matrix for each turn", "use fewer, or a lower order")
        return TMatrix(array.scatterer.t_matrix(self.k, order)).turned(array.turn).values

    def is_lossless(self, array: Group, order: int | None) -> bool:
        """Whether the T-matrix of this order neither takes nor gives any energy, however little."""
        if self.k.imag:
            return False
        if order is None and array.is_soft_circle:
            return self.self_term != "hankel"
        if array.t_matrix is not None and array.is_semi_infinite:
            # The orders that a given matrix lacks pass for a slight loss, which adds up for ever.
            return TMatrix(self.t_matrix(array, order)).is_lossless
        # A point keeps only T_0, and what a shape scatters into other orders then counts as lost.
        return array.scatterer.is_lossless and (order is not None or array.is_circle)

    def refined_to(self, tolerance: float) -> "Scenario":
        """A copy whose shapes are solved until their T-matrices change by no more than this.

        With no shapes it is the scenario itself. An `allowance` of time may cut the work short.
        """
        scatterers = [array.scatterer for array in self.arrays]
        return self._with_scatterers(refined_together(scatterers, tolerance, self.k))

    def perturbed(self) -> "Scenario":
        """A copy whose scatterers' T-matrices and near fields are each off by their own error.

        The change in an answer then shows what the structure makes of those errors.
        """
        return self._with_scatterers({a.scatterer: a.scatterer.perturbed() for a in self.arrays})

    def as_given(self) -> "Scenario":
        """The scenario without what a solver has done to its scatterers, such as to cut a shape's
        boundary solve short. That is the scenario itself if nothing was done."""
        pairs = [(array.scatterer, array.used_at(self.k).scatterer) for array in self.arrays]
        return self._with_scatterers({now: given for now, given in pairs if now is not given})

    def _with_scatterers(self, changed: Mapping[Scatterer, Scatterer]) -> "Scenario":
        if not changed:
            return self
        arrays = (a.holding(changed.get(a.scatterer, a.scatterer)) for a in self.arrays)
        other = copy.copy(self)
        vars(other).update(arrays=tuple(arrays))
        return other

    def boundary_condition(self, array: Group, order: int) -> tuple[Complex, Complex]:
        """Give the condition p ∂u/∂(kr) + v u = 0 that each harmonic exp(imθ) meets on a circle.

        Args:
            array: One of the scenario's arrays or clusters.
            order: The highest order of the harmonics.

        Returns:
            The arrays p and v, each in the shape of the T-matrix.
        """
        return array.scatterer.boundary_condition(self.k, order)

    def multipole_order(self, error: float, n: int = 100) -> int:
        """Choose how many multipoles the scatterers need.

        Args:
            error: The error to allow in the field on their boundaries. The error in the multipoles
                themselves is about its square.
            n: The last index of the cylinders to consider.

        Returns:
            The highest order M to keep.
        """
        return multipole_order(self.arrays, self.incident, error, n)

    def refuse_high_order(self, order: int, n: int = 100) -> None:
        """Raise `Unsupported` if multipoles of an order would overflow floating point.

        Args:
            order: The highest order of the multipoles.
            n: The last index of the cylinders to consider.
        """
        refuse_overflow(self.arrays, abs(self.k), order, n)

    def stacks(self, order: int | None) -> list[tuple[list[int], Stack]]:
        """Group the semi-infinite arrays into stacks, which share a direction and a spacing.

        Args:
            order: The highest order of the multipoles, or None for points.

        Returns:
            A pair for each stack: the numbers of its arrays, and its `numerics.Stack`.
        """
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
                    is_lossy=any(_is_of_lossy_material(rows[j]) for j in members),
                ),
            )
            for first, members in groups.items()
        ]

    def infinite_rows(self, purpose: str) -> InfiniteRows:
        """Raise `Unsupported` unless the arrays make up parallel infinite rows of one spacing. The
        message starts with the `purpose`, such as "the closed form needs"."""
        try:
            return recognise(self.arrays)
        except Unsupported as reason:
            raise Unsupported(f"{purpose} parallel infinite rows, but {reason}") from None

    def scatterers(self, n: int, order: int | None) -> list[Scatterers]:
        """Give the arrays, cut off at n, in the form that `numerics.Scattering` takes.

        Args:
            n: The last index kept on each semi-infinite array.
            order: The highest order of the multipoles, or None for points.

        Returns:
            A `numerics.Scatterers` for each array and cluster.
        """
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
        """Give the radius of every cylinder.

        Args:
            n: The last index kept on each semi-infinite array.

        Returns:
            A vector in the order of `positions`.
        """
        return np.concatenate([np.broadcast_to(a.radii, a.size(n)) for a in self.arrays])

    def positions(self, n: int) -> Real:
        """Give the centre of every cylinder, one array after another.

        Args:
            n: The last index kept on each semi-infinite array.

        Returns:
            The points (x, y), in the shape (cylinders, 2).
        """
        return np.concatenate([array.positions(n) for array in self.arrays])

    def size(self, n: int) -> int:
        """Count the cylinders.

        Args:
            n: The last index kept on each semi-infinite array.

        Returns:
            The number of cylinders in all the arrays and clusters.
        """
        return sum(array.size(n) for array in self.arrays)

    def split(self, values: np.ndarray, n: int) -> list[np.ndarray]:
        """Split values for all the cylinders into those of each array.

        Args:
            values: A value for each cylinder, in the order of `positions`.
            n: The last index kept on each semi-infinite array.

        Returns:
            A list with a vector for each array, as `Solution` takes it.
        """
        return np.split(values, np.cumsum([array.size(n) for array in self.arrays[:-1]], dtype=int))

    def refuse_resonance(self) -> None:
        """Raise `Unsupported` if a semi-infinite array is in outward resonance."""
        if not isinstance(self.incident, PlaneWave):
            return
        for index, array in self.semi_infinite.items():
            ks = self.k * array.spacing
            phase = 2 * ks * math.sin((array.direction - self.incident.angle) / 2) ** 2
            if abs(reduced(phase)) <= RESONANT * abs(ks):
                raise Unsupported(
                    f"array {index} is in outward resonance (a Wood anomaly): (ks/2π)(1 - "
                    f"cos(direction - angle)) = {round(phase.real / math.tau)}, so every "
                    "coefficient tends to 0 while the field does not"
                )


def require_lossless_host(scenario: Scenario, fault: str) -> None:
    """Raise `Unsupported` if the host absorbs. The `fault` is such as "there is no far field"."""
    if scenario.k.imag:
        raise Unsupported(
            f"{fault} in an absorbing host, and k = {number_text(scenario.k, 6)}. To leave the "
            "loss out, give a real k, or attenuation = 0 in [host]"
        )


def _is_of_lossy_material(array: Array) -> bool:
    return array.t_matrix is None and not array.scatterer.is_lossless


def _check_parts(arrays: object, incident: object) -> None:
    if not isinstance(arrays, Sequence) or not all(isinstance(a, Group) for a in arrays):
        raise InputError(f"arrays = {brief(arrays)}: must be a list of Array or Cluster")
    if any(isinstance(a, Cluster) and isinstance(b, Array) for a, b in pairwise(arrays)):
        raise InputError("clusters are numbered after the arrays, so list them last")
    if not isinstance(incident, Incident):
        raise InputError(
            f"incident = {brief(incident)}: must be a PlaneWave, LineSource, Beam or GuidedWave"
        )
    if not 1 <= len(arrays) <= limits.ARRAYS:
        raise InputError(f"there are {len(arrays)} arrays; 1 to {limits.ARRAYS} are allowed")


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
        "Wavenumber k": number_text(wave.k, 6),
        "Arrays": ", ".join(f"{count} {kind}" for kind, count in counts.items() if count),
        "Material": "; ".join(
            dict.fromkeys(array.scatterer.describe() for array in scenario.arrays)
        ),
        "ks": distinct(abs(wave.k) * array.spacing for array in rows),
        "ka": distinct(abs(wave.k) * scenario.radii(0)),
        "Model": f"points, with the self term {scenario.self_term}"
        if scenario.model == "points"
        else "real cylinders",
    }
    return {name: text for name, text in described.items() if text}
