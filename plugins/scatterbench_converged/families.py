"""The waves that are left in the remainder far out on each array.

Each is a term exp(iq phase) in the coefficients. A window has to be long enough for it to oscillate
against the outgoing wave exp(iqks), and to hold the places from which its rays set out.
"""

import cmath
import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import scatterbench as sb
from scatterbench import numerics

# With several diffraction orders the families never end; the strongest are traced.
MOST_FAMILIES = 300
# The wave that a tip sends along its own array decays, but counts as a family of this amplitude.
TIP_AMPLITUDE = 0.01
# A generous share of a wave's amplitude for each order that it sends out.
GAIN = 0.5
# A tip's wave that turns more slowly than this is taken out in closed form.
STALLED = 0.001
Kind = Literal["tip", "guided", "plane"]


@dataclass(frozen=True)
class Family:
    """It comes from a tip, or is a guided wave, or a plane wave that was not taken out."""

    array: int
    spacing: float
    ks: float
    phase: float
    amplitude: float
    kind: Kind

    @property
    def detuning(self) -> float:
        """Radians per cylinder by which its sum oscillates, as seen from the tip.

        The taper must also be too gentle to reflect a guided wave.
        """
        turns = [self.ks + self.phase, *([2 * self.phase] if self.kind == "guided" else [])]
        return min(abs(math.remainder(turn, math.tau)) for turn in turns)

    @property
    def is_tips_own(self) -> bool:
        return self.kind == "tip" and abs(math.remainder(self.phase - self.ks, math.tau)) < 1e-9

    @property
    def is_stalled(self) -> bool:
        """Whether it is a tip's own wave, at a ks too near a multiple of π for any window."""
        return self.is_tips_own and self.ks > math.pi / 2 and self.detuning < STALLED

    @property
    def radiates(self) -> bool:
        """Whether one of its orders leaves the array at an angle."""
        return len(numerics.bloch_orders(self.ks, self.phase, self.ks * (1 - 1e-12))[0]) > 0

    @property
    def widest_ray(self) -> float:
        """The largest angle between the array and one of its orders."""
        return math.acos(min(1, (self.ks + self.phase) % math.tau / self.ks - 1))

    @property
    def binding(self) -> float:
        """The rate at which a wave that does not radiate decays away from the array."""
        return (
            math.sqrt(max(math.remainder(self.phase, math.tau) ** 2 - self.ks**2, 0)) / self.spacing
        )

    @property
    def slope(self) -> float:
        """How far its most grazing order moves towards the tip for each unit off the array."""
        cosine = 1 - (self.ks + self.phase) % math.tau / self.ks
        return (
            max(cosine, 0) / math.sqrt(max(1 - cosine**2, 1e-18))
            if self.radiates and not self.is_stalled
            else 0.0
        )


def follow(
    scenario: sb.Scenario, seeds: Iterable[tuple[int, float, float, Kind]], weakest: float
) -> list[Family]:
    """The tips' waves and the seeds (array, phase, amplitude, kind), and all that they lead to."""
    k = scenario.k
    arrays = {j: array for j, array in enumerate(scenario.rows) if array.count is None}
    queue = [(-amplitude, kind, j, phase) for j, phase, amplitude, kind in seeds]
    queue += [(-TIP_AMPLITUDE, "tip", j, k * array.spacing) for j, array in arrays.items()]
    heapq.heapify(queue)
    found: dict[tuple[int, float, Kind], Family] = {}
    while queue and len(found) < max(MOST_FAMILIES, 2 * len(arrays)):
        strength, kind, j, phase = heapq.heappop(queue)
        key, ks = (j, round(phase % math.tau, 9), kind), k * arrays[j].spacing
        if key in found:
            continue
        found[key] = Family(j, arrays[j].spacing, ks, phase, -strength, kind)
        along, across = numerics.bloch_orders(ks, phase, ks * (1 - 1e-12))
        for beta, gamma in zip(along, across.real, strict=True):
            gain = min(2 * GAIN / gamma, 1)
            for ray in (complex(beta, gamma) / ks, complex(beta, -gamma) / ks):
                for i, other in arrays.items():
                    axis = cmath.exp(1j * (other.direction - arrays[j].direction))
                    if i != j and -strength * gain >= weakest and _lands_far_out(ray, axis):
                        landing = k * other.spacing * (ray / axis).real
                        heapq.heappush(queue, (strength * gain, kind, i, landing))
    return list(found.values())


def _lands_far_out(ray: complex, axis: complex) -> bool:
    """Whether rays from far along the real axis meet an array that points along `axis`."""
    if abs(axis.imag) < 1e-12:
        return axis.real > 0
    # ray = a axis - b, with a and b positive.
    a = ray.imag / axis.imag
    return a > 0 and a * axis.real - ray.real > 1e-12
