"""GMRES that either converges or raises."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...errors import SolverError
from ...memory import SURELY_FREE, available_memory
from ..deadline import check_time
from ..types import EPS, Complex

# One cycle cannot be trusted to reduce the residual by more than this.
CYCLE_REDUCTION = 1e-12
# A residual that stalls below this has met the rounding error of the product, and is accepted.
STALL = 1e-11
# No smaller relative residual is asked for, since rounding leaves about this.
ROUNDING = 100 * EPS
# A probe's part along any one mode is about 1, and is below this once in a thousand times. So GMRES
# has met every mode by the time that the residual is this small.
PROBED = 0.03
# GMRES sees each norm only from below, and the error has been found to reach their product. So the
# error that is reported is this many times that product.
ERROR_MARGIN = 2.0
# A system that needs more iterations than this is taken not to converge.
MOST_ITERATIONS = 2000
# A cycle starts with room for this many vectors. Most need fewer, and more takes time to clear.
FIRST_ROOM = 32
# A cycle has at most so many vectors.
LONGEST_BASIS = 1000

#: The residual that is wanted, given the norm of the inverse as far as it has been seen.
Goal = Callable[[float], float]
#: A system that is preconditioned on the right. From the values that GMRES works on, it gives first
#: the answer that they stand for, then anything else that comes with it, and last their product.
Preconditioned = Callable[[Complex], Sequence[Complex]]


class Iterated(NamedTuple):
    """`residual` is the 2-norm of apply(values) - right_side, computed afresh."""

    values: Complex
    iterations: int
    residual: float


class Norms(NamedTuple):
    """The two factors by which a residual may grow on its way into the answer, as far as GMRES has
    seen them: the norm of the `inverse` of the preconditioned matrix, and the preconditioner's
    `gain`, from the 2-norm of the values to the largest entry of the answer."""

    inverse: float
    gain: float


class Bounded(NamedTuple):
    """The system's `outputs` for the solution, and the `error` that is left in its answer."""

    outputs: Sequence[Complex]
    iterations: int
    error: float


class _Watched:
    """The product of a preconditioned system. It keeps its last outputs, and its largest gain."""

    def __init__(self, system: Preconditioned, gain: float) -> None:
        self._system, self.gain = system, gain
        self.outputs: Sequence[Complex] = ()

    def __call__(self, values: Complex) -> Complex:
        self.outputs = self._system(values)
        if size := np.linalg.norm(values):
            self.gain = max(self.gain, float(np.abs(self.outputs[0]).max() / size))
        return self.outputs[-1]


def solve_gmres(
    apply: Callable[[Complex], Complex],
    right_side: Complex,
    tolerance: float = 1e-12,
    max_iterations: int = MOST_ITERATIONS,
) -> Iterated:
    """Solve the linear system apply(x) = right_side by GMRES.

    Args:
        apply: A function that multiplies a vector by the matrix.
        right_side: A complex vector.
        tolerance: The residual to reach, relative to the right side.
        max_iterations: The most iterations to take.

    Returns:
        A named tuple of the `values` x, the number of `iterations`, and the 2-norm of the
        `residual`.

    Raises:
        SolverError: If the tolerance is not reached.
    """
    goal = tolerance * float(np.linalg.norm(right_side))
    solved, _ = _restarted(apply, right_side, lambda inverse_norm: goal, max_iterations, 1.0)
    _require_residual(solved, right_side, goal)
    return solved


def solve_to_error(
    system: Preconditioned,
    right_side: Complex,
    error: float,
    norms: Norms,
    rounding: Callable[[Complex], Complex] | None = None,
) -> Bounded:
    """Solve the system to an absolute error of about `error` in its answer, or down to rounding.

    At a resonance the error is far larger than the residual. So the iteration goes on until the
    residual times the `norms` is small, or times any larger ones that GMRES sees.

    `rounding` gives the forcing that rounding in the system amounts to, for an answer. The error is
    then measured, by a second and rough solve for that forcing and the residual.
    """
    size, apply = float(np.linalg.norm(right_side)), _Watched(system, norms.gain)

    def goal(inverse_norm: float) -> float:
        return max(error / max(inverse_norm * apply.gain, 1), ROUNDING * size)

    if size <= goal(norms.inverse):
        # No iteration is needed, unless the preconditioner magnifies this right side.
        apply(right_side)
    solved, inverse_norm = _restarted(apply, right_side, goal, MOST_ITERATIONS, norms.inverse)
    # If a resonance makes rounding stall the iteration short of its goal, the error shows it.
    _require_residual(solved, right_side, max(error, goal(1)))
    # GMRES ends with the product of its solution.
    outputs = apply.outputs if solved.iterations else system(solved.values)
    left = ERROR_MARGIN * solved.residual * inverse_norm * apply.gain
    if rounding:
        forcing = right_side - outputs[-1] + rounding(outputs[0])
        second = solve_to_error(system, forcing, error, Norms(inverse_norm, apply.gain))
        left = ERROR_MARGIN * float(np.abs(second.outputs[0]).max()) + second.error
    return Bounded(outputs, solved.iterations, left)


