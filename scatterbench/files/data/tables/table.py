"""A table of cells, and the numbers in its columns."""

import cmath
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....errors import InputError
from ....numerics.types import Complex
from .cells import decimal_mark, fault, is_blank, parse, parse_alike
from .summaries import summary_rows


class Places(Sequence[str]):
    """Such as "line 7", each made only when a message needs it."""

    def __init__(self, word: str, numbers: Sequence[int]) -> None:
        self._word, self._numbers = word, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [f"{self._word} {number}" for number in self._numbers[row]]
        return f"{self._word} {self._numbers[row]}"


@dataclass(frozen=True, eq=False)
class DataTable:
    """`columns` hold the cells as they were saved, and `places` names each row, as in "line 7".

    `name` is the sheet's. With no header, `header_place` and every heading are "".
    """

    name: str
    headings: Sequence[str]
    header_place: str
    columns: Sequence[Sequence[object] | np.ndarray]
    places: Sequence[str]
    #: What stands below each heading, in a row of units.
    units: Sequence[str] = ()
    #: With no header: the text above the data, by its place.
    preamble: Mapping[str, str] = field(default_factory=dict)
    #: With a header: the other text above the data.
    remarks: Sequence[str] = ()
    #: Whether the header is a comment, or spaces alone part it, so that a title may pass for it.
    is_spaced: bool = False
    #: Where the headings were matched to the columns by a guess. Naming the columns settles these.
    doubts: Sequence[str] = ()
    #: Lines that were left out or kept by a guess, each with its cure.
    omissions: Sequence[str] = ()
    #: Those of the columns that were left out for having no values.
    blank_headings: Sequence[str] = ()
    _marks: dict[str, str] = field(default_factory=dict, repr=False)
    _parsed: dict[int, Complex] = field(default_factory=dict, repr=False)

    def title(self, column: int) -> str:
        """The heading with its unit, or else "column 3"."""
        unit = self.units[column] if self.units else ""
        heading = self.headings[column] or f"column {column + 1}"
        return f"{heading} ({unit})" if unit else heading

    def numbers(self, column: int, blanks: bool = False) -> Complex:
        """A column's finite values, or `InputError`. With `blanks`, an empty cell or NaN is NaN."""
        if column not in self._parsed:
            self._parsed[column] = self._parse(self.columns[column])
        values = self._parsed[column].copy()
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = self.columns[column][row]
            if not (blanks and (is_blank(cell) or cell == "NA" or cmath.isnan(values[row]))):
                heading = self.headings[column] or f"column {column + 1}"
                raise InputError(f"{self.places[row]}: {heading} {fault(cell)}")
            values[row] = np.nan
        return values

    def without_summaries(self, names: Collection[int] = ()) -> "DataTable":
        """The table without rows such as "Total", and with a remark on them in `omissions`.

        The columns `names` are known to hold names alone.
        """
        rows, remarks = summary_rows(self.columns, self.places, names)
        if not remarks:
            return self
        kept = sorted(set(range(len(self.places))) - rows)
        return replace(
            self,
            columns=[[cells[row] for row in kept] for cells in self.columns],
            places=[self.places[row] for row in kept],
            omissions=[*self.omissions, *remarks],
            _marks={},
            _parsed={},
        )

    def _parse(self, cells: Sequence[object] | np.ndarray) -> Complex:
        """Infinite where a cell holds no number."""
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iufc":
            return cells.astype(complex)
        if alike := parse_alike(cells):
            values, mark = alike
            if mark:
                row = next(i for i, cell in enumerate(cells) if mark in str(cell))
                self._marks.setdefault(mark, self.places[row])
        else:
            values = np.array([np.inf if (x := parse(c)) is None else x for c in cells], complex)
            for row in np.flatnonzero(np.isfinite(values)).tolist():
                if (mark := decimal_mark(cells[row])) not in self._marks:
                    self._marks[mark] = self.places[row]
        if {",", "."} <= self._marks.keys():
            raise InputError(
                f"{self._marks[',']} has a decimal comma and {self._marks['.']} a decimal point, "
                "so one may be a thousands separator; use one kind"
            )
        return values
