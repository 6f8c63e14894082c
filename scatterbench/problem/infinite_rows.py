"""Recognises a stack of parallel infinite rows, however its arrays are placed and ordered."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import Unsupported
from .array import Array
from .cluster import Cluster

# Geometry that is off by more than this, relative to its coordinates, is a different problem.
ROUNDING = 1e-14


@dataclass(frozen=True)
class Member:
    """Cylinder m of an array is cylinder first + sense m of infinite row number `row`."""

    row: int
    first: int
    sense: int


@dataclass(frozen=True)
class InfiniteRows:
    """Row j has cylinders at origins[j] + m step for all integers m, like those of the array with
    the number numbers[j].
    """

    step: complex
    origins: list[complex]
    numbers: list[int]
    members: list[Member]


def recognise(groups: Sequence[Array | Cluster]) -> InfiniteRows:
    """The stack, or `Unsupported` with the reason."""
    arrays = [group for group in groups if isinstance(group, Array)]
    if len(arrays) < len(groups):
        raise Unsupported("there is a cluster")
    step = arrays[0].row(0).step
    slack = ROUNDING * (10 + max(math.hypot(*array.start) for array in arrays) / abs(step))
    stack = InfiniteRows(step, [], [], [])
    spans: list[list[tuple[float, float]]] = []
    for index, array in enumerate(arrays):
        start, ratio = array.row(0).start, array.row(0).step / step
        sense = 1 if ratio.real > 0 else -1
        if abs(ratio - sense) > ROUNDING:
            raise Unsupported(f"arrays 0 and {index} are not parallel with equal spacing")
        for row, origin in enumerate([*stack.origins, start]):  # noqa: B007 - used after the loop
            offset = (start - origin) / step
            if abs(offset - round(offset.real)) <= slack:
                break
        if row == len(spans):
            stack.origins.append(start)
            stack.numbers.append(index)
            spans.append([])
        model = arrays[stack.numbers[row]]
        if not math.isclose(array.radius, model.radius, rel_tol=ROUNDING):
            raise Unsupported(f"the radius changes along the row of array {index}")
        if array.material != model.material:
            raise Unsupported(f"the material changes along the row of array {index}")
        if not _are_alike(array, model):
            raise Unsupported(f"the shape or its turn changes along the row of array {index}")
        first = round(offset.real)
        last = first + sense * ((array.count or math.inf) - 1)
        spans[row].append((min(first, last), max(first, last)))
        stack.members.append(Member(row, first, sense))
    for number, pieces in zip(stack.numbers, spans, strict=True):
        pieces.sort()
        wanted = [-math.inf, *(high + 1 for _, high in pieces)]
        if wanted != [*(low for low, _ in pieces), math.inf]:
            raise Unsupported(f"the row of array {number} has an end or a gap")
    return stack


def _are_alike(first: Array, second: Array) -> bool:
    apart = 0 if first.is_circle else math.remainder(first.turn - second.turn, math.tau)
    return first.make == second.make and abs(apart) <= ROUNDING
