"""A plugin that is one Python file, with the modules beside it kept apart from anyone else's."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, chdir, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType

from ...errors import InputError
from ...files.data.text import read_text
from ...processes.keeper import SCRATCH
from .loaded_files import WORKING_FOLDER, Watch, changed, is_standard, is_users


@dataclass
class _Loaded:
    """The user's modules that it imported, its additions to sys.path, and any working folder that
    it moved to as it was imported. All hold only while its own code runs."""

    watch: Watch
    modules: dict[str, ModuleType] = field(default_factory=dict)
    paths: list[str] = field(default_factory=list)
    folder: Path | None = None
    is_active: bool = False


@dataclass(frozen=True)
class PluginFile:
    """It holds its source, so that it can travel to a worker."""

    path: Path
    source: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        if path.suffix.lower() != ".py":
            raise InputError(f"{path}: a plugin file must be Python, with a name that ends in .py")
        return cls(path.resolve(), read_text(path))

    @property
    def module_name(self) -> str:
        content = f"{self.path!r}{self.source}".encode()
        return "_scatterbench_plugin_" + hashlib.sha256(content).hexdigest()[:16]

    @property
    def watch(self) -> Watch:
        return _loaded.setdefault(self, _Loaded(Watch(self.path.parent))).watch

    def forget_if_stale(self) -> None:
        """Have `load` start afresh if anything that it has read has changed since."""
        if set(changed(self.watch.sources(), Path.cwd())) - {WORKING_FOLDER}:
            self.forget()

    def forget(self) -> None:
        _loaded.pop(self, None)
        sys.modules.pop(self.module_name, None)

    def load(self) -> ModuleType:
        name = self.module_name
        if name in sys.modules:
            return sys.modules[name]
        # A process that multiprocessing spawns imports the plugin by name, and finds this.
        text = f"__file__ = {str(self.path)!r}\nexec(compile({self.source!r}, __file__, 'exec'))\n"
        Path(_scratch().name, f"{name}.py").write_text(text, encoding="utf-8")
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(self.path)
        try:
            with self.active():
                before = Path.cwd()
                exec(compile(self.source, self.path, "exec"), module.__dict__)
                if Path.cwd() != before:
                    _loaded[self].folder = Path.cwd()
        except BaseException:
            del sys.modules[name]
            raise
        return module

    @contextmanager
    def active(self) -> Iterator[None]:
        """In this block imports find the modules beside it, and what is loaded is recorded."""
        watch, state, folder = self.watch, _loaded[self], self.path.parent
        if state.is_active:
            yield
            return
        names = {path.name.partition(".")[0] for path in folder.glob("*")}
        hidden = _take_modules(names | {name.partition(".")[0] for name in state.modules})
        sys.modules.update(state.modules)
        outside = sys.path[:]
        # As for a script its own folder comes first, but it may not hide Python's own modules.
        first = [*filter(is_standard, outside), str(folder), _scratch().name]
        sys.path[:] = inside = list(dict.fromkeys(first + state.paths + outside))
        sys.path_importer_cache.pop(str(folder), None)
        before, state.is_active = set(sys.modules), True
        try:
            with watch.active(), chdir(state.folder or Path.cwd()):
                yield
        finally:
            state.paths += [
                str(Path(entry).absolute()) for entry in sys.path if entry not in inside
            ]
            fresh = {name.partition(".")[0] for name in sys.modules.keys() - before}
            fresh -= {name.partition(".")[0] for name in before}
            state.modules = _take_modules(fresh | {n.partition(".")[0] for n in state.modules})
            sys.modules.update(hidden)
            sys.path[:], state.is_active = outside, False


_loaded: dict[PluginFile, _Loaded] = {}
#: The file that each solver class was last loaded from.
origins: dict[type, PluginFile] = {}


def file_of(solver: type) -> PluginFile | None:
    return next((origins[base] for base in solver.__mro__ if base in origins), None)


def surroundings(*solvers: type) -> AbstractContextManager[object]:
    """The block in which to run these solvers' code. It restores the working folder."""
    stack = ExitStack()
    stack.enter_context(chdir(Path.cwd()))
    for file in filter(None, map(file_of, solvers)):
        stack.enter_context(file.active())
    return stack


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(dir=os.environ.get(SCRATCH), ignore_cleanup_errors=True)


def _take_modules(packages: set[str]) -> dict[str, ModuleType]:
    """Remove the user's own modules with these top-level names from sys.modules."""

    def is_users_own(name: str) -> bool:
        attributes = getattr(sys.modules.get(name), "__dict__", {})
        spec = attributes.get("__spec__")
        # A compiled module cannot be loaded twice, but it can be put back.
        place = attributes.get("__file__") or (spec and spec.origin is None and _first_path(spec))
        ours = name.startswith(("__main__", "__mp_main__", "_scatterbench", "scatterbench"))
        return isinstance(place, str) and is_users(place) and not ours

    chosen = set(filter(is_users_own, packages))
    return {
        name: sys.modules.pop(name)
        for name in (list(sys.modules) if chosen else ())
        if name.partition(".")[0] in chosen
    }


def _first_path(spec: object) -> str | None:
    """Where a namespace package lies."""
    return next(iter(getattr(spec, "submodule_search_locations", None) or ()), None)
