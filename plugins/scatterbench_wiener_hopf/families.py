"""The plane waves that reach each array far from its tip, directly or by other arrays.

Far out, an array's coefficients are a sum of terms exp(iq phase). A window has to be long enough
for each of them to oscillate against the outgoing wave exp(iqks).
"""

import cmath
import heapq
import math
from dataclasses import dataclass

import numpy as np

import scatterbench as sb
from scatterbench import numerics

# With several diffraction orders the families never end; the strongest are traced.
MOST_FAMILIES = 300
# The wave that a tip sends along its own array decays, but counts as a family of this amplitude.
TIP_AMPLITUDE = 0.01


@dataclass(frozen=True)
class Family:
    array: int
    ks: float
    phase: float
    amplitude: float
    from_tip: bool

    @property
    def detuning(self) -> float:
        """Radians per cylinder by which its sum oscillates, as seen from the tip."""
        return abs(math.remainder(self.ks + self.phase, math.tau))

    @property
    def slope(self) -> float:
        """How far its most grazing order moves towards the tip for each unit off the array."""
        cosine = 1 - (self.ks + self.phase) % math.tau / self.ks
        return max(cosine, 0) / math.sqrt(max(1 - cosine**2, 1e-18))


def trace(scenario: sb.Scenario, weakest: float) -> list[Family]:
    """The families stronger than `weakest`, strongest first."""
    k = scenario.k
    arrays = {j: array for j, array in enumerate(scenario.arrays) if array.count is None}
    kernels = {
        j: numerics.Kernel(k * a.spacing, scenario.self_coupling(a)) for j, a in arrays.items()
    }
    queue = [(-TIP_AMPLITUDE, True, j, k * array.spacing) for j, array in arrays.items()]
    if isinstance(wave := scenario.incident, sb.PlaneWave):
        queue += [
            (-1.0, False, j, -k * array.spacing * math.cos(array.direction - wave.angle))
            for j, array in arrays.items()
        ]
    heapq.heapify(queue)
    found: dict[tuple[int, float, bool], Family] = {}
    while queue and len(found) < max(MOST_FAMILIES, 2 * len(arrays)):
        strength, from_tip, j, phase = heapq.heappop(queue)
        key = j, round(phase % math.tau, 9), from_tip
        if key in found:
            continue
        ks = kernels[j].ks
        found[key] = Family(j, ks, phase, -strength, from_tip)
        along, across = numerics.bloch_orders(ks, phase, ks * (1 - 1e-12))
        # K is infinite for the wave from the tip, whose amplitude is already the radiated one.
        kernel = (
            1.0 if math.remainder(phase - ks, math.tau) == 0 else abs(kernels[j](phase + 1e-13))
        )
        gains = np.minimum(2 / (across.real * kernel), 1)
        for beta, gamma, gain in zip(along, across.real, gains, strict=True):
            if -strength * gain < weakest:
                continue
            for ray in (complex(beta, gamma) / ks, complex(beta, -gamma) / ks):
                for i, other in arrays.items():
                    axis = cmath.exp(1j * (other.direction - arrays[j].direction))
                    if i != j and _lands_far_out(ray, axis):
                        landing = k * other.spacing * (ray / axis).real
                        heapq.heappush(queue, (strength * gain, from_tip, i, landing))
    return list(found.values())


def _lands_far_out(ray: complex, axis: complex) -> bool:
    """Whether rays from far along the real axis meet an array that points along `axis`."""
    if abs(axis.imag) < 1e-12:
        return axis.real > 0
    # ray = a axis - b, with a and b positive.
    a = ray.imag / axis.imag
    return a > 0 and a * axis.real - ray.real > 1e-12
