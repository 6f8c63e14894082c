"""What every measurement has in common."""

from typing import Any, ClassVar

import numpy as np

from ...files.schema import Table
from ...problem.scenario import Scenario
from ...solving.solution import Solution


class Measurement(Table):
    """Something that a study computes from each solution. Its fields are its keys in a suite."""

    #: Its key in a study.
    key: ClassVar[str]
    #: If true, its values are stored whole for a figure.
    pictured: ClassVar[bool] = False
    #: Whether the reference measures it too.
    is_scored: ClassVar[bool] = True

    def check(self, scenario: Scenario, n: int) -> None:
        """Raise `InputError` if it makes no sense on this scenario, with n at most this."""

    def measure(self, solution: Solution) -> np.ndarray:
        """Its values. This runs in the worker, outside the timer."""
        raise NotImplementedError

    def columns(self, values: np.ndarray, truth: np.ndarray | None) -> dict[str, float]:
        """Its cells in the runs table; `truth` is what the reference measured."""
        return {}

    def items(self, values: np.ndarray, truth: np.ndarray | None) -> list[dict[str, Any]]:
        """Its rows in the table of measurements."""
        return []
