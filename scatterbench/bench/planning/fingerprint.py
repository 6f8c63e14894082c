"""Digests of a solver's code and inputs, which decide whether a stored run still holds.

These are what is known before it runs. What it loads as it runs is in `loaded_files`.
"""

import glob
import hashlib
import json
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from ...errors import InputError
from ...solving.plugins.loaded_files import UNKNOWN, signature
from ...solving.plugins.options import anchored, input_files, label, option_fields
from ...solving.plugins.plugin_file import file_of
from ...solving.plugins.registry import Registry
from ...solving.solver import Solver
from .code_in_memory import describe, is_local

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
        values = [describe(getattr(solver, key), set()) for key in option_fields(type(solver))]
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
                parts.append(describe(base, set()) if is_local(base) else None)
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
