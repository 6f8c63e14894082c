"""The scenario file format."""

import cmath
import dataclasses
import json
import os
from typing import Annotated, Any

from ..errors import InputError
from .array import Array
from .bundled import locate
from .checks import located
from .incident import LineSource, PlaneWave
from .scenario import Scenario
from .schema import Angle, Number, OneOrMore, Table, Whole, fold, reader, to_number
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


class _Incident(Table):
    k: Number
    angle: Angle | None = None
    source: Point | None = None


class _Array(Table):
    start: Point
    direction: Angle
    spacing: Number
    radius: Number
    count: Whole | None = None


class _Scenario(Table):
    title: str = ""
    self_term: SelfTerm = "hankel"
    incident: _Incident
    array: OneOrMore[_Array]


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """A bundled scenario by name, or a TOML file by path."""
    path = locate("scenario", source)
    data = read_toml(path)
    with located(path):
        if {"scenarios", "study"} & set(map(fold, data)):
            raise InputError(f"is a suite, not a scenario; use: scatterbench run {source}")
        return from_tables(data, path.stem)


def from_tables(data: object, name: str) -> Scenario:
    file = _Scenario.read(data)
    wave = file.incident
    incident: PlaneWave | LineSource
    with located("incident"):
        if wave.angle is not None and wave.source is None:
            incident = PlaneWave(wave.k, wave.angle)
        elif wave.source is not None and wave.angle is None:
            incident = LineSource(wave.k, wave.source)
        else:
            raise InputError("give either angle, for a plane wave, or source, for a line source")
    arrays = []
    for index, table in enumerate(file.array):
        with located(f"array {index}"):
            arrays.append(Array(**dict(table)))
    return Scenario(arrays, incident, file.self_term, name, file.title)


def to_tables(scenario: Scenario) -> dict[str, Any]:
    """The file's tables, with every expression resolved."""
    return {
        "title": scenario.title,
        "self_term": scenario.self_term,
        "incident": dataclasses.asdict(scenario.incident),
        "array": [
            {key: value for key, value in dataclasses.asdict(array).items() if value is not None}
            for array in scenario.arrays
        ],
    }


def to_toml(scenario: Scenario) -> str:
    tables = to_tables(scenario)
    sections = [("[incident]\n", tables.pop("incident"))]
    sections += [("[[array]]\n", array) for array in tables.pop("array")]
    return "\n".join(
        heading
        + "".join(f"{key} = {json.dumps(v, ensure_ascii=False)}\n" for key, v in table.items())
        for heading, table in [("", tables), *sections]
    )
