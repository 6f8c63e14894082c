"""Joins the modes at successive values of a sweep into branches."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..numerics.periodic.modes import MOST_DECAY

# A phase is not followed over a longer step than this, in radians.
LONGEST_STEP = 1.0
# Ending a branch costs as much as this step, on top of its distance from where branches end.
ENDING = 0.05


class Sighting(NamedTuple):
    """One mode at one value. Only those of the same `family`, an array and a parity, can join."""

    family: Hashable
    phase: complex
    ks: float

    @classmethod
    def of(cls, item: Mapping[str, Any]) -> "Sighting":
        """From a row of the table of measurements, whose x is the array."""
        return cls((item["x"], item["parity"]), complex(item["phase"], item["decay"]), item["ks"])


def branches(
    sightings: Sequence[Sequence[Sighting]], decay: float = MOST_DECAY, are_bound: bool = False
) -> list[list[int]]:
    """For the modes at each value in turn, the numbers of their branches, from 0.

    A branch can end only at a cut-off, on a light line, or where its decay passes the limit. So
    the modes are paired to make the least of their steps, and of the distances to such an end.
    If they `are_bound`, a family that keeps its number of modes ends none, however long the step.
    """
    from scipy.optimize import linear_sum_assignment

    numbers: list[list[int]] = []
    count, before = 0, list[Sighting]()
    for now in sightings:
        old, new = ([_ending(one, decay) ** 2 for one in some] for some in (before, now))
        gains = np.array(
            [
                [a + b - _step(x, y) ** 2 for y, b in zip(now, new, strict=True)]
                for x, a in zip(before, old, strict=True)
            ]
        ).reshape(len(before), len(now))
        for (i, x), (j, y) in product(enumerate(before), enumerate(now)) if are_bound else ():
            if x.family == y.family and _count(x.family, before) == _count(x.family, now):
                # No two phases are further apart than π, so this is always a gain.
                gains[i, j] = math.tau**2 - _folded(x.phase.real - y.phase.real) ** 2
        pairs = zip(*linear_sum_assignment(np.maximum(gains, 0), maximize=True), strict=True)
        joined = {j: numbers[-1][i] for i, j in pairs if gains[i, j] > 0}
        for j in sorted(set(range(len(now))) - set(joined)):
            joined[j], count = count, count + 1
        numbers.append([joined[j] for j in range(len(now))])
        before = list(now)
    return numbers


def numbers_in_array(items: Sequence[Sequence[Mapping[str, Any]]]) -> list[list[int]]:
    """As `branches`, for rows of the table of measurements; each array's are numbered from 0."""
    found = branches([list(map(Sighting.of, own)) for own in items], are_bound=True)
    seen: dict[float, list[int]] = {}
    for own, numbers in zip(items, found, strict=True):
        for item, number in zip(own, numbers, strict=True):
            if number not in seen.setdefault(item["x"], []):
                seen[item["x"]].append(number)
    return [
        [seen[item["x"]].index(number) for item, number in zip(own, numbers, strict=True)]
        for own, numbers in zip(items, found, strict=True)
    ]


def _count(family: Hashable, sightings: Sequence[Sighting]) -> int:
    return sum(one.family == family for one in sightings)


def _folded(angle: float) -> float:
    return abs(math.remainder(angle, math.tau))


def _step(first: Sighting, second: Sighting) -> float:
    """The change in the phase; or in its distance from the light line, if that is less."""
    along = _folded(second.phase.real) - _folded(first.phase.real)
    light = _folded(second.ks) - _folded(first.ks)
    step = math.hypot(min(abs(along), abs(along - light)), second.phase.imag - first.phase.imag)
    return step if first.family == second.family and step < LONGEST_STEP else math.inf


def _ending(mode: Sighting, decay: float) -> float:
    phase = _folded(mode.phase.real)
    ways = [math.pi - phase, abs(phase - _folded(mode.ks))]
    if mode.phase.imag:
        # A leaky mode's phase runs on much further than its decay grows.
        ways.append(max(decay - mode.phase.imag, 0) / decay * LONGEST_STEP)
    return ENDING + min(ways)
