"""The scenario file format."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...checks import located
from ...errors import InputError, Unsupported, quietly, unknown_name, warn
from ...problem.array import Array
from ...problem.scenario import DISPERSIVE_BANDS, LARGE_KA, Group, Scenario
from ...problem.waves.plane_wave import PlaneWave
from ..bundled import locate
from ..data.tables.units import length_unit
from ..expression import names_from
from ..schema import OneOrMore, Table, fold, reader
from ..toml_file import read_toml
from .complex_frequency import Formulas
from .group_tables import ArrayTable, ClusterTable
from .host_table import HostTable
from .incident_table import KINDS, UNLIT, WAVENUMBERS, IncidentTable
from .medium import Medium
from .parameters import SETTABLE, Parameters
from .saving import to_tables
from .set_values import changed, effective, folded, parameter_names, setting_name, unused_values
from .ties import (
    followers,
    follows_wave,
    group_tables,
    material_parameters,
    stands_for,
    wave_parameters,
    written_materials,
)

ScenarioLike = Scenario | str | os.PathLike[str]
SelfTerm = Annotated[str, reader(lambda value: fold(str(value)).replace("_", "-"))]


class _Scenario(Table):
    title: str = ""
    self_term: SelfTerm = "hankel"
    model: SelfTerm = ""
    unit: Annotated[str, reader(length_unit)] = ""
    parameters: dict[str, Any] = Field(default_factory=dict)
    incident: IncidentTable
    host: HostTable | None = None
    array: OneOrMore[ArrayTable] = Field(default_factory=list)
    cluster: OneOrMore[ClusterTable] = Field(default_factory=list)


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A file's tables, the folder that its paths are relative to, and the values set since. The
    rest is what came of those."""

    tables: dict[str, Any]
    folder: Path
    changes: Mapping[str, object]
    #: The key that fixes the wavenumber, and its value.
    wave: tuple[str, float] = ("k", 0.0)
    #: The wave's speed, if the file says what it is.
    speed: float | None = None
    #: The index that each table gave, by the file's name.
    looked_up: Mapping[str, complex] = dataclasses.field(default_factory=dict)
    #: The parameters that the materials share with the wave.
    shared: tuple[str, ...] = ()


def load_scenario(source: str | os.PathLike[str], **values: object) -> Scenario:
    """Read a scenario from its TOML file, or take a bundled one.

    Args:
        source: The name of a bundled scenario, such as "wedge", or the path of a file.
        **values: Values to change, as `--set` does in a command. Each names a parameter of the
            file, the `model`, a value of the wave such as `k`, or a value of every array such as
            `radius`. A value is a number or an expression, such as "45 deg".

    Returns:
        The `Scenario`.

    Raises:
        InputError: If the file cannot be read, or describes an impossible problem.

    Example:
        >>> scenario = sb.load_scenario("wedge", k=10, opening="90 deg")
        >>> scenario.k, len(scenario.arrays)
        (10.0, 2)
    """
    return load_with(source, values)


def as_scenario(scenario: ScenarioLike) -> Scenario:
    return scenario.as_given() if isinstance(scenario, Scenario) else load_scenario(scenario)


def as_unlit(scenario: ScenarioLike, needs_k: bool = True) -> Scenario:
    """The same for a question in which the incident wave has no part."""
    if isinstance(scenario, Scenario):
        return scenario.as_given()
    return load_unlit(scenario, {}, needs_k)


def load_with(source: str | os.PathLike[str], values: Mapping[str, object]) -> Scenario:
    path = locate("scenario", source)
    return _from_file(read_toml(path), path, source, values)


def load_unlit(
    source: str | os.PathLike[str], values: Mapping[str, object], needs_k: bool = True
) -> Scenario:
    """For a question in which the incident wave has no part. If none is given, any will do.

    A file with no k says nothing of whether its cylinders are thin. So they are real ones, unless
    it asks for points or for their self term.
    """
    path = locate("scenario", source)
    data, has_k = folded(read_toml(path)), True
    if isinstance(wave := folded(data.get("incident", {})), dict):
        if not set(KINDS) & {*wave, *values}:
            wave |= UNLIT
        if not (has_k := needs_k or bool(set(WAVENUMBERS) & {*wave, *values})):
            wave["k"] = 1  # It is replaced once the size of the structure is known.
            if not {"model", "self_term"} & {*data, *values}:
                data["model"] = "cylinders"
        data["incident"] = wave
    return _from_file(data, path, source, values, has_k)


def _from_file(
    data: dict[str, Any],
    path: Path,
    source: object,
    values: Mapping[str, object],
    has_k: bool = True,
) -> Scenario:
    with located(path):
        if {"scenarios", "study"} & set(map(fold, data)):
            raise InputError(f"is a suite, not a scenario; use: scatterbench run {source}")
        unused_values(data, values)
        return from_tables(data, path.stem, path.parent.absolute(), values, has_k)


def with_values(scenario: Scenario, values: Mapping[str, object]) -> Scenario:
    """The scenario made again, with these values set as by `load_scenario`."""
    if not values:
        return scenario
    recipe = scenario.recipe or Recipe(to_tables(scenario), Path(), {})
    # The new values come last, so that they replace any that fix the same thing.
    names = {setting_name(recipe.tables, key) for key in values}
    kept = {key: value for key, value in recipe.changes.items() if key not in names}
    made = from_tables(recipe.tables, scenario.name, recipe.folder, kept | dict(values))
    if scenario.recipe is None and scenario.materials_k is not None:
        return dataclasses.replace(made, materials_k=scenario.materials_k)
    return made


