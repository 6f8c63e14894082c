"""Puts values in the scenario's order, and finds what is missing or repeated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex, Real, as_complex


class Misfit(sb.InputError):
    """The numbers are sound, but their shape is not that of this scenario's coefficients."""


@dataclass(frozen=True)
class Doubt:
    """Why another reading is possible, and a value of the option `columns` that confirms this one.

    `likelier` is a value of that option that gives a likelier reading, if it gives any.
    """

    cause: str
    settled_by: str = ""
    likelier: str = ""
    #: The option that `settled_by` is for.
    option: str = "columns"

    @classmethod
    def of_order(cls, name: str, key: object, role: str) -> "Doubt":
        """For a column or variable whose numbers disagree with the order that was read."""
        cause = f"{name} may give the values' order, as index:{key} or array:{key} would say"
        return cls(cause, f"label:{key}", role and f"{role}:{key}")


@dataclass(frozen=True)
class Reading:
    """The coefficients of each array, and in words what was read as what.

    `name` is the value of the option that would pick this reading from among others.
    """

    name: str
    account: str
    coefficients: list[Complex]
    #: Of "array" and "index", those whose numbers have put the values in order.
    followed: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    #: The columns or variables that played no part.
    unused: tuple[str, ...] = ()

    def summary(self) -> str:
        """What was read as what, with the first values."""
        tips = [f"{part[0]:.6g} on array {j}" for j, part in enumerate(self.coefficients[:3])]
        unused = f", leaving {', '.join(self.unused[:12])} unused" if self.unused else ""
        return f"It read {self.account}{unused}, so index 0 is {' and '.join(tips)}"

    def equals(self, other: "Reading") -> bool:
        pairs = zip(self.coefficients, other.coefficients, strict=True)
        return all(np.array_equal(mine, theirs) for mine, theirs in pairs)


def highest_index(scenario: sb.Scenario, parts: Sequence[np.ndarray]) -> int | None:
    """None if every array is finite, so that any n will do."""
    pairs = zip(scenario.arrays, parts, strict=True)
    return next((len(values) - 1 for array, values in pairs if array.count is None), None)


def by_array(vectors: Sequence[Complex], scenario: sb.Scenario) -> list[Complex]:
    """From one vector for each array; a short one may be padded with NaN."""
    parts = [v[: len(v) - int(np.argmax(np.isfinite(v[::-1])))] for v in vectors]
    n = highest_index(scenario, parts) or 0
    lengths, sizes = list(map(len, parts)), [array.size(n) for array in scenario.arrays]
    if lengths != sizes:
        raise Misfit(f"the arrays have {lengths} values, where n = {n} needs {sizes}")
    for j, values in enumerate(parts):
        if not np.isfinite(values).all():
            raise sb.InputError(f"array {j}, index {np.isfinite(values).argmin()} is empty or NaN")
    return parts


