"""Equally spaced points on a line segment."""

import math
from dataclasses import dataclass

import numpy as np

from ..types import Real


@dataclass(frozen=True)
class Row:
    """The evenly spaced points start + m step, for m from 0 to count - 1.

    Args:
        start: The first point, as the complex number x + iy.
        step: The complex step from each point to the next.
        count: The number of points.
    """

    start: complex
    step: complex
    count: int

    @property
    def end(self) -> complex:
        return self.start + (self.count - 1) * self.step

    @property
    def length(self) -> float:
        return (self.count - 1) * math.hypot(self.step.real, self.step.imag)

    def points(self) -> Real:
        """List the row's points.

        Returns:
            The points (x, y), in the shape (count, 2).
        """
        return (self.start + np.arange(self.count) * complex(self.step)).view(float).reshape(-1, 2)

    def part(self, indices: range) -> "Row":
        """Take some of the row's points.

        Args:
            indices: A range of their indices.

        Returns:
            The `Row` of those points, in that order.
        """
        return Row(self.start + indices.start * self.step, indices.step * self.step, len(indices))


def cross(a: complex, b: complex) -> float:
    """The cross product of two plane vectors."""
    return a.real * b.imag - a.imag * b.real


def crossing(a: Row, b: Row) -> tuple[float, float] | None:
    """Find where the lines of two rows meet.

    Args:
        a, b: Each is a `Row`.

    Returns:
        The real index of that point on each, or None if they are parallel.
    """
    determinant = cross(a.step, b.step)
    if abs(determinant) <= 1e-14 * abs(a.step) * abs(b.step):
        return None
    gap = b.start - a.start
    return cross(gap, b.step) / determinant, cross(gap, a.step) / determinant


def least_distance(a: Row, b: Row) -> float:
    """The distance between the two line segments."""
    meeting = crossing(a, b)
    if meeting and 0 <= meeting[0] <= a.count - 1 and 0 <= meeting[1] <= b.count - 1:
        return 0.0
    return min(
        _distance(end, other) for one, other in ((a, b), (b, a)) for end in (one.start, one.end)
    )


def _distance(point: complex, row: Row) -> float:
    index = min(max(((point - row.start) / row.step).real, 0), row.count - 1)
    return abs(row.start + index * row.step - point)
