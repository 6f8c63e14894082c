"""Multiple scattering by finitely many cylinders, in rows or anywhere: A = T (u + G w A)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from ..errors import SolverError
from ..memory import available_memory, require_memory
from .cloud import LARGEST_BLOCK, DenseSystem
from .fast_system import FastSystem
from .krylov import solve_gmres
from .multipoles import balance
from .row import Row
from .scatterers import Scatterers
from .types import EPS, Complex, Real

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


def scatter(
    k: float,
    groups: Sequence[Scatterers],
    fields: Sequence[Complex],
    tolerance: float = 1e-12,
    dense: bool = False,
    guess: Sequence[Complex] | None = None,
) -> Scattered:
    """`fields` are the local coefficients u on each group, shape (count, 2M + 1).

    Long rows take O(n log n) by GMRES, to an error of about `tolerance`, unless `dense`. A
    `guess` at the multipoles shortens that.
    """
    is_row = [isinstance(g.places, Row) and g.count > SHORT_ROW for g in groups]
    if sum(isinstance(g.places, Row) for g in groups) - sum(is_row) <= FEW_ROWS and any(is_row):
        is_row = [isinstance(g.places, Row) for g in groups]
    size = sum(field.size for field in fields)
    t = np.concatenate([np.repeat(g.t, g.count // len(g.t), axis=0) for g in groups])
    scale = balance(t)[0]
    forcing, cuts = scale * np.concatenate(fields), np.cumsum([g.count for g in groups])[:-1]
    if not (dense or size <= (SMALL_SYSTEM if any(is_row) else LARGEST_BLOCK)):
        try:
            # Waking a second thread costs more than it saves on the small products of short rows.
            threads = 1 if all(is_row) and size < THREADED else None
            with _libraries().limit(limits=threads, user_api="blas"):
                solved, iterations, residual = _iterate(
                    FastSystem(k, groups, is_row, t), scale, forcing, tolerance, guess
                )
            return Scattered(
                np.split(scale * solved, cuts), iterations, residual * float(scale.max())
            )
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
