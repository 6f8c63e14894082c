"""Collects solvers from plugins. A bad plugin is reported, and the rest still load."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout
from functools import cache
from importlib import metadata
from pathlib import Path

import pluggy

from ..errors import InputError, brief, describe, unknown_name, warn
from ..problem.schema import fold
from . import hooks
from .options import changed_options, configure, parse_spec
from .plugin_file import PluginFile
from .solver import Solver

SolverLike = str | Solver | type[Solver]
# These words select the reference, so no solver may have them as its name.
RESERVED = ("auto", "none")


class Registry:
    """The installed solvers, and those of any plugin files."""

    def __init__(self, plugins: Iterable[str | os.PathLike[str]] = ()) -> None:
        plugins = [plugins] if isinstance(plugins, str | os.PathLike) else plugins
        self.files = tuple(PluginFile.read(Path(path)) for path in plugins)
        self.solvers: dict[str, type[Solver]] = {}
        self.problems: list[str] = []
        self._owners: dict[str, str] = {}
        # Each is loaded by hand: pluggy's loader stops at the first failure, and drops an entry
        # point whose name is taken.
        for origin, load in _entry_points():
            self._add(origin, load)
        for file in self.files:
            self._add(str(file.path), file.load)

    def report(self) -> "Registry":
        for problem in self.problems:
            warn(problem)
        return self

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

    def _add(self, origin: str, load: Callable[[], object]) -> None:
        try:
            with redirect_stdout(sys.stderr):
                manager = pluggy.PluginManager(hooks.PROJECT)
                manager.add_hookspecs(hooks)
                manager.register(load())
                manager.check_pending()
                solvers = [s for found in manager.hook.scatterbench_solvers() for s in found]
            if not solvers:
                raise InputError(
                    "it has no @sb.hookimpl scatterbench_solvers() that returns solvers"
                )
            for solver in solvers:
                _check_class(solver)
        except (Exception, SystemExit) as error:
            self.problems.append(f"the plugin {origin} did not load: {describe(error)}")
            return
        for solver in solvers:
            owner = self._owners.setdefault(fold(solver.name), origin)
            if owner == origin and solver.name not in self.solvers:
                self.solvers[solver.name] = solver
            elif self.solvers.get(solver.name) is not solver:
                self.problems.append(
                    f"the plugins {owner} and {origin} both claim the name {solver.name!r}; "
                    "the first is used, so rename the second"
                )


@cache
def _entry_points() -> tuple[tuple[str, Callable[[], object]], ...]:
    """Ours first, so that another package cannot take a bundled name."""
    points = sorted(
        metadata.entry_points(group=hooks.PROJECT),
        key=lambda point: (
            getattr(point.dist, "name", "") != hooks.PROJECT,
            point.name,
            point.value,
        ),
    )
    return tuple((point.value, point.load) for point in points)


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
    if inspect.isabstract(solver):
        raise InputError(f"{solver.__name__} has no solve method")
