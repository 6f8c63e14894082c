"""The insertion loss at chosen points."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ...errors import InputError
from ...problem.scenario import Scenario
from ...solving.solution import Solution
from .probes import Points, check_points
from .quantities import Quantities


class InsertionLoss(Quantities):
    """In dB, against the incident field."""

    key = word = "insertion_loss"
    words = (word,)

    points: Points

    def check(self, scenario: Scenario, n: int) -> None:
        if scenario.incident.kind == "guided":
            raise InputError("a guided wave has no free field to measure an insertion loss against")
        check_points(scenario, self.points, "receiver")

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        loss, error = solution.insertion_loss(self.points, with_error=True)
        return [complex(*point) for point in self.points], loss, error, 0

    def column(self, item: Mapping[str, Any]) -> str:
        return f"insertion_loss_{item['item']}"
