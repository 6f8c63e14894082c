"""The window over which the remainder is tapered, and how long it has to be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Real

from .remainder_waves import RemainderWave

SHORTEST_TAPER = 16
# A sum is right to exp(-sharpness) once its terms turn by this times the sharpness in the taper.
TURNS = 2.2
SHARPEST = 36.0


def spacings_in(length: float, spacing: float) -> int:
    """The number that cover a length. Rounding adds none, so it is the same in any unit."""
    return math.ceil(length / spacing * (1 - 1e-12))


@dataclass(frozen=True)
class Window:
    """Lengths along every semi-infinite array: untouched for `flat`, then fading over `taper`.

    A sum that oscillates often enough within the taper is right to about exp(-`sharpness`).
    """

    flat: float
    taper: float
    sharpness: float

    @property
    def length(self) -> float:
        return self.flat + self.taper

    def at_least(self, other: "Window", longest: float) -> "Window":
        """The window that holds both; or this one, if that would be longer than `longest`."""
        both = Window(*map(max, vars(self).values(), vars(other).values()))
        return both if both.length <= longest else self

    def grown(self, factor: float, in_proportion: bool) -> "Window":
        """Unless `in_proportion`, the flat part gains only as much as the taper does."""
        gain = (factor - 1) * (self.flat if in_proportion else min(self.flat, self.taper))
        # A longer window can afford a sharper taper, so that no error is the same in both.
        sharpness = min(self.sharpness + 2 * math.log(factor), SHARPEST)
        return replace(self, flat=self.flat + gain, taper=self.taper * factor, sharpness=sharpness)

    def size(self, scenario: sb.Scenario) -> int:
        """The cylinders that it takes from the semi-infinite arrays."""
        return sum(self.counts(array)[0] for array in scenario.semi_infinite.values())

    def counts(self, array: sb.Array) -> tuple[int, int]:
        """The cylinders that it takes from one array: in all, and in the flat part."""
        first = spacings_in(self.flat, array.spacing) + 1
        taper = max(spacings_in(self.taper, array.spacing), SHORTEST_TAPER)
        return first + taper, first

    def turn(self, wave: RemainderWave) -> float:
        """The radians by which a wave's sum turns within the taper."""
        return wave.detuning * self.taper / wave.spacing


def features(scenario: sb.Scenario) -> Real:
    """The points that scatter in all directions: ends, clusters, crossings, and a source."""
    points = [point for row in (a.row(0) for a in scenario.rows) for point in (row.start, row.end)]
    for first, second in combinations(scenario.rows, 2):
        row = first.row(0)
        meeting = numerics.crossing(row, second.row(0))
        if meeting and all(
            0 <= index <= (array.count or math.inf)
            for index, array in zip(meeting, (first, second), strict=True)
        ):
            points.append(row.start + meeting[0] * row.step)
    clusters = [cluster.positions(0) for cluster in scenario.arrays[len(scenario.rows) :]]
    return np.concatenate(
        [np.array(points).view(float).reshape(-1, 2), *clusters, scenario.incident.landmarks]
    )


def local(array: sb.Array, points: Real) -> tuple[Real, Real]:
    """The distances along the array from its start, and off it."""
    z = numerics.as_complex(points - array.start) * np.exp(-1j * array.direction)
    return z.real, np.abs(z.imag)


def reach(k: float, along: Real, off: Real, slope: Real | float) -> Real:
    """How far out on an array the waves that arrive at these points may have started.

    A ray of a given slope starts slope × off beyond a point. It need not be followed past a
    twentieth of the Fresnel distance k off²: from there its sum stops oscillating, so that two
    windows differ visibly.
    """
    return along + np.minimum(slope * off, k * off**2 / 20)


def flat_for(
    scenario: sb.Scenario, waves: Sequence[RemainderWave], points: Real, least_slope: float = 0
) -> float:
    """The flat part that holds the start of every ray of these waves that reaches the points."""
    furthest = 0.0
    for j, array in scenario.semi_infinite.items():
        slope = max([least_slope, *(w.slope for w in waves if w.array == j)])
        furthest = max(furthest, float(reach(abs(scenario.k), *local(array, points), slope).max()))
    return furthest


def taper_for(
    scenario: sb.Scenario, waves: Sequence[RemainderWave], flat: float, sharpness: float
) -> float:
    """A length over which every wave turns often enough.

    If rays leave the arrays, it must also span a Fresnel zone round the place where each starts.
    """
    periods = [wave.spacing / max(wave.detuning, 1e-9) for wave in waves]
    fresnel = 4 * math.sqrt(sharpness * flat / abs(scenario.k)) if has_rays(waves) else 0
    return TURNS * sharpness * max([1 / abs(scenario.k), *periods]) + fresnel


def has_rays(waves: Sequence[RemainderWave]) -> bool:
    """Whether any of these waves has a diffraction order that leaves its array at an angle."""
    return any(wave.radiates for wave in waves)
