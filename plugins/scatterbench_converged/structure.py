"""What is known of a scenario before any window is solved: its waves, and the window they need."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

import scatterbench as sb
from scatterbench import numerics

from .budget import most_waves
from .footprints import footprint_length
from .known import Known
from .remainder_waves import Kind, RemainderWave, follow, long_lived
from .resolution import FINEST, ROUGHEST, Resolution
from .window import TURNS, Window, features, flat_for, has_rays, taper_for

GROWTH = 1.5
# The first window is sized for waves this strong. Growth finds out if weaker ones matter.
STRONG = 2e-4
# Waves this weak still put a cusp in the far field that a short window misses.
FELT = 1e-5
# A Bloch wave nearly grazes if it parts from the tip's wave by less than this for each cylinder,
# and for each radian of ks.
NEARLY_GRAZING = 0.003
# The first taper is this much longer than the tip needs, since other arrays see it at an angle.
SPARE_TAPER = 1.5
# Where there are rays, a long window does best with about this share of it as its taper.
TAPER_SHARE = 0.4
# Near an end or a crossing, waves leave in every direction; they are followed to this slope.
FEATURE_SLOPE = 10.0
# Each step in the order cuts the error on the boundaries by this factor.
ORDER_STEP = 5.0
# A mode magnifies an error by the first of these, over the sine of its phase. The first solve
# allows for no more than the second.
MODE_GAIN, MOST_GAIN = 3.0, 100.0
# A mode is near its cut-off, where its phase is π, if the cosine of half the phase is below this.
NEAR_CUT_OFF = 0.015
# For the amplitudes of modes, continuing the sources is quicker than a taper of more cylinders.
LONGEST_TAPER = 300
# Factors resolve a slow change from cell to cell if their accuracy is this share of it.
RESOLVING = 1e-3
# Where phase-matched stacks pass waves between them, a factorisation's error grows by about this.
PHASE_MATCHED_MARGIN = 3000
# With no such sum and no mode, the coefficients are off by under 0.03 of the factors' accuracy.
# The estimate triples that, and half of the tolerance is left for the window.
USUAL_MARGIN = 0.2
# Cylinders are sought this far along each array, at most, for those that crowd each other.
MOST_SEARCHED = 100_000
# Where a sum is phase-matched, the flat part and the taper each hold this many cylinders or more.
SHORTEST_PHASE_MATCHED = 100
# Sources are continued from a flat part of no fewer cylinders, or radians of the wave, than the
# first of these. On a wide stack the grazing waves are all slow, and the fastest must fade over it
# by exp(-the second).
CONTINUED_FROM, FASTEST_FADES = 80, 20.0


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


class Structure:
    """A scenario with the waves that its remainder will hold, from which a window is sized.

    A `fallback` is for a quick first answer: the first window then has only that many cylinders
    beyond those asked for, every sum is tapered, and only the first plane waves are followed.
    """

    def __init__(
        self,
        scenario: sb.Scenario,
        tolerance: float,
        budget: int,
        seconds: float = math.inf,
        fallback: int | None = None,
    ) -> None:
        self.scenario, self.tolerance, self.budget = scenario, tolerance, budget
        self.sharpness, self._fallback = min(2 - math.log(tolerance), 34), fallback
        self.spacings = [array.spacing for array in scenario.semi_infinite.values()]
        self.known = Known(scenario, tolerance, 0 if fallback else most_waves(budget, seconds))
        self.order = cache(self._order)
        self.waves: list[RemainderWave] = []
        #: The length along the arrays that holds every tip, crossing, cluster and source.
        self.core = 0.0
        #: The phases of the stacks' long-lived modes, as a rough factorisation has them.
        self.modes: list[complex] = []
        #: The least flat part from which the sources can be continued.
        self.continued_flat = CONTINUED_FROM * max([*self.spacings, 1 / scenario.k])
        #: The arrays with a phase-matched sum, as near ks = mπ.
        self.phase_matched: list[int] = []
        if self.spacings:
            _refuse_unlike_neighbours(scenario)
            places = features(scenario)
            self.core = flat_for(scenario, [], places)
            halves = self._guiding_halves()
            modes = [(half, phase) for half in halves for phase in long_lived(half)]
            self.modes = [phase for _, phase in modes]
            for half in halves:
                slow_enough = FASTEST_FADES * abs(half.stack.step) / half.grazing_waves[0].max()
                self.continued_flat = max(self.continued_flat, slow_enough)
            self.waves = self._remainder_waves(modes)
            self.core = flat_for(scenario, self.waves, places, FEATURE_SLOPE)
            self.core = max(self.core, footprint_length(scenario, tolerance))
        self.phase_matched += [f.array for f in self.waves if f.is_phase_matched and not fallback]
        self.strong = [wave for wave in self.waves if wave.amplitude >= STRONG]
        #: The waves whose sums are left to the taper.
        self.tapered = [f for f in self.waves if not (self.phase_matched and f.is_phase_matched)]

    @cached_property
    def has_rays(self) -> bool:
        """Whether any wave leaves an array far from its tip, as a phase-matched one does."""
        is_phase_matched = any(wave.is_phase_matched for wave in self.waves)
        return has_rays(self.waves) or is_phase_matched or bool(self.scenario.incident.rays)

    @property
    def boundary_error(self) -> float:
        """The error on the cylinders' boundaries at which their multipoles meet the tolerance."""
        return math.sqrt(self.tolerance / self.magnification / 10)

    @property
    def magnification(self) -> float:
        """Roughly the factor by which an error in a cell grows. A mode carries it far, and more so
        near its cut-off, where the phase goes as the root of any change."""
        apart = float(np.abs(np.sin(self.modes)).min(initial=np.inf))
        return min(max(MODE_GAIN / max(apart, 1e-8), 1), MOST_GAIN)

    @cached_property
    def needs_series(self) -> bool:
        """Whether sums to infinity are better taken from a `series` than from `endless`: if a tip's
        wave lands on another array, a Bloch wave nearly grazes along its own, or a stack is
        factorised in parts, which send each other waves for ever."""
        landed = (f.kind == "tip" and not f.is_own and f.amplitude >= FELT for f in self.waves)
        first = self.first_resolution(self.boundary_error)
        lit = self.known.bloch(first.order).lit
        is_split = any(half.is_part for half in self.known.halves(first))
        grazes = (
            abs(w.phase.ahead) < NEARLY_GRAZING * min(s.ks, 1) for s, waves in lit for w in waves
        )
        return not self.phase_matched and (any(landed) or any(grazes) or is_split)

    @cached_property
    def onset(self) -> float:
        """The least of |T|²/ks over the stacks. From the inverse of that index on, a stack's own
        field overtakes the self term; before it, a wave along the stack hardly feels it."""
        stacks = self.known.stacks(self.order(self.boundary_error))
        onsets = [np.abs(stack.t).max() ** 2 / stack.ks for _, stack in stacks if stack.t.any()]
        return float(min(onsets, default=1))

    @property
    def order_step(self) -> int:
        """The number of orders that a step in the resolution adds."""
        low, high, top = (self.order(error) or 0 for error in (1e-2, 1e-2 / ORDER_STEP, 0))
        return max(1, top // 3 if high == top else high - low)

    @property
    def are_shapes_crowded(self) -> bool:
        """Whether shapes lie so close that they need the highest order even for two digits."""
        has_shapes = any(array.shape is not None for array in self.scenario.arrays)
        return has_shapes and self.order(1e-2) == self.order(0)

    @property
    def affordable(self) -> float:
        """The longest first window, which leaves room in the budget for a second."""
        if not self.spacings:
            return math.inf
        return (self.budget - 20 * len(self.spacings)) / GROWTH / sum(1 / s for s in self.spacings)

    def first_resolution(self, boundary_error: float, slowest: float = 1.0) -> Resolution:
        """The resolution of the first solve. It leaves room for a higher order in the second."""
        order, top = self.order(boundary_error), self.order(0)
        if order is not None and top is not None:
            order = max(0, min(order, top - self.order_step))
        stacks = self.known.stacks(order)
        if self.phase_matched and len(stacks) > 1:
            accuracy = self.tolerance / PHASE_MATCHED_MARGIN
        elif self.phase_matched or self.modes:
            accuracy = self.tolerance / self.magnification
        else:
            accuracy = self.tolerance / USUAL_MARGIN
        # Between rows a mode may leak less than T gains, and the factors must tell that it grows.
        gains = [s.response.gain for rows, s in stacks if len(rows) > 1 and s.response.amplifies]
        slowest = min([slowest, *gains])
        return Resolution(order, max(min(accuracy, RESOLVING * slowest, ROUGHEST), 10 * FINEST))

    def first_window(self, demand: Demand, least: float) -> Window:
        """The window that the strong waves need. The budget may shorten it, but the length `least`
        stays flat."""
        if not self.spacings:
            return Window(0, 0, self.sharpness)
        flat = max(self.core, demand.flat)
        turning = [f for f in self.tapered if f.amplitude >= STRONG and not f.is_phase_matched]
        taper = max(demand.taper, taper_for(self.scenario, turning, flat, self.sharpness))
        taper *= SPARE_TAPER
        if self.modes:
            # A mode meets the taper at full strength. Beside a long flat part a gentler one costs
            # little.
            taper = max(taper, min(flat / 5, 8 * taper))
        if self._fallback:
            spare = self._fallback * max(self.spacings)
            flat, taper = min(flat, max(least, self.core) + spare), min(taper, spare)
        if self.phase_matched:
            shortest = SHORTEST_PHASE_MATCHED * max(self.spacings)
            flat, taper = max(2 * flat, shortest, self.continued_flat), max(taper, flat, shortest)
        wanted, length = Window(flat, taper, self.sharpness), self.affordable
        if self.grown(wanted, GROWTH).size(self.scenario) <= self.budget:
            return wanted
        if length < 1.1 * least + 20 * max(self.spacings):
            raise sb.Unsupported(f"budget = {self.budget} is too small for this n; raise it")
        flat = max(least, min(flat, max(length / 2, length - taper)))
        return Window(flat, length - flat, self.sharpness)

    def taper_for_modes(self, order: int | None) -> float | None:
        """The taper over which the modes' amplitudes converge; or None if it would be too long.

        An amplitude sums the sources against the mode's own phase, which differs little from theirs
        if the mode is weakly bound.
        """
        periods = [
            abs(stack.step / mode.wave.phase.ahead)
            for number, (_, stack) in enumerate(self.known.stacks(order))
            for mode in self.known.modes(order, number)
        ]
        taper = TURNS * self.sharpness * max(periods, default=0)
        return taper if taper <= LONGEST_TAPER * min(self.spacings) else None

    def grown(self, window: Window, factor: float, is_fitted: bool = False) -> Window:
        """Rays scale with distance from the tip, so where there are any the window does too."""
        return window.grown(factor, is_fitted or self.has_rays)

    def lengthened(self, window: Window, factor: float, is_fitted: bool) -> Window:
        """As `grown`, for a window whose taper already serves the strong waves. What it misses of
        any rays has started beyond the flat part, so that takes more of the gain."""
        longer = self.grown(window, factor, is_fitted)
        if not self.has_rays:
            return longer
        taper = max(window.taper * math.sqrt(factor), TAPER_SHARE * longer.length)
        taper = min(taper, longer.taper)
        return replace(longer, flat=longer.length - taper, taper=taper)

    def cause(self, window: Window) -> str:
        """The likeliest reason why this window, the longest in the budget, is too short."""
        slow = [f for f in self.waves if window.turn(f) < 2 * GROWTH * window.sharpness]
        cause = "waves from beyond the window still arrive"
        if self.scenario.k * window.taper < 2 * window.sharpness:
            cause = "the window is only a few wavelengths long"
        elif slow:
            wave = max(slow, key=lambda wave: wave.amplitude)
            cause = f"a wave or a diffraction order is near grazing on array {wave.array}"
            if wave.is_own and wave.kind == "tip":
                cause = f"ks = {wave.ks:.6g} on array {wave.array} is at or near a multiple of π"
            elif wave.is_own:
                cause = f"a guided wave on array {wave.array} has a phase near -ks"
        return f"{cause}, and budget = {self.budget} allows no longer window"

    @property
    def cause_of_stalling(self) -> str:
        """The likeliest reason why a finer resolution gains nothing."""
        if self.phase_matched:
            return "ks is at or near a multiple of π"
        if any(abs(cmath.cos(phase / 2)) < NEAR_CUT_OFF for phase in self.modes):
            return "a guided wave near its cut-off magnifies the rounding"
        return "a sharp resonance magnifies the rounding"

    def _order(self, boundary_error: float) -> int | None:
        if self.scenario.model == "points":
            return None
        n = min(int(self.core / min(self.spacings, default=1)), MOST_SEARCHED) + 100
        return self.scenario.multipole_order(boundary_error, n)

    def _guiding_halves(self) -> list[numerics.HalfStack]:
        """A rough factorisation of every stack, unless none of them can guide a wave."""
        rough = Resolution(self.first_resolution(self.boundary_error).order, ROUGHEST)
        # A soft row guides nothing by itself.
        rows = self.scenario.rows
        may_guide = any(
            len(members) > 1 or not rows[members[0]].is_soft_circle
            for members, _ in self.known.stacks(rough.order)
        )
        return self.known.halves(rough) if may_guide else []

    def _remainder_waves(
        self, modes: list[tuple[numerics.HalfStack, complex]]
    ) -> list[RemainderWave]:
        bloch = self.known.bloch(self.first_resolution(self.boundary_error).order)
        seeds: list[tuple[int, float, float, Kind]] = [
            (number, phase.value.real, size, "plane")
            for number, phase, size in bloch.trace.left_out
        ]
        for half, phase in modes:
            # What a mode leaks on to other arrays is as strong as the root of its decay.
            is_bound = abs(phase.real) > half.stack.ks
            size = 1 if is_bound else min(math.sqrt(max(phase.imag, 0)), STRONG / 2)
            seeds.append((bloch.rows[half.members[0]][0], phase.real, size, "guided"))
        return follow(bloch, seeds, self.tolerance)


def _refuse_unlike_neighbours(scenario: sb.Scenario) -> None:
    """A mode of one stack is none of the structure's, if another runs beside it for ever."""
    if isinstance(wave := scenario.incident, sb.GuidedWave):
        own = scenario.rows[wave.array].row(0).step
        for j, array in scenario.semi_infinite.items():
            ratio = array.row(0).step / own
            if abs(cmath.phase(ratio)) < 1e-9 and abs(ratio - 1) > 4e-15:
                raise sb.Unsupported(
                    f"array {j} runs beside array {wave.array} for ever with another spacing, so "
                    "no mode of the one alone can come in. If the spacings have a common "
                    "multiple, write both as interleaved arrays with that spacing"
                )