def stacked(values: np.ndarray, scenario: sb.Scenario, signed: bool) -> list[np.ndarray]:
    """From one long vector: one array after another, or in the order of the signed index."""
    open_ended = sum(array.count is None for array in scenario.arrays)
    n = max(0, (len(values) - scenario.size(0)) // max(open_ended, 1))
    if scenario.size(n) != len(values):
        raise Misfit(f"{len(values)} values cannot be shared among the scenario's arrays")
    if not signed:
        return scenario.split(values, n)
    if len(scenario.arrays) != 2:
        raise Misfit("a signed index needs two arrays")
    left = scenario.arrays[1].size(n)
    return [values[left:], values[:left][::-1]]


def numbered(
    arrays: Real | None, indices: Real, places: Sequence[str], scenario: sb.Scenario
) -> tuple[list[np.ndarray], str]:
    """For each array, the rows of its indices in order; and a remark on the numbering."""
    count, remarks = len(scenario.arrays), []
    for name, numbers in (("array", arrays), ("index", indices)):
        if numbers is not None and (bad := (numbers % 1 != 0) | (np.abs(numbers) > 1e15)).any():
            raise sb.InputError(f"{places[int(bad.argmax())]}: {name} must be a whole number")
    if (indices < 0).any():
        if count != 2:
            raise sb.InputError(
                f"{places[int(indices.argmin())]}: a negative index needs two arrays"
            )
        if arrays is None:
            arrays = (indices < 0).astype(float)
        indices = np.where(indices < 0, -indices - 1, indices)
        remarks.append("a signed index, with m of array 1 at -m - 1")
    elif arrays is None:
        arrays = _arrays_of(indices, count)
        if count > 1:
            remarks.append("a new array wherever the index starts again")
    first_array = int(arrays.min() > 0 and arrays.max() >= count)
    first_index = int(indices.min() > 0)
    if first_index:
        remarks.append("the file's indices start at 1, which is read as the tip")
    if (outside := (arrays < 0) | (arrays - first_array >= count)).any():
        row = int(outside.argmax())
        raise sb.InputError(
            f"{places[row]}: array {arrays[row]:.0f} is not among the scenario's {count} arrays"
        )
    rows = [np.flatnonzero(arrays == j + first_array) for j in range(count)]
    rows = [own[np.argsort(indices[own], kind="stable")] for own in rows]
    open_ended = [own for own, a in zip(rows, scenario.arrays, strict=True) if not a.count]
    n = int(max((indices[own[-1]] for own in open_ended if len(own)), default=first_index))
    for j, (array, own) in enumerate(zip(scenario.arrays, rows, strict=True)):
        label, size = f"array {j + first_array}", array.size(n - first_index)
        _check_complete(label, indices[own].astype(int), first_index, size, own, places)
    return rows, "; ".join(remarks)


def _arrays_of(indices: Real, count: int) -> Real:
    if count == 1:
        return np.zeros(len(indices))
    arrays = np.cumsum(indices == indices[0]) - 1.0
    if arrays[-1] != count - 1:
        raise Misfit(
            f"there is no column named array, and the scenario has {count} arrays; name it with "
            "columns=array:NAME"
        )
    return arrays


def _check_complete(
    label: str, indices: np.ndarray, first: int, size: int, rows: np.ndarray, places: Sequence[str]
) -> None:
    if (repeats := np.flatnonzero(np.diff(indices) == 0)).size:
        at = repeats[0]
        raise sb.InputError(
            f"{places[rows[at + 1]]}: {label}, index {indices[at]} is repeated from "
            f"{places[rows[at]]}"
        )
    sound = int(np.sum(indices == first + np.arange(len(indices))))
    if sound < size:
        near = f"; it belongs after {places[rows[sound - 1]]}" if sound else ""
        raise sb.InputError(f"{label}, index {first + sound} is missing{near}")
    if len(indices) > size:
        raise sb.InputError(f"{places[rows[-1]]}: {label} has only {size} cylinders")


def suggests_another_order(parts: Sequence[np.ndarray]) -> bool:
    """Whether these numbers, one beside each value of each array as it was read, could be an index
    or an array's number that disagrees with that reading."""
    numbers = np.concatenate(parts)
    if (numbers % 1 != 0).any():
        return False
    distinct = np.unique(numbers)
    if len(distinct) < 2 or (np.diff(distinct) != 1).any():
        return False
    if all(len(np.unique(part)) == 1 for part in parts):
        return bool((np.diff(numbers) < 0).any())
    if len(distinct) != len(parts) and len(distinct) < max(map(len, parts)):
        return False  # Too few to be an index: perhaps a flag, or a count of iterations.
    return bool(distinct[0] < 0 or any((np.diff(part) != 1).any() for part in parts))


def check_positions(
    x: Real, y: Real, rows: list[np.ndarray], places: Sequence[str], scenario: sb.Scenario
) -> None:
    """A coordinate that is not given is NaN."""
    for array, own in zip(scenario.arrays, rows, strict=True):
        centres = as_complex(array.positions(len(own) - 1))
        # Loose enough for coordinates that were printed with four digits.
        slack = (
            0.4 * array.spacing if isinstance(array, sb.Array) else array.radii
        ) + 1e-3 * np.abs(centres)
        offsets = np.nan_to_num([x[own] - centres.real, y[own] - centres.imag])
        if (off := np.hypot(*offsets) > slack).any():
            row, centre = own[off.argmax()], centres[off.argmax()]
            raise sb.InputError(
                f"{places[row]}: x, y = {x[row]:g}, {y[row]:g}, but the "
                f"scenario has that cylinder at {centre.real:g}, {centre.imag:g}; the file is for "
                "another geometry, or its arrays or indices are numbered otherwise. If it holds a "
                "field, give field=total"
            )
