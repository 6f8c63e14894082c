"""Reads one table, or one bare matrix, as the coefficients of a scenario."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .columns import Columns, Series
from .doubts import order_doubts, value_doubts
from .headings import in_array_order
from .layout import (
    Doubt,
    Misfit,
    Reading,
    by_array,
    check_positions,
    numbered,
    stacked,
)


@dataclass(frozen=True)
class TableReader:
    """The scenario, and the options that settle an ambiguity."""

    scenario: sb.Scenario
    columns: str | None = None
    layout: str | None = None

    def table(self, table: sb.DataTable, origin: str) -> Reading:
        if len(table.places) <= len(self.scenario.arrays) and not table.header_place:
            with suppress(sb.InputError):
                whole = np.transpose([table.numbers(c, True) for c in range(len(table.columns))])
                if (
                    np.nan_to_num(whole.imag).any()
                    and not self.columns
                    and (whole[:, 0].imag.any())
                ):
                    return self.matrix(origin or "the table", whole)
        columns, count = Columns(table, self.columns), len(self.scenario.arrays)
        table, array, index = columns.table, columns.find("array"), columns.find("index")
        series = distinct(columns.series(blanks=True))
        if not series:
            raise Misfit(
                "no complex column was found, and no pair such as real and imag; choose among "
                f"{columns.listing()} with, for example, columns=real:3,imag:4"
            )
        order = in_array_order([one.stem for one in series])
        side_by_side = array is None and len(series) == count > 1
        if side_by_side and order is None:
            order = sorted(range(count), key=lambda i: series[i].columns)
            series, order = [series[i] for i in order], list(range(count))
            columns.doubts.append(f"{columns.listing()!r} does not number the arrays")
        if not side_by_side and len(series) > 1:
            kind = Misfit if not table.header_place else sb.InputError
            raise kind(
                f"the coefficients could be {' or '.join(one.source for one in series[:12])}; "
                "choose with columns=NAME, columns=REAL,IMAG, or one of those for each array"
            )
        doubts = [*value_doubts(columns, series), *map(Doubt, table.omissions)]
        parts = [f"{origin}: " if origin else ""]
        if side_by_side and order:
            rows = np.arange(len(table.places))
            if index is not None:
                rows = _one_numbering(columns.real(index), table.places)
                parts.append(f"{columns.name(index)} as the index, ")
            parts.append(", ".join(f"{series[i].source} as array {j}" for j, i in enumerate(order)))
            coefficients = by_array([series[i].values[rows] for i in order], self.scenario)
            if index is None:
                doubts += order_doubts(columns, series, [rows])
        else:
            (only,) = distinct(columns.series(blanks=False))
            places, remark = self._rows(columns, array, index)
            parts.append(f"{only.source} as the values, {remark}")
            coefficients = [only.values[own] for own in places]
            # Rows in file order are right only if no other column gives them another.
            if index is None or (array is None and count > 1):
                doubts += order_doubts(columns, series, places)
        followed = ("array",) * (array is not None) + ("index",) * (index is not None)
        unused = tuple(map(columns.name, columns.unread(series)))
        return Reading(table.name, "".join(parts), coefficients, followed, tuple(doubts), unused)

    def _rows(
        self, columns: Columns, array: int | None, index: int | None
    ) -> tuple[list[np.ndarray], str]:
        """The rows of each array, and how they were found."""
        table, words = columns.table, []
        arrays = None if array is None else _filled_down(columns.real(array, True), table.places)
        indices = None if index is None else columns.real(index)
        if array is not None:
            words.append(f"{columns.name(array)} as the array")
        # pandas numbers the rows of all the arrays together, in a column with no heading.
        is_row_label = (
            index is not None
            and not table.headings[index]
            and arrays is not None
            and np.ptp(arrays) > 0
        )
        if is_row_label and np.array_equal(np.asarray(indices), np.arange(len(table.places))):
            index = indices = None
        if indices is None and arrays is not None:
            indices = np.zeros(len(arrays))
            for number in np.unique(arrays):
                indices[arrays == number] = np.arange(np.sum(arrays == number))
        counts_rows = indices is not None and indices[0] >= 0 and (np.diff(indices) == 1).all()
        if indices is None or (counts_rows and arrays is None and len(self.scenario.arrays) > 1):
            is_named = index is not None and index not in columns.inferred and table.headings[index]
            if index is not None and is_named and not self.layout:
                raise Misfit(
                    f"there is no column named array, and the scenario has "
                    f"{len(self.scenario.arrays)} arrays; if {columns.name(index)} only counts the "
                    "rows, give layout=stacked"
                )
            rows, remark = self._stacked(np.arange(len(table.places)))
        else:
            words += [] if index is None else [f"{columns.name(index)} as the index"]
            rows, remark = numbered(arrays, indices, table.places, self.scenario)
        axes = columns.find("x"), columns.find("y")
        if axes != (None, None):
            missing = np.full(len(table.places), np.nan)
            x, y = (missing if axis is None else columns.real(axis, blanks=True) for axis in axes)
            check_positions(x, y, rows, table.places, self.scenario)
        return rows, ", ".join(filter(None, [*words, remark]))

    def _stacked(self, values: np.ndarray) -> tuple[list[np.ndarray], str]:
        signed = self.layout == "signed"
        remark = "in the order of the signed index" if signed else "one array after another"
        return stacked(values, self.scenario, signed), remark

    def matrix(self, name: str, matrix: Complex) -> Reading:
        count, label = len(self.scenario.arrays), f"{name} ({shape_of(matrix)})"
        matrix = np.squeeze(matrix).astype(complex)
        if matrix.ndim < 2:
            parts, remark = self._stacked(matrix.ravel())
            return Reading(name, f"{label} as {remark}", by_array(parts, self.scenario))
        fits = {"columns": matrix.shape[1:] == (count,), "rows": matrix.shape[:-1] == (count,)}
        sides = [side for side in fits if fits[side] and self.layout in (None, side)]
        if not sides:
            raise Misfit(
                f"its shape is {shape_of(matrix)}, but it should hold the monopoles alone, with a "
                f"column or a row for each of the scenario's {count} array(s)"
            )
        if len(sides) > 1:
            raise sb.InputError(
                f"{label} is square, so each array could be a column or a row; choose with "
                "layout=columns or layout=rows"
            )
        parts = by_array(list(matrix.T if sides == ["columns"] else matrix), self.scenario)
        return Reading(name, f"{label} with a {sides[0][:-1]} for each array", parts)


def distinct(series: list[Series]) -> list[Series]:
    """Without those that repeat another's values, unless they are numbered as arrays are."""
    if len(series) < 2 or in_array_order([one.stem for one in series]):
        return series
    return [
        one
        for i, one in enumerate(series)
        if not any(np.array_equal(one.values, other.values) for other in series[:i])
    ]


def _one_numbering(indices: Real, places: Sequence[str]) -> np.ndarray:
    """The order of rows that several arrays share."""
    rows = np.argsort(indices, kind="stable")
    if indices.min() not in (0, 1) or (gaps := np.flatnonzero(np.diff(indices[rows]) != 1)).size:
        row = rows[0] if indices.min() not in (0, 1) else rows[gaps[0] + 1]
        raise sb.InputError(f"{places[row]}: an index is missing or repeated before this one")
    return rows


def _filled_down(arrays: Real, places: Sequence[str]) -> Real:
    """A spreadsheet with merged cells gives the array's number on its first row only."""
    if np.isnan(arrays[0]):
        raise sb.InputError(f"{places[0]}: array is empty")
    return arrays[np.maximum.accumulate(np.where(np.isnan(arrays), 0, np.arange(len(arrays))))]


def shape_of(value: np.ndarray) -> str:
    return " by ".join(map(str, value.shape)) or "a scalar"
