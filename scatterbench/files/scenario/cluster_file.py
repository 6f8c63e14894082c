"""A cluster's centres, and perhaps its radii and turns, from a table as people save it."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...checks import located
from ...errors import InputError, brief, inform, unknown_name, warn
from ...numerics.types import Real
from ..data.tables.header import numbers_its_columns
from ..data.tables.reading import read_tables
from ..data.tables.table import DataTable
from ..data.tables.units import ANGLES, LENGTHS, known_unit, split_heading
from ..data.variables.reading import read_variables
from ..expression import evaluate
from ..schema import WHOLE_TURN, fold
from .cluster_columns import SIZES, ClusterColumns, listing
from .cluster_headings import Fit, read_heading

#: For each role, a heading or a number from 1.
Choice = Mapping[str, str | int]
#: The roles that name the turns together with their unit.
_TURN_UNITS = {"degrees": "deg", "radians": "rad"}
_CLOCKWISE = r"(?<![-a-z])(?<!counter )(?<!anti )(cw|clockwise)"
# A remark on the unit of angles, and not on the value of one, as in "angle = 30 deg".
_IN_DEGREES = (
    r"^(?!.*\brad)(?=.*(angle|turn|rotat|orient|azimuth|unit)).*(?<![0-9])(?<![0-9] )(\bdeg|°)"
)
#: A label is not read.
ROLES = ("x", "y", *SIZES, "turn", *_TURN_UNITS, "label")


def to_choice(value: object) -> dict[str, str | int]:
    """The key `columns`, checked."""
    if not isinstance(value, dict) or any(type(name) not in (str, int) for name in value.values()):
        raise InputError('must give headings or numbers from 1, as in { x = "XM", y = 3 }')
    chosen = {fold(role): name for role, name in value.items()}
    for role in chosen.keys() - set(ROLES):
        raise unknown_name("role", role, ROLES)
    return chosen


def names_turns(chosen: Choice) -> bool:
    return bool(chosen.keys() & {"turn", *_TURN_UNITS})


def read_columns(
    path: Path, chosen: Choice, needs_radius: bool, may_turn: bool = False
) -> dict[str, Real]:
    """The values of x and y; if `needs_radius`, of radius; and of turn, if it is chosen, or if the
    scatterers `may_turn` and a column has it."""
    names = {read_heading(name).name for name in chosen.values() if isinstance(name, str)} - {""}

    def meaning(text: str) -> object:
        heading = read_heading(text)
        # Almost any title has a word that suggests a role.
        is_known = heading.role and (heading.fit < Fit.LIKELY or heading.role in ("x", "y"))
        return heading.role if is_known else heading.name in names

    # A single matrix in Octave's text is a table too.
    if (saved := read_variables(path)) and (len(saved.arrays) != 1 or b"\0" in path.read_bytes()):
        raise InputError(
            f"{path}: holds variables, and centres must be a table; save one matrix with a row for "
            "each centre, as text or .xlsx"
        )
    tables = read_tables(path, meaning)
    with located(path):
        if len(tables) > 1:
            raise InputError("several sheets hold numbers; keep one")
        given = _given_columns(tables[0], chosen)
        table = tables[0].without_summaries([given["label"]] if "label" in given else [])
        columns = ClusterColumns(table, given, needs_radius, may_turn)
        roles = {
            role: column
            for role in ("x", "y", *SIZES, "turn")
            if (column := columns.roles.get(role)) is not None
            and (needs_radius or role not in SIZES)
        }
        doubts = columns.doubts + _length_doubts(table, roles, given)
        values = {role: _real(table, column) for role, column in roles.items() if role != "turn"}
        keys = {role: role for role in roles}
        if "turn" in roles:
            stated = next((unit for role, unit in _TURN_UNITS.items() if role in chosen), None)
            turns, stated = _turns(table, roles["turn"], stated)
            factor, doubt = _turn_unit(table, roles["turn"], turns, stated)
            values["turn"] = factor * turns
            if doubt:
                doubts.append(doubt)
                keys["turn"] = "degrees" if factor == ANGLES["deg"] else "radians"
    omissions = list(table.omissions)
    if table.headings[0] and numbers_its_columns(table.headings):
        omissions.append(
            f"{table.header_place} was left out, as the header that pandas writes; put a header "
            "such as x,y in its place, or if it is a cylinder, above it"
        )
    if doubts or omissions:
        settings = ", ".join(f"{keys[role]} = {column + 1}" for role, column in roles.items())
        key = f"columns = {{ {settings} }}" + " and turn = 0" * (may_turn and "turn" not in roles)
        warn(
            f"{path.name}: {'; '.join([*doubts, *omissions])}. "
            + _first_row(table, values, set(roles.values()))
            + f". To settle it, give {key}, or the right numbers" * bool(doubts)
        )
    sources = ", ".join(f"{role} from {table.title(column)}" for role, column in roles.items())
    inform(f"{path.name}: read {len(table.places):,} cylinder(s), with {sources}")
    if "diameter" in values:
        values["radius"] = values.pop("diameter") / 2
    return values


def _first_row(table: DataTable, values: Mapping[str, Real], used: set[int]) -> str:
    shown = (
        f"turn = {math.degrees(own[0]):.6g}°" if role == "turn" else f"{role} = {own[0]:.6g}"
        for role, own in values.items()
    )
    unused = [table.title(column) for column in range(len(table.columns)) if column not in used]
    left = f", leaving {', '.join(unused)[:200]} unused" * bool(unused)
    return f"The first row was read as {', '.join(shown)}{left}"


def _given_columns(table: DataTable, chosen: Choice) -> dict[str, int]:
    for rivals in (SIZES, ("turn", *_TURN_UNITS)):
        if len(both := [role for role in rivals if role in chosen]) > 1:
            raise InputError(f"columns: give {both[0]} or {both[1]}, not both")
    given = {}
    for role, name in chosen.items():
        if (column := _find(table, name)) is not None:
            given["turn" if role in _TURN_UNITS else role] = column
        # Any usual name for the radius, such as "r", stands for whichever column has the radii.
        elif not role == "radius" == read_heading(str(name)).role:
            raise InputError(
                f"{role} = {brief(name)} is not the heading of one column, or its number from 1; "
                f"it has {listing(table)}"
            )
    if len(set(given.values())) < len(given):
        raise InputError("columns: one column has two roles")
    return given


def _find(table: DataTable, name: str | int) -> int | None:
    if isinstance(name, int):
        return name - 1 if 1 <= name <= len(table.columns) else None
    for spelling in (str.strip, str.lower, lambda text: read_heading(text).name):
        headings = list(map(spelling, table.headings))
        if spelling(name) and headings.count(spelling(name)) == 1:
            return headings.index(spelling(name))
    return None


def _length_doubts(
    table: DataTable, roles: Mapping[str, int], given: Mapping[str, int]
) -> list[str]:
    """Lengths are not converted, so all must be in one unit."""
    units = {
        role: set(split_heading(table.title(column))[1])
        for role, column in roles.items()
        if role != "turn"
    }
    if len(known := sorted(set().union(*units.values()) & LENGTHS)) > 1:
        raise InputError(f"its columns are in {' and '.join(known)}; use one unit")
    for remark in table.remarks if roles.keys() - given.keys() else ():
        if len({known_unit(word) for word in re.findall(r"\w+", remark)} & LENGTHS) > 1:
            return [f"in spite of {brief(remark)}, its lengths were taken to be in one unit"]
    for role, own in units.items():
        other = next((name for name in units if not own <= units[name]), None)
        if other and role not in given:
            return [f"{role} is in {' '.join(sorted(own))}, and {other} was taken to be so too"]
    return []


def _turns(table: DataTable, column: int, unit: str | None) -> tuple[Real, str | None]:
    """The numbers in the column, and their unit if it is known. They may be written as pi/4."""
    cells = [str(cell) for cell in table.columns[column]]
    if unit != "deg" and any(re.search("pi|π", cell, re.IGNORECASE) for cell in cells):
        with suppress(InputError):
            return np.array([evaluate(cell, angle=True) for cell in cells]), "rad"
    return _real(table, column), unit


def _remark_on(table: DataTable, pattern: str) -> str:
    """The first line above the header that has this pattern, if any."""
    return next((text for text in table.remarks if re.search(pattern, text, re.IGNORECASE)), "")


def _turn_unit(table: DataTable, column: int, turns: Real, stated: str | None) -> tuple[float, str]:
    """The factor that gives anticlockwise radians, and any doubt about it."""
    if stated:
        return ANGLES[stated], ""
    title = table.title(column)
    heading, largest = read_heading(title), float(np.abs(turns).max())
    units = set(ANGLES) & heading.units
    if not units and (word := re.search(r"deg|°|º|(?<![a-z])rad", title, re.IGNORECASE)):
        units = {"rad" if word[0].lower() == "rad" else "deg"}
    if len(units) > 1 or re.search(_CLOCKWISE, title, re.IGNORECASE):
        raise InputError(
            f"{brief(title)}: turns must be anticlockwise, and in one unit; to read them as they "
            f"stand, give columns = {{ degrees = {column + 1} }} or {{ radians = {column + 1} }}"
        )
    sense = _remark_on(table, _CLOCKWISE)
    doubt = sense and f"in spite of {brief(sense)}, its turns were taken as anticlockwise"
    if units:
        return ANGLES[min(units)], doubt
    if remark := _remark_on(table, _IN_DEGREES):
        return ANGLES["deg"], doubt or f"its turns were taken as degrees, from {brief(remark)}"
    if heading.remark.lower() == "grad":
        return ANGLES["deg"], f"{heading.remark!r} was taken as German for degrees, and not as gon"
    if largest > WHOLE_TURN:
        return ANGLES["deg"], f"its turns reach {largest:g}, so they were taken as degrees"
    if heading.remark and largest:
        return 1.0, f"{brief(heading.remark)} is not understood, so turns were taken as radians"
    return 1.0, doubt


def _real(table: DataTable, column: int) -> Real:
    values = table.numbers(column)
    if values.imag.any():
        raise InputError(f"{table.places[int(np.argmax(values.imag != 0))]}: must be real")
    return values.real
