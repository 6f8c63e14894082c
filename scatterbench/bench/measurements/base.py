"""What every measurement has in common."""

from typing import ClassVar

import numpy as np

from ...problem.scenario import Scenario
from ...problem.schema import Table
from ...solving.solution import Solution


class Measurement(Table):
    """Something that a study computes from each solution. Its fields are its keys in a suite."""

    #: Its key in a study.
    key: ClassVar[str]
    #: If true, its values are stored whole for a figure, and the reference does not compute them.
    #: Otherwise they become columns of the runs table.
    pictured: ClassVar[bool] = False

    def check(self, scenario: Scenario) -> None:
        """Raise `InputError` if it makes no sense on this scenario."""

    def measure(self, solution: Solution) -> np.ndarray:
        """Its values. This runs in the worker, outside the timer."""
        raise NotImplementedError

    def columns(self, values: np.ndarray, truth: np.ndarray | None) -> dict[str, float]:
        """Its cells in the runs table; `truth` is what the reference measured."""
        return {}
