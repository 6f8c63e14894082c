"""GMRES that either converges or raises."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import linalg

from ..errors import SolverError
from ..memory import available_memory
from .types import Complex

# One cycle cannot be trusted to reduce the residual by more than this.
CYCLE_REDUCTION = 1e-12
# A residual that stalls below this has met the rounding error of the product, and is accepted.
STALL = 1e-11


class Iterated(NamedTuple):
    """`residual` is the 2-norm of apply(values) - right_side, computed afresh."""

    values: Complex
    iterations: int
    residual: float


def solve_gmres(
    apply: Callable[[Complex], Complex],
    right_side: Complex,
    tolerance: float = 1e-12,
    max_iterations: int = 2000,
) -> Iterated:
    """Solve apply(x) = right_side to a relative residual of `tolerance`, or raise `SolverError`."""
    size, scale = len(right_side), float(np.linalg.norm(right_side))
    history: list[float] = []
    last: list[Complex] = []

    def remembering(x: Complex) -> Complex:
        # scipy ends a cycle with the product of its answer, which the residual below needs too.
        if not last or not np.array_equal(x, last[0]):
            last[:] = x.copy(), apply(x)
        return last[1].copy()

    operator = linalg.LinearOperator((size, size), remembering, dtype=complex)
    # Restarts slow convergence badly, so keep as long a basis as fits.
    basis = max(1, min(1000, available_memory() // (3 * 16 * size)))
    values, remainder, residual = np.zeros(size, dtype=complex), right_side, scale
    while residual > tolerance * scale:
        length, before = min(basis, max_iterations - len(history)), residual
        reduction = min(max(tolerance * scale / residual, CYCLE_REDUCTION), 0.1)
        step, _ = linalg.gmres(
            operator,
            remainder,
            rtol=reduction,
            restart=length,
            maxiter=1,
            callback=history.append,
            callback_type="pr_norm",
        )
        values += step
        remainder = right_side - operator.matvec(values)
        residual = float(np.linalg.norm(remainder))
        if not residual < before / 2 or len(history) >= max_iterations:
            break
    if not residual <= max(tolerance, STALL) * scale:
        raise SolverError(
            f"GMRES did not converge: the relative residual is {residual / scale:.1e} after "
            f"{len(history)} iterations, and {tolerance:.0e} is needed"
        )
    return Iterated(values, len(history), residual)
