"""The region that is meshed: a disc round the cylinders, and an absorbing layer round that."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

import scatterbench as sb
from scatterbench.numerics import Real

# In wavelengths: the largest element, the margin round the cylinders, and the absorbing layer.
ELEMENT, MARGIN, LAYER = 0.3, 0.3, 1.5
# Elements on a cylinder are at most this many radii long.
ON_BOUNDARY = 0.5
# Beneath a line source the field varies over its height, so elements are this fraction of that.
UNDER_SOURCE = 0.5
# At a corner, where the field is singular, they are this many radii long.
AT_CORNER = 3e-4
# About this many triangles grade the mesh towards one corner.
PER_CORNER = 600
# On a ring or a layer they are at most this many thicknesses, or they would bend through it.
ALONG_WALL = 2.0


def materials(array: sb.Array | sb.Cluster) -> list[Any]:
    """From the outside in."""
    return [array.material, *(material for _, material in array.layers)]


def _thinnest(array: sb.Array | sb.Cluster) -> float:
    """The least thickness between two curves, or infinity."""
    if isinstance(array.shape, sb.SplitRing):
        return min(array.shape.outer - array.shape.inner, array.shape.inner)
    if isinstance(array.shape, sb.Ellipse):
        return min(array.shape.a, array.shape.b)
    radii = [array.radii.min(), *(radius for radius, _ in array.layers)]
    return float(-np.diff(radii).max(initial=-math.inf))


def _corners(shape: object) -> int:
    return (
        len(shape.corners) if isinstance(shape, sb.Polygon) else 4 * isinstance(shape, sb.SplitRing)
    )


@dataclass(frozen=True)
class Domain:
    """`owners` numbers each cylinder's array, and `gaps` is the clear distance round it."""

    centres: Real
    radii: Real
    owners: np.ndarray
    gaps: Real
    middle: Real
    radius: float
    wavelength: float
    #: The wavelength inside each cylinder, or infinity if it is not meshed.
    inner_wavelengths: Real
    #: The clear distance from each cylinder to a line source, or infinity.
    source_gaps: Real
    turns: Real
    thicknesses: Real
    corners: int

    @classmethod
    def around(cls, scenario: sb.Scenario, n: int) -> "Domain":
        centres, radii, wavelength = scenario.positions(n), scenario.radii(n), math.tau / scenario.k
        owners = np.repeat(np.arange(len(scenario.arrays)), [a.size(n) for a in scenario.arrays])
        middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
        radius = float((np.hypot(*(centres - middle).T) + 2 * radii).max()) + MARGIN * wavelength
        others, sizes = centres, np.append(radii, [0, 0])
        source_gaps = np.full(len(radii), math.inf)
        for source in scenario.incident.singular_points:
            source_gaps = np.hypot(*(centres - source).T) - radii
            others = np.vstack([centres, source])
        distances, near = (x[:, 1:] for x in KDTree(others).query(centres, 7))
        gaps = (distances - sizes[near]).min(axis=1) - radii
        speeds = [
            min((abs(m.speed) for m in materials(a) if isinstance(m, sb.Fluid)), default=math.inf)
            for a in scenario.arrays
        ]
        return cls(
            centres,
            radii,
            owners,
            gaps,
            middle,
            radius,
            wavelength,
            wavelength * np.array(speeds)[owners],
            source_gaps,
            np.concatenate([np.broadcast_to(a.turn, a.size(n)) for a in scenario.arrays]),
            np.array([_thinnest(a) for a in scenario.arrays])[owners],
            sum(_corners(a.shape) * a.size(n) for a in scenario.arrays),
        )

    @property
    def boundary_elements(self) -> Real:
        """The length of an element on each cylinder."""
        return np.asarray(
            np.min(
                [
                    ON_BOUNDARY * self.radii,
                    ALONG_WALL * self.thicknesses,
                    np.sqrt(self.radii * self.gaps) / 2,
                    ELEMENT * self.inner_wavelengths,
                ],
                axis=0,
            )
        )

    @property
    def finest_elements(self) -> Real:
        """The length of the shortest element on each cylinder."""
        return np.minimum(self.boundary_elements, UNDER_SOURCE * self.source_gaps)

    def triangles(self) -> float:
        """Roughly how many the mesh has."""
        across = (self.radius + LAYER * self.wavelength) / (ELEMENT * self.wavelength)
        rings = 1 + np.log(np.maximum(ELEMENT * self.wavelength / self.radii, 1))
        inside = (self.radii / (ELEMENT * self.inner_wavelengths)) ** 2
        round_each = 25 * rings * self.radii / self.boundary_elements + 8 * inside
        return float(8 * across**2 + round_each.sum() + PER_CORNER * self.corners)
