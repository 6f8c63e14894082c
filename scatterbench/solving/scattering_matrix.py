"""The scattering matrix between guided modes, which takes one solve for each that comes in."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.guided import stack_modes
from ..errors import Unsupported, quietly
from ..files.scenario.loading import ScenarioLike, as_unlit
from ..problem.waves.guided_wave import GuidedWave
from .api import solve

if TYPE_CHECKING:
    import pandas as pd


def scattering_matrix(scenario: ScenarioLike, **options: object) -> "pd.DataFrame":
    """The amplitudes between all bound modes of unit power: a row for each that leaves, and a
    column for each that comes in, both labelled (array, mode).

    Keywords are options of the true answer. `attrs["error"]` is the largest estimated error.
    """
    import pandas as pd

    scenario = as_unlit(scenario)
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
