"""Finds the header and the data among the rows of a text file or a spreadsheet."""

import cmath
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError, ScatterbenchError
from ...numerics.types import Complex
from ..checks import located
from ..text import read_text
from .cells import decimal_mark, fault, is_blank, parse
from .lines import COMMENT, FAILED_CELL, header_splits, split, split_text

# The header must lie within this many rows of the top.
HEADER_DEPTH = 1000
# What MATLAB and Octave print above a matrix whose entries share a power of ten.
_COMMON_FACTOR = re.compile(r"\s*(?:(\S+)\s+\*|Common scale factor is (\S+))\s*")
# What they print above each part of a matrix that is too wide for the screen.
_BLOCK = re.compile(r"\s*Columns? [0-9]+( (through|and) [0-9]+)?:?\s*")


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
    _marks: dict[str, str] = field(default_factory=dict, repr=False)

    def numbers(self, column: int, blanks: bool = False) -> Complex:
        """A column's finite values, or `InputError`. With `blanks`, an empty cell or NaN is NaN."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iufc":
            values = cells.astype(complex)
        else:
            values = np.array([np.inf if (x := parse(c)) is None else x for c in cells], complex)
            self._check_decimal_marks(cells, values)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = cells[row]
            if not (blanks and (is_blank(cell) or cell == "NA" or cmath.isnan(values[row]))):
                heading = self.headings[column] or f"column {column + 1}"
                raise InputError(f"{self.places[row]}: {heading} {fault(cell)}")
            values[row] = np.nan
        return values

    def _check_decimal_marks(self, cells: Iterable[object], values: Complex) -> None:
        for place, cell, is_number in zip(self.places, cells, np.isfinite(values), strict=True):
            if is_number:
                self._marks.setdefault(decimal_mark(cell), place)
        if {",", "."} <= self._marks.keys():
            raise InputError(
                f"{self._marks[',']} has a decimal comma and {self._marks['.']} a decimal point, "
                "so one may be a thousands separator; use one kind"
            )


@dataclass(frozen=True)
class _Row:
    """`splits` gives the ways to read it as a header."""

    place: str
    cells: Sequence[object]
    splits: Callable[[], Iterable[Sequence[object]]] | None = None
    is_comment: bool = False

    def counts(self) -> tuple[int, int]:
        """How many cells hold numbers, and how many hold other text."""
        filled = [cell for cell in self.cells if not is_blank(cell)]
        numbers = 0 if self.is_comment else sum(parse(cell) is not None for cell in filled)
        return numbers, len(filled) - numbers


def read_tables(path: str | os.PathLike[str], knows: Callable[[str], bool]) -> list[DataTable]:
    """The table in a text file, or that in each sheet of an .xlsx file that has one.

    `knows` says whether a heading means something to the caller, which tells a header from a title.
    """
    if Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        with located(path):
            sheets = _read_workbook(Path(path))
    else:
        sheets = {"": _text_rows(read_text(path, limits.DATA_BYTES))}
    tables, errors = [], []
    for name, rows in sheets.items():
        try:
            with located(f"{path}, sheet {name!r}" if name else path):
                tables.append(_table(name, rows, knows))
        except InputError as error:
            errors.append(error)
            # A sheet of notes may be passed over, but not a faulty table.
            if sum(_looks_like_data(row) for row in rows[:HEADER_DEPTH]) > 1 and _find_header(
                rows, knows
            ):
                raise
    if not tables:
        raise errors[0]
    return tables


def _text_rows(text: str) -> list[_Row]:
    separator, lines = split_text(text)
    rows: list[_Row] = []
    factor, block, continued = 1.0, None, None
    for number, line in enumerate(lines, 1):
        if len(line) < 50 and (common := _COMMON_FACTOR.fullmatch(line)):
            factor = (parse(common[1] or common[2]) or 1).real
            continue
        if line.lstrip().startswith("Column") and _BLOCK.fullmatch(line):
            block, continued = (len(rows), None) if block is None else (block, block)
            continue
        cells: list[object] = [*split(line, separator)]
        if factor != 1:
            cells = [cell if (x := parse(cell)) is None else x * factor for cell in cells]
        splits = partial(header_splits, line, separator) if number <= HEADER_DEPTH else None
        if all(map(is_blank, cells)):
            continue
        if continued is not None and continued < len(rows):
            rows[continued] = _Row(rows[continued].place, [*rows[continued].cells, *cells])
            continued += 1
        else:
            rows.append(_Row(f"line {number}", cells, splits, bool(COMMENT.match(line))))
    return rows


def _read_workbook(path: Path) -> dict[str, list[_Row]]:
    import openpyxl

    if not path.is_file():
        raise InputError("cannot be read: there is no such file")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.DATA_BYTES:
                raise InputError(f"holds more than the limit of {limits.DATA_BYTES / 1e6:g} MB")
        with path.open("rb") as file:
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Some programs record them wrongly.
                sheets[sheet.title] = [
                    _Row(f"row {number}", cells, None, bool(COMMENT.match(str(cells[0]))))
                    for number, cells in enumerate(sheet.values, 1)
                    if not all(map(is_blank, cells))
                ]
            return sheets
    except ScatterbenchError:
        raise
    except Exception as error:  # openpyxl has many errors for a damaged file.
        raise InputError(f"cannot be read as .xlsx: {error}") from None


def _looks_like_data(row: _Row) -> bool:
    numbers, others = row.counts()
    return numbers > 0 and numbers >= others


def _is_words(row: _Row) -> bool:
    return not row.counts()[0] and not any(FAILED_CELL.match(str(cell)) for cell in row.cells)


def _width(cells: Sequence[object]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if not is_blank(cell)), default=0)


def _texts(cells: Sequence[object]) -> list[str]:
    return ["" if is_blank(cell) else str(cell).strip() for cell in cells[: _width(cells)]]


def _find_header(rows: list[_Row], knows: Callable[[str], bool]) -> tuple[int, list[str]] | None:
    """The row above the data that fits its width and has the most known headings."""
    top = rows[:HEADER_DEPTH]
    counts = [row.counts() for row in top]
    best: tuple[tuple[bool, int], int, list[str]] | None = None
    for i, row in enumerate(top):
        below = [top[j] for j in range(i + 1, min(i + 60, len(top))) if counts[j][0]]
        if best and best[0][0] and _width(row.cells) >= len(best[2]) > 1 and counts[i][0] > 1:
            break
        if counts[i][0] > counts[i][1] or not below or re.search(r"=\s*$", str(row.cells[-1])):
            continue
        below = [r for r in below if 2 * _width(r.cells) > _width(below[-1].cells)] or below
        widths = {_width(r.cells) for r in below[:20]} | {len(below[0].cells)}
        for headings in map(_texts, row.splits() if row.splits else [row.cells]):
            known = sum(map(knows, headings))
            rank = len(headings) in widths and 3 * known >= len(headings), known
            if known and (rank[0] or known > 1) and (not best or (rank, i) > best[:2]):
                best = rank, i, headings
    return best and best[1:]


def _unnamed_start(rows: list[_Row]) -> tuple[int, list[str]]:
    """With no known heading: where the data starts, and any headings just above it."""
    widths = [_width(row.cells) for row in rows[:HEADER_DEPTH] if _looks_like_data(row)]
    if not widths:
        raise InputError("holds no rows of numbers")
    width = max(set(widths), key=widths.count)
    first = next(
        i
        for i, row in enumerate(rows)
        if _looks_like_data(row) and (not row.counts()[1] or _width(row.cells) == width > 2)
    )
    labels = _texts(rows[first].cells)
    numbered = [label for label in labels if label]
    # pandas numbers the columns of a frame that has no names.
    if numbered == [str(i) for i in range(len(numbered))] and len(rows) > first + 1:
        following = [parse(cell) for cell in rows[first + 1].cells]
        if any(x is not None and (x.imag or x.real % 1) for x in following[-len(numbered) :][:1]):
            return first + 1, labels
    above = rows[first - 1] if first else None
    if (
        above
        and not above.is_comment
        and _width(above.cells) == width > 1
        and "=" not in above.cells
    ):
        return first, _texts(above.cells)
    return first, []


def _table(name: str, rows: list[_Row], knows: Callable[[str], bool]) -> DataTable:
    if header := _find_header(rows, knows):
        at, headings = header
        place, first = rows[at].place, at + 1
        while _is_words(rows[first]) and first + 1 < len(rows):
            first += 1
        headings = _completed(headings, rows[at - 1] if at else None, rows[at + 1 : first])
    else:
        first, headings = _unnamed_start(rows)
        place = rows[first - 1].place if headings else ""
    repeats = [_texts(row.cells) for row in rows[max(0, first - 2) : first]]

    def is_repeated_header(row: _Row) -> bool:
        return str(row.cells[-1])[:1].isalpha() and _texts(row.cells) in repeats

    body = [row for row in rows[first:] if not row.is_comment and not is_repeated_header(row)]
    if not body:
        raise InputError("has no rows of values")
    # Words after the last number, such as a signature, hold no data.
    while (
        len(body) > 1
        and not re.search("[0-9]", str(body[-1].cells))
        and body[-1].counts() == (0, 1)
        and _is_words(body[-1])
    ):
        body.pop()
    width = len(headings) or max(_width(row.cells) for row in body)
    for row in body:
        if len(row.cells) > width and _width(row.cells) > width:
            raise InputError(
                f"{row.place}: has {_width(row.cells)} cells under a header of {width}; with "
                "decimal commas, separate the cells with semicolons or tabs"
            )
    columns = [*zip_longest(*(row.cells for row in body)), *[[None] * len(body)] * width][:width]
    headings = headings or [""] * width
    used = [i for i in range(width) if not all(map(is_blank, columns[i]))]
    places = [row.place for row in body]
    return DataTable(name, [headings[i] for i in used], place, [columns[i] for i in used], places)


def _completed(headings: list[str], above: _Row | None, below: list[_Row]) -> list[str]:
    """With the units in the row below, and with the labels above that tell equal headings apart."""
    named = [heading for heading in headings if heading]
    if above and len(set(named)) < len(named) and sum(above.counts()) > 1:
        label, labelled = "", []
        for heading, cell in zip_longest(headings, _texts(above.cells)[: len(headings)]):
            label = cell or label
            labelled.append(f"{heading} {label}" if named.count(heading) > 1 else heading)
        headings = labelled
    for row in below[:1]:
        splits = map(_texts, row.splits() if row.splits else [row.cells])
        units = next((cells for cells in splits if len(cells) == len(headings)), [])
        for i, unit in enumerate(units):
            if re.fullmatch(r"[(\[]?(deg(rees?)?|°|rad(ians?)?)[)\]]?", unit.lower()):
                headings[i] += f" ({unit.strip('()[]')})"
    return headings
