"""Multipoles at every centre, fitted so that the boundary condition holds at boundary points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex

from . import fast
from .boundary import Boundary

# Entries of the tall matrix held at once: enough for BLAS to run at full speed.
SLAB = 1 << 22
# The normal equations lose cond² eps. Past this cond², the solution is refined once.
REFINE_ABOVE = 1e4


@dataclass(frozen=True)
class Collocation(sb.Solver):
    """Least squares on the boundaries of the real cylinders, with the arrays cut off at n."""

    name = "collocation"
    model = "cylinders"
    treats = ("materials", "clusters", "cylinders", "beams", "lossy")
    colour = "#D55E00"
    marker = "s"

    order: int = 0
    points: int | None = None
    method: Literal["dense", "fast"] = "dense"

    def __post_init__(self) -> None:
        if self.order < 0:
            raise sb.InputError(f"order = {self.order}: must be 0 or more")
        if self.points is not None and not 2 * self.order + 1 <= self.points <= 10_000:
            raise sb.InputError(
                f"points = {self.points}: must be from 2 order + 1 = {2 * self.order + 1} to 10000"
            )

    def check(self, scenario: sb.Scenario, n: int) -> None:
        ka = abs(scenario.k) * scenario.radii(0).min()
        if (
            not abs(special.yv(self.order + any(a.material != "soft" for a in scenario.arrays), ka))
            < 1e280
        ):
            raise sb.Unsupported(
                f"order {self.order} is too high for floating point at ka = {ka:.3g}; lower it"
            )
        unknowns = scenario.size(n) * (2 * self.order + 1)
        work = f"collocation with {unknowns:,} unknowns"
        if self.method == "dense":
            advice = "use collocation:method=fast, or a smaller n or order"
            sb.require_memory(17 * unknowns**2 + 64 * SLAB, work, advice)
        elif len(scenario.rows) < len(scenario.arrays):
            raise sb.Unsupported("method=fast needs straight arrays, not a cluster")
        else:
            rows = [array.row(n) for array in scenario.rows]
            width = 2 * (scenario.multipole_order(fast.NEGLIGIBLE, 20) + self.order) + 1
            needed = numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * scenario.size(n)
            sb.require_memory(width * needed, work, "use a smaller n or order")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        count = self.points or max(8, 4 * self.order + 4)
        # The residual is measured midway between the points, where nothing forces it to be small.
        if self.method == "fast":
            charges, residual = fast.fit(scenario, n, count, self.order)
        else:
            charges = _fit(Boundary(scenario, n, count, 0), self.order)
            residual = _residual(scenario, Boundary(scenario, n, count, 0.5), charges)
        return sb.Solution(
            scenario,
            scenario.split(charges[:, self.order], n),
            multipoles=scenario.split(charges, n),
            diagnostics={"boundary_residual": residual},
        )


def _residual(scenario: sb.Scenario, boundary: Boundary, charges: Complex) -> float:
    if all(array.material == "soft" for array in scenario.arrays):
        points = boundary.points(slice(None)).reshape(-1, 1).view(float)
        field = numerics.radiated_field(scenario.k, points, boundary.centres, charges)
    else:
        parts = numerics.chunks(len(charges), boundary.count * charges.size)
        field = np.concatenate(
            [
                boundary.of_multipoles(part, charges.shape[1] // 2) @ charges.T.ravel()
                for part in parts
            ]
        )
    return float(np.abs(boundary.of_incident() + field).max())


def _fit(boundary: Boundary, order: int) -> Complex:
    """The multipole coefficients, shape (cylinders, 2 order + 1).

    Each multipole is scaled to modulus 1 on its own cylinder. The columns are then nearly
    orthogonal, so the normal equations are safe, and the tall matrix is never held whole.
    """
    scale, count = 1 / boundary.own_sizes(order), boundary.count
    data = -boundary.of_incident().reshape(-1, count)

    def slabs() -> Iterator[tuple[Complex, Complex]]:
        for rows in numerics.chunks(len(data), count * scale.size, SLAB):
            slab = np.empty((len(data[rows]), count, scale.size), dtype=complex)
            for part in numerics.chunks(len(slab), count * scale.size):
                cylinders = slice(rows.start + part.start, rows.start + min(part.stop, len(slab)))
                slab[part] = boundary.of_multipoles(cylinders, order).reshape(slab[part].shape)
            slab *= scale.ravel()
            yield slab.reshape(-1, scale.size), data[rows].ravel()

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
