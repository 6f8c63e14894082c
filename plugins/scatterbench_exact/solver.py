"""On infinite rows A_m = B exp(im phase), which leaves one unknown B for each row."""

import cmath
import math
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .stack import Stack, recognise


@dataclass(frozen=True)
class Exact(sb.Solver):
    """The closed form for parallel infinite rows of one spacing under a plane wave."""

    name = "exact"
    reference_rank = 20
    colour = "#000000"

    def check(self, scenario: sb.Scenario, n: int) -> None:
        _heading(scenario, recognise(scenario))
        scenario.refuse_resonance()

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        stack = recognise(scenario)
        ks, heading = scenario.k * abs(stack.step), _heading(scenario, stack)
        phase = ks * heading.real
        amplitudes = _amplitudes(scenario, stack, ks, phase)
        # Near a Wood anomaly or a sharp resonance, rounding in the phase is magnified.
        wobble = 4 * sys.float_info.epsilon * ks
        sensitivity = np.abs(_amplitudes(scenario, stack, ks, phase + wobble) - amplitudes).max()
        coefficients, estimates = [], []
        for array, member in zip(scenario.arrays, stack.members, strict=True):
            m = member.first + member.sense * np.arange(array.size(n))
            coefficients.append(amplitudes[member.row] * np.exp(1j * phase * m))
            spacings = 20 / min(ks, 1) + np.abs(m) + abs(stack.origins[member.row] / stack.step)
            estimates.append(sensitivity + wobble * spacings * np.abs(amplitudes).max())
        return sb.Solution(
            scenario,
            coefficients,
            estimates,
            diagnostics=_energy(scenario, stack, heading, amplitudes),
            scattered=partial(_scattered, stack, ks, phase, amplitudes),
        )


def _heading(scenario: sb.Scenario, stack: Stack) -> complex:
    """The unit vector along which the wave travels, with the rows along the real axis."""
    if not isinstance(scenario.incident, sb.PlaneWave):
        raise sb.Unsupported("the closed form needs a plane wave, not a line source")
    return -cmath.exp(1j * (scenario.incident.angle - stack.arrays[0].direction))


def _amplitudes(scenario: sb.Scenario, stack: Stack, ks: float, phase: float) -> Complex:
    origins = np.array(stack.origins)
    offsets = (origins[:, None] - origins) / stack.step
    matrix = numerics.row_field(ks, phase, offsets.real.ravel(), offsets.imag.ravel())
    matrix = matrix.reshape(offsets.shape)
    diagonal = [numerics.Kernel(ks, scenario.self_coupling(array))(phase) for array in stack.arrays]
    np.fill_diagonal(matrix, diagonal)
    forcing = -scenario.incident.field([array.start for array in stack.arrays])
    return np.asarray(np.linalg.solve(matrix, forcing), dtype=complex)


def _scattered(stack: Stack, ks: float, phase: float, amplitudes: Complex, points: Real) -> Complex:
    field = np.zeros(len(points), dtype=complex)
    for origin, amplitude in zip(stack.origins, amplitudes, strict=True):
        local = (numerics.as_complex(points) - origin) / stack.step
        field += amplitude * numerics.row_field(ks, phase, local.real, local.imag)
    return field


def _energy(
    scenario: sb.Scenario, stack: Stack, heading: complex, amplitudes: Complex
) -> dict[str, float]:
    """The fractions of the incident flux that the propagating orders carry back and onwards."""
    ks = scenario.k * abs(stack.step)
    along, across = numerics.bloch_orders(ks, ks * heading.real, ks)
    specular = np.abs(along - ks * heading.real).argmin()
    origins = (np.array(stack.origins) - stack.origins[0]) / stack.step
    fractions = {}
    for name, side in (("reflected", -1), ("transmitted", 1)):
        normal = side * math.copysign(1, heading.imag) * across
        phases = np.outer(along, origins.real) + np.outer(normal, origins.imag)
        waves = 2 / across * (np.exp(-1j * phases) @ amplitudes)
        if name == "transmitted":
            waves[specular] += scenario.incident.field(stack.arrays[0].start)
        fractions[name] = float(np.abs(waves) ** 2 @ across.real / across[specular].real)
    return fractions
