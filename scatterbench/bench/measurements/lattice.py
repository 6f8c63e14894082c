"""The Bloch phase from row to row of an evenly spaced stack."""

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.lattice import lattice_wavenumber
from ...solving.solution import Solution
from .samples import Samples


class Lattice(Samples):
    key, word, is_scored = "lattice", "lattice", False

    def sample(self, solution: Solution) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        wavenumber, depth = lattice_wavenumber(solution.scenario)
        return [0], wavenumber * depth, np.nan
