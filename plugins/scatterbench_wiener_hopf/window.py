"""The window over which the infinite sums are tapered, and how long it has to be."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Real

from .families import Family
from .response import Truncation

SHORTEST_FALL = 16


@dataclass(frozen=True)
class Window:
    """Lengths along every semi-infinite array.

    The sum over sources is untouched for `flat` and then fades out over `fall`. The sum over p
    has to pass only the geometry's own features, which lie within `core`.
    """

    core: float
    flat: float
    fall: float
    sharpness: float

    def scaled(self, factor: float) -> "Window":
        # A longer window can afford a sharper taper, so that no error is the same in both.
        sharpness = self.sharpness + 2 * math.log(factor) * (factor > 1)
        return Window(
            self.core * factor, self.flat * factor, self.fall * factor, min(sharpness, 36)
        )

    def size(self, scenario: sb.Scenario) -> int:
        """The cylinders that it takes from the semi-infinite arrays."""
        return sum(
            self._counts(array, self.flat)[0] for array in scenario.arrays if not array.count
        )

    def rows(self, scenario: sb.Scenario, times: int = 1) -> list[numerics.Row]:
        return [array.row(times * self._counts(array, self.flat)[0]) for array in scenario.arrays]

    def truncation(self, array: sb.Array) -> Truncation:
        if array.count is not None:
            return Truncation.sharp(0)
        sources, lags = (
            numerics.taper(*self._counts(array, flat), self.sharpness)
            for flat in (self.flat, self.core)
        )
        return Truncation(sources, lags)

    def _counts(self, array: sb.Array, flat: float) -> tuple[int, int]:
        first = math.ceil(flat / array.spacing) + 1
        return first + max(math.ceil(self.fall / array.spacing), SHORTEST_FALL), first


def features(scenario: sb.Scenario) -> Real:
    """The points that scatter in all directions: ends, crossings and a line source."""
    rows = [array.row(0) for array in scenario.arrays]
    points = [point for row in rows for point in (row.start, row.end)]
    for first, second in combinations(scenario.arrays, 2):
        row = first.row(0)
        meeting = numerics.crossing(row, second.row(0))
        if meeting and all(
            0 <= index <= (array.count or math.inf)
            for index, array in zip(meeting, (first, second), strict=True)
        ):
            points.append(row.start + meeting[0] * row.step)
    if isinstance(scenario.incident, sb.LineSource):
        points.append(complex(*scenario.incident.source))
    return np.array(points).view(float).reshape(-1, 2)


def reach(
    scenario: sb.Scenario, families: list[Family], points: Real, least_slope: float = 0
) -> float:
    """How far along the arrays the waves that arrive at `points` may have started.

    A ray of a given slope starts slope h beyond a point that is h off the array. It need not be
    followed past kh²/20: from there the sum stops oscillating, so that two windows differ visibly.
    """
    furthest = 0.0
    for index, array in enumerate(scenario.arrays):
        if array.count is None:
            slope = max([least_slope, *(f.slope for f in families if f.array == index)])
            local = numerics.as_complex(points - array.start) * np.exp(-1j * array.direction)
            off = np.abs(local.imag)
            beyond = np.minimum(slope * off, scenario.k * off**2 / 20)
            furthest = max(furthest, float((local.real + beyond).max()))
    return furthest


def fall(scenario: sb.Scenario, families: list[Family], flat: float, sharpness: float) -> float:
    """A length over which every family oscillates often enough, and that spans a Fresnel zone."""
    periods = [family.ks / scenario.k / max(family.detuning, 1e-9) for family in families]
    return 2.2 * sharpness * max(1 / scenario.k, *periods) + 4 * math.sqrt(
        sharpness * flat / scenario.k
    )
