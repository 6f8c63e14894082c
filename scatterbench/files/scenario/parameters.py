"""A scenario file's named values, which may refer to each other."""

import math
import re
from collections.abc import Callable, Mapping

from ...checks import located
from ...errors import InputError, brief, unknown_name, warn
from ..expression import RESERVED, WAVE_NAMES, is_infinite
from ..schema import WHOLE_TURN, Radians, is_in_degrees, to_complex

#: What any scenario can have set or swept. A parameter may replace any but the first four.
SETTABLE = (
    *("k", "angle", "model", "material"),
    *("frequency", "wavelength", "period", "depth", "waist", "polarisation"),
    *("spacing", "radius", "count", "rows"),
)
_TAKEN = ("n", *SETTABLE[:4])
MOST_PARAMETERS, LONGEST_CHAIN = 200, 20
# Units that people write after a number, in lower case.
_UNIT = re.compile("[kmgt]?hz|db|kg|[ncuµμm]m|[uµμ]s|ev|m?rayl")


class Parameters:
    """Call it with a name for the value, in a block of `expression.names_from`.

    Its `wave` gives the value of each of the wave's own names that no parameter has taken.
    """

    def __init__(self, table: object, changes: Mapping[str, object]) -> None:
        if not isinstance(table, dict) or len(table) > MOST_PARAMETERS:
            raise InputError(f"must be a table of at most {MOST_PARAMETERS} names")
        self.given: dict[str, object] = {}
        for key, value in table.items():
            name = key.strip().lower()
            if not name.isidentifier():
                raise InputError(f"{brief(key)}: a name is letters, digits and _, from a letter")
            if name in RESERVED or name in _TAKEN:
                raise InputError(f"{key!r} would hide the built-in name {name}; choose another")
            if name in self.given:
                raise InputError(f"{name!r} is given twice; letter case makes no difference")
            self.given[name] = changes.get(name, value)
            if is_in_degrees(value) and _may_be_degrees(self.given[name]):
                bare = self.given[name]
                warn(f'{name} = {bare} is in radians; for degrees write "{bare} deg"')
        self._values: dict[str, complex] = {}
        self._pending: list[str] = []
        self.wave: Callable[[str], complex] | None = None

    def __call__(self, name: str) -> complex:
        if name not in self.given and not (self.wave and name in WAVE_NAMES):
            if _UNIT.fullmatch(name):
                raise InputError(
                    f"{name!r} is a unit, and only angles and speeds may have one. Give a "
                    "frequency in hertz, as 400e3; and lengths, and dB for each length, in the "
                    "file's unit"
                )
            known = ["pi", "deg", *WAVE_NAMES, *self.given]
            raise unknown_name("name", name, set(known), "define it in [parameters]")
        if name in self._pending:
            circle = " → ".join([*self._pending[self._pending.index(name) :], name])
            if name not in self.given:
                raise InputError(
                    f"{name} is itself worked out from this value ({circle}); give the wave by the "
                    "name that is used here"
                )
            raise InputError(f"parameters refer to each other in a circle: {circle}")
        if len(self._pending) > LONGEST_CHAIN:
            raise InputError(f"parameters may refer to each other {LONGEST_CHAIN} deep at most")
        if name not in self._values:
            self._pending.append(name)
            try:
                self._values[name] = self._evaluated(name)
            finally:
                self._pending.pop()
        return self._values[name]

    def _evaluated(self, name: str) -> complex:
        if self.wave and name not in self.given:
            return self.wave(name)
        with located(f"{name} = {brief(given := self.given[name])}"):
            return math.inf if is_infinite(given) else to_complex(given, angle=True)


def _may_be_degrees(value: object) -> bool:
    """Whether it is a bare number that few would give in radians: a whole one, or above a turn."""
    try:
        number = abs(float(str(value)))
    except ValueError:
        return False
    return not isinstance(value, Radians) and (
        number > WHOLE_TURN or (number > 0 and not number % 1)
    )
