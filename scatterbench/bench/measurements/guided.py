"""How strongly each guided mode is launched."""

from numpy.typing import ArrayLike

from ...solving.solution import Solution
from .samples import Samples


class Guided(Samples):
    """The place of each amplitude is its array, and its number among that array's modes."""

    key = word = "guided"

    def sample(self, solution: Solution) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        waves = solution.guided_waves()
        places = waves["array"] + 1j * waves.groupby("array").cumcount()
        return places.to_numpy(complex), waves.amplitude.to_numpy(), waves.error.to_numpy()
