"""Describes the code that a script or a notebook defines, for which no file can stand."""

import hashlib
import inspect
import io
import pickle
import sys
import uuid
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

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
    module = sys.modules.get(value.__module__)
    return (
        value.__module__ == "__main__"
        or "<locals>" in value.__qualname__
        or not (hasattr(module, "__file__") or value.__module__ in sys.builtin_module_names)
    )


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
    if callable(value) and hasattr(type(value), "cache_clear"):
        return describe(getattr(value, "__wrapped__", None), seen)
    if isinstance(value, dict):
        pairs = sorted(value.items(), key=lambda pair: str(describe(pair[0], set())))
        return describe(pairs, seen)
    if isinstance(value, list | tuple):
        kind = [describe(type(value), seen)] if is_local(type(value)) else []
        return kind + [describe(item, seen) for item in value]
    if isinstance(value, set | frozenset):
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
    """Pickle would name an object's class and functions; this takes in the code of local ones."""

    def __init__(self, file: io.BytesIO, seen: set[int]) -> None:
        super().__init__(file)
        self._seen = seen

    def persistent_id(self, value: object) -> str | None:
        is_code = isinstance(value, type | FunctionType) and is_local(value)
        if is_code or isinstance(value, ModuleType) or hasattr(type(value), "cache_clear"):
            return repr(describe(value, self._seen))
        return None


def _class_parts(kind: type) -> list[object]:
    members = {
        name: member
        for name, member in vars(kind).items()
        if name not in _BOOKKEEPING and not inspect.ismemberdescriptor(member)
    }
    return [kind.__bases__, type(kind), members]


def _parts(function: FunctionType) -> list[object]:
    """A library's decorator adds nothing to the function that it wraps; a local one does."""
    wrapped = getattr(function, "__wrapped__", None)
    if wrapped and function.__globals__ is not getattr(
        inspect.unwrap(function), "__globals__", None
    ):
        return [wrapped]
    code, known = function.__code__, function.__globals__
    used = {name: known[name] for name in _names(code) if name in known}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    return [code, function.__defaults__, function.__kwdefaults__, used, cells]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))
