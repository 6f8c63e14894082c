"""How long the first window has to be, and how it grows from there."""

import math
from dataclasses import dataclass, replace

import scatterbench as sb

from .structure import FALLBACK_CYLINDERS, STRONG, Structure
from .window import TURNS, Window, taper_for

# A window is compared with one that is this many times as long.
GROWTH = 1.5
# The first taper is this much longer than the tip needs, since other arrays see it at an angle.
SPARE_TAPER = 1.5
# Where there are rays, a long window does best with about this share of it as its taper.
TAPER_SHARE = 0.4
# For the amplitudes of modes, continuing the sources is quicker than a taper of more cylinders.
LONGEST_TAPER = 300
# Where a sum is phase-matched, the flat part and the taper each hold this many cylinders or more.
SHORTEST_PHASE_MATCHED = 100


@dataclass(frozen=True)
class Demand:
    """What a quantity needs of a solution: the least flat part and taper, and the error on the
    cylinders' boundaries that sets the order."""

    flat: float
    taper: float
    boundary_error: float
    #: Whether the sources are continued beyond the window. They are sampled from half way along the
    #: flat part, which must then grow with the window.
    is_fitted: bool = False
    #: The slowest change from cell to cell that the factors have to resolve.
    slowest: float = 1.0
    #: The factor by which the quantity magnifies the error of the linear solve.
    noise_gain: float = 1.0


def first_window(structure: Structure, demand: Demand, least: float) -> Window:
    """The window that the strong waves need. The budget may shorten it, but the length `least`
    stays flat."""
    if not structure.spacings:
        return Window(0, 0, structure.sharpness)
    wanted, budget = _wanted_window(structure, demand, least), structure.budget
    if grown(structure, wanted, GROWTH).size(structure.scenario) <= budget:
        return wanted
    length = affordable_length(structure)
    if length < 1.1 * least + 20 * max(structure.spacings):
        raise sb.Unsupported(f"budget = {budget} is too small for this n; raise it")
    flat = max(least, min(wanted.flat, max(length / 2, length - wanted.taper)))
    return replace(wanted, flat=flat, taper=length - flat)


def affordable_length(structure: Structure) -> float:
    """The length of the longest first window that leaves room in the budget for a second."""
    spacings = structure.spacings
    return (structure.budget - 20 * len(spacings)) / GROWTH / sum(1 / s for s in spacings)


def grown(structure: Structure, window: Window, factor: float, is_fitted: bool = False) -> Window:
    """The window with a taper that is longer by this factor. Rays scale with distance from the tip,
    and so do the samples of a fit; with either, the flat part grows in proportion."""
    return window.grown(factor, is_fitted or structure.has_rays)


def lengthened(structure: Structure, window: Window, factor: float, is_fitted: bool) -> Window:
    """As `grown`, for a window whose taper already serves the strong waves. Any ray that it misses
    has started beyond the flat part, so the flat part takes more of the gain."""
    longer = grown(structure, window, factor, is_fitted)
    if not structure.has_rays:
        return longer
    taper = min(max(window.taper * math.sqrt(factor), TAPER_SHARE * longer.length), longer.taper)
    return replace(longer, flat=longer.length - taper, taper=taper)


def taper_for_modes(structure: Structure, order: int | None) -> float | None:
    """The taper over which the modes' amplitudes converge; or None if it would be too long.

    An amplitude sums the sources against the mode's own phase, which differs little from theirs
    if the mode is weakly bound.
    """
    periods = [
        abs(stack.step / mode.wave.phase.ahead)
        for number, (_, stack) in enumerate(structure.known.stacks(order))
        for mode in structure.known.modes(order, number)
    ]
    taper = TURNS * structure.sharpness * max(periods, default=0)
    return taper if taper <= LONGEST_TAPER * min(structure.spacings) else None


def _wanted_window(structure: Structure, demand: Demand, least: float) -> Window:
    """The first window, as it would be with no limit to the budget."""
    flat, spacing = max(structure.core, demand.flat), max(structure.spacings)
    turning = [w for w in structure.tapered if w.amplitude >= STRONG and not w.is_phase_matched]
    taper = taper_for(structure.scenario, turning, flat, structure.sharpness)
    taper = SPARE_TAPER * max(demand.taper, taper)
    if structure.modes:
        # A mode meets the taper at full strength. Beside a long flat part a gentler taper costs
        # little.
        taper = max(taper, min(flat / 5, 8 * taper))
    if structure.fallback:
        spare = FALLBACK_CYLINDERS * spacing
        flat, taper = min(flat, max(least, structure.core) + spare), min(taper, spare)
    if structure.phase_matched:
        shortest = SHORTEST_PHASE_MATCHED * spacing
        flat, taper = max(2 * flat, shortest, structure.continued_flat), max(taper, flat, shortest)
    return Window(flat, taper, structure.sharpness)
