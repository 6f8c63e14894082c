"""A scenario written out again, with every expression resolved."""

import json
from typing import Any

import numpy as np

from ...problem.cluster import Cluster
from ...problem.scenario import Group, Scenario


def to_tables(scenario: Scenario) -> dict[str, Any]:
    """Keys at their defaults are left out, so that a scenario keeps its digest between releases."""
    tables: dict[str, Any] = {"title": scenario.title, "self_term": scenario.self_term}
    if scenario.model != "points" or not all(array.is_soft_circle for array in scenario.arrays):
        tables["model"] = scenario.model
    if scenario.unit:
        tables["unit"] = scenario.unit
    tables["incident"] = scenario.incident.table()
    tables["array"] = list(map(_table, scenario.rows))
    if clusters := scenario.arrays[len(scenario.rows) :]:
        tables["cluster"] = list(map(_table, clusters))
    return tables


def _table(group: Group) -> dict[str, Any]:
    if isinstance(group, Cluster):
        table = {"centres": group.centres.tolist()}
    else:
        keys = ("start", "direction", "spacing", "count")
        table = {key: value for key in keys if (value := getattr(group, key)) is not None}
    table |= group.scatterer.table()
    if np.any(group.turn):
        # As text, so that an angle of more than a turn is read back without a warning.
        turns = [t if abs(t) < 6 else f"{t!r} rad" for t in np.atleast_1d(group.turn).tolist()]
        table["turn"] = turns if np.ndim(group.turn) else turns[0]
    return table


def to_toml(scenario: Scenario) -> str:
    tables = to_tables(scenario)
    sections = [("[incident]\n", tables.pop("incident"))]
    for kind in ("array", "cluster"):
        sections += [(f"[[{kind}]]\n", table) for table in tables.pop(kind, ())]
    return "\n".join(heading + toml_lines(table) for heading, table in [("", tables), *sections])


def toml_lines(table: dict[str, Any]) -> str:
    return "".join(f"{pair}\n" for pair in _pairs(table))


def _pairs(table: dict[str, Any]) -> list[str]:
    """TOML has no null, so a key with no value is left out."""
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    # JSON leaves the delete character as it is, which TOML forbids.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
