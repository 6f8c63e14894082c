"""From rows of cells, whatever file held them, to numbered coefficients."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import scatterbench as sb

from .cells import to_complex, to_real, to_whole

#: A row's place in its file, such as "line 7", and its cells.
Line = tuple[str, Sequence[object]]

# The header must lie within this many rows of the top.
HEADER_DEPTH = 100
_ALIASES = {
    "array": ("array", "j"),
    "index": ("index", "idx", "m", "n"),
    "real": ("real", "re", "realpart"),
    "imag": ("imag", "im", "imaginary", "imagpart", "imaginarypart"),
    "value": ("value", "complex", "coefficient", "coefficients", "coeff", "a"),
    "x": ("x",),
    "y": ("y",),
}
NO_HEADER = (
    "no header was found; one row must name the columns array, index, and either real and imag "
    "or one complex column such as value"
)


@dataclass(frozen=True, slots=True)
class Entry:
    """`array` is None if the file has no such column."""

    place: str
    array: int | None
    index: int
    value: complex
    position: complex | None = None


def role(cell: object) -> str | None:
    word = re.sub(r"[^a-z0-9]", "", str(cell).lower())
    return next((name for name, aliases in _ALIASES.items() if word in aliases), None)


def is_header(cells: Sequence[object]) -> bool:
    roles = {role(cell) for cell in cells}
    return "index" in roles and bool(roles & {"array", "real", "imag", "value"})


def read_entries(lines: Iterable[Line]) -> list[Entry]:
    rows = iter(lines)
    place, header = next(
        (line for line in islice(rows, HEADER_DEPTH) if is_header(line[1])), ("", ())
    )
    if not header:
        raise sb.InputError(NO_HEADER)
    columns = _columns(place, header)
    return list(_entries(rows, columns, header))


def _is_blank(cell: object) -> bool:
    return cell is None or not str(cell).strip()


def _columns(place: str, header: Sequence[object]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for number, cell in enumerate(header):
        if (name := role(cell)) and columns.setdefault(name, number) != number:
            raise sb.InputError(
                f"{place}: both {header[columns[name]]!r} and {cell!r} could be the column {name}"
            )
    others = [
        number for number, cell in enumerate(header) if not role(cell) and not _is_blank(cell)
    ]
    values = columns.keys() & {"real", "imag", "value"}
    if not values and len(others) == 1:
        columns["value"] = others[0]
    elif values not in ({"real", "imag"}, {"value"}):
        raise sb.InputError(
            f"{place}: the values must be in the columns real and imag, or in one complex column; "
            f"found {', '.join(sorted(values)) or 'neither'}"
        )
    return columns


def _entries(
    rows: Iterator[Line], columns: dict[str, int], header: Sequence[object]
) -> Iterator[Entry]:
    width = max(number for number, cell in enumerate(header) if not _is_blank(cell)) + 1
    marks: dict[str, str] = {}

    def read(name: str, convert: Callable[[object], Any]) -> Any:
        cell = cells[columns[name]] if columns[name] < len(cells) else ""
        try:
            value = convert(cell)
        except sb.InputError as error:
            raise sb.InputError(f"{place}: {name} {error}") from None
        if isinstance(cell, str) and not ("," in cell and "." in cell):
            marks.update({mark: place for mark in ",." if mark in cell})
        return value

    for place, cells in rows:
        if (
            all(map(_is_blank, cells))
            or str(cells[0]).lstrip().startswith(("#", "%"))
            or cells == header
        ):
            continue
        if not all(map(_is_blank, cells[width:])):
            raise sb.InputError(
                f"{place}: has {len(cells)} cells under a header of {width}; with decimal commas, "
                "separate the cells with semicolons or tabs"
            )
        entry = Entry(
            place,
            read("array", to_whole) if "array" in columns else None,
            read("index", to_whole),
            read("value", to_complex)
            if "value" in columns
            else complex(read("real", to_real), read("imag", to_real)),
            complex(read("x", to_real), read("y", to_real))
            if {"x", "y"} <= columns.keys()
            else None,
        )
        if len(marks) > 1:
            raise sb.InputError(
                f"{marks[',']} has a decimal comma and {marks['.']} a decimal point, so one may be "
                "a thousands separator; use one kind"
            )
        yield entry
