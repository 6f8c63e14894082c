"""Reads the tables of a text file or a spreadsheet."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from .... import limits
from ....checks import located
from ....errors import InputError, brief
from ..text import read_text
from .cells import is_blank
from .header import Header, Knows, find_header, known_header
from .rows import HEADER_DEPTH, Row, text_rows, texts, workbook_rows
from .table import DataTable, Places


def read_tables(path: str | os.PathLike[str], knows: Knows) -> list[DataTable]:
    """The table in a text file, or that in each sheet of an .xlsx file that has one.

    `knows` says whether a heading means something to the caller, which tells a header from a title.
    """
    if Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        with located(path):
            sheets = workbook_rows(Path(path))
    else:
        sheets = {"": text_rows(read_text(path, limits.DATA_BYTES))}
    tables, errors = [], []
    for name, rows in sheets.items():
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
    body = _body(rows, header, knows)
    width = len(header.headings) or max(row.width for row in body)
    if width > 1 and len(body) > 1 and body[0].width == 1 and not header.row:
        raise InputError(
            f"{body[0].place}: has one cell, and others have {width}; if it counts the rows, "
            "remove it"
        )
    columns: list[list[object]] = [[] for _ in range(width)]
    numbers: list[int] = []
    for row in body:
        if len(row.cells) > width and row.width > width:
            cure = "if the rows have names, as R writes them, give that column a heading too"
            if row.separator == ",":
                cure = f"with decimal commas, separate the cells with semicolons or tabs; or {cure}"
            raise InputError(
                f"{row.place}: has {row.width} cells under a header of {width}; {cure}"
            )
        parts: Sequence[Sequence[object]] = row.batch or [[cell] for cell in row.cells]
        count = len(parts[0])
        for i, column in enumerate(columns):
            column.extend(parts[i] if i < len(parts) else [None] * count)
        numbers.extend(range(row.number, row.number + count))
    headings, units = header.headings or [""] * width, header.units or [""] * width
    used = [i for i in range(width) if not all(map(is_blank, columns[i]))]
    above = [] if header.row else rows[: header.first]
    return DataTable(
        name,
        [headings[i] for i in used],
        header.row.place if header.row else "",
        [columns[i] for i in used],
        Places(body[0].word, numbers),
        units=[units[i] for i in used],
        preamble={row.place: row.text for row in above},
        is_spaced=body[0].separator == " ",
    )


def _body(rows: list[Row], header: Header, knows: Knows) -> list[Row]:
    """The rows of data, without comments, repeats of the header, and words at the end."""
    repeats = [texts(row.cells) for row in rows[max(0, header.first - 2) : header.first]]
    body: list[Row] = []
    rival = None
    for row in rows[header.first :]:
        if row.is_comment:
            rival = rival or (row if _is_another_header(row, header, knows) else None)
        elif not (str(row.cells[-1])[:1].isalpha() and texts(row.cells) in repeats):
            if rival and body:
                raise InputError(
                    f"{rival.place}: {brief(rival.text)} heads another table; keep one in a file"
                )
            body.append(row)
    if not body:
        raise InputError("has no rows of values")
    while len(body) > 1 and _is_signature(body[-1]):
        body.pop()
    return body


def _is_another_header(row: Row, header: Header, knows: Knows) -> bool:
    ways = row.splits()
    is_header = any(len(way) > 1 and all(map(knows, way)) for way in ways)
    return is_header and not (header.row and any(way in header.row.splits() for way in ways))


def _is_signature(row: Row) -> bool:
    return not re.search("[0-9]", str(row.cells)) and row.counts() == (0, 1) and row.is_words()
