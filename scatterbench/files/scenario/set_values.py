"""Values that `--set` and sweeps change in the tables of a scenario file."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...errors import InputError, warn
from ..schema import as_list, fold, usual_spelling
from .incident_table import IncidentTable, overridden, with_wave_value


def setting_name(tables: dict[str, Any], key: str) -> str:
    """The name of the parameter, or else of the value of any scenario, that `key` stands for."""
    return fold(key) if fold(key) in parameter_names(tables) else usual_spelling(fold(key))


def effective(tables: dict[str, Any], values: Mapping[str, object]) -> dict[str, object]:
    """The values by their names, without those that a later one replaces."""
    given = {setting_name(tables, key): value for key, value in values.items()}
    dropped = overridden(list(given), parameter_names(tables))
    return dict(item for place, item in enumerate(given.items()) if place not in dropped)


def unused_values(
    tables: dict[str, Any], values: Iterable[str], swept: Iterable[str] = ()
) -> list[str]:
    """The values that are set in vain, since a later one or a sweep replaces them; with a warning.

    Raises `InputError` if one swept name replaces another.
    """
    keys = list(values)
    names = [setting_name(tables, key) for key in (*keys, *swept)]
    unused = []
    for place, later in overridden(names, parameter_names(tables)).items():
        if place >= len(keys):
            raise InputError(f"{names[place]} and {later} both fix the wavenumber; sweep only one")
        how = "swept" if later in names[len(keys) :] else "set after it"
        warn(f"the value that is set for {names[place]} is not used, since {later} is {how}")
        unused.append(keys[place])
    return unused


def parameter_names(tables: dict[str, Any]) -> list[str]:
    parameters = folded(tables).get("parameters")
    return list(map(fold, parameters)) if isinstance(parameters, dict) else []


def folded(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {usual_spelling(fold(key)): value for key, value in table.items()}


def changed(given: dict[str, Any], key: str, value: object) -> dict[str, Any]:
    """The tables, with one of the values that any scenario has."""
    tables = folded(given)
    wave = folded(tables.get("incident"))
    if key == "model":
        tables["model"] = value
    elif key in IncidentTable.model_fields:
        if isinstance(wave, dict):
            is_light = "unit" in tables and "polarisation" in wave
            tables["incident"] = with_wave_value(wave, key, value, "host" in tables or is_light)
    else:
        kinds = [
            kind
            for kind in ("array", "cluster")[: 1 if key in ("spacing", "count", "rows") else 2]
            if tables.get(kind)
        ]
        if not kinds:
            raise InputError(f"it has no array, so it has no {key} to sweep or set")
        for kind in kinds:
            members = map(folded, as_list(tables[kind]))
            tables[kind] = [m | {key: value} if isinstance(m, dict) else m for m in members]
    return dict(tables)
