"""A point as people type it."""

import cmath
from typing import Annotated

from ..errors import InputError
from .schema import Angle, Number, Table, reader, to_number


class _Polar(Table):
    r: Number
    theta: Angle


def to_point(value: object) -> tuple[float, float]:
    if isinstance(value, dict):
        polar = _Polar.read(value)
        point = cmath.rect(polar.r, polar.theta)
        return point.real, point.imag
    if not isinstance(value, list | tuple) or len(value) != 2:
        hint = "; write decimals with a point, not a decimal comma"
        split = isinstance(value, list) and len(value) > 2
        raise InputError("must be [x, y] or { r = ..., theta = ... }" + hint * split)
    return to_number(value[0]), to_number(value[1])


Point = Annotated[tuple[float, float], reader(to_point)]
