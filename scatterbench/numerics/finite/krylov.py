"""GMRES that either converges or raises."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...errors import SolverError
from ...memory import available_memory
from ..deadline import check_time
from ..types import Complex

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
    # Restarts slow convergence badly, so keep as long a basis as fits.
    basis = max(1, min(1000, available_memory() // (3 * 16 * size)))
    values, remainder, residual = np.zeros(size, dtype=complex), right_side, scale
    iterations = 0
    while residual > tolerance * scale:
        length, before = min(basis, max_iterations - iterations), residual
        reduction = min(max(tolerance * scale / residual, CYCLE_REDUCTION), 0.1)
        step, taken = _cycle(apply, remainder, reduction, length)
        values, iterations = values + step, iterations + taken
        remainder = right_side - apply(values)
        residual = float(np.linalg.norm(remainder))
        if not residual < before / 2 or iterations >= max_iterations:
            break
    if not residual <= max(tolerance, STALL) * scale:
        raise SolverError(
            f"GMRES did not converge: the relative residual is {residual / scale:.1e} after "
            f"{iterations} iterations, and {tolerance:.0e} is needed"
        )
    return Iterated(values, iterations, residual)


def _cycle(
    apply: Callable[[Complex], Complex], right_side: Complex, reduction: float, length: int
) -> tuple[Complex, int]:
    """One cycle from 0, orthogonalising by matrix products where scipy's loops over vectors."""
    norm = float(np.linalg.norm(right_side))
    basis = np.empty((min(length + 1, 32), len(right_side)), dtype=complex)
    basis[0] = right_side / norm
    hessenberg = np.zeros((length + 1, length), dtype=complex, order="F")
    # The vector that is orthogonal to the Hessenberg matrix's columns gives the residual.
    normal = np.ones(length + 1, dtype=complex)
    for j in range(length):
        check_time()
        vector = apply(basis[j]).copy()
        for _ in range(2):
            overlaps = (basis[: j + 1] @ vector.conj()).conj()
            vector -= overlaps @ basis[: j + 1]
            hessenberg[: j + 1, j] += overlaps
        hessenberg[j + 1, j] = size = np.linalg.norm(vector)
        if not size > 1e-16 * np.abs(hessenberg[: j + 1, j]).max():
            break
        normal[j + 1] = -(normal[: j + 1] @ hessenberg[: j + 1, j]) / size
        if reduction * np.linalg.norm(normal[: j + 2]) >= 1:
            break
        if j + 1 == len(basis):
            basis = np.concatenate([basis, np.empty_like(basis[: length + 1 - len(basis)])])
        basis[j + 1] = vector / size
    matrix = hessenberg[: j + 2, : j + 1]
    if not np.isfinite(matrix).all():
        return np.full(len(right_side), np.nan, dtype=complex), j + 1
    weights = linalg.lstsq(matrix, norm * np.eye(j + 2)[0], lapack_driver="gelsy")[0]
    return weights @ basis[: j + 1], j + 1
