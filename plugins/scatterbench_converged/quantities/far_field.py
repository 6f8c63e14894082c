"""The infinite structure's far field: the Bloch waves' in closed form, and the remainder's sum.

Towards an array's own direction that sum hardly oscillates, so it is taken from `endless`; or,
where the structure `needs_series`, from a fitted `series`.
"""

import math
import warnings
from itertools import combinations

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from ..bloch import EPS
from ..causes import TOO_WEAK
from ..estimate import SAFETY, SAFETY_UNRESOLVED
from ..remainder import RESOLVED_RATIO, WindowSolution
from ..search import EXTRAPOLATED, Search
from ..sizing import Demand
from ..structure import FELT, Structure
from ..window import TURNS, has_rays

# The far field is converged to this multiple of the tolerance, at angles where every sum turns as
# fast as that of a tip's wave does at CLEAR_ANGLE from its array.
SLACK, CLEAR_ANGLE = 100, math.radians(5)
# Where a sum turns more slowly, the accuracy asked falls as this power of the rate: by 90 times at
# 1°, and at most by MOST_RELAXED.
RELAXING, MOST_RELAXED = 1.4, 1e4
# A sum has turned enough for the taper once it turns by this over the flat part.
TURNED = 10.0
# The decay for each cylinder below which the waves of a beam are too few to be accurate.
SLOWEST_BEAM_DECAY = 1e-16
# The factors on the change where a sum has not turned, and where it has. With rays from other tips
# the series is only roughly right, and its error falls as slowly as the sum's.
WITHOUT_RAYS, WITH_RAYS = (2, 1), (12, 2)
# The most ranges of angles that a warning names.
NAMED = 4


def pattern(search: Search, angles: Real) -> tuple[Complex, Real]:
    """The far field at these angles, and the estimate of its error at each."""
    structure, tolerance = search.structure, SLACK * search.structure.tolerance
    rates = _rates(structure, angles)
    k = structure.scenario.k
    clear = k * (1 - math.cos(CLEAR_ANGLE))
    relaxed = np.clip((clear / np.maximum(rates, 1e-100)) ** RELAXING, 1, MOST_RELAXED)
    slow, usual = WITH_RAYS if has_rays(structure.waves) else WITHOUT_RAYS

    def change(coarse: WindowSolution, fine: WindowSolution) -> Real:
        gap = _gap(coarse, fine, angles)
        if not structure.spacings:
            # A finite structure has no window, and all its sums are complete.
            return np.asarray(gap)
        # Two windows may agree by chance at one angle, but not also a quarter of a lobe away.
        gap = np.maximum(gap, _gap(coarse, fine, angles + 1.5 / (k * coarse.window.flat)))
        # A sum that has not turned enough may be far from its end.
        unturned = np.where(rates * coarse.window.flat < TURNED, slow, usual)
        # The misfit of a series is an error of the window, and no finer resolution lessens it.
        counts_misfit = structure.needs_series and coarse.window != fine.window
        unfitted = sum(own.unfitted(rates) for own in fine.series) if counts_misfit else 0
        return np.asarray((gap * unturned + unfitted) / relaxed)

    # Along a stack the sum has not converged until it turns, or the stack's own field sets in.
    needed = np.maximum(rates * min(structure.spacings, default=1), structure.onset)
    needed = np.ones(len(angles)) if structure.needs_series else needed
    answer = search.run(endless_demand(structure, tolerance, needed.min()), change, tolerance)
    values, bloch = _pattern(answer.best, angles), answer.best.bloch
    blur = _blur(answer.best, angles, values)
    estimate = np.maximum(answer.estimate * relaxed, blur) + _floor(answer.best, angles, values)
    missed = SAFETY * _missed_poles(answer.best, angles)
    estimate += missed + EXTRAPOLATED * answer.best.noise
    estimate += (answer.best.lasting_error + bloch.direction_error(np.zeros(1))) * (
        1 + np.minimum(abs(values), 1e100)
    )
    estimate += ~answer.best.resolves(needed)
    if (poor := estimate > tolerance * relaxed).any():
        cause = "they lie too nearly along an array" if blur[poor].all() else answer.cause
        cause = cause if answer.best.resolves(needed).all() else TOO_WEAK
        if (missed > estimate / 2)[poor].all():
            cause = "they lie near shadow boundaries, which even the weakest plane waves have"
        cause = cause or answer.best.cause(tolerance) or "they lie on shadow boundaries"
        rest = (
            "" if poor.all() else f"; the estimates of the rest reach {estimate[~poor].max():.0e}"
        )
        warnings.warn(
            f"converged misses its tolerance in the far field at {poor.sum()} of {len(angles)} "
            f"angles ({_ranges(angles, poor)}), by up to {estimate[poor].max():.0e}: {cause}{rest}",
            sb.ScatterbenchWarning,
            stacklevel=2,
        )
    return values, estimate


