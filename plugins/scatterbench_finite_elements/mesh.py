"""The mesh, with its middle at the origin and k = 1.

Part l of array j is its l-th material from the outside. It is called inside{j}_{l} if it is meshed,
and its outer boundary is edge{j}_{l}.
"""

import cmath
import math
from itertools import count
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters

import scatterbench as sb
from scatterbench.numerics import as_complex

from .domain import AT_CORNER, ELEMENT, LAYER, Domain, materials

_HOST, _LAYER = 1, 2
# The imaginary stretch of the layer. A wave that crosses it twice falls by exp(-4π LAYER STRETCH).
STRETCH = 1.3
# An arc is made of splines that turn by no more than this.
WIDEST_ARC = math.pi / 2
# How fast elements may grow. Beside a corner the mesher sometimes fails, and is then tried again.
GRADINGS = (0.3, 0.25, 0.2, 0.15)

#: A closed curve, anticlockwise: each point, with the control point of the spline that leaves it,
#: or with None if a line does.
Curve = list[tuple[complex, complex | None]]


def make_mesh(scenario: sb.Scenario, domain: Domain, order: int) -> Any:
    for grading in GRADINGS:
        try:
            mesh = ng.Mesh(_triangles(scenario, domain, grading))
            break
        except Exception as error:  # The mesher raises a plain exception.
            if grading == GRADINGS[-1]:
                raise sb.SolverError(f"no mesh could be made: {error}") from None
    mesh.Curve(order + 2)
    layer = ng.pml.Radial(rad=scenario.k * domain.radius, alpha=STRETCH * 1j, origin=(0, 0))
    mesh.SetPML(layer, "layer")
    return mesh


def _triangles(scenario: sb.Scenario, domain: Domain, grading: float) -> Any:
    k, geometry = scenario.k, SplineGeometry()
    radius, wavelength = k * domain.radius, k * domain.wavelength
    geometry.AddCircle(
        (0, 0), radius + LAYER * wavelength, leftdomain=_LAYER, rightdomain=0, bc="rim"
    )
    geometry.AddCircle((0, 0), radius, leftdomain=_HOST, rightdomain=_LAYER, bc="inner")
    geometry.SetMaterial(_HOST, "host")
    geometry.SetMaterial(_LAYER, "layer")
    sizes = MeshingParameters(maxh=ELEMENT * wavelength, grading=grading)
    regions = count(_LAYER + 1)
    centres, elements = k * as_complex(domain.centres - domain.middle), k * domain.boundary_elements
    for i, j in enumerate(domain.owners.tolist()):
        array, factor = scenario.arrays[j], k * cmath.exp(1j * domain.turns[i])
        outer, corners = _outline(array.shape, domain.radii[i])
        for z in (centres[i] + factor * corner for corner in corners):
            sizes.RestrictH(z.real, z.imag, 0, AT_CORNER * k * domain.radii[i])
        curves, around = [outer, *(_ellipse(r, r) for r, _ in array.layers)], _HOST
        for part, (curve, material) in enumerate(zip(curves, materials(array), strict=True)):
            region = 0
            if isinstance(material, sb.Fluid):
                region = next(regions)
                geometry.SetMaterial(region, f"inside{j}_{part}")
                geometry.SetDomainMaxH(region, ELEMENT * wavelength * min(abs(material.speed), 1))
            sides = {"leftdomain": region, "rightdomain": around, "bc": f"edge{j}_{part}"}
            _add(geometry, curve, centres[i], factor, sides | {"maxh": elements[i]})
            around = region
    finest = domain.finest_elements
    for i in np.flatnonzero(finest < domain.boundary_elements).tolist():
        towards = scenario.incident.singular_points[0] - domain.centres[i]
        nearest = domain.centres[i] + domain.radii[i] * towards / np.hypot(*towards)
        x, y = k * (nearest - domain.middle)
        sizes.RestrictH(x, y, 0, k * finest[i])
    return geometry.GenerateMesh(mp=sizes)


def _add(geometry: Any, curve: Curve, centre: complex, factor: complex, sides: Any) -> None:
    def point(z: complex) -> int:
        placed = centre + factor * z
        return int(geometry.AppendPoint(placed.real, placed.imag))

    starts = [point(start) for start, _ in curve]
    for start, (_, control), end in zip(starts, curve, starts[1:] + starts[:1], strict=True):
        piece = ["line", start, end] if control is None else ["spline3", start, point(control), end]
        geometry.Append(piece, **sides)


def _outline(shape: object, radius: float) -> tuple[Curve, list[complex]]:
    """With its corners."""
    if isinstance(shape, sb.Polygon):
        corners = [complex(*corner) for corner in shape.corners]
        return [(corner, None) for corner in corners], corners
    if isinstance(shape, sb.SplitRing):
        first, last = shape.gap / 2, math.tau - shape.gap / 2
        outer, inner = _arc(shape.outer, first, last), _arc(shape.inner, last, first)
        return outer + inner, [arc[end][0] for arc in (outer, inner) for end in (0, -1)]
    a, b = (shape.a, shape.b) if isinstance(shape, sb.Ellipse) else (radius, radius)
    return _ellipse(a, b), []


def _ellipse(a: float, b: float) -> Curve:
    """Netgen's rational spline is exact on each quarter."""
    corner = complex(a, b)
    return [
        (a, corner),
        (1j * b, -corner.conjugate()),
        (-a, -corner),
        (-1j * b, corner.conjugate()),
    ]


def _arc(radius: float, first: float, last: float) -> Curve:
    """Between two angles. A line leaves its end."""
    pieces = math.ceil(abs(last - first) / WIDEST_ARC)
    step = (last - first) / pieces
    starts = [cmath.rect(radius, first + j * step) for j in range(pieces)]
    splines = [(start, start * complex(1, math.tan(step / 2))) for start in starts]
    return [*splines, (cmath.rect(radius, last), None)]
