"""The weak form on NGSolve. The unknown is the scattered field, inside a fluid too."""

from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .domain import Domain, materials
from .incident import incident
from .mesh import make_mesh


@dataclass(frozen=True)
class Field:
    """The scattered field on the mesh, which has its middle at the origin, and k = 1."""

    function: Any
    middle: Real
    k: float
    unknowns: int
    degree: int

    def value(self, points: Real) -> Complex:
        return self._at(self.function, points)[:, 0]

    def gradient(self, points: Real) -> Complex:
        return self.k * self._at(ng.grad(self.function), points)

    def _at(self, quantity: Any, points: Real) -> Complex:
        if not len(points):
            return np.empty((0, quantity.dim), dtype=complex)
        x, y = np.ascontiguousarray(self.k * (points - self.middle).T)
        places = self.function.space.mesh(x, y)
        if (places["nr"] < 0).any():
            raise sb.SolverError("a point lies between a cylinder and the curved edge of the mesh")
        return np.asarray(quantity(places), dtype=complex)


def solve_helmholtz(scenario: sb.Scenario, domain: Domain, order: int) -> Field:
    k = scenario.k
    with sb.stage("assembly"):
        mesh = make_mesh(scenario, domain, order)
        wave, slope = incident(scenario, domain)
        parts = {
            f"{j}_{part}": material
            for j, array in enumerate(scenario.arrays)
            for part, material in enumerate(materials(array))
        }
        soft = [f"edge{name}" for name, m in parts.items() if m in ("soft", sb.Impedance(0))]
        space = ng.H1(mesh, order=order, complex=True, dirichlet="|".join([*soft, "rim"]))
        u, v = space.TnT()
        form, load = ng.BilinearForm(space, symmetric=True), ng.LinearForm(space)
        form += (ng.grad(u) * ng.grad(v) - u * v) * ng.dx("host|layer", bonus_intorder=2)
        outwards = ng.specialcf.normal(2)
        for name, material in parts.items():
            edge = ng.ds(f"edge{name}", bonus_intorder=4)
            if isinstance(material, sb.Fluid):
                a, b = 1 / material.density, 1 / (material.density * material.speed**2)
                inside = ng.dx(f"inside{name}", bonus_intorder=4)
                form += (a * ng.grad(u) * ng.grad(v) - b * u * v) * inside
                load += ((1 - a) * slope * ng.grad(v) - (1 - b) * wave * v) * inside
            elif f"edge{name}" not in soft:
                admittance = 1j / material.z if isinstance(material, sb.Impedance) else 0j
                form += -admittance * u * v * edge
                load += (slope * outwards + admittance * wave) * v * edge
        form.Assemble()
        load.Assemble()
    solution = ng.GridFunction(space)
    if soft:
        solution.Set(-wave, ng.BND, definedon=mesh.Boundaries("|".join(soft)), bonus_intorder=4)
    residual = (load.vec - form.mat * solution.vec).Evaluate()
    solution.vec.data += form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * residual
    return Field(solution, domain.middle, k, space.ndof, order)
