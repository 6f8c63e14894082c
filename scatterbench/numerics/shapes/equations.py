"""The total field u and its outward slope on one outline, under each regular wave Φ:

(1/2 - K) u + S ∂u = Φ,      and in a fluid      (1/2 + K') u - ρ S' ∂u = 0.

The first says that the layers cancel Φ just inside the outline. At a resonance of the interior they
may do so and yet leave a standing wave there. So whatever they leave at some inner points drives
sources that absorb, and those are added to the equation, as in Jones's modified Green's function.
The true solution leaves nothing, and so is unchanged. To solve by least squares, with a row for
each point, would damp the shape's true resonances too, and hide them from the `probes`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from ..types import Complex, Real
from ..waves.hankel import regular_waves
from .operators import hankels, layers, layers_at, unresolved_share
from .outline import Outline
from .probes import Probes, source_waves

# No interior resonates below k √area = j_0,1 √π (Faber and Krahn). This keeps well clear of that.
FIRST_RESONANCE = 0.9 * 2.4048 * math.sqrt(math.pi)
# Above it, about this many points inside absorb.
INNER_POINTS = 48
# Their sources have this strength in all. That damps a spurious resonance by half of the mean gap
# between two, which is 4π in k² times the area (Weyl).
DAMPING = 2 * math.pi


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
    #: This is added to the 1/2 in its equation, to show what rounding there does.
    rounding: complex = 0


@dataclass(frozen=True, eq=False)
class Response:
    """Column M + n answers the wave sizes[M + n] J_n(kr) exp(inθ), which is about 1 at most.

    `values` and `slopes` have a row for each node, and the slopes are times the length of a step.
    """

    outline: Outline
    k: complex
    inside: Wall | Filling
    sizes: Real
    values: Complex
    slopes: Complex
    #: T_mn sizes_m sizes_n, whose entries are about 1 at most.
    balanced: Complex
    #: As from `unresolved_share`.
    unresolved: float
    #: What comes back to each of the `Probes`, the outer ones first.
    echoes: Complex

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


def respond(
    outline: Outline, k: complex, inside: Wall | Filling, sizes: Real, probes: Probes
) -> Response:
    nodes, count = outline.nodes, len(sizes)
    wider = regular_waves(k, nodes.points, count // 2 + 1).T
    waves, normals = wider[:, 1:-1] * sizes, nodes.normals[:, None]
    wave_slopes = k / 2 * (normals * wider[:, :-2] - normals.conj() * wider[:, 2:]) * sizes
    sent, sent_slopes = source_waves(outline, k, probes.outer)

    on_slopes, double = layers(outline, k)
    unresolved = unresolved_share(outline, double)
    on_values, sides = _half_plus(np.negative(double, out=double)), np.hstack([waves, sent])
    if abs(k) * math.sqrt(outline.area) > FIRST_RESONANCE:
        points = outline.inner_points(INNER_POINTS)
        single, double = layers_at(outline, k, points)
        absorbers = -1j * DAMPING / len(points) * single.T
        on_values -= absorbers @ double
        on_slopes += absorbers @ single
        sides += absorbers @ _incident_at(points, k, sizes, probes)

    if isinstance(inside, Filling):
        within, within_slopes = source_waves(outline, inside.k, probes.inner)
        sides = linalg.block_diag(sides, within)
        values, slopes = _solve_filled(outline, inside, on_values, on_slopes, sides)
        # Inside, the normal points the other way, and the slope is times the density.
        sent = np.hstack([sent, -inside.density * within])
        sent_slopes = np.hstack([sent_slopes, -within_slopes])
    else:
        values, slopes = _solve_walled(outline, inside, on_values, on_slopes, sides)
    echoes = (sent_slopes * values[:, count:] - sent * slopes[:, count:]).sum(axis=0)
    values, slopes = values[:, :count], slopes[:, :count]
    # A_m = (i/4) ∮ (u ∂ψ - ψ ∂u) ds, with ψ = J_m(kr) exp(-imθ), which is ± the regular wave -m.
    signs = (-1.0) ** np.arange(-(count // 2), count // 2 + 1)[:, None]
    balanced = 0.25j * signs * (wave_slopes.T @ values - waves.T @ slopes)[::-1]
    return Response(outline, k, inside, sizes, values, slopes, balanced, unresolved, echoes)


def _incident_at(points: Complex, k: complex, sizes: Real, probes: Probes) -> Complex:
    """A column for each regular wave, and then for each outer probe."""
    sent = 0.25j * hankels(k, np.abs(points[:, None] - probes.outer))[0]
    return np.hstack([regular_waves(k, points, len(sizes) // 2).T * sizes, sent])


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
    double = _half_plus(double)
    double[np.diag_indices(outline.size)] += fluid.rounding
    matrix = np.block([[on_values, unit * on_slopes], [double, -unit * fluid.density * single]])
    x = _solve(matrix, sides)
    return x[: outline.size], unit * x[outline.size :]


def _half_plus(matrix: Complex) -> Complex:
    matrix[np.diag_indices(len(matrix))] += 0.5
    return matrix


def _solve(matrix: Complex, sides: Complex) -> Complex:
    """The transpose is factorised, since that needs no copy."""
    factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)
    return np.asarray(linalg.lu_solve(factors, sides, trans=1, check_finite=False))
