"""The infinite structure's far field: the Bloch waves' in closed form, and the remainder's sum.

Towards an array's own direction that sum hardly oscillates, so it is taken from `endless`; or,
where the structure `needs_series`, from a fitted `series`.
"""

import math
import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from .. import causes
from ..bloch import EPS
from ..errors import Error, leading_causes, total
from ..estimate import SAFETY, SAFETY_UNRESOLVED
from ..remainder import RESOLVED_RATIO, WindowSolution
from ..search import EXTRAPOLATED, SEARCH_SHARE, Search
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
# An angle, and the direction of a shadow boundary, are each known to this share of a full turn.
ANGLE_ROUNDING = 8 * EPS
# An angle is on a pole if that moves the far field by half of itself, and by more than this.
ON_POLE = 1e-3
# The most ranges of angles that a warning names.
NAMED = 4


def pattern(search: Search, angles: Real) -> tuple[Complex, Real]:
    """The far field at these angles, and the estimate of its error at each. On a shadow boundary
    both are infinite."""
    bloch = search.best.bloch.pattern(angles)
    # Rounding in an angle counts beside a pole, however weak that is.
    shifted = angles + ANGLE_ROUNDING * np.maximum(np.abs(angles), math.tau)
    moved = np.abs(search.best.bloch.pattern(shifted) - bloch)
    is_finite = moved <= np.maximum(np.abs(bloch) / 2, ON_POLE)
    values, relaxed = np.full(len(angles), np.inf, dtype=complex), np.ones(len(angles))
    errors = [Error(np.where(is_finite, moved, np.inf), causes.SHADOW_BOUNDARY)]
    if is_finite.any():
        values[is_finite], found, relaxed[is_finite] = _converged(search, angles[is_finite])
        for size, cause in found:
            errors.append(Error(everywhere := np.zeros(len(angles)), cause))
            everywhere[is_finite] = size
    _report(search.structure, angles, errors, relaxed)
    return values, total(errors)


def _converged(search: Search, angles: Real) -> tuple[Complex, list[Error], Real]:
    """The far field, its errors, and the factor by which the tolerance is relaxed at each angle."""
    structure, tolerance = search.structure, SLACK * search.structure.tolerance
    rates = _rates(structure, angles)
    k = structure.scenario.k
    clear = k * (1 - math.cos(CLEAR_ANGLE))
    relaxed = np.clip((clear / np.maximum(rates, 1e-100)) ** RELAXING, 1, MOST_RELAXED)
    slow, usual = WITH_RAYS if has_rays(structure.waves) else WITHOUT_RAYS

    def change(coarse: WindowSolution, fine: WindowSolution) -> Real:
        gap = _gap(coarse, fine, angles)
        if not structure.spacings:
            # A finite structure has no window, and all its sums are complete. But the last
            # harmonic may vanish at one angle, and so it is tried a quarter of a lobe away too.
            return np.maximum(gap, _gap(coarse, fine, angles + 1.5 / max(fine.order or 0, 1)))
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
    demand = replace(endless_demand(structure, tolerance, needed.min()), noise_gain=EXTRAPOLATED)
    answer = search.run("far field", demand, change, SEARCH_SHARE * tolerance)
    best, values = answer.best, _pattern(answer.best, angles)
    size = 1 + np.abs(values)
    errors = [
        # The changes were divided by the relaxation, but not the error of the linear solve.
        *(Error(own * relaxed ** (why != causes.SOLVE), why) for own, why in answer.errors),
        Error(_floor(values), causes.SHADOW_BOUNDARY),
        Error(_behind_beam(best, angles), causes.BEHIND_BEAM),
        Error(200 * EPS * size, causes.MERE_ROUNDING),
        Error(best.bloch.direction_error(np.zeros(1)) * size, causes.DIRECTION),
        Error(best.lasting_error * size, causes.LASTING),
        Error(_blur(best, angles, values), causes.ALONG_ARRAY),
        Error(SAFETY * _missed_poles(best, angles), causes.WEAK_POLES),
        Error(1.0 * ~best.resolves(needed), answer.hurry or causes.TOO_WEAK),
        Error(size * answer.is_short_of(demand), answer.hurry),
    ]
    return values, errors, relaxed


def _report(structure: Structure, angles: Real, errors: list[Error], relaxed: Real) -> None:
    estimate = total(errors)
    if not (poor := estimate > SLACK * structure.asked_tolerance * relaxed).any():
        return
    found = zip(leading_causes(errors), estimate / relaxed / SLACK, poor, strict=True)
    named = dict.fromkeys(structure.blamed(cause, size) for cause, size, own in found if own)
    cause = "" if "" in named else ": " + "; or ".join(named)
    rest = "" if poor.all() else f"; the estimates of the rest reach {estimate[~poor].max():.0e}"
    finite = estimate[poor & np.isfinite(estimate)]
    amount = f", by up to {finite.max():.0e}" if len(finite) else ""
    warnings.warn(
        f"converged misses its tolerance in the far field at {poor.sum()} of {len(angles)} "
        f"angles ({_ranges(angles, poor)}){amount}{cause}{rest}",
        sb.ScatterbenchWarning,
        stacklevel=3,
    )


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
    shared = _floor(values) + _behind_beam(fine, angles)
    return np.maximum(np.abs(_pattern(coarse, angles) - values) - shared, 0)


def _floor(values: Complex) -> Real:
    """Rounding in the phases moves a pole. Beside one of the usual strength, that leaves this."""
    return np.asarray(50 * EPS * np.minimum(np.abs(values), 1e100) ** 2)


def _behind_beam(solved: WindowSolution, angles: Real) -> Real:
    """Straight behind an array a beam has a logarithm, which its slowest waves do not resolve."""
    error = np.zeros(len(angles))
    for stack, waves in solved.bloch.lit:
        slowest = [
            w for w in waves if 0 < w.phase.behind.imag < SLOWEST_BEAM_DECAY * min(stack.ks, 1)
        ]
        error += SAFETY_UNRESOLVED * np.abs(numerics.bloch_pattern(stack, slowest, angles))
    return error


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
