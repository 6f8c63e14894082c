"""Reads the tables of a text file or a spreadsheet."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from .... import limits
from ....checks import located
from ....errors import InputError, brief
from ..text import read_text
from .cells import is_blank, is_number, parse
from .header import SAMPLE_ROWS, Header, Knows, find_header, known_header
from .rows import HEADER_DEPTH, Row, text_rows, texts, workbook_rows
from .table import DataTable, Places
from .units import split_cell


def read_tables(path: str | os.PathLike[str], knows: Knows) -> list[DataTable]:
    """Read the tables of a text file or an .xlsx workbook, however their cells are separated.

    Args:
        path: The file.
        knows: A function that says whether a heading means something to the caller. That tells a
            header from a title.

    Returns:
        A list of `DataTable`: the one in a text file, or one for each sheet that has a table.
    """
    return _tables(path, list(_sheets(path).items()), knows)


def read_stacked_tables(path: str | os.PathLike[str], knows: Knows) -> list[DataTable]:
    """The same, where a header of known words below some data begins another table."""
    parts: list[tuple[str, list[Row]]] = []
    for name, rows in _sheets(path).items():
        parts.append((name, []))
        header, has_data = None, False
        for row in rows:
            ways = row.splits() if row.is_words() else []
            # A comment may be a sentence that starts with known words, so all of its must be.
            needed = None if row.is_comment else 2
            headers = (way for way in ways if len(way) > 1 and all(map(knows, way[:needed])))
            words = next(headers, None)
            if words and has_data and words != header:
                parts.append((name, []))
                has_data = False
            header, has_data = words or header, has_data or row.looks_like_data()
            parts[-1][1].append(row)
    return _tables(path, parts, knows)


def is_workbook(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".xlsx", ".xlsm")


def _sheets(path: str | os.PathLike[str]) -> dict[str, list[Row]]:
    if not is_workbook(path):
        return {"": text_rows(read_text(path, limits.DATA_BYTES))}
    with located(path):
        return workbook_rows(Path(path))


def _tables(
    path: str | os.PathLike[str], sheets: list[tuple[str, list[Row]]], knows: Knows
) -> list[DataTable]:
    tables, errors = [], []
    for name, rows in sheets:
        try:
            with located(f"{path}, sheet {name!r}" if name else path):
                tables.append(_table(name, rows, knows))
        except InputError as error:
            errors.append(error)
            # A sheet of notes may be passed over, but not a faulty table.
            has_data = sum(row.looks_like_data() for row in rows[:HEADER_DEPTH]) > 1
            if has_data and known_header(rows, knows):
                raise
    if not tables:
        raise errors[0]
    return tables


def _table(name: str, rows: list[Row], knows: Knows) -> DataTable:
    header = find_header(rows, knows)
    body, omissions = _body(rows, header, knows)
    width = len(header.headings) or max(row.width for row in body)
    start = header.row.number if header.row else body[0].number
    for row in rows[: header.first]:
        if row.number < start and row.looks_like_data() and row.counts()[0] == width > 1:
            omissions.append(
                f"{row.place} holds numbers above the {'header' if header.row else 'table'}, and "
                "was left out; move it into the table, or put # in front"
            )
            break
    if width > 1 and len(body) > 1 and body[0].width == 1 and not header.row:
        count = sum(len(row.batch[0]) if row.batch else 1 for row in body[1:])
        if parse(body[0].cells[0]) != count:
            raise InputError(
                f"{body[0].place}: has one cell, and others have {width}; it does not count the "
                f"rows, which are {count:,}"
            )
        del body[0]
    columns, numbers = _columns(body, width)
    headings, units = header.headings or [""] * width, list(header.units or [""] * width)
    used = [i for i in range(width) if not all(map(is_blank, columns[i]))]
    for i in used:
        columns[i], unit = _without_units(columns[i])
        units[i] = f"{units[i]}) ({unit}" if unit and units[i] else unit or units[i]
    above = [] if header.row else rows[: header.first]
    return DataTable(
        name,
        [headings[i] for i in used],
        header.row.place if header.row else "",
        [columns[i] for i in used],
        Places(body[0].word, numbers),
        units=[units[i] for i in used],
        preamble={row.place: row.text for row in above},
        is_spaced=bool(header.row and header.row.is_comment) or body[0].separator == " ",
        remarks=[row.text for row in rows[: header.first] if header.row and row is not header.row],
        doubts=header.doubts,
        omissions=omissions,
        blank_headings=[text for i, text in enumerate(headings) if text and i not in used],
    )


def _columns(body: list[Row], width: int) -> tuple[list[list[object]], list[int]]:
    """The cells of each column, and the number of each row in the file."""
    columns: list[list[object]] = [[] for _ in range(width)]
    numbers: list[int] = []
    ends_in_names = body[0].separator == " " and not is_number(body[0].cells[-1])
    for row in body:
        if len(row.cells) > width and row.width > width:
            cure = "give every column a heading"
            if row.separator == ",":
                cure = f"with decimal commas, separate the cells with semicolons or tabs; or {cure}"
            raise InputError(
                f"{row.place}: has {row.width} cells under a header of {width}; {cure}"
            )
        cells = row.cells
        if ends_in_names and len(cells) < width == len(row.line.split()):
            cells = row.line.split()  # A name i or j was joined to the number before it.
        parts: Sequence[Sequence[object]] = row.batch or [[cell] for cell in cells]
        count = len(parts[0])
        for i, column in enumerate(columns):
            column.extend(parts[i] if i < len(parts) else [None] * count)
        numbers.extend(range(row.number, row.number + count))
    return columns, numbers


def _without_units(cells: list[object]) -> tuple[list[object], str]:
    """A column whose cells carry one unit, as "30°" does, as plain numbers and that unit."""
    sample = cells[:SAMPLE_ROWS] + cells[-SAMPLE_ROWS:]
    if not any(split_cell(cell)[1] and is_number(cell) for cell in sample):
        return cells, ""
    bare, units = zip(*map(split_cell, cells), strict=True)
    # Only 0 is the same in any unit.
    found = {unit for cell, unit in zip(bare, units, strict=True) if parse(cell)} or {max(units)}
    return (list(bare), found.pop()) if len(found) == 1 else (cells, "")


def _body(rows: list[Row], header: Header, knows: Knows) -> tuple[list[Row], list[str]]:
    """The rows of data, without comments, repeats of the header, and words at the end; and a remark
    on any comment among them that may head a second table."""
    repeats = [texts(row.cells) for row in rows[max(0, header.first - 2) : header.first]]
    body: list[Row] = []
    remarks, comment = [], None
    for row in rows[header.first :]:
        if row.is_comment:
            comment = row if _other_meanings(row, header, knows) else comment
        elif not (str(row.cells[-1])[:1].isalpha() and texts(row.cells) in repeats):
            if comment and body:
                place = f"{comment.place}: {brief(comment.text)}"
                fits = len(_other_meanings(comment, header, knows)) == row.width
                if fits and any(map(knows, header.headings)):
                    raise InputError(f"{place} heads another table; keep one in a file")
                remarks.append(f"{place} may head another table, and was passed over; remove it")
            body.append(row)
            comment = None
    if not body:
        raise InputError("has no rows of values")
    while len(body) > 1 and _is_signature(body[-1]):
        body.pop()
    return body, remarks[:1]


def _other_meanings(row: Row, header: Header, knows: Knows) -> list[object]:
    """The meanings of a comment's words, if they are all headings, and not those of the header."""
    ways = [list(map(knows, way)) for way in row.splits()]
    if list(map(knows, header.headings)) in ways or (header.row and row.text == header.row.text):
        return []
    return next((way for way in ways if len(way) > 1 and all(way)), [])


def _is_signature(row: Row) -> bool:
    return not re.search("[0-9]", str(row.cells)) and row.counts() == (0, 1) and row.is_words()
