"""Multiple scattering by finitely many cylinders, in rows or anywhere: A = T (u + G w A)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import SolverError
from ..memory import available_memory, require_memory
from .cloud import DenseSystem, cloud_coupling, neighbourhoods
from .coupling import Coupling
from .krylov import solve_gmres
from .multipoles import balance
from .preconditioner import Preconditioner
from .row import Row
from .types import EPS, Complex, Real

# LU is the quicker up to this many unknowns; and up to this many, where there are no long rows.
SMALL_SYSTEM, LARGE_CLOUD = 500, 6000
# A row this short is treated with the loose cylinders, if there are more than a few such rows.
SHORT_ROW, FEW_ROWS = 12, 4


@dataclass(frozen=True, eq=False)
class Scatterers:
    """A row, or centres of shape (count, 2). `t` has the shape (count, 2M + 1), or (1, 2M + 1) if
    they are all alike, as on a row. `weights` taper what each radiates."""

    places: Row | Real
    t: Complex
    radius: float
    weights: Real | None = None

    @property
    def count(self) -> int:
        return self.places.count if isinstance(self.places, Row) else len(self.places)

    def centres(self) -> Real:
        return self.places.points() if isinstance(self.places, Row) else self.places

    def taper(self) -> Real:
        return np.ones(self.count) if self.weights is None else self.weights


@dataclass(frozen=True)
class Scattered:
    """The multipoles of each group. `noise` is the size of the solve's own error in them."""

    multipoles: list[Complex]
    iterations: int
    noise: float


def scatter(
    k: float,
    groups: Sequence[Scatterers],
    fields: Sequence[Complex],
    tolerance: float = 1e-12,
    dense: bool = False,
) -> Scattered:
    """`fields` are the local coefficients u on each group, shape (count, 2M + 1).

    Long rows take O(n log n) by GMRES, to the relative residual `tolerance`, unless `dense`.
    """
    is_row = [isinstance(g.places, Row) and g.count > SHORT_ROW for g in groups]
    if sum(isinstance(g.places, Row) for g in groups) - sum(is_row) <= FEW_ROWS and any(is_row):
        is_row = [isinstance(g.places, Row) for g in groups]
    size = sum(field.size for field in fields)
    t = np.concatenate([np.repeat(g.t, g.count // len(g.t), axis=0) for g in groups])
    scale = balance(t)[0]
    forcing, cuts = scale * np.concatenate(fields), np.cumsum([g.count for g in groups])[:-1]
    if not (dense or size <= (SMALL_SYSTEM if any(is_row) else LARGE_CLOUD)):
        try:
            system = _FastSystem(k, groups, is_row, t)
            values, iterations, residual = solve_gmres(system.apply, forcing.ravel(), tolerance)
            multipoles = np.split(scale * system.precondition(values), cuts)
            return Scattered(multipoles, iterations, residual * float(scale.max()))
        except SolverError:
            if any(is_row) or 17 * size**2 > available_memory():
                raise
    if size > SMALL_SYSTEM:
        require_memory(
            17 * size**2, f"a matrix for {size:,} unknowns", "use fewer cylinders or orders"
        )
    centres = np.concatenate([g.centres() for g in groups])
    weights = (
        np.concatenate([g.taper() for g in groups])
        if any(g.weights is not None for g in groups)
        else None
    )
    factors = DenseSystem(k, centres, t, weights)
    solved = factors.solve(forcing)
    # Rounding acts as a small random forcing, which a resonance of the structure magnifies.
    jitter = np.exp(1j * np.arange(size) ** 2.0).reshape(t.shape) * np.abs(solved).max()
    gain = np.abs(scale * factors.solve(jitter)).max()
    phases = 10 + k * float(np.ptp(centres, axis=0).max())
    return Scattered(np.split(scale * solved, cuts), 0, float(EPS * phases * gain))


class _FastSystem:
    """The balanced system, preconditioned on the right by each stack's and each cloud's inverse."""

    def __init__(
        self, k: float, groups: Sequence[Scatterers], is_row: list[bool], t: Complex
    ) -> None:
        self._scale, self._diagonal = balance(t)
        self._weighted = self._scale * np.concatenate([g.taper() for g in groups])[:, None]
        edges, order = np.cumsum([0, *(g.count for g in groups)]), t.shape[1] // 2
        self._spans = [slice(*edges[j : j + 2]) for j in np.flatnonzero(is_row)]
        own = [group for group, chosen in zip(groups, is_row, strict=True) if chosen]
        rows = [group.places for group in own if isinstance(group.places, Row)]
        radius = max(group.radius for group in groups)
        self._coupling = Coupling(k, rows, rows, order=order, radius=radius)
        # A transparent cylinder has T = 0.
        self._floor = np.maximum(self._scale, 1e-150)
        terms = [-self._diagonal[span.start] / self._floor[span.start] ** 2 for span in self._spans]
        self._inverse = Preconditioner(k, rows, terms, [group.taper() for group in own])
        in_cloud = np.repeat(np.logical_not(is_row), np.diff(edges))
        self._cloud, self._lined = np.flatnonzero(in_cloud), np.flatnonzero(~in_cloud)
        self._blocks = []
        if len(self._cloud):
            centres = np.concatenate([group.centres() for group in groups])
            weights = np.concatenate([group.taper() for group in groups])
            self._from_cloud = cloud_coupling(k, centres, centres[self._cloud], order)
            if rows:
                self._to_cloud = cloud_coupling(
                    k, centres[self._cloud], centres[self._lined], order
                )
            for some in neighbourhoods(centres[self._cloud], LARGE_CLOUD // t.shape[1]):
                block = self._cloud[some]
                self._blocks.append(
                    (block, DenseSystem(k, centres[block], t[block], weights[block]))
                )

    def precondition(self, values: Complex) -> Complex:
        values = values.reshape(self._scale.shape)
        result = np.empty_like(values)
        parts = self._inverse([values[span] / self._floor[span] for span in self._spans])
        for span, part in zip(self._spans, parts, strict=True):
            result[span] = part / -self._floor[span]
        for block, system in self._blocks:
            result[block] = system.solve(values[block])
        return result

    def apply(self, values: Complex) -> Complex:
        x = self.precondition(values)
        charges, field = self._weighted * x, np.zeros_like(x)
        lines = charges if x.shape[1] > 1 else charges[:, 0]
        for span, part in zip(
            self._spans, self._coupling([lines[s] for s in self._spans]), strict=True
        ):
            field[span] = part.reshape(-1, x.shape[1])
        if self._blocks:
            field += self._from_cloud(charges[self._cloud])
            if self._spans:
                field[self._cloud] += self._to_cloud(charges[self._lined])
        return np.asarray(self._diagonal * x - self._scale * field).ravel()
