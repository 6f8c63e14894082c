"""What a structure does, whatever wave falls on it: its modes, bands and scattering matrix."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Unsupported, quietly
from ..files.scenario.loading import load_unlit
from ..problem.scenario import Scenario
from ..problem.waves.guided_wave import GuidedWave
from ..solving.api import ScenarioLike, as_scenario, solve
from .guided import mode_table, stack_modes
from .lattice import band_table, lattice_wavenumber

if TYPE_CHECKING:
    import pandas as pd


def guided_modes(scenario: ScenarioLike, decay: float | None = None) -> "pd.DataFrame":
    """The modes that each semi-infinite array carries, with any others that run beside it.

    The columns are `array`, `phase` for each cylinder (complex if a mode decays), `kind`,
    `symmetry`, `binding` (the rate at which a mode decays away from the rows) and the `mode` that
    `GuidedWave` takes. They decay by at most 0.1 for each cylinder. If `decay` is given that is the
    limit, and modes past their cut-off are listed too.
    """
    return mode_table(_unlit(scenario), decay)


def bloch_wavenumber(scenario: ScenarioLike) -> complex:
    """Across the lattice that an evenly spaced stack is cut from: complex in a stop band."""
    return lattice_wavenumber(as_scenario(scenario))[0]


def bands(scenario: ScenarioLike, highest: float | None = None) -> "pd.DataFrame":
    """Those of the lattice that an evenly spaced stack is cut from, up to the wavenumber `highest`;
    by default the lowest six.

    The columns are `band` from 0, the Bloch vector `kx`, `ky`, the wavenumber `k` with its `error`,
    the `distance` along the path round the irreducible zone, and the name of any `corner`.
    """
    return band_table(_unlit(scenario, needs_k=False), highest)


def scattering_matrix(scenario: ScenarioLike, **options: object) -> "pd.DataFrame":
    """The amplitudes between all bound modes of unit power: a row for each that leaves, and a
    column for each that comes in, both labelled (array, mode).

    Keywords are options of the true answer. `attrs["error"]` is the largest estimated error.
    """
    import pandas as pd

    scenario = _unlit(scenario)
    ports = [
        (members[0], number)
        for members, _, modes in stack_modes(scenario)
        for number in range(sum(mode.carries_power for mode in modes))
    ]
    matrix, error = np.zeros((len(ports),) * 2, dtype=complex), 0.0
    for column, port in enumerate(ports):
        with quietly():
            lit = dataclasses.replace(scenario, incident=GuidedWave(scenario.k, *port))
        launched = solve(lit, None, 0, **options).launched
        leaving = [wave for wave in (launched() if launched else ()) if wave.mode.carries_power]
        if len(leaving) != len(ports):
            raise Unsupported("a mode is too near its cut-off to say whether it carries power")
        matrix[:, column] = [wave.amplitude for wave in leaving]
        error = max(error, *(wave.error for wave in leaving))
    labels = pd.MultiIndex.from_tuples(ports, names=["array", "mode"])
    table = pd.DataFrame(matrix, labels, labels)
    table.attrs["error"] = error
    return table


def _unlit(scenario: ScenarioLike, needs_k: bool = True) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_unlit(scenario, {}, needs_k)
