"""The region that is meshed: a disc round the cylinders, and an absorbing layer round that."""

import math
from dataclasses import dataclass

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

    @classmethod
    def around(cls, scenario: sb.Scenario, n: int) -> "Domain":
        centres, radii, wavelength = scenario.positions(n), scenario.radii(n), math.tau / scenario.k
        owners = np.repeat(np.arange(len(scenario.arrays)), [a.size(n) for a in scenario.arrays])
        middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
        radius = float((np.hypot(*(centres - middle).T) + 2 * radii).max()) + MARGIN * wavelength
        others, sizes = centres, np.append(radii, [0, 0])
        source_gaps = np.full(len(radii), math.inf)
        if isinstance(scenario.incident, sb.LineSource):
            source_gaps = np.hypot(*(centres - scenario.incident.source).T) - radii
            others = np.vstack([centres, scenario.incident.source])
        distances, near = (x[:, 1:] for x in KDTree(others).query(centres, 7))
        gaps = (distances - sizes[near]).min(axis=1) - radii
        speeds = [
            abs(a.material.speed) if isinstance(a.material, sb.Fluid) else math.inf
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
        )

    @property
    def boundary_elements(self) -> Real:
        """The length of an element on each cylinder."""
        return np.asarray(
            np.min(
                [
                    ON_BOUNDARY * self.radii,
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
        return float(
            8 * across**2 + (25 * rings * self.radii / self.boundary_elements + 8 * inside).sum()
        )
