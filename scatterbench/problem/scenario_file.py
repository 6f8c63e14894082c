"""The scenario file format."""

import cmath
import dataclasses
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..errors import InputError, unknown_name, warn
from .array import Array
from .bundled import locate
from .checks import located
from .cluster import Cluster
from .cluster_file import read_columns, to_choice
from .expression import names_from
from .incident import LineSource, PlaneWave
from .material import Fluid, Impedance, Material, checked_material
from .parameters import SETTABLE, Parameters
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


class _Polar(Table):
    r: Number
    theta: Angle


def _to_point(value: object) -> tuple[float, float]:
    if isinstance(value, dict):
        polar = _Polar.read(value)
        point = cmath.rect(polar.r, polar.theta)
        return point.real, point.imag
    if not isinstance(value, list | tuple) or len(value) != 2:
        hint = "; write decimals with a point, not a decimal comma"
        split = isinstance(value, list) and len(value) > 2
        raise InputError("must be [x, y] or { r = ..., theta = ... }" + hint * split)
    return to_number(value[0]), to_number(value[1])


Point = Annotated[tuple[float, float], reader(_to_point)]
SelfTerm = Annotated[str, reader(lambda value: fold(str(value)).replace("_", "-"))]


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


class _Incident(Table):
    k: ComplexNumber = None
    frequency: Annotated[Number, Field(gt=0)] | None = None
    speed: Annotated[Number, Field(gt=0)] | None = None
    angle: Angle | None = None
    source: Point | None = None

    def wave(self) -> PlaneWave | LineSource:
        k = self.k
        if k is None and self.frequency and self.speed:
            k = math.tau * self.frequency / self.speed
        elif k is None or self.frequency or self.speed:
            raise InputError("k is missing, or not alone: give either k, or frequency and speed")
        if self.angle is not None and self.source is None:
            return PlaneWave(k, self.angle)
        if self.source is not None and self.angle is None:
            return LineSource(k, self.source)
        raise InputError("give either angle, for a plane wave, or source, for a line source")


class _Array(Table):
    start: Point
    direction: Angle
    spacing: Number
    radius: Number
    count: Whole | None = None
    material: _MaterialKey = "soft"
    infinite: bool = False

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
                centres = np.array(list(map(_to_point, self.centres)))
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
    incident: _Incident
    array: OneOrMore[_Array] = Field(default_factory=list)
    cluster: OneOrMore[_Cluster] = Field(default_factory=list)


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A file's tables, the folder that its paths are relative to, and the values set since."""

    tables: dict[str, Any]
    folder: Path
    changes: Mapping[str, object]


def load_scenario(source: str | os.PathLike[str], **values: object) -> Scenario:
    """A bundled scenario by name, or a TOML file by path. Keywords set parameters, or k, angle,
    frequency, model, or the material, spacing or radius of every array."""
    return load_with(source, values)


def load_with(source: str | os.PathLike[str], values: Mapping[str, object]) -> Scenario:
    path = locate("scenario", source)
    data = read_toml(path)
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
        file = _Scenario.read(tables)
        with located("incident"):
            incident = file.incident.wave()
        groups: list[Group] = []
        for table in file.array:
            with located(f"array {len(groups)}"):
                groups += table.arrays()
        for listed in file.cluster:
            with located(f"cluster {len(groups)}"):
                groups.append(listed.cluster(folder))
    if not groups:
        raise InputError("array is missing: give at least one [[array]] or [[cluster]]")
    scenario = Scenario(groups, incident, file.self_term, name, file.title, file.model)
    object.__setattr__(scenario, "recipe", Recipe(data, folder, changes))
    return scenario


def _folded(table: Any) -> Any:
    return {fold(key): value for key, value in table.items()} if isinstance(table, dict) else table


def _changed(given: dict[str, Any], key: str, value: object) -> dict[str, Any]:
    """The tables, with one of the values that any scenario has."""
    tables = _folded(given)
    wave = _folded(tables.get("incident"))
    if key == "model":
        tables["model"] = value
    elif key in ("k", "angle", "frequency") and isinstance(wave, dict):
        if key == "angle" and "source" in wave:
            raise InputError("it has a line source, so it has no angle to sweep or set")
        if key == "frequency" and "speed" not in wave:
            raise InputError("it gives k and no speed, so it has no frequency to sweep or set")
        replaced = ("frequency", "speed") if key == "k" else ()
        tables["incident"] = {k: v for k, v in wave.items() if k not in replaced} | {key: value}
    else:
        kinds = [
            kind
            for kind in ("array", "cluster")[: 1 if key == "spacing" else 2]
            if tables.get(kind)
        ]
        if not kinds:
            raise InputError(f"it has no array, so it has no {key} to sweep or set")
        for kind in kinds:
            members = map(_folded, as_list(tables[kind]))
            tables[kind] = [m | {key: value} if isinstance(m, dict) else m for m in members]
    return dict(tables)
