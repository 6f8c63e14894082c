"""Multiple scattering through Graf's addition theorem.

With the scattered field Σ_j Σ_m A_jm H_m(k r_j) exp(imθ_j), the boundary conditions are

    A_jn = T_jn [ d_jn + Σ_{l≠j} Σ_m H_{m-n}(k R_jl) exp(i(m-n)θ_jl) A_lm ],

where (R_jl, θ_jl) leads from centre l to centre j, and d_jn expands the incident wave about j.
"""

from dataclasses import dataclass
from typing import Literal

import scatterbench as sb
from scatterbench import numerics

# A default comparison keeps the multipoles that leave this error on the boundaries, which is below
# what cutting an array off leaves. It is dense up to as many unknowns as LU solves in a second.
DEFAULT_ERROR, MOST_DENSE = 1e-3, 3000


@dataclass(frozen=True)
class TMatrix(sb.Solver):
    """The real cylinders with multipoles up to `order`, and the arrays cut off at n."""

    name = "t-matrix"
    model = "cylinders"
    treats = ("materials", "clusters", "cylinders", "beams", "shapes", "lossy")
    compare_by_default = False
    colour = "#CC79A7"
    marker = "v"

    order: int = 1
    method: Literal["dense", "fast"] = "dense"

    def __post_init__(self) -> None:
        if self.order < 0:
            raise sb.InputError(f"order = {self.order}: must be 0 or more")

    @classmethod
    def default_options(cls, scenario: sb.Scenario) -> dict[str, object] | None:
        """Real cylinders need it, since the other default methods keep the monopoles alone."""
        if scenario.model != "cylinders":
            return None
        order = scenario.multipole_order(DEFAULT_ERROR)
        is_large = bool(scenario.semi_infinite) or scenario.size(0) * (2 * order + 1) > MOST_DENSE
        return {"order": order, "method": "fast" if is_large else "dense"}

    def check(self, scenario: sb.Scenario, n: int) -> None:
        scenario.refuse_high_order(self.order, n)
        width = 2 * self.order + 1
        unknowns = scenario.size(n) * width
        work = f"t-matrix with {unknowns:,} unknowns"
        if self.method == "dense":
            sb.require_memory(18 * unknowns**2, work, "use t-matrix:method=fast")
        else:
            rows = [array.row(n) for array in scenario.rows]
            needed = width * numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * unknowns
            sb.require_memory(needed, work, "use a smaller n or order")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        centres = scenario.positions(n)
        with sb.stage("assembly"):
            groups = scenario.scatterers(n, self.order)
            system = numerics.Scattering(scenario.k, groups, dense=self.method == "dense")
        solved = system.solve(scenario.split(scenario.incident.expansion(centres, self.order), n))
        return sb.Solution(
            scenario,
            [part[:, self.order] for part in solved.multipoles],
            multipoles=solved.multipoles,
            diagnostics={"iterations": solved.iterations} if self.method == "fast" else {},
        )
