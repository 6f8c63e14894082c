"""Where a beam, and its reflections and diffraction orders, fall on the semi-infinite arrays."""

import math

import scatterbench as sb
from scatterbench import numerics

# Rays are followed through this many reflections, and to this many hits in all.
MOST_BOUNCES, MOST_HITS = 5, 100


def footprint_length(scenario: sb.Scenario, tolerance: float) -> float:
    """How far along any array one reaches. A ray that is wider than its angle to an array is
    followed only to twice its Rayleigh range, since beyond that every window sees a part of it."""
    k, edges, widths = scenario.k, [0.0], math.sqrt(-math.log(tolerance))
    stacks = [stack for _, stack in scenario.stacks(None)] if scenario.incident.rays else []
    # Each ray: a point, its direction, the path from the focus, the last stack hit, the bounces.
    rays = [(ray.focus, ray.direction, ray.waist, 0.0, -1, 0) for ray in scenario.incident.rays]
    while rays and len(edges) < MOST_HITS:
        point, direction, waist, path, last, bounces = rays.pop(0)
        rayleigh = k * waist**2 / 2
        for number, stack in enumerate(stacks):
            axis = stack.step / abs(stack.step)
            heading, start = direction / axis, (point - stack.starts[0]) / axis
            if number == last:
                continue
            if abs(heading.imag) < waist / rayleigh:
                edges += [start.real + 2 * rayleigh] * (not bounces)
                continue
            distance = -start.imag / heading.imag
            hit = (start + distance * heading).real
            width = math.hypot(waist, (path + distance) * waist / rayleigh) / abs(heading.imag)
            if (bounces and distance < 0) or hit + widths * width < 0:
                continue
            edges.append(hit + widths * width)
            along, across = numerics.bloch_orders(stack.ks, stack.ks * heading.real, stack.ks)
            onward = [
                complex(x, side * y) / stack.ks
                for x, y in zip(along, across.real, strict=True)
                for side in (1, -1)
            ]
            if bounces < MOST_BOUNCES and hit > 0:
                place, gone = stack.starts[0] + axis * hit, abs(path + distance)
                rays += [(place, axis * ray, waist, gone, number, bounces + 1) for ray in onward]
    return max(edges)
