"""Digests of a solver's code and inputs, which decide whether a stored run still holds.

These are what is known before it runs. What it loads as it runs is in `loaded_files`.
"""

import glob
import hashlib
import json
import pickle
import sys
import uuid
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from ...errors import InputError
from ...solving.plugins.loaded_files import UNKNOWN, signature
from ...solving.plugins.options import anchored, input_files, label, option_fields
from ...solving.plugins.plugin_file import file_of
from ...solving.plugins.registry import Registry
from ...solving.solver import Solver

_CORE = Path(__file__).parents[2]
_SCORING_CODE = (
    "numerics",
    "scatterers",
    "problem",
    "files",
    "analysis",
    "solving",
    "bench/measurements",
    "bench/scoring",
)


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


class Fingerprints:
    """Reads each file once, so make a new one for each command."""

    def __init__(self, registry: Registry, folder: Path) -> None:
        self._registry, self._folder = registry, folder
        self._signature, self._class = cache(signature), cache(self._digest_class)
        self._core = [
            self._file(path)
            for part in _SCORING_CODE
            for path in sorted((_CORE / part).rglob("*.py"))
        ]

    def __call__(self, solver: Solver) -> str:
        """`solver` has its paths as the user gave them; each stands for its file's content."""
        classes = [type(solver), *map(self._registry.find, solver.uses)]
        values = [_describe(getattr(solver, key), set()) for key in option_fields(type(solver))]
        inputs = [self._file(Path(path)) for path in input_files(anchored(solver, self._folder))]
        return digest(label(solver), self._core, [self._class(c) for c in classes], values, inputs)

    def _file(self, path: Path) -> str:
        if (found := self._signature(str(path))) == UNKNOWN:
            raise InputError(f"{path}: cannot be read")
        return found

    def _digest_class(self, solver: type[Solver]) -> str:
        file = file_of(solver)
        parts: list[object] = [file and file.module_name]
        for base in solver.__mro__[: solver.__mro__.index(Solver)]:
            if not file_of(base):
                # The code in memory is what runs in a script or a notebook.
                parts.append(_describe(base, set()) if _is_local(base) else None)
                parts += map(self._file, _source_files(sys.modules.get(base.__module__)))
        own = file.path if file else getattr(sys.modules.get(solver.__module__), "__file__", None)
        home = Path(own).parent if own else self._folder
        for pattern in [solver.reads] if isinstance(solver.reads, str) else solver.reads or ():
            names = sorted(glob.glob(pattern, root_dir=home, recursive=True))  # noqa: PTH207
            found = [path for name in names for path in (home / name, *(home / name).rglob("*"))]
            if not found:
                raise InputError(
                    f"solver {solver.name}: reads {pattern!r} matches nothing in {home}"
                )
            parts += [[_place(path, home), self._file(path)] for path in sorted(found)]
        return digest(parts)


def _place(path: Path, home: Path) -> str:
    return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()


def _is_local(value: type | FunctionType) -> bool:
    """Whether it is defined where no file can stand for it."""
    module = sys.modules.get(value.__module__)
    return (
        value.__module__ == "__main__"
        or "<locals>" in value.__qualname__
        or not hasattr(module, "__file__")
    )


def _source_files(module: ModuleType | None) -> list[Path]:
    """A package's files, or a lone module's.

    A script's own text is left out: it also holds the call, whose order must not matter.
    """
    if module is None or module.__name__ == "__main__":
        return []
    top = sys.modules.get(module.__name__.partition(".")[0], module)
    if not hasattr(top, "__path__"):
        return [Path(file)] if (file := getattr(module, "__file__", None)) else []
    return sorted(
        path
        for folder in top.__path__
        for path in Path(folder).rglob("*")
        if path.suffix in (".py", ".so", ".pyd", ".dll", ".dylib")
    )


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
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, ModuleType):
        return value.__name__
    if value is None or isinstance(value, str | bytes | int | float | complex | Path):
        return repr(value)
    # A repr may leave out most of an object, as those of tables do.
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except Exception:
        return uuid.uuid4().hex  # It is then never reused.


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))
