"""The multipoles of the first cylinders, with the estimate of their error."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from ..bloch import EPS
from ..causes import DIRECTION, LASTING, MERE_ROUNDING
from ..errors import Error
from ..remainder import WindowSolution
from ..search import SEARCH_SHARE, Search
from ..sizing import Demand, taper_for_modes
from ..window import flat_for

# A few neighbours count towards the change at an index, in case of a chance agreement there.
NEIGHBOURS = 4


@dataclass(frozen=True)
class Coefficients:
    """The `errors` run over all arrays, one after another. They are relative to the `Sizes`."""

    multipoles: list[Complex]
    errors: list[Error]


def least_flat(scenario: sb.Scenario, n: int) -> float:
    """The length along each array that holds the cylinders 0 .. n, and their neighbours."""
    return (n + NEIGHBOURS) * max((a.spacing for a in scenario.semi_infinite.values()), default=0)


def coefficients(search: Search, n: int, first_seconds: float | None = None) -> Coefficients:
    """The multipoles of the cylinders 0 .. n. `first_seconds` is as for `Search.run`."""
    structure, scenario = search.structure, search.structure.scenario
    flat = least_flat(scenario, n)
    if ends := [array.row(n).end for array in scenario.semi_infinite.values()]:
        points = np.array(ends).view(float).reshape(-1, 2)
        flat = max(flat, flat_for(scenario, structure.strong, points))
    taper = None
    if isinstance(scenario.incident, sb.GuidedWave):
        # The modes that leave are sure to be asked for, so the first windows serve them too.
        order = structure.first_resolution(structure.boundary_error).order
        taper = taper_for_modes(structure, order)
    demand = Demand(flat, taper or 0, structure.boundary_error)
    tolerance = SEARCH_SHARE * structure.tolerance
    answer = search.run("coefficients", demand, partial(_change, n), tolerance, first_seconds)
    best = answer.best
    multipoles = [best.multipoles(j, array.size(n)) for j, array in enumerate(scenario.arrays)]
    return Coefficients(multipoles, answer.errors + _shared_errors(best, n))


def less_bloch_waves(search: Search, count: int) -> list[Complex]:
    """The remainder on the flat part of each array, out to at least `count` cylinders."""
    structure = search.structure
    demand = Demand(count * max(structure.spacings, default=0), 0, structure.boundary_error)
    best = search.run("tails", demand, lambda coarse, fine: np.zeros(1), structure.tolerance).best
    flat = {j: best.window.counts(array)[1] for j, array in best.scenario.semi_infinite.items()}
    return [values[: flat.get(j)].copy() for j, values in enumerate(best.remainder)]


def _change(n: int, coarse: WindowSolution, fine: WindowSolution) -> Real:
    """The largest change in any multipole, at or below each index.

    Two windows that both miss a wave agree where it should land. But rays scale with distance
    from the tip, so nearer in they differ: there only the longer window has the wave.
    """
    changes = []
    for j, array in enumerate(fine.scenario.arrays):
        size = array.size(n)
        count = min(size + NEIGHBOURS, len(coarse.remainder[j]))
        a, b = (solved.relative(j, count) for solved in (coarse, fine))
        change = np.abs(numerics.with_order(a, fine.order or 0) - b).max(axis=1)
        change = ndimage.maximum_filter1d(change, 2 * NEIGHBOURS + 1)
        changes.append(np.maximum.accumulate(change)[:size])
    return np.concatenate(changes)


def _shared_errors(best: WindowSolution, n: int) -> list[Error]:
    """What no change between windows shows: rounding, the incident wave's, and lasting sources."""
    # The rounded phases are those of all the waves in the window, which may be far stronger.
    scenario = best.scenario
    size = max(
        max(np.abs(best.relative(j, array.size(n))).max(), best.largest_remainder(j))
        for j, array in enumerate(scenario.arrays)
    )
    distance = abs(scenario.k) * np.hypot(*scenario.positions(n).T)
    rounding = EPS * (size * (200 + 2 * distance) + best.bloch.trace.condition)
    strength = max((np.abs(stack.t).max() for stack in best.bloch.stacks), default=0)
    return [
        Error(rounding, MERE_ROUNDING),
        Error(best.bloch.direction_error(distance), DIRECTION),
        Error(strength * best.lasting_error, LASTING),
    ]
