"""The field of the infinite structure. The window grows again if the points need it."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from ..bloch import EPS
from ..causes import BESIDE_SCATTERER, DIRECTION, LASTING, MERE_ROUNDING, with_inexact_shapes
from ..errors import Error, at_worst, report, total
from ..estimate import SAFETY
from ..remainder import WindowSolution
from ..search import SEARCH_SHARE, Search
from ..sent_orders import SHAPE_CLEARANCE
from ..sizing import Demand
from ..structure import Structure
from ..window import TURNS, features, has_rays, local, reach

# A field value sums many coefficients, so it is converged to this multiple of the tolerance.
FIELD_SLACK = 10
# The probes nearer in lie at these fractions of the way out. The ratio is far from any simple one.
INWARDS = 0.61 ** np.arange(1, 9)
# So many of the points nearest to a scatterer are turned about it, by angles in no simple ratio.
MOST_TURNED, TURNS_OF_PROBE = 8, np.array([0.37, -0.83])
# Beside an endless array that is done only within this many radii of a centre.
FARTHEST_TURNED = 5.0
# A guided wave is not felt where it has decayed by exp(-this).
UNFELT = 30.0
# The flat part goes this many times as far beyond a source as its mirror point does. The sum then
# turns in the taper at three quarters of the rate that it has far out.
PAST_MIRROR = 2.0
# At high orders a shape's multipoles start from no more than this.
FAINT = 0.01

#: As for `Solution.measured`.
Measure = Callable[[sb.Scenario, Callable[[Real], Complex], Real], Complex]


def _the_field(scenario: sb.Scenario, field: Callable[[Real], Complex], points: Real) -> Complex:
    return field(points)


def scattered(
    search: Search, points: Real, measure: Measure = _the_field
) -> tuple[np.ndarray, Real]:
    """The scattered field at the points, or a `measure` of it there; and its error at each."""
    structure, tolerance = search.structure, FIELD_SLACK * search.structure.tolerance
    scenario, (chosen, further) = structure.scenario, _probes(structure, points)
    flat, taper = _window_for(structure, np.concatenate([points, further]))

    def at_probes(own: sb.Scenario, solved: WindowSolution) -> Complex:
        """The measure, over the size that errors are relative to. The two kinds of probe are kept
        apart, so that a few points are not evaluated twice."""
        return np.concatenate(
            [
                (measure(own, solved.field, at).T / structure.sizes(at)).T
                for at in (chosen, further)
                if len(at)
            ]
        )

    @cache
    def probed(solved: WindowSolution) -> Complex:
        return at_probes(scenario, solved)

    def change(first: WindowSolution, second: WindowSolution) -> Real:
        return np.abs(probed(first) - probed(second)).ravel()

    boundary_error = _boundary_error(structure, points, tolerance / 3)
    demand = Demand(flat, taper, boundary_error, noise_gain=FIELD_SLACK)
    answer = search.run("field", demand, change, SEARCH_SHARE * tolerance)
    best, distance = answer.best, abs(scenario.k) * np.hypot(*points.T)
    size = max(1, np.abs(probed(best)).max())
    errors = [
        *at_worst(answer.errors),
        Error(EPS * (200 + 4 * distance) * (size + best.bloch.trace.condition - 1), MERE_ROUNDING),
        Error(best.bloch.direction_error(distance), DIRECTION),
        Error(best.lasting_error * (1 + distance) ** 0.25, LASTING),
    ]
    if flat > best.window.flat or taper > best.window.taper:
        limit = answer.hurry or structure.limit + "; raise budget" * ("budget" in structure.limit)
        errors.append(Error(1, f"the points lie beyond the window, and {limit}"))
    # The caller adds a measure's own error, point by point. It counts here only for the warning.
    own, cause = 0.0, with_inexact_shapes(BESIDE_SCATTERER, scenario)
    if measure is not _the_field:
        other = at_probes(scenario.perturbed(), best)
        own = SAFETY * np.abs(other - probed(best)).max()
    report(structure, "the field", [*errors, Error(own, cause)], FIELD_SLACK)
    return measure(scenario, best.field, points), total(errors) * structure.sizes(points)


def _boundary_error(structure: Structure, points: Real, goal: float) -> float:
    """The error on the boundaries that leaves this one at the points."""
    arrays, error, top = structure.scenario.arrays, structure.boundary_error, structure.order(0)
    # Harmonics fall as ratio^m on a circle, and as closeness^m more at a distance from it.
    clearance = _clearance([array for array in arrays if array.is_circle], points).min()
    closeness = 1 / max(clearance, 1)
    while error > goal and error * closeness ** ((structure.order(error) or math.inf) + 1) > goal:
        error /= 2
    # A shape sends out high orders however low those that reach it.
    clearance = _clearance([array for array in arrays if not array.is_circle], points).min()
    closeness = 1 / max(clearance, SHAPE_CLEARANCE)
    while (order := structure.order(error) or 0) < (top or 0) and closeness**order > goal / FAINT:
        error /= 4
    return error


def _clearance(arrays: Sequence[sb.Array | sb.Cluster], points: Real) -> Real:
    """The distance from the nearest centre, in its cylinder's radii."""
    least = np.full(len(points), np.inf)
    for _, centres, radii in (array.nearest(points) for array in arrays):
        least = np.minimum(least, np.hypot(*(points - centres).T) / radii)
    return least


