"""Why an answer falls short of its tolerance. Each is said only of the error that it explains."""

from collections.abc import Sequence

import numpy as np

import scatterbench as sb

from .sizing import GROWTH
from .structure import AT_CUT_OFF, Structure
from .window import Window

LASTING = "ks is at or near a multiple of π, where waves from very far out still count"
TOO_WEAK = "the cylinders scatter so weakly that a wave along them feels them only too far out"
MERE_ROUNDING = "rounding error is larger"
SOLVE = "the linear solve leaves that much, with the rounding that it magnifies"
DIRECTION = "so near to a resonance, the rounding in a wave's direction is magnified"
BESIDE_SCATTERER = "the nodes and harmonics of a scatterer give the field at its outline no better"
MAGNIFIED_T = "the error in the T-matrices leaves that much"
# These are said of angles in the far field.
SHADOW_BOUNDARY = "they lie on or beside shadow boundaries, where it is infinite"
BEHIND_BEAM = "they lie straight behind an array that a beam lights"
ALONG_ARRAY = "they lie too nearly along an array"
WEAK_POLES = "they lie near shadow boundaries, which even the weakest plane waves have"


def out_of_time(seconds: float) -> str:
    return f"seconds = {seconds:g} allows no more" if seconds < np.inf else "the time has run out"


def why_t_matrices_limit(scenario: sb.Scenario, errors: Sequence[float]) -> str:
    """The cause of the error that comes from the T-matrices, given that of each array's own."""
    reason = scenario.arrays[int(np.argmax(errors))].scatterer.why_inexact(scenario.k)
    return MAGNIFIED_T + f"; {reason}" * bool(reason)


def with_inexact_shapes(text: str, scenario: sb.Scenario) -> str:
    """The text, followed by whatever has kept a shape from being solved to its tolerance."""
    reasons = (array.scatterer.why_inexact(scenario.k) for array in scenario.arrays if array.shape)
    return "; ".join([text, *dict.fromkeys(filter(None, reasons))])


def why_too_short(structure: Structure, window: Window) -> str:
    """The budget has stopped the work; with the slowest wave that this window still cuts short."""
    slow = [wave for wave in structure.waves if window.turn(wave) < 2 * GROWTH * window.sharpness]
    cause = "waves from beyond the window still arrive"
    if abs(structure.scenario.k) * window.taper < 2 * window.sharpness:
        cause = "the window is only a few wavelengths long"
    elif slow:
        wave = max(slow, key=lambda wave: wave.amplitude)
        cause = f"a wave or a diffraction order is near grazing on array {wave.array}"
        if wave.is_own and wave.kind == "tip":
            cause = f"ks = {wave.ks:.6g} on array {wave.array} is at or near a multiple of π"
        elif wave.is_own:
            cause = f"a guided wave on array {wave.array} has a phase near -ks"
    return f"{cause}, and {structure.limit}"


def why_no_finer(structure: Structure) -> str:
    """Finer resolutions have stopped gaining; with anything that is known to magnify rounding."""
    cause = f"{'finer factors' if structure.order(0) is None else 'higher orders'} do not help"
    if structure.phase_matched:
        return f"{cause}: ks is at or near a multiple of π"
    # A phase near 0 may be a cut-off too, but may as well be that of a long wavelength.
    if ((np.abs(np.sin(structure.modes)) < AT_CUT_OFF) & (np.cos(structure.modes).real < 0)).any():
        return f"{cause}: a guided wave near its cut-off magnifies the rounding"
    return cause


def why_not_held(structure: Structure) -> str:
    """The reason why the flat part does not hold all that scatters in every direction."""
    if structure.scenario.incident.rays:
        return "a footprint of the beam, or a tip or a crossing, lies beyond the window"
    if len(structure.scenario.incident.landmarks):
        return "the source, or a tip or a crossing, lies beyond the window"
    return "the arrays' ends or crossings lie further apart than the window reaches"
