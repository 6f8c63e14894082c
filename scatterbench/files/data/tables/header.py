"""Finds the row that names a table's columns, and where the data starts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ....errors import InputError, brief
from .cells import parse
from .rows import HEADER_DEPTH, Row, texts

Knows = Callable[[str], bool]

# A header is compared with the data in this many rows below it.
SAMPLE_ROWS = 60
_ANGLE = re.compile(r"deg(rees?)?|°|rad(ians?)?", re.IGNORECASE)
# What tells a line of units from a remark that has as many words.
_UNIT = re.compile(rf"[(\[].+[)\]]|[kcmuµμn]?(m|Pa)|dB|px|-|(?i:{_ANGLE.pattern})")
_NO_UNIT = re.compile(r"[-–—=_:+*]*")


@dataclass(frozen=True)
class Header:
    """`first` numbers the first row of data. `row` is None if no row names the columns."""

    first: int
    row: Row | None = None
    headings: Sequence[str] = ()
    units: Sequence[str] = ()


def find_header(rows: list[Row], knows: Knows) -> Header:
    known = known_header(rows, knows)
    if known is None:
        return _unknown_header(rows)
    at, headings = known
    first = at + 1
    while rows[first].is_words() and first + 1 < len(rows):
        first += 1
    if _overhangs(rows[at], headings, rows[first:], knows):
        return Header(first)
    opening = next(row for row in rows if not row.is_comment)
    if opening.number < rows[at].number and opening.counts() == (len(headings), 0):
        raise InputError(
            f"{opening.place}: holds numbers above the header on {rows[at].place}; move them "
            "below it, or put # in front"
        )
    if at:
        headings = _told_apart(headings, rows[at - 1])
    units = _units(len(headings), rows[at + 1 : first])
    for i, unit in enumerate(units):
        if _ANGLE.fullmatch(unit):
            headings[i], units[i] = f"{headings[i]} ({unit})", ""
    return Header(first, rows[at], headings, units)


def known_header(rows: list[Row], knows: Knows) -> tuple[int, list[str]] | None:
    """The row above the data that fits its width and has the most known headings."""
    top = rows[:HEADER_DEPTH]
    counts = [row.counts() for row in top]
    best: tuple[tuple[bool, int], int, list[str]] | None = None
    for i, row in enumerate(top):
        if best and best[0][0] and row.width >= len(best[2]) > 1 and counts[i][0] > 1:
            break
        if counts[i][0] > counts[i][1] or re.search(r"=\s*$", str(row.cells[-1])):
            continue
        if not row.is_comment and _has_fraction(row):
            continue  # It is data, whose label happens to be a known heading.
        below = [top[j] for j in range(i + 1, min(i + SAMPLE_ROWS, len(top))) if counts[j][0]]
        if not below:
            continue
        below = [r for r in below if 2 * r.width > below[-1].width]
        widths = {r.width for r in below[:20]} | {len(below[0].cells)}
        for headings in row.splits():
            known = sum(map(knows, headings))
            fits = len(headings) in widths and known > 0
            # A title may have as many words as there are columns, and a known one among them.
            rank = fits and (3 * known >= len(headings) or known > 1), known
            if (rank[0] or known > 1) and (not best or (rank, i) > best[:2]):
                best = rank, i, headings
    return best and best[1:]


def _overhangs(row: Row, headings: list[str], body: list[Row], knows: Knows) -> bool:
    """Whether it has more words than there are columns, so that none is known to be in place."""
    width = max((len(r.cells) for r in body if not r.is_comment), default=0)
    if not row.separator or len(headings) <= width:
        return False
    # An empty last column, such as one for remarks, may lack its separators.
    return row.separator == " " or not knows(headings[0]) or any(map(knows, headings[width:]))


def _unknown_header(rows: list[Row]) -> Header:
    """With no known heading: the nearest words above the data that are as many as its columns."""
    widths = [row.width for row in rows[:HEADER_DEPTH] if row.looks_like_data()]
    if not widths:
        raise InputError("holds no rows of numbers")
    width = max(set(widths), key=widths.count)
    first = next(
        (
            i
            for i, row in enumerate(rows)
            if row.looks_like_data() and (not row.counts()[1] or row.width == width > 2)
        ),
        None,
    )
    if first is None:
        raise InputError("holds no rows of numbers alone, and no header that is understood")
    if numbers_its_columns(rows[first].cells) and any(map(_has_fraction, rows[first + 1 :][:1])):
        return Header(first + 1, rows[first], texts(rows[first].cells))
    for at in reversed(range(first)):
        for headings in rows[at].splits():
            if len(headings) == width > 1 and "=" not in rows[at].text:
                return Header(first, rows[at], headings)
    return Header(first)


def _has_fraction(row: Row) -> bool:
    return any(x is not None and (x.imag or x.real % 1) for x in map(parse, row.cells))


def numbers_its_columns(cells: Sequence[object]) -> bool:
    """As pandas heads a frame that has no names: 0, 1, 2, ..."""
    labels = [label for label in texts(cells) if label]
    return labels == [str(i) for i in range(len(labels))]


def _told_apart(headings: list[str], above: Row) -> list[str]:
    """Equal headings, with the labels above them."""
    named = [heading for heading in headings if heading]
    if len(set(named)) == len(named) or sum(above.counts()) < 2:
        return headings
    label, labelled = "", []
    for heading, cell in zip_longest(headings, texts(above.cells)[: len(headings)]):
        label = cell or label
        labelled.append(f"{heading} {label}" if named.count(heading) > 1 else heading)
    return labelled


def _units(width: int, between: list[Row]) -> list[str]:
    """What the rows between the header and the data say of each column."""
    units = [""] * width
    for row in between:
        for i, cell in enumerate(_as_units(row, width)):
            if not _NO_UNIT.fullmatch(unit := cell.strip("()[]")):
                units[i] = f"{units[i]} {unit}".strip()
    return units


def _as_units(row: Row, width: int) -> list[str]:
    """A cell for each column, or none if the row is a remark."""
    ways = row.splits()
    # Commas and the like put each cell in its column, even if the last are empty.
    fewest = width if row.is_comment else 2
    if row.separator != " " and fewest <= len(ways[0]) <= width:
        return ways[0]
    fitting = next((cells for cells in ways if len(cells) == width), [])
    names_a_unit = any(_UNIT.fullmatch(cell) for cells in ways for cell in cells)
    if row.is_comment:
        return fitting if names_a_unit else []
    if names_a_unit and not fitting:
        raise InputError(
            f"{row.place}: {brief(row.text)} does not say which column has which unit; give one "
            "for each, with - for none"
        )
    return fitting
