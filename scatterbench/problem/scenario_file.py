"""The scenario file format."""

import dataclasses
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from .. import limits
from ..errors import InputError, unknown_name, warn
from .array import Array
from .bundled import locate
from .checks import located
from .cluster import Cluster
from .cluster_file import read_columns, to_choice
from .expression import names_from
from .incident_table import KINDS, WAVENUMBERS, IncidentTable, with_permittivities, with_wave_value
from .material import Fluid, Impedance, Material, checked_material
from .parameters import SETTABLE, Parameters
from .point import Point, to_point
from .scenario import Group, Scenario
from .scenario_tables import to_tables
from .schema import (
    Angle,
    ComplexNumber,
    Number,
    OneOrMore,
    Table,
    Whole,
    as_list,
    fold,
    reader,
    to_number,
)
from .toml_file import read_toml

SelfTerm = Annotated[str, reader(lambda value: fold(str(value)).replace("_", "-"))]


# It gives an allowed ks for spacings from 1e-8 to 1000.
ANY_K = 1
# No material is this much faster than its host; it is a speed in metres a second.
SUSPECT_SPEED = 50


class _Material(Table):
    density: ComplexNumber = None
    speed: ComplexNumber = None
    impedance: ComplexNumber = None


def _to_material(value: object) -> Material:
    if not isinstance(value, dict):
        return checked_material(value)
    table = _Material.read(value)
    if table.model_fields_set == {"impedance"}:
        return Impedance(table.impedance)
    if table.model_fields_set != {"density", "speed"}:
        raise InputError("give density and speed, for a fluid; or impedance alone")
    if abs(table.speed) > SUSPECT_SPEED:
        warn(f"a fluid's density and speed are ratios to the host's, and speed = {table.speed:g}")
    return Fluid(table.density, table.speed)


_MaterialKey = Annotated[Any, reader(_to_material)]


class _Array(Table):
    start: Point
    direction: Angle
    spacing: Number
    radius: Number
    count: Whole | None = None
    material: _MaterialKey = "soft"
    infinite: bool = False
    rows: Annotated[Whole, Field(ge=1, le=limits.ARRAYS)] = 1
    row_step: Point | None = None

    def repeated(self) -> list["_Array"]:
        """One table for each of its rows."""
        if self.row_step is None and self.rows > 1:
            raise InputError(f"rows = {self.rows} needs row_step, the step from each to the next")
        if self.row_step is not None and "rows" not in self.model_fields_set:
            raise InputError("row_step needs rows, the number of them")
        (x, y), (dx, dy) = self.start, self.row_step or (0, 0)
        starts = ((x + j * dx, y + j * dy) for j in range(self.rows))
        return [self.model_copy(update={"start": start}) for start in starts]

    def arrays(self) -> list[Array]:
        array = Array(
            self.start, self.direction, self.spacing, self.radius, self.count, self.material
        )
        if not self.infinite:
            return [array]
        if self.count is not None:
            raise InputError("give count or infinite = true, not both")
        behind = array.row(0).start - array.row(0).step
        opposite = math.remainder(self.direction + math.pi, math.tau)
        return [
            array,
            dataclasses.replace(array, start=(behind.real, behind.imag), direction=opposite),
        ]


class _Cluster(Table):
    centres: Any
    radius: Any = None
    material: _MaterialKey = "soft"
    columns: Annotated[Any, reader(to_choice)] = None

    def cluster(self, folder: Path) -> Cluster:
        radius, radii = self.radius, None
        if isinstance(self.centres, str):
            path = folder / os.path.expanduser(self.centres.replace("\\", "/"))  # noqa: PTH111
            is_heading = isinstance(radius, str) and not _is_number(radius)
            chosen = (self.columns or {}) | ({"radius": radius} if is_heading else {})
            values = read_columns(path, chosen, needs_radius=radius is None or is_heading)
            centres, radii = np.column_stack([values["x"], values["y"]]), values.get("radius")
        elif self.columns:
            raise InputError("columns is for a file, and centres names none")
        elif isinstance(self.centres, list):
            with located("centres"):
                centres = np.array(list(map(to_point, self.centres)))
        else:
            raise InputError("centres must be a list of points [x, y], or a file's name in quotes")
        if radii is not None:
            return Cluster(centres, radii, self.material)
        if radius is None:
            raise InputError("radius is missing")
        with located("radius"):
            radius = list(map(to_number, radius)) if isinstance(radius, list) else to_number(radius)
        return Cluster(centres, radius, self.material)


def _is_number(text: str) -> bool:
    try:
        to_number(text)
    except InputError:
        return False
    return True


class _Scenario(Table):
    title: str = ""
    self_term: SelfTerm = "hankel"
    model: SelfTerm = ""
    parameters: dict[str, Any] = Field(default_factory=dict)
    incident: IncidentTable
    array: OneOrMore[_Array] = Field(default_factory=list)
    cluster: OneOrMore[_Cluster] = Field(default_factory=list)


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A file's tables, the folder that its paths are relative to, and the values set since."""

    tables: dict[str, Any]
    folder: Path
    changes: Mapping[str, object]


