"""A scenario's modes, and its lattice's Bloch phase, as one of its values is swept."""

import math
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from ..analysis.guided import propagation_length, stack_modes
from ..analysis.lattice import lattice_wavenumber
from ..checks import located
from ..errors import InputError, Unsupported, unknown_name, warn
from ..files.scenario.loading import name_to_sweep, settable
from ..numerics.periodic.modes import MOST_DECAY
from ..problem.scenario import Scenario
from ..problem.waves.guided_wave import SYMMETRIES
from ..solving.stages import progress
from .branches import Sighting, branches
from .planning.cases import cases, is_given_in_degrees, scenario_values

COLUMNS = {
    "value": float,
    "array": int,
    "kind": str,
    "symmetry": str,
    "phase": complex,
    "branch": int,
    "length": float,
}


@dataclass(frozen=True)
class Dispersion:
    """`table` has a row for each value and mode, and `light` is ks at each value.

    A stack's modes stand under its first array. The lattice's phase from row to row is of the kind
    "lattice", with -1 as its array and branch. It is for normal incidence, unless the scenario has
    a plane wave.
    """

    name: str
    in_degrees: bool
    table: pd.DataFrame
    light: pd.Series


def dispersion(
    scenario: Scenario, name: str, given: object, decay: float | None = None
) -> Dispersion:
    if (name := name_to_sweep([scenario], name)) not in settable(scenario):
        raise unknown_name("sweep key", name, settable(scenario))
    if not scenario.semi_infinite:
        raise InputError(f"{scenario.name} has no semi-infinite array, and so no modes")
    with located(name):
        values = scenario_values(name, given)
        if not all(isinstance(value, float) for value in values):
            raise InputError("a dispersion diagram needs real numbers")
    rows, found, light = [], {}, {}
    for case in cases(scenario, {name: sorted(values)}, None, lambda made: None):
        value = case.values[name]
        progress(f"{name} = {value:.6g}")
        if case.refusal:
            warn(f"{name} = {value:.6g} is skipped: {case.refusal}")
            continue
        stacks = stack_modes(case.scenario, decay)
        light[value] = stacks[0][1].ks if stacks else float("nan")
        found[value] = [(own[0], stack, mode) for own, stack, modes in stacks for mode in modes]
        with suppress(Unsupported):
            wavenumber, depth = lattice_wavenumber(case.scenario, or_normal=True)
            rows.append((value, -1, "lattice", "none", wavenumber * depth, -1, math.nan))
    sightings = [
        [Sighting((j, m.parity), m.phase, stack.ks) for j, stack, m in own]
        for own in found.values()
    ]
    for value, numbers in zip(found, branches(sightings, decay or MOST_DECAY), strict=True):
        rows += [
            (value, j, mode.kind, SYMMETRIES[mode.parity], mode.phase, number, length)
            for (j, stack, mode), number in zip(found[value], numbers, strict=True)
            for length in [propagation_length(stack, mode)]
        ]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    table = table.sort_values("value", kind="stable", ignore_index=True)
    return Dispersion(name, is_given_in_degrees(given), table, pd.Series(light, dtype=float))
