"""Where the power goes."""

import math
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ...problem.scenario import Scenario
from ...solving.solution import Solution
from .quantities import Quantities


def is_fraction(scenario: Scenario) -> bool:
    """Whether the incoming power is finite, so that each channel's is measured as a part of it."""
    return math.isfinite(scenario.incident.power(0j))


class Power(Quantities):
    """The place of a guided channel is its array and its mode."""

    key = word = "power"
    words = ("power_guided", "power_radiated", "power_absorbed")

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        table, scale = solution.power(), 1.0
        if is_fraction(solution.scenario):
            largest = table.loc[table.power.idxmax()]
            scale = largest.fraction / largest.power
        array, mode = (table[name].fillna(0).to_numpy(float) for name in ("array", "mode"))
        kinds = [self.words.index(f"power_{channel}") for channel in table.channel]
        return array + 1j * mode, scale * table.power, scale * table.error, kinds

    def column(self, item: Mapping[str, Any]) -> str:
        word = str(item["measurement"])
        return f"{word}_{item['x']:.0f}_{item['y']:.0f}" if word == "power_guided" else word
