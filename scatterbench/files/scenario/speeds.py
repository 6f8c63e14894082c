"""Speeds, which people know in metres a second whatever their unit of length is."""

import re
from typing import Annotated, Any, NamedTuple

from ...errors import InputError, warn
from ..data.tables.units import METRES, known_unit
from ..expression import is_parameter
from ..schema import reader, to_complex

# In metres a second, the speeds of sound and of light lie in these ranges.
USUAL_SPEEDS = ((25.0, 25_000.0), (3e7, 3.1e8))
_WITH_UNIT = re.compile(r"(.*[^a-zµμ_])([a-zµμ]+)\s*/\s*s\s*", re.IGNORECASE)


class Speed(NamedTuple):
    """So many of the unit of length `unit` in a second. That is empty if none was written."""

    value: complex
    unit: str = ""

    def in_units_of(self, unit: str) -> complex:
        if not self.unit or self.unit == unit:
            return self.value
        if not unit:
            raise InputError(
                f"a speed in {self.unit}/s needs the unit of length; put one at the top of the "
                'file, as unit = "m"'
            )
        return self.value * (METRES[self.unit] / METRES[unit])

    def settled(self, unit: str) -> "Speed":
        """With its likely unit: the file's, unless only metres make it the speed of any wave."""
        if self.unit or not unit:
            return self
        size = abs(self.value)
        if _is_usual(size * METRES[unit]) or not _is_usual(size):
            return Speed(self.value, unit)
        warn(
            f"speed = {size:g} was taken as m/s, though lengths are in {unit}; to settle it, write "
            f'"{size:g} m/s" or "{size:g} {unit}/s"'
        )
        return Speed(self.value, "m")


def _is_usual(speed: float) -> bool:
    return any(low <= speed <= high for low, high in USUAL_SPEEDS)


def to_speed(given: object) -> Speed:
    """From a number or an expression, which may end in a unit such as m/s."""
    found = _WITH_UNIT.fullmatch(given) if isinstance(given, str) else None
    if found and (unit := known_unit(found[2])) in METRES:
        if not (is_parameter(found[2].lower()) and is_parameter("s")):
            return Speed(to_complex(found[1]), unit)
        warn(
            f"in {given!r}, {found[2]} and s were taken as the parameters, and not as a unit; "
            "rename one of them to settle it"
        )
    return Speed(to_complex(given))


def _to_real_speed(given: object) -> Speed:
    speed = to_speed(given)
    if speed.value.imag:
        raise InputError("it must be a real number; a host that absorbs is given in [host]")
    if not speed.value.real > 0:
        raise InputError("must be greater than 0")
    return speed._replace(value=speed.value.real)


SpeedKey = Annotated[Any, reader(to_speed)]
RealSpeedKey = Annotated[Any, reader(_to_real_speed)]
