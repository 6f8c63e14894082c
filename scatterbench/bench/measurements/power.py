"""Where the power goes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.guided import launched_power
from ...analysis.power import Powers
from ...problem.scenario import Scenario
from ...solving.solution import Solution, waves_of
from .quantities import Quantities
from .samples import mode_rows

#: The powers of modes: that which a lossless one carries, and that launched into a lossy one.
OF_MODES = ("power_guided", "power_launched")


def is_fraction(scenario: Scenario) -> bool:
    """Whether the incoming power is finite, so that each channel's is measured as a part of it."""
    return not scenario.k.imag and math.isfinite(scenario.incident.power(0j))


class Power(Quantities):
    """The place of a mode's power is its array, and its number among that array's bound modes."""

    key = word = "power"
    words = (
        "power_guided",
        "power_radiated",
        "power_absorbed",
        "power_launched",
        "power_extinction",
    )

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        powers, no_mode = Powers.of(waves_of(solution), with_extinction=True), [math.nan] * 3
        table, rows = powers.table, list[tuple[Any, ...]]()
        guided = iter(table.error[table.channel == "guided"])
        for wave in powers.launched:
            power, error = launched_power(wave)
            if wave.mode.carries_power or (power and wave.mode.kind == "bound"):
                number = sum(row[0].real == wave.members[0] for row in rows)
                word = OF_MODES[not wave.mode.carries_power]
                error = next(guided) if wave.mode.carries_power else error
                place = complex(wave.members[0], number)
                rows.append((place, power, error, word, *mode_rows(wave.stack, wave.mode)))
        for row in table[table.channel != "guided"].itertuples():
            rows.append((0, row.power, row.error, f"power_{row.channel}", *no_mode))
        if powers.extinction:
            rows.append((0, *powers.extinction, "power_extinction", *no_mode))
        places, values, errors, words, *modes = zip(*rows, strict=True)
        scale = 1 / powers.incoming if is_fraction(solution.scenario) else 1.0
        kinds = list(map(self.words.index, words))
        return places, scale * np.array(values), scale * np.array(errors), kinds, *modes

    def column(self, item: Mapping[str, Any]) -> str:
        word = str(item["measurement"])
        return f"{word}_{item['x']:.0f}_{item['y']:.0f}" if word in OF_MODES else word
