"""The total field at chosen points."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ... import limits
from ...errors import InputError, Overlap
from ...files.point import Point
from ...files.schema import reader
from ...problem.geometry import group_name
from ...problem.scenario import Scenario
from ...scatterers.interface import ON_OUTLINE
from ...solving.solution import Solution
from .samples import Samples


def listed(given: object) -> object:
    """One pair may stand for a list of them."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    is_one = isinstance(given, dict) or (
        isinstance(given, list | tuple) and given and not isinstance(given[0], list | tuple | dict)
    )
    return [given] if is_one else given


Points = Annotated[tuple[Point, ...], reader(listed), Field(min_length=1, max_length=limits.RUNS)]


def check_points(scenario: Scenario, places: tuple[tuple[float, float], ...], noun: str) -> None:
    points = np.array(places)
    if abs(scenario.k) * np.abs(points).max() > limits.PHASE_FROM_ORIGIN:
        raise InputError(f"{noun}s: k times a distance is above {limits.PHASE_FROM_ORIGIN:g}")
    if set(map(tuple, scenario.incident.singular_points)) & set(places):
        raise Overlap(f"a {noun} lies on the line source, where the field is infinite")
    for j, array in enumerate(scenario.arrays):
        within = array.contains(points, margin=-ON_OUTLINE)
        if within.any() and not array.scatterer.is_penetrable:
            raise Overlap(
                f"the {noun} at {points[within.argmax()].tolist()} lies inside a cylinder of "
                f"{group_name(scenario.arrays, j)}"
            )


class Probes(Samples):
    key, word = "probes", "probe"

    points: Points

    def check(self, scenario: Scenario, n: int) -> None:
        check_points(scenario, self.points, "probe")

    def sample(self, solution: Solution) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        return [complex(*p) for p in self.points], *solution.field(self.points, with_error=True)
