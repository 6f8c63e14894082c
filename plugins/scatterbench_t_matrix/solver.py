"""Multiple scattering by sound-soft cylinders, through Graf's addition theorem.

With the scattered field Σ_j Σ_m A_jm H_m(k r_j) exp(imθ_j), the boundary condition is

    H_n(ka_j) A_jn + J_n(ka_j) [ d_jn + Σ_{l≠j} Σ_m H_{m-n}(k R_jl) exp(i(m-n)θ_jl) A_lm ] = 0,

where (R_jl, θ_jl) leads from centre l to centre j, and d_jn expands the incident wave about j.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real


@dataclass(frozen=True)
class TMatrix(sb.Solver):
    """The real cylinders with multipoles up to `order`, and the arrays cut off at n."""

    name = "t-matrix"
    model = "cylinders"
    compare_by_default = False
    colour = "#CC79A7"

    order: int = 1

    def __post_init__(self) -> None:
        if self.order < 0:
            raise sb.InputError(f"order = {self.order}: must be 0 or more")

    def check(self, scenario: sb.Scenario, n: int) -> None:
        self._require_finite(
            special.yv(self.order, scenario.k * min(a.radius for a in scenario.arrays))
        )
        unknowns = scenario.size(n) * (2 * self.order + 1)
        sb.require_memory(
            18 * unknowns**2,
            f"t-matrix with {unknowns:,} unknowns",
            "use a smaller n or order, or wiener-hopf",
        )

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        k, order, centres = scenario.k, self.order, scenario.positions(n)
        radii = np.concatenate([np.full(array.size(n), array.radius) for array in scenario.arrays])
        orders = np.arange(-order, order + 1)
        # The unknowns are H_n(ka) A_n, the harmonics on the boundary, which are all of one size.
        regular = special.jv(orders, k * radii[:, None])
        inverse = 1 / special.hankel1(orders, k * radii[:, None])
        origins = numerics.as_complex(centres)
        matrix = np.empty(regular.shape * 2, dtype=complex)
        with sb.stage("assembly"), np.errstate(over="ignore", invalid="ignore"):
            for rows in numerics.chunks(len(origins), regular.size * 2):
                waves = numerics.outgoing_waves(k, origins[rows, None] - origins, 2 * order)
                self._require_finite(waves)
                for i in range(len(orders)):
                    translation = waves[2 * order - i : 4 * order + 1 - i].transpose(1, 2, 0)
                    matrix[rows, i] = regular[rows, i, None, None] * (translation * inverse)
        square = matrix.reshape(regular.size, regular.size)
        np.fill_diagonal(square, 1)
        factors = linalg.lu_factor(square.T, overwrite_a=True, check_finite=False)
        forcing = -regular * _incident_expansion(scenario, centres, order)
        harmonics = linalg.lu_solve(factors, forcing.ravel(), trans=1, check_finite=False)
        charges = harmonics.reshape(regular.shape) * inverse
        return sb.Solution(
            scenario,
            scenario.split(charges[:, order], n),
            scattered=partial(numerics.radiated_field, k, sources=centres, charges=charges),
        )

    def _require_finite(self, values: Complex) -> None:
        if not np.abs(values).max() < 1e280:
            raise sb.Unsupported(
                f"order {self.order} is too high for floating point on these cylinders; lower it"
            )


def _incident_expansion(scenario: sb.Scenario, centres: Real, order: int) -> Complex:
    """The coefficients of J_n(kr) exp(inθ) about each centre, shape (centres, 2 order + 1)."""
    wave = scenario.incident
    if isinstance(wave, sb.LineSource):
        return numerics.outgoing_waves(wave.k, numerics.as_complex(centres - wave.source), order)[
            ::-1
        ].T
    orders = np.arange(-order, order + 1)
    return wave.field(centres)[:, None] * np.exp(-1j * orders * (wave.angle + np.pi / 2))
