"""Refuses the reading of a table if anything that it leaves unexplained could change it."""

import re
from contextlib import suppress

import numpy as np

import scatterbench as sb

from .columns import Columns, Series
from .headings import is_known, is_value_name
from .layout import suggests_another_order


def check_values(columns: Columns, series: list[Series]) -> None:
    """Values that the option `columns` names are taken as they stand."""
    for one in series:
        if set(one.columns) <= columns.picked:
            continue
        doubt = _stray_header(columns.table) or _in_headings(columns, one)
        if doubt := doubt or _other_part(columns, one, columns.unread(series)):
            roles = (f"{columns.heading(c).role or 'value'}:{c + 1}" for c in one.columns)
            raise sb.InputError(
                f"{doubt}; to read the numbers as they stand, give columns={','.join(roles)}"
            )


def _stray_header(table: sb.DataTable) -> str:
    for place, text in table.preamble.items():
        words = re.findall(r"\w+", text)
        if len(words) > len(table.columns) and sum(map(is_known, words)) > 1 and "=" not in text:
            return f"{place}: {text[:80]!r} may be a header, but does not fit the columns"
    return ""


def _in_headings(columns: Columns, one: Series) -> str:
    names = [repr(columns.table.title(column)) for column in one.columns]
    headings = list(map(columns.heading, one.columns))
    for name, heading in zip(names, headings, strict=True):
        if heading.doubt:
            return f"in the heading {name}, {heading.doubt!r} is not understood"
    stems = {heading.stem for heading in headings}
    if len(stems) > 1 and not ("" in stems and is_value_name(max(stems))):
        return f"{' and '.join(names)} may be parts of different quantities"
    if headings[0].role == "real" and len({heading.unit for heading in headings} - {""}) > 1:
        return f"{' and '.join(names)} are in different units"
    if headings[-1].role == "phase" and headings[-1].unit not in ("", "deg", "rad"):
        return f"{names[-1]} is in neither degrees nor radians"
    return ""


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


def check_order(columns: Columns, series: list[Series], rows: list[np.ndarray]) -> None:
    """For rows that were taken in the order of the file. `rows` are those of each array."""
    table, unread = columns.table, columns.unread(series)
    table.check_labels(set(range(len(table.columns))) - set(unread), "columns=label:NAME")
    for column in unread:
        try:
            numbers = columns.real(column, blanks=True)
        except sb.InputError:
            # Names, as many as the arrays, are numbered as they first appear.
            names = {name: i for i, name in enumerate(dict.fromkeys(table.columns[column]))}
            if len(names) != len(rows):
                continue
            numbers = np.array([names[cell] for cell in table.columns[column]], float)
        if suggests_another_order([numbers[own] for own in rows]):
            raise sb.InputError(
                f"{columns.name(column)!r} is not understood, and may put the rows in another "
                f"order; give columns=index:{column + 1} or array:{column + 1}, or "
                f"label:{column + 1} to pass over it"
            )
