"""The solver `wiener-hopf`, which picks a method for the published truncated system."""

from dataclasses import dataclass
from typing import Literal

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex

from .dense import solve_dense
from .multipoles import solve_multipoles
from .response import WITH_ORDER, responses
from .sweep import solve_by_gmres, solve_by_iteration

# The dense solve is the quicker up to about this many unknowns for each array, and in all.
DENSE_PER_ARRAY, DENSE_UNKNOWNS = 110, 2000
# The order in a default comparison leaves this error on the boundaries, as that of t-matrix does.
DEFAULT_ERROR = 1e-3


@dataclass(frozen=True)
class WienerHopf(sb.Solver):
    """The discrete Wiener-Hopf block system, with every sum cut off at n.

    It solves for points; or, given an `order`, for the real cylinders with multipoles up to that.
    """

    name = "wiener-hopf"
    treats = ("materials", "clusters", "cylinders", "beams", "shapes", "lossy")
    cuts_arrays = False
    colour = "#0072B2"
    marker = "o"

    method: Literal["auto", "dense", "fast", "iterative"] = "auto"
    assembly: Literal["fft", "direct", "fmm", "asymptotic"] = "fft"
    diagnose: bool = False
    order: int | None = None

    def __post_init__(self) -> None:
        if self.order is not None:
            if self.order < 0:
                raise sb.InputError(f"order = {self.order}: must be 0 or more")
            if self._needs_matrix or self.method in ("dense", "iterative"):
                raise sb.InputError(
                    "with an order there is one method, which stores no matrix; leave out method, "
                    "assembly and diagnose"
                )
            # With an order it solves another model.
            object.__setattr__(self, "model", "cylinders")
        if self._needs_matrix and self.method in ("fast", "iterative"):
            raise sb.InputError(
                f"method={self.method} stores no matrix; assembly and diagnose need method=dense"
            )

    @classmethod
    def default_options(cls, scenario: sb.Scenario) -> dict[str, object] | None:
        """A default comparison runs the published method for points, where there is one."""
        if _has_points(scenario):
            return {}
        return {"order": scenario.multipole_order(DEFAULT_ERROR)}

    def check(self, scenario: sb.Scenario, n: int) -> None:
        if len(scenario.rows) < len(scenario.arrays):
            raise sb.Unsupported("the Wiener-Hopf technique needs straight arrays, not a cluster")
        scenario.refuse_resonance()
        if self.order is not None:
            scenario.refuse_high_order(self.order, n)
            rows, width = [array.row(2 * n) for array in scenario.rows], 2 * self.order + 1
            needed = numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * scenario.size(2 * n)
            work = f"wiener-hopf with {width * scenario.size(n):,} unknowns"
            sb.require_memory(width * needed, work, "use a smaller n or order")
            return
        if not _has_points(scenario):
            raise sb.Unsupported(
                "wiener-hopf treats shapes, layers, elastic rods and given T-matrices only with "
                f"an order, {WITH_ORDER}"
            )
        if scenario.k.imag and self.assembly in ("fmm", "asymptotic"):
            raise sb.Unsupported(f"assembly={self.assembly} needs a host that does not absorb")
        if self.assembly == "fmm" and (reason := numerics.fmm_obstacle()):
            raise sb.Unsupported(f"assembly=fmm cannot run: {reason}")
        method, size = self._method(scenario, n), scenario.size(n)
        work = f"wiener-hopf:method={method} for {size:,} cylinders"
        if method == "dense":
            largest = max(array.size(n) for array in scenario.arrays)
            needed = 16 * size**2 * (1 + self.diagnose)
            needed += (300 if self.assembly == "fmm" else 80) * largest**2
            sb.require_memory(needed, work, "use wiener-hopf:method=fast")
        else:
            sources = [array.row(n) for array in scenario.rows]
            targets = [array.row(2 * n) for array in scenario.rows]
            needed = numerics.Coupling.memory(scenario.k, targets, sources) + 500 * size
            sb.require_memory(needed, work, "use a smaller n")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        if self.order is not None:
            return solve_multipoles(scenario, n, self.order)
        coefficients, diagnostics = self._solve(scenario, n, self._method(scenario, n))
        notes = []
        if scenario.model == "cylinders":
            notes = [f"it solves the real cylinders if it is given an order, {WITH_ORDER}"]
        return sb.Solution(scenario, coefficients, diagnostics=diagnostics, notes=notes)

    @property
    def _needs_matrix(self) -> bool:
        return self.assembly != "fft" or self.diagnose

    def _method(self, scenario: sb.Scenario, n: int) -> str:
        if self.method != "auto":
            return self.method
        small = scenario.size(n) <= min(DENSE_PER_ARRAY * len(scenario.arrays), DENSE_UNKNOWNS)
        return "dense" if small or self._needs_matrix else "fast"

    def _solve(
        self, scenario: sb.Scenario, n: int, method: str
    ) -> tuple[list[Complex], dict[str, float]]:
        with sb.stage("assembly"):
            arrays = responses(scenario, n, dense=method == "dense")
        if method == "dense":
            return solve_dense(scenario.k, arrays, self.assembly, self.diagnose)
        if method == "iterative":
            return solve_by_iteration(scenario.k, arrays)
        # There is no use in iterating far below the rounding error of the product itself.
        rounding = 1e-17 * abs(scenario.k) * max(array.targets.length for array in arrays)
        return solve_by_gmres(scenario.k, arrays, min(max(1e-12, rounding), 1e-10))


def _has_points(scenario: sb.Scenario) -> bool:
    """Whether the cylinders of every row can be taken as points."""
    return all(array.is_plain_circle for array in scenario.rows)
