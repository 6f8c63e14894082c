"""A scenario file's named values, which may refer to each other."""

import math
from collections.abc import Mapping

from ...checks import located
from ...errors import InputError, brief, unknown_name, warn
from ..expression import RESERVED, is_infinite
from ..schema import WHOLE_TURN, Radians, is_in_degrees, to_complex

#: What any scenario can have set or swept. A parameter may replace any but the first four.
SETTABLE = (
    *("k", "angle", "model", "material"),
    *("frequency", "wavelength", "period", "depth", "waist", "polarisation"),
    *("spacing", "radius", "count", "rows"),
)
_TAKEN = ("n", *SETTABLE[:4])
MOST_PARAMETERS, LONGEST_CHAIN = 200, 20


class Parameters:
    """Call it with a name for the value, in a block of `expression.names_from`."""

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

    def __call__(self, name: str) -> complex:
        if name not in self.given:
            raise unknown_name(
                "name", name, ["pi", "deg", *self.given], "define it in [parameters]"
            )
        if name in self._pending:
            circle = " → ".join([*self._pending[self._pending.index(name) :], name])
            raise InputError(f"parameters refer to each other in a circle: {circle}")
        if len(self._pending) > LONGEST_CHAIN:
            raise InputError(f"parameters may refer to each other {LONGEST_CHAIN} deep at most")
        if name not in self._values:
            self._pending.append(name)
            try:
                with located(f"{name} = {brief(self.given[name])}"):
                    given = self.given[name]
                    value = math.inf if is_infinite(given) else to_complex(given, angle=True)
                    self._values[name] = value
            finally:
                self._pending.pop()
        return self._values[name]


def _may_be_degrees(value: object) -> bool:
    """Whether it is a bare number that few would give in radians: a whole one, or above a turn."""
    try:
        number = abs(float(str(value)))
    except ValueError:
        return False
    return not isinstance(value, Radians) and (
        number > WHOLE_TURN or (number > 0 and not number % 1)
    )
