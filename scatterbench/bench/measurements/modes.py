"""The phases of the guided modes, which belong to the scenario and not to a solver."""

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.guided import stack_modes
from ...solving.solution import Solution
from .samples import Samples, mode_rows


class Modes(Samples):
    key, word, is_scored = "modes", "mode", False

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        found = [
            (j, mode.phase, np.nan, *mode_rows(stack, mode))
            for members, stack, modes in stack_modes(solution.scenario)
            for j in members
            for mode in modes
        ]
        return tuple(np.reshape(sorted(found, key=lambda row: row[0]), (-1, 6)).T)
