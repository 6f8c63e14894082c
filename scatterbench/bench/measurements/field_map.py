"""A picture of the field."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...errors import InputError
from ...files.schema import Number, Whole, Word, reader, to_number
from ...limits import MAP_SIDE, PHASE_FROM_ORIGIN
from ...memory import require_memory
from ...numerics.types import Complex, Real
from ...problem.scenario import Scenario
from ...solving.solution import Solution
from .base import Measurement

Extent = tuple[float, float, float, float]


def _to_extent(value: object) -> Extent:
    if not isinstance(value, list | tuple) or len(value) != 4:
        raise InputError("must be four numbers: x from, x to, y from, y to (with no decimal comma)")
    left, right, bottom, top = map(to_number, value)
    if not (-1e100 < left < right < 1e100 and -1e100 < bottom < top < 1e100):
        raise InputError("each range must run from a smaller number to a larger one")
    return left, right, bottom, top


class FieldMap(Measurement):
    """`resolution` is the number of points along the longer side."""

    key = "field"
    pictured, is_scored = True, False
    extent: Annotated[Extent, reader(_to_extent)] | None = None
    resolution: Annotated[Whole, Field(ge=2, le=MAP_SIDE)] = 400
    quantity: Annotated[Literal["real", "modulus", "db"], Word] = "real"
    #: The last is the total field over the incident one.
    part: Annotated[Literal["total", "scattered", "relative"], Word] = "total"
    #: The ends of the colour scale.
    limits: tuple[Number, Number] | None = None

    def check(self, scenario: Scenario, n: int) -> None:
        self.bounds(scenario)
        if self.part == "relative" and scenario.incident.kind == "guided":
            raise InputError("a guided wave has no free field for a map to be relative to")

    def measure(self, solution: Solution) -> np.ndarray:
        # Half precision is all that a picture can show.
        return np.clip(self.shown(self.evaluate(solution)), -6e4, 6e4).astype(np.float16)

    def bounds(self, scenario: Scenario) -> Extent:
        if self.extent and abs(scenario.k) * max(map(abs, self.extent)) > PHASE_FROM_ORIGIN:
            raise InputError(
                f"k times the map's extent is above the limit of {PHASE_FROM_ORIGIN:g}"
            )
        return self.extent or around_tips(scenario, 10 * np.pi / abs(scenario.k))

    def axes(self, scenario: Scenario) -> tuple[Real, Real]:
        left, right, bottom, top = self.bounds(scenario)
        per_unit = self.resolution / max(right - left, top - bottom)
        x, y = (
            np.linspace(a, b, max(2, round((b - a) * per_unit)))
            for a, b in ((left, right), (bottom, top))
        )
        return x, y

    def evaluate(self, solution: Solution) -> Complex:
        """The complex field, shape (y, x)."""
        self.check(solution.scenario, 0)
        wave = solution.scenario.incident
        x, y = self.axes(solution.scenario)
        require_memory(
            200 * x.size * y.size, f"a map of {x.size} by {y.size}", "lower the resolution"
        )
        points = np.stack(np.meshgrid(x, y), axis=-1)
        if self.part == "total":
            return solution.field(points)
        for source in wave.singular_points:
            # These parts are finite at the source, where the total and the incident are not.
            at_source = (points == source).all(axis=-1)
            points[at_source] += np.spacing(points[at_source]) + 1e-100 / abs(wave.k)
        total, free = solution.field(points), wave.field(points)
        if self.part == "scattered":
            return total - free
        with np.errstate(all="ignore"):  # Far off a beam's axis the free field underflows.
            return total / free

    def shown(self, field: Complex) -> Real:
        if self.quantity == "db":
            with np.errstate(divide="ignore"):
                return 20 * np.log10(np.abs(field))
        return field.real if self.quantity == "real" else np.abs(field)


def around_tips(scenario: Scenario, margin: float) -> Extent:
    """A square round the starts, any clusters and any source, that reaches at least `margin`."""
    points = [array.start for array in scenario.rows]
    for cluster in scenario.arrays[len(points) :]:
        centres, size = cluster.positions(0), cluster.radii.max()
        points += [tuple(centres.min(axis=0) - size), tuple(centres.max(axis=0) + size)]
    points += map(tuple, scenario.incident.landmarks)
    x, y = (np.min(points, axis=0) + np.max(points, axis=0)) / 2
    half = max(margin, 0.75 * float(np.ptp(points, axis=0).max()))
    return x - half, x + half, y - half, y + half
