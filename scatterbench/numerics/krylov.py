"""GMRES that either converges or raises."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import linalg

from ..errors import SolverError
from ..memory import available_memory
from .types import Complex


def solve_gmres(
    apply: Callable[[Complex], Complex],
    right_side: Complex,
    tolerance: float = 1e-12,
    max_iterations: int = 2000,
) -> tuple[Complex, int]:
    """x with |apply(x) - right_side| <= tolerance |right_side|, and the number of iterations."""
    size, iterations = len(right_side), 0

    def count(_residual: float) -> None:
        nonlocal iterations
        iterations += 1

    # Restarts slow convergence badly on stacks of rows, so keep as long a basis as fits.
    restart = max(1, min(max_iterations, 1000, available_memory() // (3 * 16 * size)))
    solution, status = linalg.gmres(
        linalg.LinearOperator((size, size), apply, dtype=complex),
        right_side,
        rtol=tolerance,
        restart=restart,
        maxiter=max_iterations,
        callback=count,
        callback_type="legacy",
    )
    if status != 0 or not np.isfinite(solution).all():
        residual = np.linalg.norm(apply(solution) - right_side) / np.linalg.norm(right_side)
        raise SolverError(
            f"GMRES did not converge: the relative residual is {residual:.1e} after {iterations} "
            f"iterations, and {tolerance:.0e} is needed"
        )
    return solution, iterations