def jitter(size: int) -> Complex:
    """A fixed vector of unit entries, whose phases are as good as random."""
    return np.asarray(np.exp(1j * np.arange(size) ** 2.0))


def probed_norms(system: Preconditioned, size: int, norms: Norms) -> Norms:
    """These norms, raised to any that a rough solve sees with a right side that excites every mode.

    The real right side may excite a sharp resonance so weakly that GMRES stops before it meets it.
    """
    apply, length = _Watched(system, norms.gain), _longest_basis(size)
    *_, inverse_norm = _cycle(apply, jitter(size), lambda _: PROBED, length, norms.inverse)
    return Norms(inverse_norm, apply.gain)


def _longest_basis(size: int) -> int:
    """Restarts slow convergence badly, so the basis is as long as fits."""
    if (each := 3 * 16 * size) * LONGEST_BASIS <= SURELY_FREE:
        return LONGEST_BASIS
    return max(1, min(LONGEST_BASIS, available_memory() // each))


def _require_residual(solved: Iterated, right_side: Complex, goal: float) -> None:
    size = float(np.linalg.norm(right_side))
    if not solved.residual <= max(goal, STALL * size):
        raise SolverError(
            f"GMRES did not converge: the relative residual is {solved.residual / size:.1e} after "
            f"{solved.iterations} iterations, and {goal / size:.0e} is needed"
        )


def _restarted(
    apply: Callable[[Complex], Complex],
    right_side: Complex,
    goal: Goal,
    max_iterations: int,
    inverse_norm: float,
) -> tuple[Iterated, float]:
    """Cycles until the goal is met or the residual stalls; and the norm of the inverse."""
    basis, residual = _longest_basis(len(right_side)), float(np.linalg.norm(right_side))
    values, remainder, iterations = np.zeros(len(right_side), dtype=complex), right_side, 0
    while residual > goal(inverse_norm):
        length, before = min(basis, max_iterations - iterations), residual
        step, taken, inverse_norm = _cycle(apply, remainder, goal, length, inverse_norm)
        values, iterations = values + step, iterations + taken
        remainder = right_side - apply(values)
        residual = float(np.linalg.norm(remainder))
        if not residual < before / 2 or iterations >= max_iterations:
            break
    return Iterated(values, iterations, residual), inverse_norm


def _cycle(
    apply: Callable[[Complex], Complex],
    right_side: Complex,
    goal: Goal,
    length: int,
    inverse_norm: float,
) -> tuple[Complex, int, float]:
    """One cycle from 0, orthogonalising by matrix products where scipy's loops over vectors.

    Returns the step, the iterations, and the norm of the inverse if it has proved to be larger.
    That is 1 over the least singular value of the Hessenberg matrix.
    """
    norm = float(np.linalg.norm(right_side))
    basis = np.empty((min(length + 1, FIRST_ROOM), len(right_side)), dtype=complex)
    basis[0] = right_side / norm
    hessenberg = np.zeros((len(basis) + 1, len(basis)), dtype=complex)
    # The vector that is orthogonal to the Hessenberg matrix's columns gives the residual.
    normal = np.ones(length + 1, dtype=complex)

    def is_enough(columns: int) -> bool:
        reduction = min(max(goal(inverse_norm) / norm, CYCLE_REDUCTION), 0.1)
        return bool(reduction * np.linalg.norm(normal[: columns + 1]) >= 1)

    def seen(columns: int) -> float:
        least = linalg.svdvals(hessenberg[: columns + 1, :columns])[-1]
        return max(inverse_norm, 1 / max(float(least), EPS))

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
        if is_enough(j + 1):
            inverse_norm = seen(j + 1)
            if is_enough(j + 1):
                break
        if j + 1 == len(basis):
            basis = np.concatenate([basis, np.empty_like(basis[: length + 1 - len(basis)])])
            hessenberg = np.pad(hessenberg, (0, len(basis) - hessenberg.shape[1]))
        basis[j + 1] = vector / size
    matrix = hessenberg[: j + 2, : j + 1]
    if not np.isfinite(matrix).all():
        return np.full(len(right_side), np.nan, dtype=complex), j + 1, inverse_norm
    weights = linalg.lstsq(matrix, norm * np.eye(j + 2)[0], lapack_driver="gelsy")[0]
    return weights @ basis[: j + 1], j + 1, seen(j + 1)