def _probes(structure: Structure, points: Real) -> tuple[Real, Real]:
    """Where convergence is judged: at some of the points, and at some further ones."""
    scenario, clearance = structure.scenario, _clearance(structure.scenario.arrays, points)
    directions = np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(-1, 2)
    ends = np.unique([np.argmax(points @ direction) for direction in directions])
    # As with the coefficients, a wave that both windows miss shows nearer in.
    tip = scenario.arrays[0].positions(0)[0]
    inner = (tip + (points[ends] - tip) * INWARDS[:, None, None]).reshape(-1, 2)
    is_clear = _clearance(scenario.arrays, inner) > max(2, clearance.min())
    inner = inner[is_clear & has_rays(structure.waves)]
    # Neighbours crowd a cylinder on one side, so many points on the boundaries are tried.
    shuffled = np.random.default_rng(0).permutation(len(points))
    closest = shuffled[np.argsort(np.abs(clearance[shuffled] - 1).round(1), kind="stable")[:200]]
    chosen = np.union1d([*ends, *shuffled[:64]], closest if scenario.model == "cylinders" else [])
    closest = closest[:MOST_TURNED]
    if structure.spacings:
        # Further out, many cylinders count alike; and a turned point might need a longer window.
        closest = closest[clearance[closest] < FARTHEST_TURNED]
    turned = (_turned(scenario, points[closest], about_circles) for about_circles in (True, False))
    return points[chosen.astype(int)], np.concatenate([inner, *turned])


def _turned(scenario: sb.Scenario, points: Real, about_circles: bool) -> Real:
    """The points, turned about the nearest circle, or else the nearest shape. The last harmonic may
    vanish at a point by chance, so that two orders agree there; but not at these as well."""
    circles = [array for array in scenario.arrays if array.is_circle]
    shapes = [array for array in scenario.arrays if not array.is_circle]
    pivots = circles if about_circles else shapes
    if scenario.model == "points" or not pivots or not len(points):
        return np.empty((0, 2))
    nearest = np.argmin([_clearance([array], points) for array in pivots], axis=0)
    centres = np.array([array.nearest(points)[1] for array in pivots])
    centres = numerics.as_complex(centres[nearest, np.arange(len(points))])
    turned = centres + np.outer(np.exp(1j * TURNS_OF_PROBE), numerics.as_complex(points) - centres)
    turned = turned.reshape(-1, 1).view(float)
    # A point that has come nearer to some other scatterer would ask for more than is needed.
    least = np.tile(_clearance(pivots, points), len(TURNS_OF_PROBE)) * (1 - 1e-9)
    is_clear = _clearance(shapes, turned) >= np.maximum(least, SHAPE_CLEARANCE)
    return np.asarray(turned[is_clear & (_clearance(circles, turned) >= least)])


def _window_for(structure: Structure, points: Real) -> tuple[float, float]:
    """Either the flat part passes a point, or the taper resolves the angle at which it is seen.

    The second serves far points, but only if no ray can reach them from far along the arrays. The
    flat part must then still hold the place where each tip or source is mirrored towards them.
    """
    k, flat, taper = abs(structure.scenario.k), 0.0, 0.0
    scatterers = features(structure.scenario)
    for j, array in structure.scenario.semi_infinite.items():
        own = [wave for wave in structure.strong if wave.array == j]
        along, off = local(array, points)
        passing = reach(k, along, off, max(wave.slope for wave in own))
        seen = np.arctan2(off, along)
        resolving = TURNS * structure.sharpness / (k * np.maximum(1 - np.cos(seen), 1e-30))
        for wave in own:
            resolving[(seen < wave.widest_ray + 0.3) & wave.radiates] = np.inf
            resolving[(off * wave.binding < UNFELT) & (wave.kind == "guided")] = np.inf
        is_far = resolving < passing
        # No mirror point lies beyond that of a source which is as far along and as far off as any.
        ahead, beside = (distances.max(keepdims=True) for distances in local(array, scatterers))
        slope = np.maximum(along[is_far] - ahead, 0) / (off[is_far] + beside)
        passing[is_far] = np.minimum(passing[is_far], reach(k, ahead, beside, PAST_MIRROR * slope))
        flat = max(flat, passing.max())
        taper = max(taper, resolving[is_far].max(initial=0))
    return flat, taper
