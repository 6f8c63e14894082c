"""How a file's materials are tied to its wave: by the wave's own names, or through a parameter."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...errors import InputError
from ..expression import WAVE_NAMES, names_in
from ..schema import as_list
from .incident_table import WAVENUMBERS
from .material_table import inline_table
from .set_values import folded


def follows_wave(tables: dict[str, Any], parameters: Mapping[str, object]) -> bool:
    """Whether a material or the host comes from a table, or uses k, wavelength or frequency."""
    substances = list(_substances(tables))
    names = _roots([value for own in substances for value in own.values()], parameters)
    return any("table" in own for own in substances) or bool(names & {*WAVE_NAMES} - {*parameters})


def wave_parameters(tables: dict[str, Any], parameters: Mapping[str, object]) -> set[str]:
    """The parameters from which the wave's k, wavelength, frequency or period is worked out."""
    return _roots(list(_wave_values(tables).values()), parameters) & set(parameters)


def stands_for(tables: dict[str, Any], parameter: str) -> str:
    """The wave's name that it has, or the wave's key of which it is the whole value; or nothing."""
    keys = {str(value).strip().lower(): key for key, value in _wave_values(tables).items()}
    return keys.get(parameter, parameter * (parameter in WAVE_NAMES))


def followers(tables: dict[str, Any], parameters: Mapping[str, object]) -> dict[str, str]:
    """The parameters that set the wave and stand for it, each with what it `stands_for`."""
    return {
        name: key
        for name in parameters
        if (key := stands_for(tables, name))
        and name in wave_parameters(tables, {**parameters, name: 0})
    }


def written_materials(table: object) -> list[object]:
    """The materials in the table of an array or a cluster, from the outside in."""
    if not isinstance(group := folded(table), dict):
        return []
    layers = map(folded, as_list(group.get("layers", [])))
    return [own.get("material") for own in (group, *layers) if isinstance(own, dict)]


def group_tables(tables: dict[str, Any]) -> list[object]:
    """The tables of the arrays, and then of the clusters, as they were written."""
    return [own for kind in ("array", "cluster") for own in as_list(folded(tables).get(kind, []))]


def material_parameters(tables: dict[str, Any], parameters: Mapping[str, object]) -> set[str]:
    """The parameters that the materials or the host use."""
    values = [value for own in _substances(tables) for value in own.values()]
    return _roots(values, parameters) & set(parameters)


def _wave_values(tables: dict[str, Any]) -> dict[str, object]:
    wave = folded(folded(tables).get("incident"))
    return {key: wave[key] for key in WAVENUMBERS if key in wave} if isinstance(wave, dict) else {}


def _substances(tables: dict[str, Any]) -> Iterator[dict[str, Any]]:
    materials = [own for group in group_tables(tables) for own in written_materials(group)]
    for given in (folded(tables).get("host"), *materials):
        try:
            table = folded(inline_table(given))
        except InputError:
            continue  # It is reported where it is read.
        if isinstance(table, dict):
            # A file's name and its unit are not expressions.
            yield table | dict.fromkeys({"table", "unit"} & set(table))


def _roots(expressions: list[object], parameters: Mapping[str, object]) -> set[str]:
    """The names that these depend on in the end: those of the wave, and parameters that are plain
    numbers."""

    def used(expression: object) -> set[str]:
        return names_in(expression) & {*parameters, *WAVE_NAMES}

    pending, seen = set().union(*map(used, expressions)), set()
    while pending:
        seen.add(name := pending.pop())
        pending |= used(parameters.get(name)) - seen
    return {name for name in seen if not used(parameters.get(name))}
