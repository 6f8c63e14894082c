"""The sound level in a disc."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...files.point import Point
from ...files.schema import Number
from ...numerics.sums.quadrature import gauss_panels
from ...solving.solution import Solution
from .base import Measurement


class Level(Measurement):
    """20 log10 of the root mean square of the total field over a disc."""

    key = "level"

    centre: Point = (0.0, 0.0)
    radius: Annotated[Number, Field(gt=0)]

    def measure(self, solution: Solution) -> np.ndarray:
        size = int(min(40 + 2 * abs(solution.scenario.k) * self.radius, 500))
        radii, weights = gauss_panels(np.zeros(1), np.array([self.radius]), size)
        offsets = radii.T * np.exp(2j * np.pi * (np.arange(4 * size) + 0.5) / (4 * size))
        field = solution.field(np.stack([offsets.real, offsets.imag], axis=-1) + self.centre)
        power = np.average((np.abs(field) ** 2).mean(axis=1), weights=(radii * weights)[0])
        with np.errstate(divide="ignore"):
            return np.array([10 * np.log10(power)])

    def columns(self, values: np.ndarray, truth: np.ndarray | None) -> dict[str, float]:
        cells = {"level_db": float(values[0])}
        if truth is not None:
            cells["reference_level_db"] = float(truth[0])
        return cells
