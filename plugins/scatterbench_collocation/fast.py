"""The same least squares with no matrix stored, in O(n log n).

Round a cylinder the boundary condition is a Fourier series, whose harmonics alias on the points.
Graf's theorem gives them from the other cylinders' multipoles. The harmonics up to the order make
the T-matrix system, which is nearly all of the fit, and so preconditions its normal equations.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex

from .boundary import Boundary

# Harmonics are kept until they are below this.
NEGLIGIBLE = 1e-14
# The relative residuals of the normal equations, and of the solves that precondition them.
OUTER, INNER = 1e-12, 1e-13


def fit(scenario: sb.Scenario, n: int, count: int, order: int) -> tuple[Complex, float]:
    """The multipoles, shape (cylinders, 2 order + 1); and the residual between the points."""
    boundary = Boundary(scenario, n, count, 0)
    highest = scenario.multipole_order(NEGLIGIBLE, min(n, 1000)) + order
    regular, outgoing = boundary.harmonics(highest, order)
    harmonics, sizes = np.arange(-highest, highest + 1), np.abs(outgoing)
    aliases = np.equal.outer(harmonics % count, np.arange(count)).astype(complex)
    to_all, to_kept = (_coupling(scenario, n, each) for each in (highest, order))
    system = numerics.Scattering(scenario.k, scenario.scatterers(n, order))
    t = numerics.TMatrix(-numerics.with_order(regular, order) / outgoing)

    def series(charges: Complex) -> Complex:
        own = numerics.with_order(outgoing * charges, highest)
        return own + regular * to_all(numerics.with_order(charges, highest))

    def adjoint(bins: Complex) -> Complex:
        values = (bins @ aliases.T).conj()
        others = _flipped(to_all(_flipped(regular * values)))
        return (
            outgoing * numerics.with_order(values, order) + numerics.with_order(others, order)
        ).conj()

    def solved(sources: Complex) -> Complex:
        size = float(np.linalg.norm(sources / np.maximum(t.scale, 1e-150)))
        return np.concatenate(
            system.solve_sources(scenario.split(sources, n), INNER * size).multipoles
        )

    def precondition(values: Complex) -> Complex:
        """The inverse of A* A, for the square system A, in multipoles scaled by their sizes."""
        field = _flipped(values.conj())
        field = field + to_kept(solved(t(field)))
        sources = (_flipped(field) / outgoing).conj() / outgoing
        return np.asarray(sizes * solved(sources)).ravel()

    def normal(scaled: Complex) -> Complex:
        return precondition(adjoint(series(scaled.reshape(sizes.shape) / sizes) @ aliases))

    data = -fft.fft(boundary.of_incident().reshape(-1, count), norm="forward")
    scaled = numerics.solve_gmres(normal, precondition(adjoint(data)), OUTER, 200).values
    charges = scaled.reshape(sizes.shape) / sizes
    between = series(charges) * np.exp(1j * np.pi * harmonics / count) @ aliases
    residual = (
        fft.ifft(between, norm="forward").ravel() + Boundary(scenario, n, count, 0.5).of_incident()
    )
    return charges, float(np.abs(residual).max())


def _flipped(values: Complex) -> Complex:
    """The coupling's transpose is itself between two of these."""
    order = values.shape[1] // 2
    return values[:, ::-1] * (-1.0) ** np.arange(-order, order + 1)


def _coupling(scenario: sb.Scenario, n: int, order: int) -> Callable[[Complex], Complex]:
    rows = [array.row(n) for array in scenario.rows]
    radius = max(array.radius for array in scenario.rows)
    coupling = numerics.Coupling(scenario.k, rows, rows, None, order, radius)

    def product(charges: Complex) -> Complex:
        parts = scenario.split(charges if order else charges[:, 0], n)
        return np.concatenate(coupling(parts)).reshape(charges.shape)

    return product
