"""What infinite rows reflect, transmit and absorb of a plane wave."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike

from ...analysis.lattice import is_in_stop_band
from ...analysis.orders import absorbed_fraction, slab_wave
from ...errors import Absent, Unsupported
from ...problem.scenario import Scenario
from ...solving.solution import Solution, waves_of
from .quantities import Quantities


class Transmission(Quantities):
    """Each is a fraction of the incident power. Where the rows form a lattice, "stop_band" is 1 if
    that has no travelling wave at this incidence, and otherwise 0."""

    key = word = "transmission"
    words = ("reflected", "transmitted", "absorbed", "stop_band")

    def check(self, scenario: Scenario, n: int) -> None:
        try:
            slab_wave(scenario)
        except Unsupported as error:
            raise Absent(f"transmission: {error}") from None

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        orders = solution.orders()
        # An order that grazes the rows carries nothing, however uncertain its amplitude is.
        orders.loc[orders.fraction == 0, "error"] *= 0
        sides = [orders[orders.side == side] for side in self.words[:2]]
        found = [(own.fraction.sum(), own.error.sum(skipna=False)) for own in sides]
        found.append(absorbed_fraction(waves_of(solution)))
        with suppress(Unsupported):
            found.append((is_in_stop_band(solution.scenario), math.nan))
        values, errors = zip(*found, strict=True)
        return 0, values, errors, range(len(found))

    def is_scored_item(self, item: Mapping[str, Any]) -> bool:
        return bool(item["measurement"] != "stop_band")

    def column(self, item: Mapping[str, Any]) -> str:
        return str(item["measurement"])
