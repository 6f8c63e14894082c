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
    """Compute how much of each bound mode that comes in leaves in each other.

    Args:
        scenario: A `Scenario`, a bundled name or a path. Only the wavenumber of its wave is used.
        **options: Options of the solver "converged", such as `tol`.

    Returns:
        A DataFrame of complex amplitudes between modes of unit power. It has a row for each mode
        that leaves and a column for each that comes in, both labelled (array, mode). Its
        `attrs["error"]` is the largest estimated error.

    Example:
        >>> matrix = sb.scattering_matrix("bend", tol=1e-5)
        >>> print(f"{abs(matrix.loc[(1, 0), (0, 0)]) ** 2:.3f} of the power gets round")
        0.620 of the power gets round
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
