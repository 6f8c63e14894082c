"""A cluster's centres, and perhaps its radii, from a table as people save it."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError, brief
from ..numerics.types import Real
from .checks import located
from .data.table import DataTable, read_tables

_ROLES = {
    "x": r"(centre|center|pos|position)?_?x_?(c|0|centre|center|pos|position|coord\w*)?",
    "y": r"(centre|center|pos|position)?_?y_?(c|0|centre|center|pos|position|coord\w*)?",
    "radius": "radius|radii|r|a",
}
_UNIT = re.compile(r"\s*(?:[(\[](.*)[)\]]|/\s*(\w+)|[ _](m|cm|mm|um|µm))\s*$")


def read_centres(path: Path, radius: str | None) -> tuple[Real, Real | None]:
    """`radius` may be the heading of a column. If it is None, one such as "radius" is sought."""
    wanted = {(radius or "").strip().lower()} - {""}
    tables = read_tables(path, lambda text: _role(text) is not None or _bare(text) in wanted)
    with located(path):
        if len(tables) > 1:
            raise InputError("several sheets hold numbers; keep one")
        (table,) = tables
        roles: Sequence[str | None] = list(map(_role, table.headings))
        if not any(roles) and not any(table.headings) and len(roles) in (2, 3):
            roles = list(_ROLES)[: len(roles)]
            if len(roles) == 3 and (np.diff(table.numbers(0)) == 1).all() and len(table.places) > 2:
                raise InputError("its first column may number the rows, or be x; add a header")
        named = [i for i, text in enumerate(table.headings) if wanted & {_bare(text), text.lower()}]
        x, y = (_only(table, roles, role) for role in "xy")
        if not named and (radius is None or _role(radius) == "radius"):
            named = [_only(table, roles, "radius")]
        used = [x, y, *named[:1]]
        units = {
            found[0].strip(" _/()[]") for i in used if (found := _UNIT.search(table.headings[i]))
        }
        if len(units) > 1:
            raise InputError(f"its columns are in {' and '.join(sorted(units))}; use one unit")
        values = [_real(table, column) for column in used]
    return np.column_stack(values[:2]), values[2] if named else None


def _bare(heading: str) -> str:
    return re.sub(r"[-\s]+", "_", _UNIT.sub("", heading).strip().lower())


def _role(heading: str) -> str | None:
    return next((role for role in _ROLES if re.fullmatch(_ROLES[role], _bare(heading))), None)


def _only(table: DataTable, roles: Sequence[str | None], role: str) -> int:
    if roles.count(role) != 1:
        listing = ", ".join(filter(None, table.headings)) or f"{len(roles)} columns with no header"
        cure = "; or give radius in the scenario" if role == "radius" else ""
        raise InputError(f"needs exactly one column named {role}, and has {brief(listing)}{cure}")
    return roles.index(role)


def _real(table: DataTable, column: int) -> Real:
    values = table.numbers(column)
    if values.imag.any():
        raise InputError(f"{table.places[int(np.argmax(values.imag != 0))]}: must be real")
    return values.real
