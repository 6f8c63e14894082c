"""Why an answer falls short of its tolerance, and the warning that says so."""

import warnings

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Real

from .sizing import GROWTH
from .structure import AT_CUT_OFF, Structure
from .window import Window

LASTING = "ks is at or near a multiple of π, where waves from very far out still count"
TOO_WEAK = "the cylinders scatter so weakly that a wave along them feels them only too far out"
UNCERTAIN_T = "the T-matrices are known no better, or a resonance magnifies that"


def report(what: str, estimate: Real, tolerance: float, cause: str) -> None:
    """Warn if the estimate of this quantity's error is above the tolerance."""
    if (error := estimate.max()) > tolerance:
        # One digit would make a near miss look like the tolerance itself.
        digits = int(f"{error:.0e}" == f"{tolerance:.0e}")
        warnings.warn(
            f"converged has {what} to about {error:.{digits}e}, not {tolerance:.0e}: "
            f"{cause or 'rounding error is larger'}",
            sb.ScatterbenchWarning,
            stacklevel=2,
        )


def why_too_short(structure: Structure, window: Window) -> str:
    """The likeliest reason why this window, the longest in the budget, is too short."""
    slow = [wave for wave in structure.waves if window.turn(wave) < 2 * GROWTH * window.sharpness]
    cause = "waves from beyond the window still arrive"
    if structure.scenario.k * window.taper < 2 * window.sharpness:
        cause = "the window is only a few wavelengths long"
    elif slow:
        wave = max(slow, key=lambda wave: wave.amplitude)
        cause = f"a wave or a diffraction order is near grazing on array {wave.array}"
        if wave.is_own and wave.kind == "tip":
            cause = f"ks = {wave.ks:.6g} on array {wave.array} is at or near a multiple of π"
        elif wave.is_own:
            cause = f"a guided wave on array {wave.array} has a phase near -ks"
    return f"{cause}, and budget = {structure.budget} allows no longer window"


def why_no_finer(structure: Structure) -> str:
    """The likeliest reason why a finer resolution gains nothing."""
    if structure.phase_matched:
        return "ks is at or near a multiple of π"
    # A phase near 0 may be a cut-off too, but may as well be that of a long wavelength.
    if ((np.abs(np.sin(structure.modes)) < AT_CUT_OFF) & (np.cos(structure.modes).real < 0)).any():
        return "a guided wave near its cut-off magnifies the rounding"
    return "a sharp resonance, or a large n, may magnify the rounding"


def why_not_held(structure: Structure) -> str:
    """The reason why the flat part does not hold all that scatters in every direction."""
    if structure.scenario.incident.rays:
        return "a footprint of the beam, or a tip or a crossing, lies beyond the window"
    if len(structure.scenario.incident.landmarks):
        return "the source, or a tip or a crossing, lies beyond the window"
    return "the arrays' ends or crossings lie further apart than the window reaches"