def endless_demand(structure: Structure, tolerance: float, slowest: float) -> Demand:
    """A flat part from which the sources can be continued, and a taper that is gentle as seen from
    the direction of any other array."""
    k, arrays = structure.scenario.k, structure.scenario.semi_infinite.values()
    flat = max(3 * structure.core, structure.continued_flat)
    rates = [k * (1 - math.cos(a.direction - b.direction)) for a, b in combinations(arrays, 2)]
    rate = min((rate for rate in rates if rate > k * (1 - math.cos(CLEAR_ANGLE))), default=math.inf)
    taper = TURNS * structure.sharpness / rate
    return Demand(flat, taper, math.sqrt(tolerance / 10), is_fitted=True, slowest=slowest)


def _pattern(solved: WindowSolution, angles: Real) -> Complex:
    k, bloch = solved.scenario.k, solved.bloch
    parts = [bloch.pattern(angles)]
    for j, (group, charges) in enumerate(zip(solved.groups, solved.remainder, strict=True)):
        if j not in bloch.rows:
            parts.append(numerics.radiated_pattern(k, angles, group.places, charges))
    ends = solved.series if solved.structure.needs_series else solved.endless
    parts += [own.pattern(angles) for own in ends]
    return np.asarray(np.sum(parts, axis=0))


def _gap(coarse: WindowSolution, fine: WindowSolution, angles: Real) -> Real:
    values = _pattern(fine, angles)
    return np.maximum(np.abs(_pattern(coarse, angles) - values) - _floor(fine, angles, values), 0)


def _floor(solved: WindowSolution, angles: Real, values: Complex) -> Real:
    """A pole, on a shadow boundary, magnifies the rounding in the angle. Straight behind an array
    a beam has a logarithm, which its slowest waves do not resolve."""
    size = np.minimum(np.abs(values), 1e100)
    floor = EPS * (200 + 50 * size) * (1 + size)
    for stack, waves in solved.bloch.lit:
        slowest = [
            w for w in waves if 0 < w.phase.behind.imag < SLOWEST_BEAM_DECAY * min(stack.ks, 1)
        ]
        floor += SAFETY_UNRESOLVED * np.abs(numerics.bloch_pattern(stack, slowest, angles))
    return np.asarray(floor)


def _missed_poles(solved: WindowSolution, angles: Real) -> Real:
    """The far field of the plane waves that were given no Bloch wave. However weak, each has a pole
    on its shadow boundaries, of which a window shows next to nothing."""
    followed, more = solved.known.bloch(solved.order), solved.known.deeper_bloch(solved.order)
    if more is followed:
        return np.zeros(len(angles))
    return np.abs(more.pattern(angles) - followed.pattern(angles))


def _blur(solved: WindowSolution, angles: Real, values: Complex) -> Real:
    """The error in directions too near a stack's own for its slowest state to tell apart. Once the
    factors are at their finest, no change between resolutions shows it."""
    errors = np.zeros(len(angles))
    for half in [] if solved.structure.needs_series else solved.halves:
        width = math.sqrt(2 * RESOLVED_RATIO * half.grazing_waves[0][-1] / half.stack.ks)
        apart = np.abs((angles - half.stack.direction + math.pi) % math.tau - math.pi)
        if (near := apart < width).any():
            edges = _pattern(solved, half.stack.direction + np.array([-width, width]))
            errors[near] = np.maximum(errors[near], np.abs(values[near, None] - edges).max(axis=1))
    return errors


def _rates(structure: Structure, angles: Real) -> Real:
    """How fast the slowest sum turns towards each angle, in radians for unit length."""
    scenario = structure.scenario
    rates = np.full(len(angles), scenario.k)
    for wave in (w for w in structure.waves if w.amplitude >= FELT):
        turn = wave.phase - wave.ks * np.cos(angles - scenario.rows[wave.array].direction)
        rate = np.abs((turn + math.pi) % math.tau - math.pi) / wave.spacing
        rates = np.minimum(rates, rate)
    return rates


def _ranges(angles: Real, chosen: np.ndarray) -> str:
    order = np.argsort(angles)
    degrees, edges = np.degrees(angles[order]), np.diff(chosen[order], prepend=False, append=False)
    ends = np.flatnonzero(edges).reshape(-1, 2) - [0, 1]
    texts = [" to ".join(dict.fromkeys(f"{degrees[i]:.5g}°" for i in pair)) for pair in ends]
    return ", ".join(texts[:NAMED]) + f" and {len(texts) - NAMED} more ranges" * (
        len(texts) > NAMED
    )
