"""What is known of a scenario before any window is solved: its waves, and a first resolution."""

import cmath
import math
from functools import cache, cached_property

import numpy as np

import scatterbench as sb
from scatterbench import numerics

from .absorbing import MOST_GROWTH, Sizes, damped, lossless_twin, sent_on
from .budget import most_waves
from .footprints import footprint_length
from .known import Known
from .remainder_waves import Kind, RemainderWave, follow, long_lived
from .resolution import FINEST, ROUGHEST, Resolution
from .sent_orders import orders_to_strongest, sent_fields
from .window import features, flat_for, has_rays

# A fallback's first window has this many spare cylinders, and it aims at no finer a tolerance.
FALLBACK_CYLINDERS, FALLBACK_TOLERANCE = 60, 1e-5
# Its first orders are those of this tolerance, the loosest at which the estimate is tested.
FALLBACK_START = 1e-2
# The first window is sized for waves this strong. Growth finds out if weaker ones matter.
STRONG = 2e-4
# Waves this weak still put a cusp in the far field that a short window misses.
FELT = 1e-5
# A Bloch wave nearly grazes if it parts from the tip's wave by less than this for each cylinder,
# and for each radian of ks.
NEARLY_GRAZING = 0.003
# Near an end or a crossing, waves leave in every direction; they are followed to this slope.
FEATURE_SLOPE = 10.0
# Each step in the order cuts the error on the boundaries by this factor.
ORDER_STEP = 5.0
# A mode magnifies an error by the first of these, over the sine of its phase. The first solve
# allows for no more than the second.
MODE_GAIN, MOST_GAIN = 3.0, 100.0
# The roughest factors cannot tell a mode from its cut-off if the sine of its phase is below this.
AT_CUT_OFF = 0.02
# Factors resolve a slow change from cell to cell if their accuracy is this share of it.
RESOLVING = 1e-3
# Where phase-matched stacks pass waves between them, a factorisation's error grows by about this.
PHASE_MATCHED_MARGIN = 3000
# With no such sum and no mode, the coefficients are off by under 0.03 of the factors' accuracy.
# The estimate triples that, and half of the tolerance is left for the window.
USUAL_MARGIN = 0.2
# Cylinders are sought this far along each array, at most, for those that crowd each other.
MOST_SEARCHED = 100_000
# Sources are continued from a flat part of no fewer cylinders, or radians of the wave, than the
# first of these. On a wide stack the grazing waves are all slow, and the fastest must fade over it
# by exp(-the second).
CONTINUED_FROM, FASTEST_FADES = 80, 20.0


