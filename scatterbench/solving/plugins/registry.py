"""Collects solvers from plugins. A bad plugin is reported, and the rest still load."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir, redirect_stdout
from dataclasses import make_dataclass
from functools import cache, partial
from importlib import import_module, metadata
from pathlib import Path
from typing import ClassVar

import pluggy

from ...errors import InputError, SolverError, brief, describe, nearest, unknown_name, warn
from ...files.schema import fold
from ..solver import KINDS, Solver
from . import hooks
from .options import changed_options, configure, parse_spec
from .plugin_file import PluginFile, origins
from .trial import IMPORT_SECONDS, fatal_import

SolverLike = str | Solver | type[Solver]
# These words select the reference, so no solver may have them as its name.
RESERVED = ("auto", "none")
#: The class name of a solver that stands in for one that did not load.
UNLOADED = "Unloaded"


class Registry:
    """The installed solvers, and those of any plugin files.

    A plugin that is not bundled is first imported in a subprocess, for at most `trial_seconds`;
    None leaves that out. With `bundled_only`, no such plugin is loaded. With `afresh`, plugin
    files are imported again, even if nothing that they were seen to read has changed.
    """

    #: Set in a worker, which needs no trials: the plugins that failed theirs, with the causes.
    verdicts: ClassVar[dict[str, str] | None] = None

    def __init__(
        self,
        plugins: Iterable[str | os.PathLike[str]] = (),
        trial_seconds: float | None = IMPORT_SECONDS,
        bundled_only: bool = False,
        afresh: bool = False,
    ) -> None:
        plugins = [plugins] if isinstance(plugins, str | os.PathLike) else plugins
        self.files = tuple(PluginFile.read(Path(path)) for path in plugins)
        self.solvers: dict[str, type[Solver]] = {}
        self.problems: list[str] = []
        #: The cause for each plugin that did not load.
        self.broken: dict[str, str] = {}
        self._owners: dict[str, str] = {}
        self._trial_seconds = trial_seconds
        # Each is loaded by hand: pluggy's loader stops at the first failure, and drops an entry
        # point whose name is taken.
        for point, is_ours in _entry_points():
            if is_ours or not bundled_only:
                is_safe = is_ours or point.module in sys.modules
                self._add(point.value, point.load, is_safe, is_ours=is_ours)
        for file in self.files:
            if afresh:
                file.forget()
            file.forget_if_stale()
            self._add(str(file.path), file.load, file.module_name in sys.modules, file)

    def report(self) -> "Registry":
        for problem in self.problems:
            warn(problem)
        return self

    def knows(self, spec: SolverLike) -> bool:
        return not isinstance(spec, str) or fold(parse_spec(spec)[0]) in self._owners

    def stand_in(self, spec: SolverLike) -> SolverLike:
        """`spec`; or, if it may belong to a plugin that did not load, a solver that says so."""
        if self.knows(spec) or not self.broken or not isinstance(spec, str):
            return spec
        name, options = parse_spec(spec)
        owners = [str(file.path) for file in self.files if name in file.source]
        causes = [self.broken[owner] for owner in owners if owner in self.broken]
        if nearest(name, self.solvers) and not causes:
            return spec
        return unloaded(name, options, "; ".join(causes or self.broken.values()))

    def find(self, name: str) -> type[Solver]:
        for known, solver in self.solvers.items():
            if fold(known) == fold(name):
                return solver
        error = unknown_name("solver", name, self.solvers)
        raise InputError("; ".join([str(error), *self.problems]))

    def create(
        self, spec: SolverLike, options: Mapping[str, object] | None = None, folder: Path = Path()
    ) -> Solver:
        """A solver from its spec, class or instance; `options` override those that it has."""
        solver, given = self.class_of(spec), dict[str, object]()
        if isinstance(spec, str):
            given.update(parse_spec(spec)[1])
        elif isinstance(spec, Solver):
            if not options:
                return spec
            given = changed_options(spec)
        return configure(solver, {**given, **(options or {})}, folder)

    def class_of(self, spec: SolverLike) -> type[Solver]:
        if isinstance(spec, str):
            return self.find(parse_spec(spec)[0])
        solver = type(spec) if isinstance(spec, Solver) else spec
        _check_class(solver)
        return solver

    def references(self) -> list[Solver]:
        """The solvers that give the true answer, best first."""
        ranked = sorted(self.solvers.values(), key=lambda solver: -solver.reference_rank)
        return [configure(solver, {}) for solver in ranked if solver.reference_rank > 0]

    def default_solver(self) -> type[Solver]:
        for solver in self.solvers.values():
            if solver.solve_by_default:
                return solver
        raise InputError("no installed solver is a default one; name a solver")

    def _add(
        self,
        origin: str,
        load: Callable[[], object],
        is_safe: bool,
        file: PluginFile | None = None,
        is_ours: bool = False,
    ) -> None:
        try:
            if not is_safe and (cause := self._trial(origin, load)):
                raise InputError(cause)
            with redirect_stdout(sys.stderr), file.active() if file else chdir(Path.cwd()):
                solvers = (_bundled_solvers if is_ours else _solvers_of)(load())
            if not solvers:
                raise InputError(
                    "it has no @sb.hookimpl scatterbench_solvers() that returns solvers"
                )
            for solver in solvers:
                _check_class(solver)
        except (Exception, SystemExit) as error:
            self.broken[origin] = f"the plugin {origin} did not load: {describe(error)}"
            self.problems.append(self.broken[origin])
            return
        for solver in solvers:
            if file and not is_bundled(solver):
                origins[solver] = file
            owner = self._owners.setdefault(fold(solver.name), origin)
            if owner == origin and solver.name not in self.solvers:
                self.solvers[solver.name] = solver
            elif self.solvers.get(solver.name) is not solver:
                self.problems.append(
                    f"the plugins {owner} and {origin} both claim the name {solver.name!r}; "
                    "the first is used, so rename the second"
                )

    def _trial(self, origin: str, load: Callable[[], object]) -> str | None:
        if self.verdicts is not None:
            return self.verdicts.get(origin)
        if self._trial_seconds is None:
            return None
        if isinstance(point := getattr(load, "__self__", None), metadata.EntryPoint):
            load = partial(import_module, point.module)
        return fatal_import(origin, load, self._trial_seconds)


def is_bundled(solver: type) -> bool:
    package = solver.__module__.partition(".")[0]
    return any(bundled and point.module == package for point, bundled in _entry_points())


def unloaded(name: str, options: Mapping[str, str], cause: str) -> Solver:
    """A solver that fails with `cause`."""

    def fail(*_: object) -> None:
        raise SolverError(cause)

    keys = [key for key in options if key.isidentifier() and not hasattr(Solver, key)]
    members = {"name": name, "solve": fail, "check": fail, "treats": tuple(KINDS)}
    kind = make_dataclass(UNLOADED, keys, bases=(Solver,), namespace=members, frozen=True)
    solver: Solver = kind(*(options[key] for key in keys))
    return solver


def _solvers_of(plugin: object) -> list[type[Solver]]:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    return [solver for found in manager.hook.scatterbench_solvers() for solver in found]


# Every `solve` makes a registry, and these cannot change within a process.
_bundled_solvers = cache(_solvers_of)


@cache
def _entry_points() -> list[tuple[metadata.EntryPoint, bool]]:
    """Each with whether it is ours. Those come first, so that no other takes a bundled name."""
    points = [
        (point, getattr(point.dist, "name", "") == hooks.PROJECT)
        for point in metadata.entry_points(group=hooks.PROJECT)
    ]
    return sorted(points, key=lambda pair: (not pair[1], pair[0].name, pair[0].value))


def _check_class(solver: object) -> None:
    if not (isinstance(solver, type) and issubclass(solver, Solver)):
        raise InputError(f"{brief(solver)} is not a solver's name or a subclass of sb.Solver")
    name = getattr(solver, "name", None)
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[^:\s]+( [^:\s]+)*", name)
        or name in RESERVED
    ):
        raise InputError(f'{solver.__name__} needs a name with no colon, as in name = "mine"')
    if isinstance(solver.treats, str):
        raise InputError(f"{solver.__name__}.treats must be a tuple, as in ({solver.treats!r},)")
    for kind in set(solver.treats) - KINDS.keys():
        raise unknown_name(f"kind in {solver.__name__}.treats", str(kind), KINDS)
    if inspect.isabstract(solver):
        raise InputError(f"{solver.__name__} has no solve method")
