"""Digests of a solver's code and inputs, which decide whether a stored run still holds."""

import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from ...errors import InputError
from ...solving.options import label, option_fields
from ...solving.registry import Registry
from ...solving.solver import Solver

_CORE = Path(__file__).parents[2]


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


class Fingerprints:
    """Reads each file once, so make a new one for each command."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._files: dict[Path, str] = {}
        self._classes: dict[type, str] = {}
        self._core = [
            self._file(p)
            for part in ("numerics", "problem")
            for p in sorted((_CORE / part).glob("*.py"))
        ]

    def __call__(self, solver: Solver) -> str:
        classes = [type(solver), *map(self._registry.find, solver.uses)]
        values = [getattr(solver, key) for key in option_fields(type(solver))]
        inputs = [
            self._input(value) if isinstance(value, Path) else _describe(value, set())
            for value in values
        ]
        return digest(label(solver), self._core, [self._class(c) for c in classes], inputs)

    def _input(self, path: Path) -> str:
        """An option that is a path to a file stands for the file's content."""
        try:
            return self._file(path) if path.is_file() else str(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None

    def _file(self, path: Path) -> str:
        if path not in self._files:
            with path.open("rb") as file:
                self._files[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return self._files[path]

    def _class(self, solver: type) -> str:
        if solver not in self._classes:
            parts: list[object] = []
            for base in solver.__mro__[: solver.__mro__.index(Solver)]:
                # The code in memory is what runs in a script or a notebook.
                parts.append(_describe(base, set()) if _is_local(base) else None)
                parts += [
                    self._file(path) for path in _source_files(sys.modules.get(base.__module__))
                ]
            self._classes[solver] = digest(parts)
        return self._classes[solver]


def _is_local(value: type | FunctionType) -> bool:
    """Whether it is defined where no file can stand for it."""
    module = sys.modules.get(value.__module__)
    return (
        value.__module__ == "__main__"
        or "<locals>" in value.__qualname__
        or not hasattr(module, "__file__")
    )


def _source_files(module: ModuleType | None) -> list[Path]:
    """A package's files; or a lone module's file, and those beside it that it draws on."""
    if module is None:
        return []
    top = sys.modules.get(module.__name__.partition(".")[0], module)
    if hasattr(top, "__path__"):
        return sorted(
            path
            for folder in top.__path__
            for path in Path(folder).rglob("*")
            if path.suffix in (".py", ".so", ".pyd", ".dll", ".dylib")
        )
    found: dict[Path, ModuleType] = {}
    pending = [module]
    home = Path(getattr(module, "__file__", None) or "notebook").resolve()
    while pending:
        current = pending.pop()
        path = Path(getattr(current, "__file__", None) or "notebook").resolve()
        if path not in found and (path.parent == home.parent or path.parent.parent == home.parent):
            found[path] = current
            pending += _modules_used(current)
    # A script's own text is left out: it also holds the call, whose order must not matter.
    return sorted(p for p, m in found.items() if m.__name__ != "__main__" and p.is_file())


def _modules_used(module: ModuleType) -> Iterator[ModuleType]:
    for value in list(vars(module).values()):
        if isinstance(value, ModuleType):
            yield value
        elif isinstance(value, type | FunctionType) and value.__module__ in sys.modules:
            yield sys.modules[value.__module__]


def _describe(value: object, seen: set[int]) -> object:
    """What `value` computes with, free of addresses and line numbers."""
    if isinstance(value, staticmethod | classmethod):
        value = value.__func__
    if isinstance(value, property):
        value = value.fget
    value = getattr(value, "__wrapped__", value) if callable(value) else value
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, _describe(value.co_consts, seen)]
    if isinstance(value, type | FunctionType):
        if id(value) in seen or not _is_local(value):
            return value.__qualname__
        seen.add(id(value))
        if isinstance(value, type):
            members = {
                k: v
                for k, v in vars(value).items()
                if not k.startswith(("__", "_abc")) or k in ("__post_init__", "__call__")
            }
            return _describe(members, seen)
        used = {
            name: value.__globals__[name]
            for name in _names(value.__code__)
            if name in value.__globals__
        }
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return _describe(
            [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells], seen
        )
    if isinstance(value, dict):
        return sorted(
            ([repr(k), _describe(v, seen)] for k, v in value.items()), key=lambda item: str(item[0])
        )
    if isinstance(value, list | tuple):
        return [_describe(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, ModuleType):
        return value.__name__
    # A repr that holds an address differs between processes, so such a solver is never reused.
    return repr(value)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))
