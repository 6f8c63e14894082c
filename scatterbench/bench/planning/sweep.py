"""The values of one swept quantity: a list, or a linear or logarithmic range."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ... import limits
from ...checks import located
from ...errors import InputError, brief
from ...files.schema import Table, Whole, Word, to_number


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
    return name, dict(zip(("from", "to", "count", "scale"), parts, strict=False))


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
        if not all(isinstance(end, int | float) for end in ends):
            raise InputError("a range needs real numbers at its ends")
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
