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
    return _roots(_wave_values(tables), parameters) & set(parameters)


def is_the_wave(tables: dict[str, Any], parameter: str) -> bool:
    """Whether it has one of the wave's names, or is the whole value of one of the wave's keys."""
    values = [str(value).strip().lower() for value in _wave_values(tables)]
    return parameter in (*WAVE_NAMES, *values)


def material_parameters(tables: dict[str, Any], parameters: Mapping[str, object]) -> set[str]:
    """The parameters that the materials or the host use."""
    values = [value for own in _substances(tables) for value in own.values()]
    return _roots(values, parameters) & set(parameters)


def _wave_values(tables: dict[str, Any]) -> list[object]:
    wave = folded(folded(tables).get("incident"))
    return [wave[key] for key in WAVENUMBERS if key in wave] if isinstance(wave, dict) else []


def _substances(tables: dict[str, Any]) -> Iterator[dict[str, Any]]:
    tables = folded(tables)
    groups = [folded(g) for kind in ("array", "cluster") for g in as_list(tables.get(kind, []))]
    groups = [group for group in groups if isinstance(group, dict)]
    layers = [folded(layer) for group in groups for layer in as_list(group.get("layers", []))]
    materials = [own.get("material") for own in groups + layers if isinstance(own, dict)]
    for given in (tables.get("host"), *materials):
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
