"""Describes the code that a script or a notebook defines, for which no file can stand."""

import hashlib
import inspect
import io
import pickle
import sys
import uuid
from functools import cache, cached_property
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_CACHED: Any = type(cache(len))
_PLAIN = (str, bytes, int, float, complex, Path)
# What Python notes in a class about its place and its past, and not about what it computes.
_BOOKKEEPING = {
    "__abstractmethods__",
    "__annotate_func__",
    "__annotations__",
    "__annotations_cache__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__orig_bases__",
    "__parameters__",
    "__slotnames__",
    "__static_attributes__",
    "__weakref__",
    "_abc_impl",
}


def is_local(value: type | FunctionType) -> bool:
    """Whether it is defined where no file can stand for it."""
    # `functools.wraps` copies the module of the function that is wrapped, but not its globals.
    known = value.__globals__ if isinstance(value, FunctionType) else {}
    homes = {value.__module__, known.get("__name__", value.__module__)}
    return "<locals>" in value.__qualname__ or not all(map(_is_a_library, homes))


def _is_a_library(module: str) -> bool:
    has_file = hasattr(sys.modules.get(module), "__file__")
    return module != "__main__" and (has_file or module in sys.builtin_module_names)


def describe(value: object, seen: set[int]) -> object:
    """What `value` computes with, free of addresses and line numbers.

    `seen` holds the identities of the classes and functions that are already described.
    """
    if isinstance(value, staticmethod | classmethod):
        return describe(value.__func__, seen)
    if isinstance(value, property):
        return describe([value.fget, value.fset], seen)
    if isinstance(value, cached_property):
        return describe(value.func, seen)
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, describe(value.co_consts, seen)]
    if isinstance(value, type | FunctionType):
        if id(value) in seen or not is_local(value):
            return value.__qualname__
        seen.add(id(value))
        return describe(_class_parts(value) if isinstance(value, type) else _parts(value), seen)
    if isinstance(value, _CACHED):
        return describe(value.__wrapped__, seen)
    # Their subclasses may have code and attributes too, and so are left to pickle.
    if type(value) is dict:
        return describe(list(value.items()), seen)
    if type(value) is list or type(value) is tuple:
        return [describe(item, seen) for item in value]
    if type(value) is set or type(value) is frozenset:
        return sorted(str(describe(item, set(seen))) for item in value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, ModuleType):
        return value.__name__
    if value is None or (isinstance(value, _PLAIN) and not is_local(type(value))):
        return repr(value)
    # A repr may leave out most of an object, as those of tables do.
    try:
        file = io.BytesIO()
        _Pickler(file, seen).dump(value)
    except Exception:
        return uuid.uuid4().hex  # It is then never reused.
    return hashlib.sha256(file.getvalue()).hexdigest()


class _Pickler(pickle.Pickler):
    """Pickle would name an object's class and functions; this takes in the code of local ones.

    It also sorts sets, whose order changes from one process to the next.
    """

    def __init__(self, file: io.BytesIO, seen: set[int]) -> None:
        super().__init__(file)
        self._seen = seen

    def persistent_id(self, value: object) -> str | None:
        is_code = isinstance(value, type | FunctionType) and is_local(value)
        if is_code or isinstance(value, ModuleType | _CACHED) or type(value) in (set, frozenset):
            return repr(describe(value, self._seen))
        return None


def _class_parts(kind: type) -> list[object]:
    members = {
        name: member
        for name, member in sorted(vars(kind).items())
        if name not in _BOOKKEEPING and not inspect.ismemberdescriptor(member)
    }
    return [kind.__bases__, type(kind), members]


def _parts(function: FunctionType) -> list[object]:
    """A library's decorator adds no code of the user's to what it wraps, or dispatches to."""
    code, known, attributes = function.__code__, function.__globals__, vars(function)
    if "__wrapped__" in attributes and _is_a_library(known.get("__name__", "")):
        return [attributes["__wrapped__"], dict(attributes.get("registry", {}))]
    used = {name: known[name] for name in sorted(_names(code)) if name in known}
    cells = list(map(_contents, function.__closure__ or ()))
    return [code, function.__defaults__, function.__kwdefaults__, used, cells, attributes]


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The enclosing function has not assigned that variable.
        return None


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))
