"""The two ways in which a signal can begin before its cause, which a `PulsePath` must not meet.

The path takes the field to have no pole above the real frequencies. A formula that is not causal
has one. So may an endless array under a plane wave, if it carries a wave towards its tip faster
than the plane wave sweeps along it.
"""

import math

import numpy as np

from ..errors import Unsupported
from ..files.scenario.spectrum import Spectrum
from ..numerics.factors.half_stack import HalfStack
from ..numerics.sums.pulse_path import PathRequest, PulsePath
from ..problem.scenario import Scenario
from ..problem.waves.plane_wave import PlaneWave
from ..scatterers.material import Fluid

# The path integrates a causal formula as well as it does the free pulse, to within this factor.
ALLOWED_MISFIT = 10.0
# A wave that outruns the host does so over a wide band, so it is sought at only so many
# frequencies; and with this error on the boundaries, and this accuracy in the factors.
TRIED_FREQUENCIES, BOUNDARY_ERROR, ACCURACY = 24, 1e-2, 1e-5
# A wave's decay for each cylinder is then known to about this.
DECAY_ERROR = 1e-3
# The path's height is halved up to so many times, to keep it clear of such a wave's pole.
MOST_LOWERINGS = 2


def causal_path(spectrum: Spectrum, request: PathRequest) -> PulsePath:
    """A rule for this request, which no pole of the field lies near; or else `Unsupported`."""
    path = request.path()
    _require_causal_formulas(spectrum, path)
    for _ in range(MOST_LOWERINGS):
        if _outrunning_array(spectrum, path) is None:
            return path
        path = request.path(2 * path.period)
    if (array := _outrunning_array(spectrum, path)) is None:
        return path
    raise Unsupported(
        f"array {array} carries a wave towards its tip faster than the plane wave sweeps along it. "
        "It has no end, so the signal has no beginning; use a line source, or give it a count"
    )


def _require_causal_formulas(spectrum: Spectrum, path: PulsePath) -> None:
    """Raise `Unsupported` unless each formula gives along the path what it gives along the real
    frequencies."""
    for name, values in spectrum.varying().items():
        if not path.misfit(values) <= ALLOWED_MISFIT * path.error / path.free.peak:
            raise Unsupported(
                f"{name} cannot be taken at the complex frequencies that a pulse needs: its "
                "formula is not causal, as when a peak of absorption has no dispersion to go with "
                "it. Write a resonance as Lorentz's 1/(f0^2 - frequency^2 - i*g*frequency)"
            )


def _outrunning_array(spectrum: Spectrum, path: PulsePath) -> int | None:
    """An array on which a wave may outrun the plane wave, so near to the path as to spoil it."""
    scenario = spectrum.scenario
    if not isinstance(wave := scenario.incident, PlaneWave) or not any(
        math.cos(array.direction - wave.angle) > 0 and any(map(_is_fast, array.materials))
        for array in scenario.semi_infinite.values()
    ):
        return None
    z = path.frequencies[:: math.ceil(len(path.frequencies) / TRIED_FREQUENCIES)]
    for ratio in (z.real + 1j * path.clearance * z.imag).tolist():
        k = spectrum.wavenumber(ratio)
        if 0 <= k.imag <= k.real and (found := _outrunning(spectrum.at(ratio))) is not None:
            return found
    return None


def _is_fast(material: object) -> bool:
    return isinstance(material, Fluid) and (1 / material.speed).real < 1


def _outrunning(scenario: Scenario) -> int | None:
    """At a complex frequency, a faster wave decays more slowly."""
    order = scenario.multipole_order(BOUNDARY_ERROR) if scenario.model == "cylinders" else None
    for members, stack in scenario.stacks(order):
        if (growth := float(scenario.incident.log_envelope(np.array(stack.step)))) > 0:
            halves = HalfStack.of([(members, stack)], ACCURACY)
            decay = min(wave.phase.value.imag for half in halves for wave in half.free_waves)
            if decay < growth - DECAY_ERROR:
                return members[0]
    return None
