"""A scenario's modes, and its lattice's Bloch phase, as one of its values is swept."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from ..errors import InputError, Unsupported, unknown_name, warn
from ..problem.checks import located
from ..problem.scenario import Scenario
from ..problem.scenario_file import settable
from ..problem.schema import fold
from ..solving.stages import progress
from ..solving.waves import lattice_wavenumber, mode_table
from .planning.cases import cases, is_given_in_degrees, scenario_values


@dataclass(frozen=True)
class Dispersion:
    """`table` has a row for each value and mode, and `light` is ks at each value."""

    name: str
    in_degrees: bool
    table: pd.DataFrame
    light: pd.Series


def mode_rows(scenario: Scenario) -> list[dict[str, object]]:
    """The lattice's phase from row to row is of the kind "lattice", and on array -1."""
    rows: list[dict[str, object]] = mode_table(scenario).to_dict("records")
    with suppress(Unsupported):
        wavenumber, depth = lattice_wavenumber(scenario)
        rows.append(
            {"array": -1, "phase": wavenumber * depth, "kind": "lattice", "symmetry": "none"}
        )
    return rows


def dispersion(scenario: Scenario, name: str, given: object) -> Dispersion:
    if (name := fold(name)) not in settable(scenario):
        raise unknown_name("sweep key", name, settable(scenario))
    if not scenario.stacks(None):
        raise InputError(f"{scenario.name} has no semi-infinite array, and so no modes")
    with located(name):
        values = scenario_values(name, given)
        if not all(isinstance(value, float) for value in values):
            raise InputError("a dispersion diagram needs real numbers")
    rows, light = [], {}
    for case in cases(scenario, {name: sorted(values)}, None, lambda made: None):
        value = case.values[name]
        progress(f"{name} = {value:.6g}")
        if case.refusal:
            warn(f"{name} = {value:.6g} is skipped: {case.refusal}")
            continue
        light[value] = case.scenario.stacks(None)[0][1].ks
        rows += [{"value": value} | row for row in mode_rows(case.scenario)]
    table = pd.DataFrame(rows, columns=["value", "array", "phase", "kind", "symmetry"])
    return Dispersion(name, is_given_in_degrees(given), table, pd.Series(light, dtype=float))
