"""The total field u and its outward slope on one outline, under each regular wave Φ:

(1/2 - K) u + S ∂u = Φ,      and in a fluid      (1/2 + K') u - ρ S' ∂u = 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from ..types import Complex, Real
from ..waves.hankel import regular_waves
from .operators import kernels, layers, unresolved_share
from .outline import Outline

# No interior resonates below k √area = j_0,1 √π (Faber and Krahn). This keeps well clear of that.
FIRST_RESONANCE = 0.9 * 2.4048 * math.sqrt(math.pi)
# Above it, the equation is also imposed at about half this many points inside.
INNER_POINTS = 48


@dataclass(frozen=True)
class Wall:
    """p ∂u/∂n + v u = 0."""

    p: complex
    v: complex


@dataclass(frozen=True)
class Filling:
    """A fluid: its density over the host's, and its own wavenumber, with Im k >= 0."""

    density: complex
    k: complex


@dataclass(frozen=True, eq=False)
class Response:
    """Column M + n answers the wave sizes[M + n] J_n(kr) exp(inθ), which is about 1 at most.

    `values` and `slopes` have a row for each node, and the slopes are times the length of a step.
    """

    outline: Outline
    k: float
    inside: Wall | Filling
    sizes: Real
    values: Complex
    slopes: Complex
    #: T_mn sizes_m sizes_n, whose entries are about 1 at most.
    balanced: Complex
    #: As from `unresolved_share`.
    unresolved: float

    @property
    def t(self) -> Complex:
        return np.asarray(self.balanced / self.sizes[:, None] / self.sizes)

    @cached_property
    def forces(self) -> Complex:
        """-∮ u n ds; shape (2, 2M + 1)."""
        normals = self.outline.nodes.normals
        return np.asarray(-np.array([normals.real, normals.imag]) @ self.values)


def wave_sizes(kr: float, order: int) -> Real:
    """|H_n(kr)|, which unlike 1/J_n is never infinite."""
    return np.asarray(np.abs(special.hankel1(np.abs(np.arange(-order, order + 1)), kr)))


def respond(outline: Outline, k: float, inside: Wall | Filling, sizes: Real) -> Response:
    nodes, order = outline.nodes, len(sizes) // 2
    wider = regular_waves(k, nodes.points, order + 1).T
    waves, normals = wider[:, 1:-1] * sizes, nodes.normals[:, None]
    wave_slopes = k / 2 * (normals * wider[:, :-2] - normals.conj() * wider[:, 2:]) * sizes

    on_slopes, double = layers(outline, k)
    unresolved = unresolved_share(outline, double)
    on_values, sides = _half_plus(np.negative(double, out=double)), waves
    if k * math.sqrt(outline.area) > FIRST_RESONANCE:
        # The same integral cancels the incident wave inside, which a spurious solution does not.
        points = outline.inner_points(INNER_POINTS)
        single, double, _ = kernels(k, points[:, None] - nodes.points, nodes.normals)
        on_values, on_slopes = np.vstack([on_values, -double]), np.vstack([on_slopes, single])
        sides = np.vstack([waves, regular_waves(k, points, order).T * sizes])

    if isinstance(inside, Filling):
        values, slopes = _solve_filled(outline, inside, on_values, on_slopes, sides)
    else:
        values, slopes = _solve_walled(outline, inside, on_values, on_slopes, sides)
    # A_m = (i/4) ∮ (u ∂ψ - ψ ∂u) ds, with ψ the conjugate of the regular wave m.
    balanced = 0.25j * (wave_slopes.conj().T @ values - waves.conj().T @ slopes)
    return Response(outline, k, inside, sizes, values, slopes, balanced, unresolved)


def _solve_walled(
    outline: Outline, wall: Wall, on_values: Complex, on_slopes: Complex, sides: Complex
) -> tuple[Complex, Complex]:
    """u = p x and ∂u = -v x, where x is scaled to leave the larger of the two of size 1."""
    slope = -wall.v * np.abs(outline.nodes.velocity)
    size = np.maximum(abs(wall.p), np.abs(slope))
    value, slope = wall.p / size, slope / size
    x = _solve(on_values * value + on_slopes * slope, sides)
    return value[:, None] * x, slope[:, None] * x


def _solve_filled(
    outline: Outline, fluid: Filling, on_values: Complex, on_slopes: Complex, sides: Complex
) -> tuple[Complex, Complex]:
    single, double = layers(outline, fluid.k)
    # A dense fluid has a small slope outside, so the unknown is then the slope inside.
    unit = 1 / max(abs(fluid.density), 1)
    matrix = np.block(
        [[on_values, unit * on_slopes], [_half_plus(double), -unit * fluid.density * single]]
    )
    x = _solve(matrix, np.pad(sides, [(0, outline.size), (0, 0)]))
    return x[: outline.size], unit * x[outline.size :]


def _half_plus(matrix: Complex) -> Complex:
    matrix[np.diag_indices(len(matrix))] += 0.5
    return matrix


def _solve(matrix: Complex, sides: Complex) -> Complex:
    """By least squares, if there are rows to spare."""
    if matrix.shape[0] == matrix.shape[1]:
        factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
        return np.asarray(linalg.lu_solve(factors, sides, trans=1, check_finite=False))
    projected, triangle = linalg.qr_multiply(matrix, sides.T, conjugate=True, overwrite_a=True)
    return np.asarray(linalg.solve_triangular(triangle, projected.T, check_finite=False))
