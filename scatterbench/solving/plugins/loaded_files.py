"""The files that a solver is seen to load: its modules, its libraries and what Python opens for it.

A change in one of them ends the reuse of its runs. That none has changed proves nothing, since
compiled code and other programs read unseen: see `bench.reuse`.
"""

import hashlib
import importlib.abc
import importlib.machinery
import os
import site
import stat
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

#: A key that is not a file: the folder that relative paths were read from.
WORKING_FOLDER = "."
MISSING, UNKNOWN = "missing", "unknown"
_STANDARD = str(Path(os.__file__).parent) + os.sep
_CORE = str(Path(__file__).parents[2]) + os.sep
_LIBRARIES = tuple(
    folder + os.sep
    for folder in (
        sysconfig.get_path("purelib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
    )
    if "-packages" in folder
)


def is_standard(path: str) -> bool:
    return (path + os.sep).startswith(_STANDARD) and not is_library(path + os.sep)


def is_library(path: str) -> bool:
    return path.startswith(_LIBRARIES)


def is_users(path: str) -> bool:
    """Whether it lies outside Python, the installed packages and scatterbench."""
    return not path.startswith((_STANDARD, _CORE, *_LIBRARIES))


def signature(path: str) -> str:
    """A digest of the file. An installed library's many files go by their size and date."""
    stamp = _stamp(path)
    if stamp == MISSING or is_library(path):
        return stamp
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return UNKNOWN


def changed(sources: Mapping[str, str], folder: Path) -> list[str]:
    """Those that are not known to be as recorded, for a command that is given in `folder`."""
    return [
        path
        for path, recorded in sources.items()
        if recorded == UNKNOWN
        or recorded != (str(folder) if path == WORKING_FOLDER else signature(path))
    ]


def _stamp(path: str) -> str:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return MISSING
    return f"{status.st_size}-{status.st_mtime_ns}" if stat.S_ISREG(status.st_mode) else MISSING


class Watch:
    """Gathers over all its uses, since a module that was loaded once stays loaded."""

    def __init__(self, folder: Path | None = None) -> None:
        #: Where a module that is sought, and not found, could later appear.
        self.folder = folder
        self._stamps: dict[str, str] = {}
        self._signatures: dict[str, str] = {}
        self._written: set[str] = set()

    @contextmanager
    def active(self) -> Iterator[None]:
        _install()
        before, self._home = set(sys.modules), Path.cwd()
        _active.append(self)
        try:
            yield
        finally:
            _active.pop()
            for name in sys.modules.keys() - before:
                if isinstance(path := getattr(sys.modules[name], "__file__", None), str):
                    self.reads(path)

    def reads(self, given: str) -> None:
        path = os.path.abspath(given)  # noqa: PTH100 - this runs at every open, and must be quick
        ignored = path.startswith((_CORE, "/proc/", "/sys/", "/dev/")) or path.endswith(".pyc")
        if ignored or is_standard(path) or path in self._written:
            return
        if path not in self._stamps:
            self._stamps[path] = _stamp(path)
        if not Path(given).is_absolute() and Path.cwd() == self._home:
            self._signatures[WORKING_FOLDER] = str(self._home)

    def writes(self, path: str) -> None:
        self._written.add(os.path.abspath(path))  # noqa: PTH100

    def sources(self) -> dict[str, str]:
        """The signature of each file. One that has changed since it was read is unknown."""
        for path, stamp in list(self._stamps.items()):
            if _stamp(path) != stamp:
                self._signatures[path] = UNKNOWN
            elif path not in self._signatures:
                self._signatures[path] = signature(path)
        return dict(self._signatures)


_active: list[Watch] = []


@cache
def _install() -> None:
    sys.addaudithook(_audit)
    sys.meta_path.insert(0, _SourceFinder())


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if not _active:
        return
    if event in ("open", "ctypes.dlopen") and isinstance(arguments[0], str | bytes | os.PathLike):
        path, flags = os.fsdecode(arguments[0]), arguments[2] if event == "open" else 0
        if flags & (os.O_TRUNC | os.O_EXCL):
            _active[-1].writes(path)
        elif not flags & os.O_WRONLY:
            _active[-1].reads(path)


class _SourceLoader(importlib.machinery.SourceFileLoader):
    """Ignores cached bytecode, which misses an edit of equal length within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _SourceFinder(importlib.abc.MetaPathFinder):
    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        if not _active:
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (f.find_spec(name, path, target) for f in others)), None)
        if spec is None:
            for folder in filter(None, path or [_active[-1].folder]):
                for file in ("{}.py", "{}/__init__.py") if is_users(f"{folder}{os.sep}") else ():
                    _active[-1].reads(str(Path(folder, file.format(name.rpartition(".")[2]))))
        elif type(spec.loader) is importlib.machinery.SourceFileLoader and is_users(
            spec.loader.path
        ):
            spec.loader = _SourceLoader(name, spec.loader.path)
        return spec
