"""The phases of the guided modes, which belong to the scenario and not to a solver."""

import numpy as np
from numpy.typing import ArrayLike

from ...solving.solution import Solution
from ...solving.waves import mode_table
from .samples import Samples


class Modes(Samples):
    key, word, is_scored = "modes", "mode", False

    def sample(self, solution: Solution) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        modes = mode_table(solution.scenario)
        return modes["array"].to_numpy(), modes.phase.to_numpy(), np.nan
