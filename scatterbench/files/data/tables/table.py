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
    """A table as `read_tables` found it, whose cells have not yet been taken as numbers.

    Attributes:
        name: The name of its sheet.
        headings: The heading of each column. With no header, each is "".
        header_place: Where the header stands in the file, or "" if there is none.
        columns: The cells of each column, as they were saved.
        places: Where each row stands in the file, such as "line 7".
        units: What stands below each heading, in a row of units.
        preamble: With no header, the text above the data, by its place.
        remarks: With a header, the other text above the data.
        is_spaced: Whether the header is a comment, or spaces alone part it, so that a title may
            pass for it.
        doubts: Sentences on headings that were matched to the columns by a guess, for the caller to
            warn of. Naming the columns settles these.
        omissions: Sentences on lines that were left out or kept by a guess, each with its cure.
        blank_headings: The headings of columns that were left out for having no values.
    """

    name: str
    headings: Sequence[str]
    header_place: str
    columns: Sequence[Sequence[object] | np.ndarray]
    places: Sequence[str]
    units: Sequence[str] = ()
    preamble: Mapping[str, str] = field(default_factory=dict)
    remarks: Sequence[str] = ()
    is_spaced: bool = False
    doubts: Sequence[str] = ()
    omissions: Sequence[str] = ()
    blank_headings: Sequence[str] = ()
    _marks: dict[str, str] = field(default_factory=dict, repr=False)
    _parsed: dict[int, Complex] = field(default_factory=dict, repr=False)

    def title(self, column: int) -> str:
        """Name a column for a message.

        Args:
            column: Its number, from 0.

        Returns:
            Its heading with any unit below that; or else words such as "column 3".
        """
        unit = self.units[column] if self.units else ""
        heading = self.headings[column] or f"column {column + 1}"
        return f"{heading} ({unit})" if unit else heading

    def numbers(self, column: int, blanks: bool = False) -> Complex:
        """Read a column's cells as numbers.

        Args:
            column: Its number, from 0.
            blanks: Whether to allow empty cells and NaN, which both give NaN.

        Returns:
            A complex vector.

        Raises:
            InputError: If a cell is not a finite number. The message gives its line.
        """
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