class Structure:
    """A scenario with the waves that its remainder will hold, from which a window is sized.

    A `fallback` is for a quick answer, once the full method has run out of time, and its text says
    so. The first window then has only a few cylinders beyond those asked for, every sum is tapered,
    only the first plane waves are followed, and the orders start low.
    """

    def __init__(
        self,
        scenario: sb.Scenario,
        tolerance: float,
        budget: int,
        seconds: float = math.inf,
        fallback: str = "",
    ) -> None:
        self.asked_tolerance = tolerance
        tolerance = max(tolerance, FALLBACK_TOLERANCE) if fallback else tolerance
        self.scenario, self.tolerance, self.budget = scenario, tolerance, budget
        self.sharpness, self.fallback = min(2 - math.log(tolerance), 34), fallback
        self.spacings = [array.spacing for array in scenario.semi_infinite.values()]
        self.known = Known(scenario, tolerance, 0 if fallback else most_waves(budget, seconds))
        self.order, self.sizes = cache(self._order), Sizes(scenario)
        #: What keeps the window from being any longer, as a clause.
        self.limit = f"budget = {budget} allows no longer window"
        if self.sizes.growth:
            within_range = MOST_GROWTH / self.sizes.growth * sum(1 / s for s in self.spacings)
            if within_range < budget:
                self.budget = int(within_range)
                self.limit = "the plane wave would grow past floating point in a longer window"
        self.waves: list[RemainderWave] = []
        #: The length that holds every tip, crossing, cluster, source and footprint of a beam.
        self.core = 0.0
        #: The phases of the stacks' long-lived modes, as a rough factorisation has them.
        self.modes: list[complex] = []
        #: The least flat part from which the sources can be continued.
        self.continued_flat = CONTINUED_FROM * max([*self.spacings, 1 / abs(scenario.k)])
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
        if not (fallback or scenario.k.imag):
            self.phase_matched = [wave.array for wave in self.waves if wave.is_phase_matched]
        #: The waves for which the first window is sized.
        self.strong = [wave for wave in self.waves if wave.amplitude >= STRONG]
        #: The waves whose sums are left to the taper.
        self.tapered = [w for w in self.waves if not (self.phase_matched and w.is_phase_matched)]

    def blamed(self, cause: str, error: float) -> str:
        """The cause to name for this error. A fallback has not tried to pass its tolerance."""
        return self.fallback if self.fallback and (error <= self.tolerance or not cause) else cause

    @cached_property
    def has_rays(self) -> bool:
        """Whether any wave leaves an array far from its tip, as a phase-matched one does."""
        is_phase_matched = any(wave.is_phase_matched for wave in self.waves)
        return has_rays(self.waves) or is_phase_matched or bool(self.scenario.incident.rays)

    @property
    def boundary_error(self) -> float:
        """The error on the cylinders' boundaries that sets the first order. Unless this is a
        fallback, their multipoles then meet the tolerance."""
        tolerance = max(self.tolerance, FALLBACK_START) if self.fallback else self.tolerance
        return math.sqrt(tolerance / self.magnification / 10)

    @property
    def cut_off_distance(self) -> float:
        """The least |sin φ| over the modes' phases φ; infinite if there is no mode. It vanishes at
        a cut-off, where the phase goes as the root of any change in the stack."""
        return float(np.abs(np.sin(self.modes)).min(initial=np.inf))

    @property
    def magnification(self) -> float:
        """Roughly the factor by which an error in a cell grows, since a mode carries it far."""
        return float(np.clip(MODE_GAIN / max(self.cut_off_distance, 1e-8), 1, MOST_GAIN))

    @cached_property
    def needs_series(self) -> bool:
        """Whether sums to infinity are better taken from a `series` than from `endless`: if a tip's
        wave lands on another array, a Bloch wave nearly grazes along its own, or a stack is
        factorised in parts, which send each other waves for ever."""
        landed = (w.kind == "tip" and not w.is_own and w.amplitude >= FELT for w in self.waves)
        first = self.first_resolution(self.boundary_error)
        lit = self.known.bloch(first.order).lit
        is_split = any(half.is_part for half in self.known.halves(first))
        grazes = (
            abs(wave.phase.ahead) < NEARLY_GRAZING * min(abs(stack.ks), 1)
            for stack, waves in lit
            for wave in waves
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
        """The least number of orders that a step in the resolution adds.

        Any one order may happen to pass through a material unscattered, and would show no change.
        A flat shape may scatter only every other one.
        """
        arrays = self.scenario.arrays
        least = 1 + any(own.material not in ("soft", "hard") or not own.is_circle for own in arrays)
        low, high, top = (self.order(error) or 0 for error in (1e-2, 1e-2 / ORDER_STEP, 0))
        return max(least, top // 3 if high == top else high - low)

    def step_from(self, order: int | None) -> int:
        """The number of orders to add to this one, so that the change shows its error."""
        return max(self.order_step, orders_to_strongest(self._sent_fields, order or 0))

    @cached_property
    def _sent_fields(self) -> list[numerics.Real]:
        return [] if (top := self.order(0)) is None else sent_fields(self.scenario, top)

    @property
    def are_shapes_crowded(self) -> bool:
        """Whether shapes lie so close that they need the highest order even for two digits."""
        has_shapes = any(array.shape is not None for array in self.scenario.arrays)
        return has_shapes and self.order(1e-2) == self.order(0)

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
        slowest = min([slowest, *([] if self.scenario.k.imag else gains)])
        return Resolution(order, max(min(accuracy, RESOLVING * slowest, ROUGHEST), 10 * FINEST))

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
            is_bound = abs(phase.real) > half.stack.ks.real
            size = 1 if is_bound else min(math.sqrt(max(phase.imag, 0)), STRONG / 2)
            seeds.append((bloch.rows[half.members[0]][0], phase.real, size, "guided"))
        if not self.scenario.k.imag:
            return follow(bloch, seeds, self.tolerance)
        twin = lossless_twin(bloch)
        waves = follow(twin, seeds, self.tolerance) + sent_on(self.scenario, twin, self.tolerance)
        return [damped(self.scenario, wave) for wave in waves]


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
