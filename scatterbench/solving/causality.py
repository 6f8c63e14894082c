"""The ways in which a signal can begin before its cause, which a `PulsePath` must keep clear of.

The path takes the field to have no singularity above the real frequencies. A formula that is not
causal has one, and so has the wavenumber in water of finite depth. So may an endless array under a
plane wave, if it carries a wave towards its tip faster than the plane wave sweeps along it.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import Unsupported
from ..files.scenario.spectrum import Spectrum
from ..numerics.factors.half_stack import HalfStack
from ..numerics.sums.causal import is_causal
from ..numerics.sums.pulse_path import PathRequest, PulsePath
from ..problem.scenario import Scenario
from ..problem.waves.plane_wave import PlaneWave
from ..scatterers.material import Fluid

# A wave that outruns the host does so over a wide band, so it is sought at only so many
# frequencies; and with this error on the boundaries, and this accuracy in the factors.
TRIED_FREQUENCIES, BOUNDARY_ERROR, ACCURACY = 24, 1e-2, 1e-5
# A wave's decay for each cylinder is then known to about this.
DECAY_ERROR = 1e-3
# The path's height is halved up to so many times, to pass below a singularity. Each time doubles
# the number of solves, so it is not done once there are more than the second number.
MOST_LOWERINGS, MOST_LOWERED_SOLVES = 2, 500


def causal_path(spectrum: Spectrum, request: PathRequest) -> PulsePath:
    """A rule for this request, which no pole of the field lies near; or else `Unsupported`."""
    for _ in range(MOST_LOWERINGS):
        if request.count > MOST_LOWERED_SOLVES:
            break
        with suppress(Unsupported):
            return _checked_path(spectrum, request)
        request = replace(request, least_period=2 * request.period)
    return _checked_path(spectrum, request)


def _checked_path(spectrum: Spectrum, request: PathRequest) -> PulsePath:
    _require_causal_formulas(spectrum, request)
    path = request.path()
    # The field has no pole where every material is passive, and this refuses one that is not.
    for ratio in _above(spectrum, path) if spectrum.formulas else ():
        spectrum.groups_at(ratio)
    if (array := _outrunning_array(spectrum, path)) is not None:
        raise Unsupported(
            f"array {array} carries a wave towards its tip faster than the plane wave sweeps along "
            "it. It has no end, so the signal has no beginning; use a line source, or a count"
        )
    return path


def _require_causal_formulas(spectrum: Spectrum, request: PathRequest) -> None:
    """Raise `Unsupported` unless each formula gives along the path what it gives along the real
    frequencies."""
    for name, values in spectrum.formula_values().items():
        if not is_causal(request, values):
            raise Unsupported(
                f"{name} cannot be taken at the complex frequencies that a pulse needs: its "
                "formula is not causal, as when a peak of absorption has no dispersion to go with "
                "it. Write a resonance as Lorentz's 1/(f0^2 - frequency^2 - i*g*frequency)"
            )


def _above(spectrum: Spectrum, path: PulsePath) -> list[complex]:
    """Frequencies as far above the path as a pole could matter, at which a wave still travels."""
    z = path.frequencies.real + 1j * path.clearance * path.frequencies.imag
    return [x for x in z.tolist() if 0 <= (k := spectrum.wavenumber(x)).imag <= k.real]


def _outrunning_array(spectrum: Spectrum, path: PulsePath) -> int | None:
    """An array on which a wave may outrun the plane wave, so near to the path as to spoil it.

    Only rods that the wave enters can carry it faster than the host does.
    """
    scenario = spectrum.scenario
    if not isinstance(wave := scenario.incident, PlaneWave) or not any(
        math.cos(array.direction - wave.angle) > 0 and isinstance(array.material, Fluid)
        for array in scenario.semi_infinite.values()
    ):
        return None
    ratios = _above(spectrum, path)
    for ratio in ratios[:: len(ratios) // TRIED_FREQUENCIES + 1]:
        if (found := _outrunning(spectrum.at(ratio))) is not None:
            return found
    return None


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
