"""Finds the row that names a table's columns, and where the data starts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest

from ....errors import InputError, brief
from .cells import decimal_mark, is_blank, parse
from .lines import aligned_headings
from .rows import HEADER_DEPTH, Row, texts
from .units import ANGLES, known_unit

#: Whether a heading means something to the reader. It may answer with that meaning.
Knows = Callable[[str], object]

# A header is compared with the data in this many rows below it.
SAMPLE_ROWS = 60
# What tells a line of units from a remark that has as many words, besides a length or an angle.
_UNIT = re.compile(r"[(\[].+[)\]]|[kcmuµμn]?Pa|dB|-")
_NO_UNIT = re.compile(r"[-–—=_:+*]*")
# Among headings that only spaces part, one of these shows that the line is a sentence.
_LINK_WORDS = ("and", "of", "the", "for", "with", "=")
#: Words with which a title runs on into the headings, as in "positions x y".
TITLE_WORD = re.compile("(?i:positions?|coordinates|coords|cent(re|er)s|data|(post|rod|point)s)")


@dataclass(frozen=True)
class Header:
    """`first` numbers the first row of data. `row` is None if no row names the columns.

    `doubts` say where the headings were placed by a guess.
    """

    first: int
    row: Row | None = None
    headings: Sequence[str] = ()
    units: Sequence[str] = ()
    doubts: Sequence[str] = ()


def find_header(rows: list[Row], knows: Knows) -> Header:
    known = known_header(rows, knows)
    if known is None:
        return _unknown_header(rows)
    at, words = known
    first = at + 1
    while rows[first].is_words() and first + 1 < len(rows):
        first += 1
    headings = _fitted(rows[at], words, [r for r in rows[first:] if not r.is_comment], knows)
    if headings is None:
        return _unknown_header(rows)
    doubts = []
    if headings != words:
        doubts.append(f"{rows[at].place}: {brief(rows[at].text)} does not fit the columns")
    if at:
        headings = _told_apart(headings, rows[at - 1])
    units = [""] * len(headings)
    for row in rows[at + 1 : first]:
        cells, is_guess = _as_units(row, len(headings))
        if is_guess:
            doubts.append(
                f"{row.place}: {brief(row.text)} does not say which column has which unit"
            )
        for i, cell in enumerate(cells):
            if not _NO_UNIT.fullmatch(unit := cell.strip("()[]")):
                units[i] = f"{units[i]} {unit}".strip()
    for i, unit in enumerate(units):
        if known_unit(unit) in ANGLES:
            headings[i], units[i] = f"{headings[i]} ({unit})", ""
    return Header(first, rows[at], headings, units, doubts)


def known_header(rows: list[Row], knows: Knows) -> tuple[int, list[str]] | None:
    """The row above the data that fits its width and has the most known headings."""
    top = rows[:HEADER_DEPTH]
    counts = [row.counts() for row in top]
    best: tuple[tuple[bool, int], int, list[str]] | None = None
    for i, row in enumerate(top):
        if best and best[0][0] and row.width >= len(best[2]) > 1 and counts[i][0] > 1:
            break
        # pandas heads a pivot table with its index's name, and then the numbers of its columns.
        name, *labels = texts(row.cells)
        is_pivot = labels in (["0", "1"], ["1", "2"]) and knows(name) == "index"
        is_data = counts[i][0] > counts[i][1] and not is_pivot
        if is_data or re.search(r"=\s*$", str(row.cells[-1])):
            continue
        if not row.is_comment and _has_fraction(row):
            continue  # It is data, whose label happens to be a known heading.
        below = [top[j] for j in range(i + 1, min(i + SAMPLE_ROWS, len(top))) if counts[j][0]]
        if not below:
            continue
        below = [r for r in below if 2 * r.width > below[-1].width]
        widths = {r.width for r in below[:20]} | {len(below[0].cells)}
        ways = _ways(row, below)
        if row.separator != " " and ways and _is_whole_header(ways[0], widths, knows):
            del ways[1:]  # Parted at its spaces too, it might have more known words.
        for headings in ways:
            known = sum(bool(knows(heading)) for heading in headings)
            fits = len(headings) in widths and known > 0 and not _is_sentence(headings, knows)
            # A title may have as many words as there are columns, and a known one among them.
            rank = fits and (3 * known >= len(headings) or known > 1), known
            # So a later row with several known headings outranks it, even if that does not fit.
            is_better = (
                not best or (rank, i) > best[:2] or (best[0][1] == 1 < known and i > best[1])
            )
            if (rank[0] or known > 1) and is_better:
                best = rank, i, headings
    return best and best[1:]


def _is_whole_header(words: list[str], widths: set[int], knows: Knows) -> bool:
    return len(words) in widths and sum(bool(knows(word)) for word in words) > 1


def _ways(row: Row, below: list[Row]) -> list[list[str]]:
    """The ways to split a row into headings for the data below it."""
    if row.separator == " " and not row.is_comment:
        aligned = aligned_headings(row.line, [r.line for r in below if not r.is_comment])
        if aligned and (not aligned[0] or len(aligned) != row.width):
            return [aligned]
    # A unit in brackets belongs to the heading before it, and never heads a column.
    return [
        way
        for way in row.splits()
        if not any(word[:1] in "([" and known_unit(word) for word in way[1:])
    ]


def _is_sentence(words: list[str], knows: Knows) -> bool:
    """Whether it sets a value, or a known word follows a link word and so is out of place."""
    links = [i for i, word in enumerate(words) if word in _LINK_WORDS]
    return "=" in words[:2] or (bool(links) and any(map(knows, words[links[0] + 1 :])))


def _fitted(row: Row, words: list[str], body: list[Row], knows: Knows) -> list[str] | None:
    """The likeliest headings among these words; None if the row is a title after all."""
    if not row.separator or not body:
        return words
    width, known = max(len(r.cells) for r in body), list(filter(knows, words))
    if _is_sentence(words, knows) and len(words) <= width:
        return known if len(known) == width else None
    if len(words) < max(r.width for r in body[:SAMPLE_ROWS]):
        return _padded(row, words, body[:SAMPLE_ROWS])
    # An empty last column, such as one for remarks, may lack its separators.
    may_end_empty = row.separator != " " and knows(words[0]) and not any(map(knows, words[width:]))
    if len(words) <= width or (may_end_empty and not _is_sentence(words, knows)):
        return words
    words = words[1:] if TITLE_WORD.fullmatch(words[0]) else words
    starts = [0, len(words) - width, *range(1, len(words) - width)]
    runs = [words[start : start + width] for start in starts]
    runs = [run for run in runs if not _is_sentence(run, knows)] + [known] * (len(known) == width)
    best = max(runs, key=lambda run: len(list(filter(knows, run))), default=[])
    count = len(list(filter(knows, best)))
    return best if count == width or (count > 1 and 2 * count >= width) else None


def _padded(row: Row, words: list[str], body: list[Row]) -> list[str]:
    """For a header with too few words. R and pandas give no heading to their row labels."""
    # Between commas, the extra cells may be halves of numbers with decimal commas.
    may_be_halves = row.separator == "," and not any("." in r.line for r in body)
    if may_be_halves or len({r.width for r in body}) > 1:
        return words
    missing, labels = body[0].width - len(words), [parse(r.cells[0]) for r in body]
    counts_rows = labels[0] in (0, 1) and labels == [(labels[0] or 0) + i for i in range(len(body))]
    if missing == 1 and len(body) > 1 and (counts_rows or set(labels) == {None}):
        return ["", *words]
    return words + [""] * missing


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
    # Numbers that stand above a line of words, as a count above a title does, are not the table.
    full = next((i for i in range(first, len(rows)) if rows[i].width == width), first)
    if any(row.is_words() for row in rows[first:full]):
        first = full
    if first + 1 < len(rows) and _is_pandas_header(rows[first], rows[first + 1]):
        labels = texts(rows[first].cells)
        return Header(first + 1, rows[first], [""] * (rows[first + 1].width - len(labels)) + labels)
    for at in reversed(range(first)):
        for headings in _ways(rows[at], rows[first : first + SAMPLE_ROWS]):
            is_sentence = "=" in rows[at].text or set(headings) & set(_LINK_WORDS)
            if len(headings) == width > 1 and not is_sentence:
                return Header(first, rows[at], headings)
    return Header(first)


def _is_pandas_header(row: Row, following: Row) -> bool:
    """Whether a row 0, 1, 2, ... numbers the columns, since the next is not of whole numbers."""
    if not numbers_its_columns(row.cells):
        return False
    if row.width == following.width == 2 and not is_blank(row.cells[0]):
        # The point (0, 1) is common, so here x must be written otherwise in the next row.
        first, second = (parse(cell) or 0 for cell in following.cells[:2])
        return bool(decimal_mark(following.cells[0]) or first.real % 1 or first.imag or second.imag)
    return _has_fraction(following)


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


def _as_units(row: Row, width: int) -> tuple[list[str], bool]:
    """A cell for each column, or none if the row is a remark; and whether that is a guess."""
    ways = row.splits()
    # Commas and the like put each cell in its column, even if the last are empty.
    fewest = width if row.is_comment else 2
    if row.separator != " " and fewest <= len(ways[0]) <= width:
        return ways[0], False
    fitting = next((cells for cells in ways if len(cells) == width), [])
    names_a_unit = any(map(_is_unit, chain(*ways)))
    if row.is_comment:
        return (fitting if names_a_unit else []), False
    if fitting or not names_a_unit:
        return fitting, False
    # The columns that have no unit, such as an index, tend to come first.
    few = next((cells for cells in ways if len(cells) < width and all(map(_is_unit, cells))), [])
    return [""] * (width - len(few)) + few, True


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell) or known_unit(cell))
