"""A scenario written out again, with every expression resolved."""

import json
from typing import Any

import numpy as np

from .cluster import Cluster
from .material import Fluid, Impedance, number_text
from .scenario import Group, Scenario


def to_tables(scenario: Scenario) -> dict[str, Any]:
    """Keys at their defaults are left out, so that a scenario keeps its digest between releases."""
    tables: dict[str, Any] = {"title": scenario.title, "self_term": scenario.self_term}
    if scenario.model != "points" or any(array.material != "soft" for array in scenario.arrays):
        tables["model"] = str(scenario.model)
    tables["incident"] = scenario.incident.table()
    tables["array"] = list(map(_table, scenario.rows))
    if clusters := scenario.arrays[len(scenario.rows) :]:
        tables["cluster"] = list(map(_table, clusters))
    return tables


def _table(group: Group) -> dict[str, Any]:
    if isinstance(group, Cluster):
        table = {"centres": group.centres.tolist(), "radius": np.asarray(group.radius).tolist()}
    else:
        keys = ("start", "direction", "spacing", "radius", "count")
        table = {key: value for key in keys if (value := getattr(group, key)) is not None}
    if isinstance(material := group.material, Fluid):
        table["material"] = {key: number_text(value) for key, value in vars(material).items()}
    elif isinstance(material, Impedance):
        table["material"] = {"impedance": number_text(material.z)}
    elif material != "soft":
        table["material"] = material
    return table


def to_toml(scenario: Scenario) -> str:
    tables = to_tables(scenario)
    sections = [("[incident]\n", tables.pop("incident"))]
    for kind in ("array", "cluster"):
        sections += [(f"[[{kind}]]\n", table) for table in tables.pop(kind, ())]
    return "\n".join(
        heading + "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())
        for heading, table in [("", tables), *sections]
    )


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
