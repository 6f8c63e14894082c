"""A scenario written out again, with every expression resolved."""

import json
from typing import Any

import numpy as np

from ...problem.cluster import Cluster
from ...problem.scenario import Group, Scenario
from ...scatterers.material import Fluid, Impedance, Material, number_text


def to_tables(scenario: Scenario) -> dict[str, Any]:
    """Keys at their defaults are left out, so that a scenario keeps its digest between releases."""
    tables: dict[str, Any] = {"title": scenario.title, "self_term": scenario.self_term}
    if scenario.model != "points" or not all(array.is_soft_circle for array in scenario.arrays):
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
    if group.material != "soft":
        table["material"] = _material(group.material)
    if group.shape is not None:
        del table["radius"]
        table["shape"] = group.shape.table()
    if np.any(group.turn):
        # As text, so that an angle of more than a turn is read back without a warning.
        turns = [t if abs(t) < 6 else f"{t!r} rad" for t in np.atleast_1d(group.turn).tolist()]
        table["turn"] = turns if np.ndim(group.turn) else turns[0]
    if group.layers:
        table["layers"] = [{"radius": r, "material": _material(m)} for r, m in group.layers]
    if group.t_matrix is not None:
        table["t_matrix"] = group.t_matrix.table()
    return table


def _material(material: Material) -> object:
    if isinstance(material, Fluid):
        return {key: number_text(x) for key, x in vars(material).items() if x is not None}
    return {"impedance": number_text(material.z)} if isinstance(material, Impedance) else material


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
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
