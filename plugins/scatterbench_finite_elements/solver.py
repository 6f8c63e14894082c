"""The solver `finite-elements`."""

import importlib.util
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .domain import Domain, materials
from .projection import point_counts, project

if TYPE_CHECKING:
    from .helmholtz import Field

# Measured for the sparse Cholesky factors and the matrix, with some to spare.
BYTES_PER_UNKNOWN = 5000
# A point of the projection has its place in the mesh, a value and a gradient, and their copies.
BYTES_PER_POINT = 300


@dataclass(frozen=True)
class FiniteElements(sb.Solver):
    """Curved elements and a perfectly matched layer round the real cylinders, cut off at n."""

    name = "finite-elements"
    model = "cylinders"
    treats = ("materials", "clusters", "cylinders", "beams", "shapes")
    compare_by_default = False
    colour = "#8C6D31"
    marker = "P"

    order: int = 6

    def __post_init__(self) -> None:
        if not 1 <= self.order <= 16:
            raise sb.InputError(f"order = {self.order}: must be from 1 to 16")

    def check(self, scenario: sb.Scenario, n: int) -> None:
        if importlib.util.find_spec("ngsolve") is None:
            raise sb.Unsupported("NGSolve is not installed; it comes with the extra [fem]")
        for array in scenario.arrays:
            if array.t_matrix is not None:
                raise sb.Unsupported("a scatterer that is given by its T-matrix cannot be meshed")
            if any(isinstance(m, sb.Fluid) and m.shear_speed for m in materials(array)):
                raise sb.Unsupported("its elements carry no shear waves")
        advice = "use a smaller n or order, or t-matrix"
        sb.require_memory(
            1e5 * scenario.size(n), f"a mesh round {scenario.size(n):,} cylinders", advice
        )
        domain = Domain.around(scenario, n)
        unknowns = domain.triangles() * self.order**2 / 2
        sb.require_memory(
            BYTES_PER_UNKNOWN * unknowns, f"a mesh of about {unknowns:,.0f} unknowns", advice
        )
        points = float(point_counts(domain, self.order).sum())
        sb.require_memory(
            BYTES_PER_POINT * points, f"a projection from {points:,.0f} points", advice
        )
        # Importing it takes a second, which should not be timed.
        from . import helmholtz  # noqa: F401

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        from .helmholtz import solve_helmholtz

        domain = Domain.around(scenario, n)
        field = solve_helmholtz(scenario, domain, self.order)
        # A shape's multipoles fall off more slowly than a circle's.
        most = self.order * (1 if all(array.is_circle for array in scenario.arrays) else 2)
        order = min(most, scenario.multipole_order(1e-5, n)) + int(scenario.ka)
        multipoles = project(scenario.k, domain, field, order)
        return sb.Solution(
            scenario,
            scenario.split(multipoles[:, multipoles.shape[1] // 2], n),
            multipoles=scenario.split(multipoles, n),
            diagnostics={"unknowns": field.unknowns},
            scattered=partial(_scattered, scenario.k, domain, field, multipoles),
        )


def _scattered(
    k: float, domain: Domain, field: "Field", multipoles: Complex, points: Real
) -> Complex:
    """The elements' own field; beyond the mesh, that of the projected multipoles."""
    meshed = np.hypot(*(points - domain.middle).T) < domain.radius
    values = np.empty(len(points), dtype=complex)
    values[meshed] = field.value(points[meshed])
    values[~meshed] = numerics.radiated_field(k, points[~meshed], domain.centres, multipoles)
    return values