def load_scenario(source: str | os.PathLike[str], **values: object) -> Scenario:
    """A bundled scenario by name, or a TOML file by path. Keywords set parameters, or the model, a
    value of the wave such as k, or one of every array such as its radius."""
    return load_with(source, values)


def load_with(source: str | os.PathLike[str], values: Mapping[str, object]) -> Scenario:
    path = locate("scenario", source)
    return _from_file(read_toml(path), path, source, values)


def load_unlit(
    source: str | os.PathLike[str], values: Mapping[str, object], needs_k: bool = True
) -> Scenario:
    """For a question in which the incident wave has no part. If none is given, any will do."""
    path = locate("scenario", source)
    data = _folded(read_toml(path))
    if isinstance(wave := _folded(data.get("incident", {})), dict):
        if not set(KINDS) & {*wave, *values}:
            wave |= {"angle": 0, "waist": 1e-20}  # A plane wave would have resonances to list.
        if not (needs_k or set(WAVENUMBERS) & set(wave)):
            wave["k"] = ANY_K
        data["incident"] = wave
    return _from_file(data, path, source, values)


def _from_file(
    data: dict[str, Any], path: Path, source: object, values: Mapping[str, object]
) -> Scenario:
    with located(path):
        if {"scenarios", "study"} & set(map(fold, data)):
            raise InputError(f"is a suite, not a scenario; use: scatterbench run {source}")
        return from_tables(data, path.stem, path.parent.absolute(), values)


def with_values(scenario: Scenario, values: Mapping[str, object]) -> Scenario:
    """The scenario made again, with these values set as by `load_scenario`."""
    if not values:
        return scenario
    recipe = scenario.recipe or Recipe(to_tables(scenario), Path(), {})
    return from_tables(recipe.tables, scenario.name, recipe.folder, {**recipe.changes, **values})


def host_speed(scenario: Scenario) -> float | None:
    """The speed that its file gives, with a frequency."""
    recipe = scenario.recipe or Recipe({}, Path(), {})
    tables = _folded(recipe.tables)
    if (speed := _folded(tables.get("incident", {})).get("speed")) is None:
        return None
    with names_from(Parameters(tables.get("parameters", {}), recipe.changes)):
        return to_number(speed)


def settable(scenario: Scenario) -> list[str]:
    tables = _folded(scenario.recipe.tables) if scenario.recipe else {}
    return list(dict.fromkeys([*map(fold, tables.get("parameters", ())), *SETTABLE]))


def from_tables(
    data: dict[str, Any],
    name: str,
    folder: Path = Path(),
    values: Mapping[str, object] | None = None,
) -> Scenario:
    changes = {fold(key): value for key, value in (values or {}).items()}
    with located("parameters"):
        parameters = Parameters(_folded(data).get("parameters", {}), changes)
    with names_from(parameters):
        with located("parameters"):
            for key in parameters.given:
                parameters(key)
        tables = data
        for key in changes:
            if key not in parameters.given:
                if key not in SETTABLE:
                    raise unknown_name("parameter", key, [*parameters.given, *SETTABLE])
                tables = _changed(tables, key, changes[key])
        file = _Scenario.read(_in_acoustic_terms(tables))
        with located("incident"):
            incident = file.incident.wave()
        groups: list[Group] = []
        for table in file.array:
            with located(f"array {len(groups)}"):
                groups += [array for row in table.repeated() for array in row.arrays()]
        for listed in file.cluster:
            with located(f"cluster {len(groups)}"):
                groups.append(listed.cluster(folder))
    if not groups:
        raise InputError("array is missing: give at least one [[array]] or [[cluster]]")
    scenario = Scenario(groups, incident, file.self_term, name, file.title, file.model)
    object.__setattr__(scenario, "recipe", Recipe(data, folder, changes))
    return scenario


def _in_acoustic_terms(tables: dict[str, Any]) -> dict[str, Any]:
    wave, polarisation = _folded(_folded(tables).get("incident")), ""
    if isinstance(wave, dict) and "polarisation" in wave:
        with located("incident"):
            polarisation = IncidentTable.read({"polarisation": wave["polarisation"]}).polarisation
    return {
        key: with_permittivities(value, polarisation)
        if fold(key) in ("array", "cluster")
        else value
        for key, value in tables.items()
    }


def _folded(table: Any) -> Any:
    return {fold(key): value for key, value in table.items()} if isinstance(table, dict) else table


def _changed(given: dict[str, Any], key: str, value: object) -> dict[str, Any]:
    """The tables, with one of the values that any scenario has."""
    tables = _folded(given)
    wave = _folded(tables.get("incident"))
    if key == "model":
        tables["model"] = value
    elif key in IncidentTable.model_fields:
        if isinstance(wave, dict):
            tables["incident"] = with_wave_value(wave, key, value)
    else:
        kinds = [
            kind
            for kind in ("array", "cluster")[: 1 if key in ("spacing", "count", "rows") else 2]
            if tables.get(kind)
        ]
        if not kinds:
            raise InputError(f"it has no array, so it has no {key} to sweep or set")
        for kind in kinds:
            members = map(_folded, as_list(tables[kind]))
            tables[kind] = [m | {key: value} if isinstance(m, dict) else m for m in members]
    return dict(tables)
