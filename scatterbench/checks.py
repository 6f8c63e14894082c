"""Checks on single values, with messages that name the key and the value."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Complex, Integral, Real
from typing import Any

from .errors import Absent, InputError, Overlap, brief


def finite(key: str, value: object) -> float:
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"{key} = {brief(value)}: must be a finite number")


def finite_complex(key: str, value: object) -> complex:
    if isinstance(value, Complex) and not isinstance(value, bool):
        return complex(finite(key, value.real), finite(key, value.imag))
    raise InputError(f"{key} = {brief(value)}: must be a finite number, real or complex")


def positive(key: str, value: object) -> float:
    number = finite(key, value)
    if number <= 0:
        raise InputError(f"{key} = {brief(value)}: must be positive")
    return number


def wavenumber(k: object) -> Any:
    """A float; or a complex number, if the host absorbs."""
    if not (isinstance(k, Complex) and k.imag):
        return positive("k", k.real if isinstance(k, Complex) and not isinstance(k, Real) else k)
    value = finite_complex("k", k)
    if value.imag < 0:
        raise InputError(
            f"k = {value:g}: the host would give out energy. Loss needs a positive imaginary part, "
            "with the time factor exp(-iωt) used here; for exp(+iωt) take the conjugate"
        )
    if value.imag > value.real:
        raise InputError(
            f"k = {value:g}: its real part must be at least its imaginary part, or no wave travels"
        )
    return value


def whole(key: str, value: object, lowest: int, highest: int) -> int:
    if (
        isinstance(value, Integral)
        and not isinstance(value, bool)
        and lowest <= int(value) <= highest
    ):
        return int(value)
    raise InputError(f"{key} = {brief(value)}: must be a whole number from {lowest} to {highest:,}")


def point(key: str, value: Any) -> tuple[float, float]:
    try:
        x, y = value
    except (TypeError, ValueError):
        raise InputError(f"{key} = {brief(value)}: must be a pair of numbers, x and y") from None
    return finite(key, x), finite(key, y)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        kind = type(error) if isinstance(error, Overlap | Absent) else InputError
        raise kind(f"{place}: {error}") from None
