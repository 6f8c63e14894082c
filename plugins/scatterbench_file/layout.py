"""Puts a file's entries in the scenario's order, and finds what is missing or repeated."""

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex

from .table import Entry


def arrange(entries: list[Entry], scenario: sb.Scenario) -> tuple[list[Complex], int]:
    """The coefficients of each array, and the file's first index, 0 or 1."""
    count = len(scenario.arrays)
    if not entries:
        raise sb.InputError("has no rows of values")
    if entries[0].array is None and count > 1:
        raise sb.InputError(f"has no column named array, and the scenario has {count} arrays")
    numbers = {entry.array or 0 for entry in entries}
    first_array = int(0 not in numbers and max(numbers) >= count)
    first_index = int(all(entry.index > 0 for entry in entries))
    by_array: list[dict[int, Entry]] = [{} for _ in range(count)]
    for entry in entries:
        if not (j := (entry.array or 0) - first_array) < count:
            raise sb.InputError(
                f"{entry.place}: array {entry.array} is not among the scenario's {count} arrays"
            )
        if (earlier := by_array[j].setdefault(entry.index, entry)) is not entry:
            raise sb.InputError(
                f"{entry.place}: array {j + first_array}, index {entry.index} is repeated "
                f"from {earlier.place}"
            )
    open_ended = [
        found for found, array in zip(by_array, scenario.arrays, strict=True) if not array.count
    ]
    n = max((index for found in open_ended for index in found), default=first_index) - first_index
    coefficients = []
    for j, (array, found) in enumerate(zip(scenario.arrays, by_array, strict=True)):
        indices = range(first_index, first_index + array.size(n))
        if (missing := next((index for index in indices if index not in found), None)) is not None:
            near = f"; it belongs after {found[missing - 1].place}" if missing - 1 in found else ""
            raise sb.InputError(f"array {j + first_array}, index {missing} is missing{near}")
        if len(found) > len(indices):
            raise sb.InputError(
                f"{found[max(found)].place}: array {j + first_array} has only "
                f"{array.count} cylinders"
            )
        ordered = [found[index] for index in indices]
        _check_positions(ordered, array, n, first_index)
        coefficients.append(np.array([entry.value for entry in ordered], dtype=complex))
    return coefficients, first_index


def _check_positions(entries: list[Entry], array: sb.Array, n: int, first_index: int) -> None:
    for entry, (x, y) in zip(entries, array.positions(n).tolist(), strict=True):
        # Loose enough for coordinates that were printed with four digits.
        slack = 0.3 * array.spacing + 1e-3 * max(abs(x), abs(y))
        if (
            entry.position is not None
            and max(abs(entry.position.real - x), abs(entry.position.imag - y)) > slack
        ):
            raise sb.InputError(
                f"{entry.place}: x, y = {entry.position.real:g}, {entry.position.imag:g}, but the "
                f"scenario has that cylinder at {x:g}, {y:g}; the file is for another geometry"
                + ", or its rows for index 0 are missing"
                * first_index
            )