def name_to_sweep(scenarios: Sequence[Scenario], key: str) -> str:
    """The name that a swept key stands for."""
    names = [setting_name(tables_of(scenario), key) for scenario in scenarios]
    return fold(key) if fold(key) in names else names[0]


def tables_of(scenario: Scenario) -> dict[str, Any]:
    """The tables of its file; none if it was made in Python."""
    return dict(scenario.recipe.tables) if scenario.recipe else {}


def settable(scenario: Scenario) -> list[str]:
    return list(dict.fromkeys([*parameter_names(tables_of(scenario)), *SETTABLE]))


def from_tables(
    data: dict[str, Any],
    name: str,
    folder: Path = Path(),
    values: Mapping[str, object] | None = None,
    has_k: bool = True,
) -> Scenario:
    changes = effective(data, values or {})
    with located("parameters"):
        parameters = Parameters(folded(data).get("parameters", {}), changes)
    tables = data
    for key in changes:
        if key not in parameters.given:
            if key not in SETTABLE:
                raise unknown_name("parameter", key, [*parameters.given, *SETTABLE])
            tables = changed(tables, key, changes[key])
    is_dispersive, shared = _ties(data, tables, parameters, changes)
    if is_dispersive and not has_k:
        raise Unsupported(DISPERSIVE_BANDS)
    medium = _medium(data, tables, folder)
    parameters.wave = partial(getattr, medium) if has_k else _no_wave
    with names_from(parameters):
        with located("parameters"):
            for key in parameters.given:
                parameters(key)
        file = _Scenario.read(tables)
        k, polarisation = medium.k, file.incident.polarisation
        with located("incident"):
            incident = file.incident.wave(k)
        by_table: list[Sequence[Group]] = []
        for table in file.array:
            with located(f"array {sum(map(len, by_table))}"):
                rows = table.repeated()
                by_table.append([own for row in rows for own in row.arrays(medium, polarisation)])
        for listed in file.cluster:
            with located(f"cluster {sum(map(len, by_table))}"):
                by_table.append([listed.cluster(medium, polarisation)])
        groups = [group for made in by_table for group in made]
        recipe = Recipe(data, folder, changes, medium.given, medium.speed, medium.looked_up, shared)
    if not groups:
        raise InputError("array is missing: give at least one [[array]] or [[cluster]]")
    if not has_k and not k.imag:
        # This long a wave suits a structure in any unit, and gives no warning of points.
        incident = PlaneWave(LARGE_KA / 2 / max(group.radii.max() for group in groups), 0)
        if isinstance(first := groups[0], Array):
            incident = PlaneWave(min(incident.k, 1 / first.spacing), 0)
    if changes and any(g.t_matrix is not None and g.t_matrix.k is None for g in groups):
        with quietly():
            own_k = from_tables(data, name, folder).k
        groups = [group.used_at(own_k) for group in groups]
    scenario = Scenario(
        groups,
        incident,
        file.self_term,
        name,
        file.title,
        file.model,
        unit=file.unit,
        materials_k=k if is_dispersive else None,
        _formulas=_formulas(tables, medium, parameters.given, polarisation, by_table),
    )
    object.__setattr__(scenario, "recipe", recipe)
    return scenario


def _formulas(
    tables: dict[str, Any],
    medium: Medium,
    parameters: dict[str, object],
    polarisation: str,
    by_table: Sequence[Sequence[Group]],
) -> Formulas:
    """`by_table` has the groups that were made of each of the file's arrays and clusters."""
    materials = tuple(
        (material, written)
        for table, groups in zip(group_tables(tables), by_table, strict=True)
        for group in groups
        for material, written in zip(group.materials, written_materials(table), strict=True)
        if not isinstance(material, str) and material is not written
    )
    following = followers(tables, parameters)
    cut = parameters | dict.fromkeys(following, 0)
    shared = wave_parameters(tables, cut) & material_parameters(tables, cut) - set(following)
    return Formulas(medium, parameters, polarisation, materials, following, tuple(sorted(shared)))


def _medium(data: dict[str, Any], tables: dict[str, Any], folder: Path) -> Medium:
    """Any fault in these tables is left to be reported when the whole file is read."""

    def table(given: dict[str, Any], key: str) -> dict[str, Any]:
        return own if isinstance(own := folded(folded(given).get(key)), dict) else {}

    with located("unit"):
        unit = length_unit(folded(tables).get("unit", ""))
    wave, host = table(tables, "incident"), table(tables, "host")
    return Medium(wave, table(data, "incident"), host, unit, folder)


def _no_wave(name: str) -> complex:
    raise InputError(f"{name} has no value, since [incident] gives no wave")


def _ties(
    data: dict[str, Any],
    tables: dict[str, Any],
    parameters: Parameters,
    changes: Mapping[str, object],
) -> tuple[bool, tuple[str, ...]]:
    """Whether the materials surely change with the wave; and the parameters that they share with
    it. A shared one may be a frequency, or something else, such as the host's index."""
    of_wave = wave_parameters(data, parameters.given)
    shared = tuple(sorted(of_wave & material_parameters(tables, parameters.given)))
    cutting = [key for key in changes if key in WAVENUMBERS and key not in parameters.given]
    if shared and cutting:
        names = " and ".join(shared)
        warn(
            f"the file's wave and a material are both worked out from {names}, which keeps its "
            f"value when {cutting[0]} is set or swept. If the material should follow the wave, "
            f"sweep {shared[0]}; or write it with the names k, wavelength or frequency, and no "
            "parameter of that name"
        )
    is_tied = any(stands_for(data, name) for name in shared)
    return is_tied or follows_wave(tables, parameters.given), shared
