"""What a table leaves unexplained, where that could change its reading."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

import scatterbench as sb

from .columns import Columns, Series
from .headings import is_known, is_value_name, numbering_role, read_heading
from .layout import Doubt, suggests_another_order

# A unit in a remark, and not in a value such as "k = 5 pi".
_UNIT_IN_WORDS = r"(?<![0-9*=])(?<![0-9*=] )(\b(pi|deg|degrees|cycles|dB)\b|[π°])"


def caution(doubts: Sequence[Doubt], read_as: str, columns: str | None) -> str:
    """The warning for these doubts. `columns` is the value of that option so far."""
    causes = dict.fromkeys(doubt.cause for doubt in doubts)
    keys = []
    for option, given in (("variable", None), ("columns", columns)):
        if values := [d.settled_by for d in doubts if d.settled_by and d.option == option]:
            items = ",".join(filter(None, [given, *values])).split(",")
            keys.append(f"{option}={','.join(dict.fromkeys(items))}")
    cure = f". To confirm that, give {' and '.join(keys)}" if keys else ""
    return f"{'; '.join(causes)}. {read_as}{cure}"


def value_doubts(columns: Columns, series: list[Series]) -> list[Doubt]:
    """Values that the option `columns` names are taken as they stand.

    Raises `InputError` if the numbers are more likely not to be the values themselves.
    """
    named = [*sorted(columns.inferred), *(column for one in series for column in one.columns)]
    roles = (f"{columns.heading(c).role or 'value'}:{c + 1}" for c in named)
    option, causes = ",".join(roles), []
    for one in series:
        if set(one.columns) <= columns.picked:
            continue
        if fault := _transform(columns, one) or _other_part(columns, one, columns.unread(series)):
            raise sb.InputError(
                f"{fault}; to read the numbers as they stand, give columns={option}"
            )
        causes += [*columns.doubts, *_stray_headers(columns.table), *_in_headings(columns, one)]
    return [Doubt(cause, option) for cause in dict.fromkeys(causes)]


def _stray_headers(table: sb.DataTable) -> Iterator[str]:
    for place, text in table.preamble.items():
        known = [word for word in re.findall(r"\w+", text) if is_known(word)]
        transforms = [w for w in text.split() if re.search(r"\w", w) and read_heading(w).transform]
        if (len(known) > 1 or transforms) and "=" not in text:
            yield f"{place}: {text[:80]!r} may be a header, but does not fit the columns"


def _transform(columns: Columns, one: Series) -> str:
    for column in one.columns:
        if transform := columns.heading(column).transform:
            title = columns.table.title(column)
            return f"in the heading {title!r}, {transform!r} scales or transforms the values"
    return ""


def _in_headings(columns: Columns, one: Series) -> Iterator[str]:
    names = [repr(columns.table.title(column)) for column in one.columns]
    headings = list(map(columns.heading, one.columns))
    for name, heading in zip(names, headings, strict=True):
        if heading.doubt:
            yield f"in the heading {name}, {heading.doubt!r} is not understood"
    stems = {heading.stem for heading in headings}
    if len(stems) > 1 and not ("" in stems and is_value_name(max(stems))):
        yield f"{' and '.join(names)} may be parts of different quantities"
    if headings[0].role == "real" and len({heading.unit for heading in headings} - {""}) > 1:
        yield f"{' and '.join(names)} are in different units"
    if headings[-1].role == "phase" and not headings[-1].unit:
        for remark in columns.table.remarks:
            if re.search(_UNIT_IN_WORDS, remark):
                yield f"{remark[:80]!r} may give a unit, which was not applied"
    if headings[-1].role == "phase" and headings[-1].unit not in ("", "deg", "rad"):
        yield f"{names[-1]} is in neither degrees nor radians"


def _other_part(columns: Columns, one: Series, unread: list[int]) -> str:
    if len(one.columns) == 1 and not np.nan_to_num(one.values.imag).any():
        for column in unread:
            if columns.heading(column).role == "imag" or _varies(columns.table, column):
                name = columns.name(one.columns[0])
                return f"{name!r} is real, and {columns.name(column)!r} may be its other part"
    return ""


def _varies(table: sb.DataTable, column: int) -> bool:
    with suppress(sb.InputError):
        return len(np.unique(table.numbers(column, blanks=True))) > 1
    return False


def order_doubts(columns: Columns, series: list[Series], rows: list[np.ndarray]) -> Iterator[Doubt]:
    """For rows that were taken in the order of the file. `rows` are those of each array."""
    table = columns.table
    for column in columns.unread(series):
        try:
            numbers = columns.real(column, blanks=True)
        except sb.InputError:
            # Names, as many as the arrays, are numbered as they first appear.
            names = {name: i for i, name in enumerate(dict.fromkeys(table.columns[column]))}
            if len(names) != len(rows):
                continue
            numbers = np.array([names[cell] for cell in table.columns[column]], float)
        if suggests_another_order([numbers[own] for own in rows]):
            yield Doubt.of_order(
                repr(columns.name(column)), column + 1, numbering_role(columns.name(column))
            )
