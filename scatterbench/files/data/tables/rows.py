"""A text file or a spreadsheet as rows of cells."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ....errors import InputError, ScatterbenchError
from ..text import require_small
from .cells import is_blank, is_number, parse
from .lines import COMMENT, FAILED_CELL, header_splits, split, split_alike, split_text

# The header must lie within this many rows of the top.
HEADER_DEPTH = 1000
# Lines below it are split this many at once. One odd line makes its batch ten times as slow.
BATCH = 1000
# What MATLAB and Octave print above a matrix whose entries share a power of ten.
_COMMON_FACTOR = re.compile(r"\s*(?:(\S+)\s+\*|Common scale factor is (\S+))\s*")
# What they print above each part of a matrix that is too wide for the screen.
_BLOCK = re.compile(r"\s*Columns? [0-9]+( (through|and) [0-9]+)?:?\s*")


@dataclass(frozen=True)
class Row:
    """`line` and `separator` are "" in a spreadsheet.

    With `batch` it is the first of many like lines, and stands for them: these are their columns.
    """

    number: int
    cells: Sequence[object]
    is_comment: bool = False
    line: str = ""
    separator: str = ""
    batch: Sequence[Sequence[str]] = ()

    @property
    def word(self) -> str:
        return "line" if self.separator else "row"

    @property
    def place(self) -> str:
        return f"{self.word} {self.number}"

    @property
    def text(self) -> str:
        return self.line.strip() or " ".join(filter(None, texts(self.cells)))

    @property
    def width(self) -> int:
        return _width(self.cells)

    def splits(self) -> list[list[str]]:
        """The ways to read it as a header."""
        ways = header_splits(self.line, self.separator) if self.separator else [self.cells]
        return list(map(texts, ways))

    def counts(self) -> tuple[int, int]:
        """How many cells hold numbers, and how many hold other text."""
        filled = [cell for cell in self.cells if not is_blank(cell)]
        numbers = 0 if self.is_comment else sum(map(is_number, filled))
        return numbers, len(filled) - numbers

    def looks_like_data(self) -> bool:
        numbers, others = self.counts()
        return numbers > 0 and numbers >= others

    def is_words(self) -> bool:
        return not self.counts()[0] and not any(FAILED_CELL.match(str(c)) for c in self.cells)


def texts(cells: Sequence[object]) -> list[str]:
    return ["" if is_blank(cell) else str(cell).strip() for cell in cells[: _width(cells)]]


def _width(cells: Sequence[object]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if not is_blank(cell)), default=0)


def text_rows(text: str) -> list[Row]:
    separator, lines = split_text(text)
    is_display = any(_COMMON_FACTOR.fullmatch(x) or _BLOCK.fullmatch(x) for x in lines[:BATCH])
    rows: list[Row] = []
    for start in range(0, len(lines), BATCH):
        batch = lines[start : start + BATCH]
        may_join = len(rows) >= HEADER_DEPTH and not is_display
        if may_join and (columns := split_alike(batch, separator)):
            first = [column[0] for column in columns]
            rows.append(Row(start + 1, first, False, batch[0], separator, columns))
        else:
            rows += _one_by_one(batch, start + 1, separator)
    return _from_display(rows) if is_display else rows


def _one_by_one(lines: Sequence[str], first: int, separator: str) -> Iterator[Row]:
    for number, line in enumerate(lines, first):
        cells = split(line, separator)
        if any(cells):
            yield Row(number, cells, bool(COMMENT.match(line)), line, separator)


def _from_display(printed: list[Row]) -> list[Row]:
    """A matrix as MATLAB shows it, with its common factor applied and its parts side by side."""
    rows: list[Row] = []
    factor, top, continued = 1.0, None, None
    for row in printed:
        if common := _COMMON_FACTOR.fullmatch(row.line):
            factor = (parse(common[1] or common[2]) or 1).real
        elif _BLOCK.fullmatch(row.line):
            top, continued = (len(rows), None) if top is None else (top, top)
        else:
            cells = row.cells
            if factor != 1:
                cells = [cell if (x := parse(cell)) is None else x * factor for cell in cells]
            if continued is not None and continued < len(rows):
                rows[continued] = replace(rows[continued], cells=[*rows[continued].cells, *cells])
                continued += 1
            else:
                rows.append(replace(row, cells=cells))
    return rows


def workbook_rows(path: Path) -> dict[str, list[Row]]:
    import openpyxl

    if not path.is_file():
        raise InputError("cannot be read: there is no such file")
    try:
        with zipfile.ZipFile(path) as archive:
            require_small(sum(member.file_size for member in archive.infolist()))
        with path.open("rb") as file:
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Some programs record them wrongly.
                sheets[sheet.title] = [
                    Row(number, cells, bool(COMMENT.match(str(cells[0]))))
                    for number, cells in enumerate(sheet.values, 1)
                    if not all(map(is_blank, cells))
                ]
            return sheets
    except ScatterbenchError:
        raise
    except Exception as error:  # openpyxl has many errors for a damaged file.
        raise InputError(f"cannot be read as .xlsx: {error}") from None
