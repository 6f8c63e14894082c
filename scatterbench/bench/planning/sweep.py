"""The values of one swept quantity: a list, or a linear or logarithmic range."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ... import limits
from ...checks import located
from ...errors import InputError, brief, warn
from ...files.schema import DEGREES, WHOLE_TURN, Table, Whole, Word, fold, is_in_degrees, to_number

# A range that was typed with a step has a whole number of them, to within this.
ROUNDING = 1e-9
# A third number above this is more likely the end of a range, such as 3000 Hz, than a count.
MANY = 500
_BARE = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)\s*")


class _Range(Table):
    first: Any = Field(alias="from")
    last: Any = Field(alias="to")
    count: Annotated[Whole, Field(ge=2, le=limits.RUNS)]
    scale: Annotated[Literal["linear", "log"], Word] = "linear"


def parse_sweep(text: str, origin: str = "--sweep") -> tuple[str, object]:
    """From NAME=FROM:TO:COUNT[:log], or NAME=a,b,c."""
    name, equals, values = (part.strip() for part in text.partition("="))
    if not (name and equals and values):
        raise InputError(f"{origin} {brief(text)}: write NAME=FROM:TO:COUNT or NAME=a,b,c")
    if ":" not in values:
        return name, [value.strip() for value in values.split(",")]
    if len(parts := values.split(":")) not in (3, 4):
        raise InputError(
            f"{origin} {brief(text)}: a range is FROM:TO:COUNT, and then :log if wanted"
        )
    if len(parts) == 3:
        _check_for_a_step(f"{origin} {text}", name, parts)
    return name, dict(zip(("from", "to", "count", "scale"), parts, strict=False))


def _check_for_a_step(place: str, name: str, parts: list[str]) -> None:
    """MATLAB and Julia write FROM:STEP:TO. Say so where that is the likelier meaning."""
    try:
        first, step, last = (to_number(DEGREES.sub("", part), angle=True) for part in parts)
    except InputError:
        return
    steps = (last - first) / step if step else 0
    if is_in_degrees(parts[2]) and not any(map(is_in_degrees, parts[:2])) and abs(steps) < 2:
        meant = f"{name}={first:g}deg:{step:g}deg:{last:g}"
        raise InputError(f"{place}: the last number is a count, and takes no unit; write {meant}")
    if not 1 <= steps + ROUNDING < limits.RUNS:
        return
    count = math.floor(steps + ROUNDING) + 1
    unit = "deg" * any(map(is_in_degrees, parts))
    meant = f"{name}={first:.12g}{unit}:{first + (count - 1) * step:.12g}{unit}:{count}"
    hint = f"a range is FROM:TO:COUNT; for FROM:STEP:TO, write {meant}"
    if last % 1 or not 2 <= last <= limits.RUNS or first == step or is_in_degrees(parts[2]):
        raise InputError(f"{place}: {hint}")
    # The steps fit, and as a count the last number would be strangely small, large or round.
    is_odd = last > MANY or (first == 0 and (step > 1 or (step < 1 and last <= 3)))
    is_odd_count = is_odd and count > 3 and abs(count - 1 - steps) < ROUNDING
    if step < first or is_odd_count:
        warn(f"{place} takes {last:g} values from {parts[0]} to {parts[1]}, since {hint}")


def with_shared_degrees(given: object) -> object:
    """A range or a list in which a unit that is written once, as in 5:45deg, holds for all.

    That is so for bare whole numbers, and for any above a turn. Other numbers stay in radians.
    """
    items: dict[Any, object]
    if isinstance(given, dict):
        items = {key: value for key, value in given.items() if fold(key) in ("from", "to")}
    else:
        items = dict(enumerate(given)) if isinstance(given, list | tuple) else {}
    if not any(map(is_in_degrees, items.values())):
        return given
    numbers = {key: float(str(x)) for key, x in items.items() if _BARE.fullmatch(str(x))}
    if not (bare := {key: x for key, x in numbers.items() if x}):
        return given
    example = next(iter(bare.values()))
    cure = f'to settle it, write "{example:g} deg" or "{example:g} rad"'
    if any(x % 1 for x in bare.values()) and max(map(abs, bare.values())) <= WHOLE_TURN:
        warn(f"{example:g} was taken as radians, though it stands beside degrees; {cure}")
        return given
    warn(f"{example:g} was taken as degrees, like the value beside it; {cure}")
    items |= {key: f"{x!r} deg" for key, x in bare.items()}
    return given | items if isinstance(given, dict) else list(items.values())


def sweep_values(
    given: object, convert: Callable[[Any], Any] | None = None, whole: bool = False
) -> list[Any]:
    """The distinct values, each passed through `convert`. A range is rounded if `whole`."""
    if isinstance(given, dict):
        span = _Range.read(given)
        ends = []
        for key, value in (("from", span.first), ("to", span.last)):
            with located(f"{key} = {brief(value)}"):
                ends.append((convert or to_number)(value))
        if not all(isinstance(end, int | float) and math.isfinite(end) for end in ends):
            raise InputError("a range needs finite real numbers at its ends")
        if ends[0] == ends[1]:
            raise InputError("the range is empty: from and to are equal")
        if span.scale == "log" and min(ends) <= 0:
            raise InputError("a log range needs positive ends")
        space = np.geomspace if span.scale == "log" else np.linspace
        spaced = space(float(ends[0]), float(ends[1]), span.count)
        return list(dict.fromkeys(round(x) if whole else x for x in spaced.tolist()))
    if isinstance(given, range) and given[limits.RUNS :]:
        raise InputError(f"the limit is {limits.RUNS:,} values")
    items = (
        np.asarray(given).tolist() if isinstance(given, np.ndarray | np.generic | range) else given
    )
    values = {}
    for item in items if isinstance(items, list | tuple) else [items]:
        with located(brief(item)):
            value = convert(item) if convert else item
        values[repr(value)] = value
    if not values:
        raise InputError("the list is empty")
    return list(values.values())
