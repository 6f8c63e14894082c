"""Splits a text file into rows of cells, finding its separator."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from .cells import is_number

SEPARATORS = (",", "\t", ";", "|", " ")
# The separator is chosen on this many lines from the top, and as many from the bottom.
SAMPLE_LINES = 60
# What a spreadsheet puts in a cell that it could not compute: #DIV/0!, #N/A and their translations.
_NOT_AVAILABLE = "N/[ABDV]|NV|I/T|Н/Д|Δ/Υ|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI"
FAILED_CELL = re.compile(rf'\s*"?#(?:(?:{_NOT_AVAILABLE})\b|[¡¿]?[^\W\d][\w/.]*[!?])')
COMMENT = re.compile(rf'(?!{FAILED_CELL.pattern})\s*"?(?:[#%!]+|//+)\s*')
# A remark after the last number of a line. A name such as #3 is none, and nor is a failed cell.
_REMARK = re.compile(rf"(?<=[0-9.)ij°])(?!{FAILED_CELL.pattern}) +(?:#|%|//)(?: |(?=[^\W\d])).*")
_GROUP = r"\([^()]*\)|\[[^\[\]]*\]"
_NUMBER = r"[0-9.][0-9.,`]*(?:(?:[edfqEDFQ]|\*\^|\*10\^)[-+]?[0-9]+)?"
_UNIT = r"(?:im|[ijIJ])(?![\w(])"
# The gaps inside "0.3 + 0.2 I", and inside numpy's "0.3 -0.2j", which separate nothing.
_SPACED_SIGN = re.compile(r"(?<=[0-9.`])\s+([-+−])\s+(?=[-0-9.iIjJ])")
_SPACED_UNIT = re.compile(rf"(?<=[0-9.`]) (?={_UNIT})")
_PADDED = re.compile(rf"(\.[0-9]*(?:e[-+][0-9]+)?) +(?=[-+]{_NUMBER}\*?{_UNIT})")
_LONE_SIGN = re.compile(r"[-+−]\s")
_NUMBERS = re.compile(r"(?:\(?[-+]?\.?[0-9].*+\n?)++(?<!\n)")
# What LAMMPS, Tecplot and people put in front of the headings.
_LEAD_IN = re.compile(r"\s*(?:ITEM: ATOMS|(?i:variables|columns?|fields|format)\s*[:=])\s*")
# A printed matrix or list, after any name that it is assigned to.
_LITERAL = re.compile(
    r"^(?!\s*Complex\[)[ \t]*(?:\w+ *=\s*)?(?:(?:np\.)?array\(|\w+(?:\{\w+\})?(?=\[))?"
    r"(?P<body>[\[{][\s\[{(]*[-+.0-9].*[\]}])\)?;?\s*\Z",
    re.MULTILINE | re.DOTALL,
)


def split_text(text: str) -> tuple[str, list[str]]:
    """The separator and the lines, with a printed literal laid out as a line for each row."""
    literal = _LITERAL.search(text) if text.rstrip(" \t\n;)").endswith(("]", "}")) else None
    if literal and not re.search(
        r"[\]}][ \t]*[^\s,\]}\[{]", re.sub(r"Complex\[.*?\]", "", literal["body"])
    ):
        text = text[: literal.start()] + _rows_of(literal["body"])
    lines = text.split("\n")
    sample = [
        line for line in lines[:SAMPLE_LINES] + lines[-SAMPLE_LINES:] if not COMMENT.match(line)
    ]

    def digits_read(separator: str) -> int:
        cells = (
            cell for line in sample for cell in split(_without_remark(line, separator), separator)
        )
        return sum(len(re.findall("[0-9]", cell)) for cell in cells if is_number(cell))

    separator = max(SEPARATORS, key=digits_read)
    if any(f" {mark}" in text for mark in ("#", "%", "//")):
        lines = [_without_remark(line, separator) for line in lines]
    return separator, lines


def _without_remark(line: str, separator: str) -> str:
    """A line of numbers without any comment after them."""
    if COMMENT.match(line) or not (remark := _REMARK.search(line)):
        return line
    # In a table, such a mark may lie in a name that has more cells after it.
    is_cell = separator != " " and re.search(rf"{re.escape(separator)}\s*[-+.0-9]", remark[0])
    last = re.split(r"[\s,;|]+", line[: remark.start()])[-1]
    return line[: remark.start()] if is_number(last) and not is_cell else line


def _rows_of(literal: str) -> str:
    body = re.sub(r"Complex\[(.*?)\]", r"(\1)", literal)
    # numpy and Mathematica fold long rows, whereas in MATLAB a new line is a new row.
    if re.match(r"\[\s*\[|\{", body) or "j" in body:
        body = " ".join(body.split())
    body = re.sub(r"[\]}]\s*,?\s*[\[{]|;\s*", "\n", body)
    return re.sub(r"[\[\]{}]", " ", body)


@cache
def _cell(separator: str) -> re.Pattern[str]:
    if separator == " ":
        return re.compile(rf'"(?:[^"]|"")*"|(?:{_GROUP}|\S)+')
    edge = re.escape(separator)
    return re.compile(rf'(?:^|{edge})( *"(?:[^"]|"")*" *(?={edge}|$)|(?:{_GROUP}|[^{edge}])*)')


def split(line: str, separator: str) -> list[str]:
    """Separators within quotes or brackets do not count. A stray quote spoils its own cell only."""
    if separator == " ":
        line = _joined(line)
    elif not re.search(r'["(\[]', line):
        return [cell.strip() for cell in line.split(separator)]
    elif line.startswith(separator):
        line = " " + line
    return [_unquoted(cell.strip()) for cell in _cell(separator).findall(line)]


def split_alike(lines: Sequence[str], separator: str) -> list[list[str]] | None:
    """The columns that `split` would give, if every line is a row of data that needs no care."""
    text = "\n".join(lines)
    if any(mark in text for mark in '"#%!/['):
        return None
    if "(" in text and re.search(rf"\([^()\n]*[\s{re.escape(separator)}]", text):
        return None
    if separator == " ":
        has_unit = any(letter in text for letter in "ijIJ")
        if _LONE_SIGN.search(text) or (has_unit and _joined(text) != text):
            return None
    if separator == " ":
        width, cells = len(lines[0].split()), text.split()
        is_even = all(len(line.split()) == width for line in lines)
    else:
        width, cells = lines[0].count(separator) + 1, text.replace("\n", separator).split(separator)
        skeleton = text.encode().translate(None, _all_but(separator + "\n")).decode()
        is_even = skeleton == "\n".join([separator * (width - 1)] * len(lines))
    if not is_even:
        return None
    columns = [cells[i::width] for i in range(width)]
    if separator != " " and any(space in text for space in " \t\xa0" if space != separator):
        columns = [list(map(str.strip, column)) for column in columns]
    # The first line must be as wide as any, and a number in each line shows that none is a heading.
    if not columns or any(any(column) and not column[0] for column in columns):
        return None
    return columns if any(_NUMBERS.fullmatch("\n".join(column)) for column in columns) else None


@cache
def _all_but(kept: str) -> bytes:
    return bytes(set(range(256)) - set(kept.encode()))


def _joined(line: str) -> str:
    """Without the spaces inside complex numbers."""
    return _PADDED.sub(r"\1", _SPACED_UNIT.sub("", _SPACED_SIGN.sub(r"\1", line)))


def _unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def header_splits(line: str, separator: str) -> Iterator[list[str]]:
    """The ways to split a header, which is often typed by hand over data that a program wrote."""
    if marker := COMMENT.match(line):
        line = line[marker.end() :]
    if lead_in := _LEAD_IN.match(line):
        line = line[lead_in.end() :]
    if separator != " ":
        yield split(line, separator)
    yield from (split(line, other) for other in ",\t;" if other in line and other != separator)
    words = [_unquoted(word) for word in _cell(" ").findall(line)]
    yield words
    # A unit, or COMSOL's "@ freq=100", belongs to the heading before it.
    yield re.sub(r"\0(?=[(\[@])|(?<=@)\0", " ", "\0".join(words)).split("\0")
    yield re.split(r"\s{2,}", line.strip())


def aligned_headings(line: str, below: Sequence[str]) -> list[str] | None:
    """The heading over each column, if the header and the data are set flush right.

    pandas, R and Fortran print tables so. Their headings may hold spaces, and the first column, of
    row labels, may have none; so counting the words would put every heading one column off.
    """

    def ends(text: str) -> list[int]:
        # Unlike `split`, this keeps the positions. Data with spaces inside its cells will not fit.
        return [cell.end() for cell in re.finditer(r"\S+", text)]

    rows = [ends(text) for text in below]
    edges = rows[0][1:]
    if not edges or any(row[1:] != edges for row in rows):
        return None
    if ends(line)[-1] != edges[-1] or not set(edges) <= set(ends(line)):
        return None
    edges = [0, max(row[0] for row in rows), *edges]
    if line[edges[1] - 1 : edges[1] + 1].count(" ") == 0:
        return None
    return [line[start:stop].strip() for start, stop in pairwise(edges)]
