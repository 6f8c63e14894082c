"""Finds the rows that spreadsheets, ImageJ and pandas put below a table, such as its totals."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from ....errors import brief
from .cells import is_blank, parse

Cells = Sequence[object] | np.ndarray
_STATISTICS: dict[str, Callable[[np.ndarray], Any]] = {
    "((grand|sub) ?)?(totals?|sum)|summe|somme|suma|gesamt": np.sum,
    "mean|average|avg|moyenne|mittelwert|promedio": np.mean,
    "median|50%": np.median,
    r"s\.?d|std\.? ?(dev)?|stdev": partial(np.std, ddof=1),
    "min(imum)?": np.min,
    "max(imum)?": np.max,
    "25%": partial(np.percentile, q=25),
    "75%": partial(np.percentile, q=75),
    "count": len,
}
# A statistic may have been printed with two digits, and so be off by this share of itself.
PRINTED = 0.05


def summary_rows(
    columns: Sequence[Cells], places: Sequence[str], names: Collection[int]
) -> tuple[set[int], list[str]]:
    """The rows that sum up the others, and remarks on those and on any that only may.

    A label such as "Max" marks a summary at the foot of a first column that has no other words.
    Anywhere else it is a name, unless its row holds that statistic.
    """
    found, remarks = set[int](), []
    for column, cells in enumerate(columns):
        if column in names or isinstance(cells, np.ndarray) or _has_no_words(cells):
            continue
        words = {cell for cell in set(cells) if not is_blank(cell) and parse(cell) is None}
        odd = set(filter(_statistic, words))
        marked = [row for row, cell in enumerate(cells) if cell in odd]
        if len(marked) == len(cells):
            continue
        is_foot = marked == list(range(len(cells) - len(marked), len(cells)))
        if words == odd and is_foot and not column:
            rows = marked
        else:
            rows = [row for row in marked if _holds_statistic(columns, column, row, marked)]
        cure = f"declare column {column + 1} as a label"
        if rows:
            remarks.append(
                f"{places[rows[0]]}: the label {brief(cells[rows[0]])} marks a summary, so "
                f"{len(rows)} such row(s) were left out; remove them, or to keep them {cure}"
            )
        found.update(rows)
        kept = [row for row in marked if row not in rows]
        # In a leading column of numbers or blanks, any word at the foot may be such a label.
        if not column and cells[0] not in words and cells[-1] in words - odd:
            kept.append(len(cells) - 1)
        if kept:
            remarks.append(
                f"{places[kept[0]]}: the label {brief(cells[kept[0]])} may mark a summary, and was "
                f"taken as a name; remove that row, or {cure}"
            )
    return found, remarks


def _has_no_words(cells: Sequence[Any]) -> bool:
    """A quick test that spares most columns of numbers a second parsing."""
    try:
        return not "".join(cells).encode().translate(None, b"0123456789+-.,eEij()")
    except (TypeError, UnicodeError):
        return False


def _statistic(label: object) -> Callable[[np.ndarray], Any] | None:
    text = str(label).strip().lower()
    return next((f for name, f in _STATISTICS.items() if re.fullmatch(rf"({name})\W*", text)), None)


def _holds_statistic(columns: Sequence[Cells], labels: int, row: int, marked: list[int]) -> bool:
    """Whether each number in the row is that statistic of the unmarked rows above it."""
    statistic, above = _statistic(columns[labels][row]), sorted(set(range(row)) - set(marked))
    assert statistic
    for cells in columns:
        value, before = parse(cells[row]), parse(cells[row - 1])
        # ImageJ goes on numbering the rows.
        is_row_number = value in (row, row + 1) and before is not None and value == before + 1
        if value is not None and not is_row_number:
            numbers = [x.real for i in above if (x := parse(cells[i])) is not None]
            if len(numbers) < 2 or not np.isclose(
                value.real, statistic(np.array(numbers)), PRINTED
            ):
                return False
    return True
