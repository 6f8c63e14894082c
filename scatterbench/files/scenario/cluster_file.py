"""A cluster's centres, and perhaps its radii and turns, from a table as people save it.

A column gets its role from the key `columns`, or from a heading that is understood, or with no
header from its place. Anything else in the file that could change that reading is an error.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...checks import located
from ...errors import InputError, brief, inform, unknown_name
from ...numerics.types import Real
from ..data.tables.cells import is_blank, parse
from ..data.tables.header import numbers_its_columns
from ..data.tables.reading import read_tables
from ..data.tables.table import DataTable
from ..schema import fold

#: For each role, a heading or a number from 1.
Choice = Mapping[str, str | int]

_COORDINATE = r"(centre|center|pos|position)?_?{}_?(c|0|centre|center|pos|position|coord\w*)?"
#: Each role, with the headings that have it by themselves. A label is not read.
ROLES = {
    "x": _COORDINATE.format("x"),
    "y": _COORDINATE.format("y"),
    "radius": "radius|radii|r|a",
    "diameter": "diameter|diameters",
    "turn": "(turn|rotation|orientation)(_(deg|degrees|rad|radians))?",
    "label": None,
}
_SIZES = ("radius", "diameter")
_LENGTHS = ("x", "y", *_SIZES)
# Beside other quantities, r may be a polar distance or red, and a an area or a semi-axis.
_INITIALS = ("r", "a")
_HARMLESS = re.compile("|id|index|i|n|no|number|type|z")
_COORDINATE_WORD = re.compile(r"\b(c?[xy]|r|rho|theta|phi|polar|angle|row|col)\b|[θφρ]", re.I)
_MAY_TURN = re.compile("ang|theta|phi|alpha|rot|tilt|orient|turn|[θφα]")
# In radians, rounded up as people type it.
WHOLE_TURN = 6.3
_UNIT = re.compile(r"\s*(?:[(\[](.*)[)\]]|/\s*(\w+)|[ _](m|cm|mm|um|µm))\s*$")
_CURE = "name them with, for example, columns = { x = 2, y = 3 }, by heading or by number from 1"


def to_choice(value: object) -> dict[str, str | int]:
    """The key `columns`, checked."""
    if not isinstance(value, dict) or any(type(name) not in (str, int) for name in value.values()):
        raise InputError('must give headings or numbers from 1, as in { x = "XM", y = 3 }')
    chosen = {fold(role): name for role, name in value.items()}
    for role in chosen.keys() - ROLES.keys():
        raise unknown_name("role", role, ROLES)
    return chosen


def read_columns(
    path: Path, chosen: Choice, needs_radius: bool, may_turn: bool = False
) -> dict[str, Real]:
    """The values of x and y; if `needs_radius`, of radius; and of turn, if it is chosen, or if the
    scatterers `may_turn` and a column has it."""
    names = {_bare(name) for name in chosen.values() if isinstance(name, str)}
    tables = read_tables(path, lambda text: _role(text) is not None or _bare(text) in names)
    with located(path):
        if len(tables) > 1:
            raise InputError("several sheets hold numbers; keep one")
        (table,) = tables
        columns = _assign(table, chosen, needs_radius)
        if may_turn and "turn" not in columns:
            columns |= _turn_column(table, columns)
        is_by_place = not any(table.headings) and not chosen.keys() & {"x", "y"}
        if is_by_place and len(table.places) == 2 and len(table.columns) > len(columns):
            raise InputError(
                "its two rows of three may be x and y, or two cylinders with a column to spare; "
                f"give each cylinder a row, and add a header, or {_CURE}"
            )
        table.check_labels(columns.values(), "columns = { label = NAME }")
        columns.pop("label", None)
        _check_units(table, columns, chosen)
        values = {role: _real(table, column) for role, column in columns.items()}
        if "turn" in values:
            values["turn"] = _in_radians(values["turn"], table.title(columns["turn"]))
    sources = ", ".join(f"{role} from {table.title(column)}" for role, column in columns.items())
    inform(f"{path.name}: read {len(table.places):,} cylinder(s), with {sources}")
    if "diameter" in values:
        values["radius"] = values.pop("diameter") / 2
    return values


def _assign(table: DataTable, chosen: Choice, needs_radius: bool) -> dict[str, int]:
    """The column of each role."""
    _check_first_row(table)
    given = {role: _find(table, role, name) for role, name in chosen.items()}
    if len(set(given.values())) < len(given):
        raise InputError("columns: one column has two roles")
    if given.keys() >= set(_SIZES):
        raise InputError("columns: give radius or diameter, not both")
    roles = [_role(heading) for heading in table.headings]
    if not any(table.headings) and not given.keys() & {"x", "y"}:
        roles = _by_place(table, given)
    roles = [None if role in given else role for role in roles]
    for role, column in given.items():
        roles[column] = role
    columns = {role: _only(table, roles, role) for role in ("x", "y")}
    if "x" not in given and table.is_spaced and table.header_place:
        _check_alignment(table, roles)
    if needs_radius:
        sizes = [role for role in _SIZES if role in given] or [r for r in _SIZES if r in roles]
        size = sizes[0] if sizes else "radius"
        columns[size] = _only(table, roles, size)
        if size not in given:
            _check_initial(table, roles, columns[size])
    return columns | {role: column for role, column in given.items() if role not in _SIZES}


def _turn_column(table: DataTable, taken: Mapping[str, int]) -> dict[str, int]:
    """If no heading names it, a spare column that might hold the turns is an error."""
    roles = [_role(heading) for heading in table.headings]
    if "turn" in roles:
        return {"turn": _only(table, roles, "turn")}
    for column, heading in enumerate(table.headings):
        is_suspect = _MAY_TURN.search(_bare(heading)) or not any(table.headings)
        if is_suspect and column not in taken.values():
            raise InputError(
                f"column {column + 1} may hold the turns; if it does, give columns = "
                f"{{ turn = {column + 1} }}, and if not, give turn = 0"
            )
    return {}


def _in_radians(turns: Real, title: str) -> Real:
    if re.search("deg|°|º", title, re.IGNORECASE):
        return np.radians(turns)
    if np.abs(turns).max() > WHOLE_TURN and "rad" not in title.lower():
        raise InputError(
            f"its turns reach {np.abs(turns).max():g}, and may be in degrees; head that column "
            '"turn (deg)" or "turn (rad)"'
        )
    return turns


def _bare(heading: str) -> str:
    return re.sub(r"[-\s]+", "_", _UNIT.sub("", heading).strip().lower())


def _role(heading: str) -> str | None:
    bare = _bare(heading)
    return next((role for role, text in ROLES.items() if text and re.fullmatch(text, bare)), None)


def _listing(table: DataTable) -> str:
    named = ", ".join(filter(None, table.headings))
    return brief(named, 200) if named else f"{len(table.columns)} columns with no header"


def _find(table: DataTable, role: str, name: str | int) -> int:
    if isinstance(name, str):
        for spelling in (str.strip, str.lower, _bare):
            headings = list(map(spelling, table.headings))
            if name.strip() and headings.count(spelling(name)) == 1:
                return headings.index(spelling(name))
    elif 1 <= name <= len(table.columns):
        return name - 1
    raise InputError(
        f"{role} = {brief(name)} is not the heading of one column, or its number from 1; "
        f"it has {_listing(table)}"
    )


def _only(table: DataTable, roles: list[str | None], role: str) -> int:
    if roles.count(role) != 1:
        cure = _CURE
        if role in _SIZES:
            cure = "give radius in the scenario, or name it with columns = { radius = NAME } or "
            cure += "{ diameter = NAME }, by heading or by number from 1"
        raise InputError(
            f"needs exactly one column named {role}, and has {_listing(table)}; {cure}"
        )
    return roles.index(role)


def _by_place(table: DataTable, given: Mapping[str, int]) -> list[str | None]:
    """With no header: x, y and perhaps the radius, unless anything suggests otherwise."""
    roles: list[str | None] = [None] * len(table.columns)
    free = [column for column in range(len(roles)) if column not in given.values()]
    for place, text in table.preamble.items():
        if len(free) > 2 or _COORDINATE_WORD.search(text):
            raise InputError(
                f"{place}: {brief(text)} is not understood, and may describe the columns; {_CURE}"
            )
    if len(free) == 3:
        first, second = (table.numbers(column).real for column in free[:2])
        is_numbering = len(first) > 2 and len(set(first)) == len(first)
        if not (first % 1).any() and (is_numbering or (second % 1).any()):
            raise InputError(
                f"its first column may number the rows, or be x; add a header, or {_CURE}"
            )
    if len(free) in (2, 3):
        for column, role in zip(free, ("x", "y", "radius"), strict=False):
            roles[column] = role
    return roles


def _check_first_row(table: DataTable) -> None:
    first = table.headings if table.header_place else [cells[0] for cells in table.columns]
    # A blank corner shows pandas' header for what it is.
    if len(table.places) > 1 and not is_blank(first[0]) and numbers_its_columns(first):
        raise InputError(
            f"{table.header_place or table.places[0]}: may number the columns, as pandas does, or "
            "be a cylinder; put a header such as x,y in its place, or above it"
        )


def _fractions(table: DataTable, column: int) -> bool:
    """Whether it holds a quantity, as opposed to names or whole numbers."""
    try:
        return bool(np.nan_to_num(table.numbers(column, blanks=True).real % 1).any())
    except InputError:
        return False


def _check_alignment(table: DataTable, roles: list[str | None]) -> None:
    """In "positions x y" above x, y and a radius, each word is one column off."""
    if roles[0] is None and _fractions(table, 0):
        raise InputError(
            f"{table.header_place}: {brief(table.headings[0])} is not understood, and may be a "
            f"title that puts the other headings out of place; {_CURE}"
        )


def _check_initial(table: DataTable, roles: list[str | None], column: int) -> None:
    if _bare(table.headings[column]) not in _INITIALS:
        return
    for other, heading in enumerate(table.headings):
        is_number = parse(table.columns[other][0]) is not None
        if roles[other] is None and is_number and not _HARMLESS.fullmatch(_bare(heading)):
            raise InputError(
                f"{table.header_place}: beside {brief(heading)}, {brief(table.headings[column])} "
                f"may not be the radius; if it is, give columns = {{ radius = {column + 1} }}"
            )


def _check_units(table: DataTable, columns: Mapping[str, int], chosen: Choice) -> None:
    """Lengths are not converted, so all must be in one unit."""
    lengths = {role: column for role, column in columns.items() if role in _LENGTHS}
    found = {role: _UNIT.search(table.title(column)) for role, column in lengths.items()}
    units = {role: unit[0].strip(" _/()[]") for role, unit in found.items() if unit}
    if len(set(units.values())) > 1:
        listing = " and ".join(sorted(set(units.values())))
        raise InputError(f"its columns are in {listing}; use one unit")
    if units.keys() - chosen.keys() and (bare := sorted(lengths.keys() - units.keys())):
        role, unit = next(iter(units.items()))
        numbers = ", ".join(f"{name} = {column + 1}" for name, column in lengths.items())
        raise InputError(
            f"{role} is in {unit}, and {bare[0]} has no unit; if they are the same, give "
            f"columns = {{ {numbers} }}"
        )


def _real(table: DataTable, column: int) -> Real:
    values = table.numbers(column)
    if values.imag.any():
        raise InputError(f"{table.places[int(np.argmax(values.imag != 0))]}: must be real")
    return values.real
