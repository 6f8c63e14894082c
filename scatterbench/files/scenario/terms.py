"""A scenario's wave in the terms that its file uses, and values with their units."""

import math

from ...problem.scenario import Scenario
from ...scatterers.material import number_text

_TIMES = {"frequency": "Hz", "period": "s"}
_LENGTHS = ("wavelength", "depth", "waist", "spacing", "radius")
_PREFIXES = dict(zip(range(-15, 18, 3), [*"fpnµm", "", *"kMGTP"], strict=True))
# Values in this range read well with no prefix.
PLAIN_FROM, PLAIN_BELOW = 0.01, 10_000


def unit_of(name: str, length_unit: str, largest: float = 1.0) -> tuple[float, str]:
    """The factor on values of this name, and the unit that they are then in. It is empty if that is
    not known. Hertz and seconds get the prefix that suits the `largest` value."""
    if name in _TIMES:
        is_plain = PLAIN_FROM <= largest < PLAIN_BELOW or not 0 < largest < math.inf
        power = 0 if is_plain else min(max(3 * math.floor(math.log10(largest) / 3), -15), 15)
        return 10.0**-power, _PREFIXES[power] + _TIMES[name]
    if name == "k" and length_unit:
        return 1.0, f"1/{length_unit}"
    return 1.0, length_unit if name in _LENGTHS else ""


def with_unit(name: str, value: float, length_unit: str, digits: int = 6) -> str:
    """Such as "300 kHz"."""
    factor, unit = unit_of(name, length_unit, abs(value))
    return f"{factor * value:.{digits}g} {unit}".strip()


def wave_text(scenario: Scenario) -> str:
    """Such as "1500 Hz", "period 8 s", "wavelength 1.55 µm" or "k = 2.5"."""
    name, value = scenario.recipe.wave if scenario.recipe else ("k", scenario.k)
    if name == "k":
        return f"k = {number_text(scenario.k, 5)}" + f" per {scenario.unit}" * bool(scenario.unit)
    amount = with_unit(name, value, scenario.unit, 5)
    return amount if name == "frequency" else f"{name} {amount}"
