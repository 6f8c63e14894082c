"""The weak form on NGSolve. The unknown is the scattered field, inside a fluid too."""

from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .domain import ELEMENT, LAYER, Domain

_HOST, _LAYER = 1, 2
# The imaginary stretch of the layer. A wave that crosses it twice falls by exp(-4π LAYER STRETCH).
STRETCH = 1.3


@dataclass(frozen=True)
class Field:
    """The scattered field in the host. The mesh has its middle at the origin, and k = 1."""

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
        mesh = _mesh(scenario, domain, order)
        wave, slope = _incident(scenario, domain)
        soft = [f"edge{j}" for j, array in enumerate(scenario.arrays) if _is_soft(array)]
        space = ng.H1(mesh, order=order, complex=True, dirichlet="|".join([*soft, "rim"]))
        u, v = space.TnT()
        form, load = ng.BilinearForm(space, symmetric=True), ng.LinearForm(space)
        form += (ng.grad(u) * ng.grad(v) - u * v) * ng.dx("host|layer", bonus_intorder=2)
        outwards = ng.specialcf.normal(2)
        for j, array in enumerate(scenario.arrays):
            material, edge = array.material, ng.ds(f"edge{j}", bonus_intorder=4)
            if isinstance(material, sb.Fluid):
                a, b = 1 / material.density, 1 / (material.density * material.speed**2)
                inside = ng.dx(f"inside{j}", bonus_intorder=4)
                form += (a * ng.grad(u) * ng.grad(v) - b * u * v) * inside
                load += ((1 - a) * slope * ng.grad(v) - (1 - b) * wave * v) * inside
            elif not _is_soft(array):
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


def _is_soft(array: sb.Array | sb.Cluster) -> bool:
    return array.material in ("soft", sb.Impedance(0))


def _mesh(scenario: sb.Scenario, domain: Domain, order: int) -> Any:
    k, geometry = scenario.k, SplineGeometry()
    radius, wavelength = k * domain.radius, k * domain.wavelength
    geometry.AddCircle(
        (0, 0), radius + LAYER * wavelength, leftdomain=_LAYER, rightdomain=0, bc="rim"
    )
    geometry.AddCircle((0, 0), radius, leftdomain=_HOST, rightdomain=_LAYER, bc="inner")
    geometry.SetMaterial(_HOST, "host")
    geometry.SetMaterial(_LAYER, "layer")
    regions = _LAYER
    for centre, size, element, inner, j in zip(
        k * (domain.centres - domain.middle),
        k * domain.radii,
        k * domain.boundary_elements,
        k * domain.inner_wavelengths,
        domain.owners,
        strict=True,
    ):
        is_meshed = np.isfinite(inner)
        regions += int(is_meshed)
        region = regions if is_meshed else 0
        geometry.AddCircle(
            tuple(centre), size, leftdomain=region, rightdomain=_HOST, bc=f"edge{j}", maxh=element
        )
        if is_meshed:
            geometry.SetMaterial(region, f"inside{j}")
            geometry.SetDomainMaxH(region, ELEMENT * min(inner, wavelength))
    sizes = MeshingParameters(maxh=ELEMENT * wavelength)
    if isinstance(scenario.incident, sb.LineSource):
        finest = domain.finest_elements
        for j in np.flatnonzero(finest < domain.boundary_elements):
            towards = scenario.incident.source - domain.centres[j]
            nearest = domain.centres[j] + domain.radii[j] * towards / np.hypot(*towards)
            x, y = k * (nearest - domain.middle)
            sizes.RestrictH(x, y, 0, k * finest[j])
    try:
        mesh = ng.Mesh(geometry.GenerateMesh(mp=sizes))
    except Exception as error:  # The mesher raises a plain exception.
        raise sb.SolverError(f"no mesh could be made: {error}") from None
    mesh.Curve(order + 2)
    mesh.SetPML(ng.pml.Radial(rad=radius, alpha=STRETCH * 1j, origin=(0, 0)), "layer")
    return mesh


def _incident(scenario: sb.Scenario, domain: Domain) -> tuple[Any, Any]:
    """The incident wave and its gradient, which are needed on and in the cylinders only."""
    wave, place = scenario.incident, ng.CF((ng.x, ng.y))
    if isinstance(wave, sb.PlaneWave):
        heading = ng.CF((-np.cos(wave.angle), -np.sin(wave.angle)))
        value = complex(wave.field(domain.middle)) * ng.exp(1j * (heading * place))
        return value, 1j * heading * value
    assert isinstance(wave, sb.LineSource)
    offset = place - ng.CF(tuple(wave.k * (wave.source - domain.middle)))
    distance = ng.sqrt(offset * offset)
    # H0(x) = (2/πi) ∫ exp(x(i - u))/√(u² - 2iu) du over u > 0, by the trapezoidal rule in ln u.
    nearest = wave.k * float((np.hypot(*(domain.centres - wave.source).T) - domain.radii).min())
    farthest = wave.k * float((np.hypot(*(domain.centres - wave.source).T) + domain.radii).max())
    step, scale = 0.3, min(1, 1 / farthest) / 4
    t = np.arange(-4.2, np.log(35 / (nearest * scale)) + step, step)
    nodes = scale * np.exp(t - np.exp(-t))
    weights = -2j / np.pi * step * nodes * (1 + np.exp(-t)) / np.sqrt(nodes * (nodes - 2j))
    terms = [
        (complex(w) * ng.exp(complex(1j - u) * distance), complex(1j - u))
        for u, w in zip(nodes, weights, strict=True)
    ]
    value = sum((term for term, _ in terms), ng.CF(0))
    slope = sum((rate * term for term, rate in terms), ng.CF(0))
    return value.Compile(), (slope / distance * offset).Compile()
