"""The far field at chosen angles."""

from typing import Annotated

from numpy.typing import ArrayLike

from ...files.schema import reader, to_angle
from ...solving.solution import Solution
from ..planning.sweep import sweep_values
from .samples import Samples


class FarField(Samples):
    key = word = "far_field"

    angles: Annotated[tuple[float, ...], reader(lambda given: sweep_values(given, to_angle))]

    def sample(self, solution: Solution) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        return self.angles, *solution.far_field(self.angles, with_error=True)
