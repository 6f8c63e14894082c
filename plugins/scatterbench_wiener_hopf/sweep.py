"""The block system with no matrix stored, as a Gauss-Seidel sweep over the arrays."""

import numpy as np
from scipy.sparse import linalg

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex

from .response import Response

MAX_SWEEPS = 5000


class Sweep:
    """A_j <- alone_j - Σ_{l≠j} M_jl A_l for each array j in turn.

    For two arrays its matrix is M_21 M_12, so GMRES on it needs half the iterations that the
    whole block system would, at the same cost for each. If `simultaneous`, no array sees another's
    new coefficients, and the matrix is that of the block system.
    """

    def __init__(self, k: complex, arrays: list[Response], simultaneous: bool = False) -> None:
        self._arrays, count = arrays, len(arrays)
        self._cuts = np.cumsum([array.sources.count for array in arrays])
        # Source i holds the old coefficients of array i, and source count + i the new ones.
        pairs = [
            (j, i + count * (i < j and not simultaneous))
            for j, array in enumerate(arrays)
            for i in range(count)
            if i != j or not array.exact_inverse
        ]
        self._coupling = numerics.Coupling(
            k, [array.targets for array in arrays], [array.sources for array in arrays] * 2, pairs
        )
        self.size = int(self._cuts[-1])

    def __call__(self, values: Complex, forced: bool = False) -> Complex:
        """One sweep; the incident wave is left out unless `forced`."""
        old, new = self.split(values.ravel()), []
        for j, charges in enumerate(old):
            self._coupling.load(j, charges)
        for j, array in enumerate(self._arrays):
            field = self._coupling.collect(j)
            if not array.exact_inverse:
                update = old[j] - array.invert(field + array.self_term * old[j])
            else:
                update = -array.invert(field)
            new.append(update + array.alone if forced else update)
            self._coupling.load(len(old) + j, new[j])
        return np.concatenate(new)

    def split(self, values: Complex) -> list[Complex]:
        return np.split(values, self._cuts[:-1])

    def first(self) -> Complex:
        return self(np.zeros(self.size, dtype=complex), forced=True)


def solve_by_gmres(
    k: complex, arrays: list[Response], tolerance: float
) -> tuple[list[Complex], dict[str, float]]:
    with sb.stage("assembly"):
        inverse = numerics.Preconditioner(
            k,
            [array.sources for array in arrays],
            [array.self_term for array in arrays],
            [np.ones(array.sources.count) for array in arrays],
            relative=True,
        )
        sweep = Sweep(k, arrays, simultaneous=not inverse.is_identity)

    def apply(values: Complex) -> Complex:
        x = values if inverse.is_identity else np.concatenate(inverse(sweep.split(values)))
        return x - sweep(x)

    values, iterations, residual = numerics.solve_gmres(apply, sweep.first(), tolerance)
    return inverse(sweep.split(values)), {"iterations": iterations, "residual": residual}


def solve_by_iteration(
    k: complex, arrays: list[Response]
) -> tuple[list[Complex], dict[str, float]]:
    """The iteration of Nethercote, Kisil and Assier (SIAM J. Appl. Math. 82, 2022)."""
    with sb.stage("assembly"):
        sweep = Sweep(k, arrays)
    values = sweep.first()
    radius = _spectral_radius(sweep)
    if radius >= 1:
        raise sb.SolverError(
            f"the iteration diverges: its spectral radius is {radius:.4g}; use method=fast"
        )
    for iteration in range(1, MAX_SWEEPS + 1):
        previous, values = values, sweep(values, forced=True)
        if (
            np.abs(values - previous).max()
            <= max(1e-12 * (1 - radius), 1e-14) * np.abs(values).max()
        ):
            return sweep.split(values), {"iterations": iteration, "spectral_radius": radius}
    raise sb.SolverError(
        f"the iteration did not converge in {MAX_SWEEPS} sweeps: its spectral radius is "
        f"{radius:.4g}; use method=fast"
    )


def _spectral_radius(sweep: Sweep) -> float:
    start = np.random.default_rng(0).standard_normal(sweep.size).astype(complex)
    if not sweep(start).any():
        return 0.0
    if sweep.size <= 50:
        columns = [sweep(column) for column in np.eye(sweep.size, dtype=complex)]
        return float(np.abs(np.linalg.eigvals(columns)).max())
    operator = linalg.LinearOperator((sweep.size, sweep.size), sweep, dtype=complex)
    try:
        largest = linalg.eigs(
            operator, 3, v0=start, tol=1e-8, maxiter=300, return_eigenvectors=False
        )
    except linalg.ArpackError as error:
        raise sb.SolverError(f"the spectral radius was not found: {error}") from None
    return float(np.abs(largest).max())
