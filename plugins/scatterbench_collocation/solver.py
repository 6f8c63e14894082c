"""Multipoles at every centre, fitted so that the total field vanishes at boundary points."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

# Entries of the tall matrix held at once: enough for BLAS to run at full speed.
SLAB = 1 << 22
# The normal equations lose cond² eps. Past this cond², the solution is refined once.
REFINE_ABOVE = 1e4


@dataclass(frozen=True)
class Collocation(sb.Solver):
    """Least squares on the boundaries of the real cylinders, with the arrays cut off at n."""

    name = "collocation"
    model = "cylinders"
    colour = "#D55E00"

    order: int = 0
    points: int | None = None

    def __post_init__(self) -> None:
        if self.order < 0:
            raise sb.InputError(f"order = {self.order}: must be 0 or more")
        if self.points is not None and not 2 * self.order + 1 <= self.points <= 10_000:
            raise sb.InputError(
                f"points = {self.points}: must be from 2 order + 1 = {2 * self.order + 1} to 10000"
            )

    def check(self, scenario: sb.Scenario, n: int) -> None:
        ka = scenario.k * min(array.radius for array in scenario.arrays)
        if not abs(special.yv(self.order, ka)) < 1e280:
            raise sb.Unsupported(
                f"order {self.order} is too high for floating point at ka = {ka:.3g}; lower it"
            )
        unknowns = scenario.size(n) * (2 * self.order + 1)
        sb.require_memory(
            17 * unknowns**2 + 64 * SLAB,
            f"collocation with {unknowns:,} unknowns",
            "use a smaller n or order, or wiener-hopf",
        )

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        centres = scenario.positions(n)
        radii = np.concatenate([np.full(array.size(n), array.radius) for array in scenario.arrays])
        count = self.points or max(8, 4 * self.order + 4)

        def boundary(shift: float) -> Real:
            angles = 2 * np.pi * (np.arange(count) + shift) / count
            circle = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
            return (centres[:, None] + radii[:, None, None] * circle).reshape(-1, 2)

        charges = _fit(scenario, centres, radii, boundary(0), self.order)
        scattered = partial(numerics.radiated_field, scenario.k, sources=centres, charges=charges)
        # Measured midway between the fitted points, where nothing forces it to be small.
        between = boundary(0.5)
        residual = np.abs(scenario.incident.field(between) + scattered(between)).max()
        return sb.Solution(
            scenario,
            scenario.split(charges[:, self.order], n),
            diagnostics={"boundary_residual": residual},
            scattered=scattered,
        )


def _fit(scenario: sb.Scenario, centres: Real, radii: Real, boundary: Real, order: int) -> Complex:
    """The multipole coefficients, shape (cylinders, 2 order + 1).

    Each multipole is scaled to modulus 1 on its own cylinder. The columns are then nearly
    orthogonal, so the normal equations are safe, and the tall matrix is never held whole.
    """
    k = scenario.k
    scale = 1 / np.abs(special.hankel1(np.arange(-order, order + 1)[:, None], k * radii))
    at, origins = numerics.as_complex(boundary), numerics.as_complex(centres)
    data = -scenario.incident.field(boundary)

    def slabs() -> Iterator[tuple[Complex, Complex]]:
        for rows in numerics.chunks(len(at), scale.size, SLAB):
            slab = np.empty((len(at[rows]), *scale.shape), dtype=complex)
            for part in numerics.chunks(len(slab), scale.size):
                waves = numerics.outgoing_waves(k, at[rows][part, None] - origins, order)
                slab[part] = waves.transpose(1, 0, 2) * scale
            yield slab.reshape(len(slab), -1), data[rows]

    # Everything is conjugated, so that BLAS can read the row-major slabs in place.
    gram = np.zeros((scale.size, scale.size), dtype=complex, order="F")
    moments = np.zeros(scale.size, dtype=complex)
    for slab, values in slabs():
        gram = linalg.blas.zherk(1, slab.T, 1, gram, overwrite_c=True)
        moments += values.conj() @ slab
    norm = linalg.lapack.zlange("1", gram) + linalg.lapack.zlange("I", gram)
    factor, failed = linalg.lapack.zpotrf(gram, overwrite_a=True)
    reciprocal = 0 if failed else linalg.lapack.zpocon(factor, norm)[0]
    if reciprocal < 1e-11:
        raise sb.SolverError("the collocation system is too ill-conditioned; use more points")

    def solve(right_side: Complex) -> Complex:
        return np.asarray(linalg.cho_solve((factor, False), right_side, check_finite=False).conj())

    scaled = solve(moments)
    if reciprocal * REFINE_ABOVE < 1:
        scaled += solve(np.sum([(b - slab @ scaled).conj() @ slab for slab, b in slabs()], axis=0))
    return np.asarray((scaled.reshape(scale.shape) * scale).T)
