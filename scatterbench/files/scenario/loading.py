"""The scenario file format."""

import dataclasses
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ... import limits
from ...checks import located
from ...errors import InputError, quietly, unknown_name
from ...numerics.types import Real
from ...problem.array import Array
from ...problem.cluster import Cluster
from ...problem.scenario import Group, Scenario
from ..bundled import locate
from ..expression import names_from
from ..point import Point, to_point
from ..schema import (
    Angle,
    Number,
    OneOrMore,
    Table,
    Whole,
    as_list,
    fold,
    reader,
    to_angle,
    to_number,
)
from ..toml_file import read_toml
from .cluster_file import names_turns, read_columns, to_choice
from .incident_table import KINDS, WAVENUMBERS, IncidentTable, with_permittivities, with_wave_value
from .parameters import SETTABLE, Parameters
from .saving import to_tables
from .scatterer_table import BodyTable, beside

ScenarioLike = Scenario | str | os.PathLike[str]
SelfTerm = Annotated[str, reader(lambda value: fold(str(value)).replace("_", "-"))]


# It gives an allowed ks for spacings from 1e-8 to 1000.
ANY_K = 1


class _Array(BodyTable):
    start: Point
    direction: Angle
    spacing: Number
    radius: Number | None = None
    count: Whole | None = None
    turn: Angle = 0.0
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

    def arrays(self, folder: Path) -> list[Array]:
        body: dict[str, Any] = self.body(folder) | {"turn": self.turn}
        array = Array(self.start, self.direction, self.spacing, count=self.count, **body)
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


class _Cluster(BodyTable):
    centres: Any
    turn: Any = None
    columns: Annotated[Any, reader(to_choice)] = None

    def cluster(self, folder: Path) -> Cluster:
        body, values = self.body(folder) | {"turn": self.turn}, {}
        if isinstance(self.centres, str):
            values = self._read(beside(folder, self.centres), body)
            centres = np.column_stack([values["x"], values["y"]])
        elif self.columns:
            raise InputError("columns is for a file, and centres names none")
        elif isinstance(self.centres, list):
            with located("centres"):
                centres = np.array(list(map(to_point, self.centres)))
        else:
            raise InputError("centres must be a list of points [x, y], or a file's name in quotes")
        for key, read in {"radius": to_number, "turn": to_angle}.items():
            with located(key):
                if key in values:
                    body[key] = values[key]
                elif (given := body.pop(key)) is not None:
                    body[key] = list(map(read, given)) if isinstance(given, list) else read(given)
        return Cluster(centres, **body)

    def _read(self, path: Path, body: dict[str, Any]) -> dict[str, Real]:
        """The radius and the turn come from the file if they are missing, or name a column."""
        named = {key: body[key] for key in ("radius", "turn") if _is_heading(body[key])}
        chosen = (self.columns or {}) | named
        if names_turns(chosen) and "turn" not in named and self.turn is not None:
            raise InputError("turn is given twice, as a value and as a column")
        is_circle = body["shape"] is None and body["t_matrix"] is None
        needs_radius = "radius" in named or (body["radius"] is None and body["shape"] is None)
        return read_columns(path, chosen, needs_radius, not is_circle and self.turn is None)


def _is_heading(value: object) -> bool:
    if not isinstance(value, str):
        return False
    try:
        to_number(value, angle=True)
    except InputError:
        return True
    return False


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


def as_scenario(scenario: ScenarioLike) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def as_unlit(scenario: ScenarioLike, needs_k: bool = True) -> Scenario:
    """The same for a question in which the incident wave has no part."""
    return scenario if isinstance(scenario, Scenario) else load_unlit(scenario, {}, needs_k)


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
                groups += [array for row in table.repeated() for array in row.arrays(folder)]
        for listed in file.cluster:
            with located(f"cluster {len(groups)}"):
                groups.append(listed.cluster(folder))
    if not groups:
        raise InputError("array is missing: give at least one [[array]] or [[cluster]]")
    if changes and any(g.t_matrix is not None and g.t_matrix.k is None for g in groups):
        with quietly():
            own_k = from_tables(data, name, folder).k
        groups = [group.used_at(own_k) for group in groups]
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
