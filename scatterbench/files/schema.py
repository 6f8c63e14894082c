"""Field types and error messages shared by scenario and suite files."""

import math
import numbers
import re
from typing import Annotated, Any, Self, TypeVar, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from ..errors import InputError, brief, unknown_name, warn
from .expression import evaluate, evaluate_complex

# A whole turn in radians, rounded up as people type it. A larger angle is probably in degrees.
WHOLE_TURN = 6.3
DEGREES = re.compile(r"(?<![a-z_])(deg|degrees?)(?![a-z_])|°|º", re.IGNORECASE)
_SPELLINGS = {"polarization": "polarisation", "center": "centre", "centers": "centres"}


def to_number(value: object, *, angle: bool = False) -> float:
    """A finite float, from a number or an expression."""
    if isinstance(value, str):
        return evaluate(value, angle=angle)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError("must be a number")
    if not -1e308 < cast(float, value) < 1e308:
        raise InputError("must be a finite number")
    return float(value)


def to_complex(value: object, *, angle: bool = False) -> complex:
    if isinstance(value, str):
        return evaluate_complex(value, angle=angle)
    if isinstance(value, complex):
        return complex(to_number(value.real), to_number(value.imag))
    return to_number(value)


def is_in_degrees(value: object) -> bool:
    return bool(DEGREES.search(str(value)))


class Radians(float):
    """An angle that a sweep worked out. The user did not type it, so its size draws no warning."""


def to_angle(value: object) -> float:
    if isinstance(value, Radians):
        return float(value)
    angle = to_number(value, angle=True)
    if abs(angle) > WHOLE_TURN and not re.search("pi|π|deg|rad|°|º", str(value), re.IGNORECASE):
        warn(
            f"angles are in radians, and {angle:g} is more than a turn; "
            f'for degrees write "{angle:g} deg"'
        )
    return angle


def to_whole(value: object) -> int:
    number = to_number(value)
    if number != math.floor(number):
        raise InputError("must be a whole number")
    return int(number)


def as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def fold(key: str) -> str:
    """A key, whatever its letter case and word separators."""
    return re.sub(r"[-\s]+", "_", key.strip().lower())


def usual_spelling(key: str) -> str:
    """A folded key as the manual spells it."""
    return _SPELLINGS.get(key, key)


def reader(function: Any) -> BeforeValidator:
    """A validator whose `InputError` pydantic locates in the file."""

    def validate(value: object) -> object:
        try:
            return function(value)
        except InputError as error:
            raise ValueError(str(error)) from None

    return BeforeValidator(validate)


Item = TypeVar("Item")
Number = Annotated[float, reader(to_number)]
ComplexNumber = Annotated[Any, reader(to_complex)]
Angle = Annotated[float, reader(to_angle)]
Whole = Annotated[int, reader(to_whole)]
Word = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
OneOrMore = Annotated[list[Item], BeforeValidator(as_list)]


class Table(BaseModel):
    """A TOML table whose keys may have any letter case, and are never ignored."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        folded = {}
        for key, value in data.items():
            if (name := usual_spelling(fold(key))) not in keys:
                raise ValueError(str(unknown_name("key", key, keys)))
            if name in folded:
                raise ValueError(f"the key {name!r} is given twice")
            folded[name] = value
        return folded

    @classmethod
    def read(cls, data: object) -> Self:
        """Validate, raising an `InputError` that names the key and the value."""
        try:
            return cls.model_validate(data)
        except ValidationError as errors:
            error = errors.errors()[0]
        place = "".join(f" {p}" if isinstance(p, int) else f": {p}" for p in error["loc"])[2:]
        if error["type"] == "missing":
            raise InputError(f"{place} is missing")
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if error["type"] == "model_type":
            cause = "must be a table"
        if not isinstance(error["input"], dict):
            place += f" = {brief(error['input'])}"
        raise InputError(f"{place}: {cause}" if place else cause)
