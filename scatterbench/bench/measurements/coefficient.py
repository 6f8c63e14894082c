"""One monopole coefficient."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ...errors import Absent, Unsupported
from ...files.schema import Whole
from ...problem.scenario import Scenario
from ...solving.solution import Solution
from .samples import Samples


class Coefficient(Samples):
    key = word = "coefficient"

    array: Annotated[Whole, Field(ge=0)] = 0
    index: Annotated[Whole, Field(ge=0)] = 0

    def check(self, scenario: Scenario, n: int) -> None:
        if self.array >= len(scenario.arrays):
            raise Absent(
                f"coefficient: array = {self.array}, but the last is {len(scenario.arrays) - 1}"
            )
        if self.index >= (size := scenario.arrays[self.array].size(n)):
            raise Absent(f"coefficient: index = {self.index}, but the last kept is {size - 1}")

    def sample(self, solution: Solution) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        if solution.coefficients is None or self.index >= len(solution.coefficients[self.array]):
            raise Unsupported(f"this run has no index {self.index}")
        estimate = solution.error_estimate
        error = np.nan if estimate is None else estimate[self.array][self.index]
        return (
            [complex(self.array, self.index)],
            solution.coefficients[self.array][self.index],
            error,
        )
