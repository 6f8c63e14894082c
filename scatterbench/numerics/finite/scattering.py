"""Multiple scattering by finitely many cylinders, in rows or anywhere: A = T (u + G w A)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ...errors import SolverError
from ...memory import available_memory, require_memory
from ..sums.row import Row
from ..types import EPS, Complex, Real
from ..waves.multipoles import balance
from .cloud import LARGEST_BLOCK, DenseSystem
from .fast_system import FastSystem
from .krylov import solve_gmres
from .scatterers import Scatterers

# LU is the quicker up to this many unknowns, if there are long rows.
SMALL_SYSTEM = 300
THREADED = 100_000
# A row this short is treated with the loose cylinders, if there are more than a few such rows.
SHORT_ROW, FEW_ROWS = 12, 4


@dataclass(frozen=True)
class Scattered:
    """The multipoles of each group. `noise` is the size of the solve's own error in them."""

    multipoles: list[Complex]
    iterations: int
    noise: float


_libraries = cache(ThreadpoolController)


class Scattering:
    """Set up once, for any number of incident fields.

    Long rows take O(n log n), by GMRES, unless `dense` asks for LU.
    """

    def __init__(self, k: float, groups: Sequence[Scatterers], dense: bool = False) -> None:
        self._k, self._groups = k, groups
        is_row = [isinstance(g.places, Row) and g.count > SHORT_ROW for g in groups]
        if sum(isinstance(g.places, Row) for g in groups) - sum(is_row) <= FEW_ROWS and any(is_row):
            is_row = [isinstance(g.places, Row) for g in groups]
        self._is_row, self._cuts = is_row, np.cumsum([g.count for g in groups])[:-1]
        self._t = np.concatenate(
            [g.t if len(g.t) == g.count else np.repeat(g.t, g.count, axis=0) for g in groups]
        )
        self._scale = balance(self._t)[0]
        is_small = self._t.size <= (SMALL_SYSTEM if any(is_row) else LARGEST_BLOCK)
        self._system: DenseSystem | FastSystem = (
            self._factorised() if dense or is_small else FastSystem(k, groups, is_row, self._t)
        )

    def solve(
        self,
        fields: Sequence[Complex],
        tolerance: float = 1e-12,
        guess: Sequence[Complex] | None = None,
    ) -> Scattered:
        """`fields` are the local coefficients u on each group, shape (count, 2M + 1).

        GMRES starts from any `guess` at the multipoles, and leaves an error of about `tolerance`.
        """
        scale = self._scale
        forcing = scale * np.concatenate(fields)
        if isinstance(self._system, FastSystem):
            # Waking a second thread costs more than it saves on the small products of short rows.
            threads = 1 if all(self._is_row) and forcing.size < THREADED else None
            try:
                with _libraries().limit(limits=threads, user_api="blas"):
                    solved, iterations, residual = _iterate(
                        self._system, scale, forcing, tolerance, guess
                    )
                return Scattered(
                    np.split(scale * solved, self._cuts), iterations, residual * float(scale.max())
                )
            except SolverError:
                if any(self._is_row) or 17 * forcing.size**2 > available_memory():
                    raise
                self._system = self._factorised()
        solved = self._system.solve(forcing)
        # Rounding acts as a small random forcing, which a resonance of the structure magnifies.
        jitter = np.exp(1j * np.arange(forcing.size) ** 2.0).reshape(forcing.shape)
        gain = np.abs(scale * self._system.solve(jitter)).max() * np.abs(solved).max()
        return Scattered(np.split(scale * solved, self._cuts), 0, float(EPS * self._phases * gain))

    def _factorised(self) -> DenseSystem:
        groups, size = self._groups, self._t.size
        if size > SMALL_SYSTEM:
            require_memory(
                17 * size**2, f"a matrix for {size:,} unknowns", "use fewer cylinders or orders"
            )
        centres = np.concatenate([group.centres() for group in groups])
        self._phases = 10 + self._k * float(np.ptp(centres, axis=0).max())
        is_tapered = any(group.weights is not None for group in groups)
        weights = np.concatenate([group.taper() for group in groups]) if is_tapered else None
        return DenseSystem(self._k, centres, self._t, weights)


def _iterate(
    system: FastSystem,
    scale: Real,
    forcing: Complex,
    tolerance: float,
    guess: Sequence[Complex] | None,
) -> tuple[Complex, int, float]:
    start, rest = np.zeros_like(forcing), forcing.ravel()
    if guess is not None:
        start, product = system.apply(np.concatenate(guess) / np.where(scale == 0, 1, scale), False)
        rest = rest - product
    # The tolerance is absolute, until the rounding in a large forcing passes it.
    goal = max(tolerance, 100 * EPS * float(np.linalg.norm(forcing)))
    step = np.zeros_like(forcing)

    def apply(values: Complex) -> Complex:
        # GMRES ends with the product of its answer, so this is then the step to it.
        step[:], product = system.apply(values)
        return product

    _, iterations, residual = solve_gmres(
        apply, rest, goal / max(float(np.linalg.norm(rest)), goal)
    )
    return start + step, iterations, residual
