"""Solver options: their text form `name:key=value,...`, and their types."""

import copy
import dataclasses
import os
import re
import typing
from collections.abc import Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ...checks import located
from ...errors import InputError, ScatterbenchError, brief, describe, unknown_name
from ...files.schema import fold, to_number, to_whole
from ..solver import Solver
from .plugin_file import surroundings

# A comma starts a new option only before "key=", so that a path may hold commas.
_SEPARATOR = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """The name and the options in "name:key=value,key=value"."""
    name, _, text = spec.partition(":")
    options: dict[str, str] = {}
    for item in _SEPARATOR.split(text.strip().rstrip(",")) if text.strip() else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise InputError(f"solver {brief(spec)}: write each option as key=value")
        if fold(key) in options:
            raise InputError(f"solver {brief(spec)}: the option {key!r} is given twice")
        options[fold(key)] = value
    return name.strip(), options


def option_fields(solver: type[Solver]) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(solver) if field.init}


def default_of(field: dataclasses.Field[Any]) -> object:
    """The default, or `dataclasses.MISSING` for a required option."""
    # A class that was pickled by value carries copies of MISSING, so identity cannot be used.
    if callable(field.default_factory):
        return field.default_factory()
    return (
        dataclasses.MISSING if type(field.default) is type(dataclasses.MISSING) else field.default
    )


def is_configurable(solver: type[Solver]) -> bool:
    """Whether it can run with no options given."""
    return all(default_of(f) is not dataclasses.MISSING for f in option_fields(solver).values())


def option_type(solver: type[Solver], key: str) -> Any:
    try:
        return typing.get_type_hints(solver)[key]
    except NameError:
        # An annotation kept as text may name something that only its function could see.
        default = option_fields(solver)[key].default
        return type(default) if isinstance(default, bool | int | float | str) else Any


def configure(solver: type[Solver], options: Mapping[str, object], folder: Path = Path()) -> Solver:
    """An instance with these options, each checked. Paths are relative to `folder`."""
    fields = option_fields(solver)
    spellings = {fold(key): key for key in fields}
    values = {}
    with located(f"solver {solver.name}"):
        for given, value in options.items():
            key = given if given in fields else spellings.get(fold(given))
            if key is None:
                hint = "the truncation is set by n, or -n" if fold(given) == "n" else ""
                raise unknown_name("option", given, fields, hint)
            with located(f"{key} = {brief(value)}"):
                values[key] = _convert(option_type(solver, key), value, folder)
        for key, field in fields.items():
            if key not in values and default_of(field) is dataclasses.MISSING:
                raise InputError(f"the option {key} is required, as in {solver.name}:{key}=...")
        try:
            with surroundings(solver):
                return solver(**values)
        except ScatterbenchError:
            raise
        except Exception as error:
            raise InputError(describe(error)) from error


def _convert(kind: Any, value: object, folder: Path) -> object:
    members = typing.get_args(kind)
    if typing.get_origin(kind) in (typing.Union, UnionType) and NoneType in members:
        if value is None or str(value).lower() == "none":
            return None
        if len(members) == 2:
            kind = members[members[0] is NoneType]
    if kind is float:
        return to_number(value)
    if kind is int:
        return to_whole(value)
    if kind is Path and isinstance(value, str | Path):
        return folder / os.path.expanduser(value)  # noqa: PTH111 - Path's raises on "~nobody"
    if typing.get_origin(kind) is Literal:
        choices = {str(choice).lower(): choice for choice in typing.get_args(kind)}
        if str(value).lower() not in choices:
            raise unknown_name("value", str(value), choices)
        return choices[str(value).lower()]
    try:
        adapter: TypeAdapter[Any] = TypeAdapter(
            tuple[kind], config=ConfigDict(arbitrary_types_allowed=True)
        )
        return adapter.validate_python((value,))[0]
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].replace("Input should", "must")) from None


def input_files(solver: Solver) -> list[str]:
    """The paths among its options."""

    def paths_in(value: object) -> list[str]:
        if isinstance(value, list | tuple):
            return [path for item in value for path in paths_in(item)]
        return [str(value)] if isinstance(value, Path) else []

    return paths_in([getattr(solver, key) for key in option_fields(type(solver))])


def anchored(solver: Solver, folder: Path) -> Solver:
    """A copy whose paths are absolute, and so mean the same in any process and at any time."""

    def anchor(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(anchor, value))
        return folder / value if isinstance(value, Path) else value

    result = copy.copy(solver)
    for key in option_fields(type(solver)):
        value = getattr(solver, key)
        if isinstance(value, str) and option_type(type(solver), key) in (Path, Path | None):
            value = Path(value)
        object.__setattr__(result, key, anchor(value))
    return result


def changed_options(solver: Solver) -> dict[str, object]:
    """The options that differ from their defaults."""
    return {
        key: getattr(solver, key)
        for key, field in option_fields(type(solver)).items()
        if repr(getattr(solver, key)) != repr(default_of(field))
    }


def format_options(options: Mapping[str, object]) -> str:
    return ",".join(
        f"{key}={str(value).lower() if isinstance(value, bool) else value}"
        for key, value in options.items()
    )


def label(solver: Solver) -> str:
    """The shortest spec that gives this solver."""
    return f"{solver.name}:{format_options(changed_options(solver))}".removesuffix(":")
