"""Running a comparison from start to finish: plan, run, store, report."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from .bench.planning.plan import Run, plan
from .bench.planning.suite import Study, Suite, load_suite
from .bench.runner import Progress, Runner
from .bench.settings import Settings
from .bench.store.folder import Store
from .bench.store.manifest import updated_manifest
from .bench.store.results import Results, from_records, load_results
from .bench.workers.executors import KeptExecutor
from .errors import ScatterbenchError, quietly, unknown_name
from .files.scenario.loading import ScenarioLike, as_scenario
from .solving.plugins.registry import Registry, SolverLike
from .solving.plugins.trial import import_limit

PathLike = str | os.PathLike[str]


def compare(
    scenario: ScenarioLike,
    solvers: SolverLike | Sequence[SolverLike] = (),
    n: int | Sequence[int] | None = None,
    *,
    reference: SolverLike | None = "auto",
    sweep: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    measure: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    plugins: Iterable[PathLike] = (),
    **settings: Any,
) -> Results:
    """Run solvers on one scenario, and score them against the true answer.

    The solvers run in worker processes. A script needs no guard on `__main__`.

    Args:
        scenario: A `Scenario`, a bundled name or a path.
        solvers: Each is a name, perhaps with options as in "collocation:order=1"; or a `Solver`
            class or instance. By default they are those that suit the scenario.
        n: The last index kept on each semi-infinite array, or a list of such; 100 by default.
        reference: The solver to score against; "auto" for the best that applies; or None.
        sweep: Values to try, by name, as in {"k": [1, 2]}. Every combination is run.
        set: Values to change in the scenario, as `load_scenario` takes them.
        measure: What to score besides the coefficients, by the keys of a suite, as in {"probes":
            [0.5, 0.2]}.
        out: A results folder for the tables, figures and report. Without it nothing is written.
        plugins: The paths of any plugin files to load.
        **settings: How to run, as with the flags of the command `compare`: `timeout` in seconds,
            `jobs`, `repeat`, `threads`, `memory_limit_mb`, `scheduler`, `force` and `pdb`.

    Returns:
        The `Results` of these runs. A solver that fails or does not apply costs only its own rows,
        whose `status` and `message` say why.

    Example:
        >>> results = sb.compare("line", ["wiener-hopf", "foldy"], n=100)
        >>> print(results.runs[["solver", "max_error", "tip_error"]].round(4))
                solver  max_error  tip_error
        0  wiener-hopf     0.0197     0.0197
        1        foldy     0.1617     0.0006
    """
    keys = {"sweep": dict(sweep or {}), "set": dict(set or {}), **(measure or {})}
    suite = comparison(scenario, solvers=solvers, n=n, reference=reference, **keys)
    return execute(suite, out, plugins, checked_settings(settings), "")


def run_suite(
    suite: PathLike,
    *,
    out: PathLike | None = None,
    plugins: Iterable[PathLike] = (),
    **settings: Any,
) -> Results:
    """Run a suite, which is a file that lists scenarios, solvers and truncations.

    Args:
        suite: The name of a bundled suite, such as "quickstart", or the path of a file.
        out, plugins, settings: As for `compare`.

    Returns:
        The `Results` of the suite's runs.
    """
    return execute(load_suite(suite), out, plugins, checked_settings(settings), "")


def comparison(scenario: ScenarioLike, **keys: Any) -> Suite:
    """A suite of one scenario."""
    # The plan makes it again with any values set, and gives the warnings that then apply.
    with quietly() if keys.get("set") or keys.get("sweep") else nullcontext():
        problem = as_scenario(scenario)
    return Suite(problem.name, problem.title, [Study.read({"scenarios": [problem], **keys})])


def checked_settings(given: dict[str, Any]) -> Settings:
    for key in given.keys() - Settings.__dataclass_fields__.keys():
        raise unknown_name("setting", key, Settings.__dataclass_fields__)
    return Settings(**given)


def execute(
    suite: Suite,
    out: PathLike | None,
    plugins: Iterable[PathLike],
    settings: Settings,
    command: str,
    progress: Progress = lambda done, total, activity: None,
    with_report: bool = True,
    kept: KeptExecutor | None = None,
    patient: Suite | None = None,
    on_slow: Callable[[Run], None] | None = None,
) -> Results:
    """The results of this suite alone. The folder and its report keep earlier runs as well.

    `patient` is the same suite with no time limit on its solver; see `Runner`.
    """
    folder, store = Path.cwd(), None if out is None else Store(Path(out))
    trial_seconds = None if settings.pdb else import_limit(settings.timeout)
    # Under pdb the solvers run here, where a plugin may still hold data from an earlier call.
    registry = Registry(plugins, trial_seconds, afresh=settings.pdb).report()
    runs = plan(suite, registry)
    if store is None:
        runner = Runner(runs, registry, settings, None, progress, folder, (), on_slow)
        runner.run(kept)
        manifest = updated_manifest({}, suite, runs, registry, settings, command)
        return from_records(runner.records, manifest, runner.pictures.get)
    with store.locked():
        with quietly():
            twins = plan(patient, registry) if patient else []
        runner = Runner(runs, registry, settings, store, progress, folder, twins, on_slow)
        manifest = updated_manifest(
            store.manifest(), suite, runner.runs, registry, settings, command
        )
        store.write_manifest(manifest)
        progress(runner.reused, len(runs), "")
        try:
            runner.run(kept)
        except BaseException:
            # The journal holds everything; the tables are brought up to date if that is possible.
            with suppress(ScatterbenchError):
                store.merge()
            raise
        store.merge(runner.records)
        if with_report:
            progress(len(runs), len(runs), "figures and report")
            _write_report(store)
    return from_records(runner.records, manifest, store.picture)


def rebuild_report(folder: PathLike, **choices: Any) -> None:
    load_results(folder)
    store = Store(Path(folder))
    with store.locked():
        _write_report(store, **choices)


def _write_report(store: Store, **choices: Any) -> None:
    from .report.page import write_report  # matplotlib takes a second to import.

    write_report(load_results(store.folder), store.folder, **choices)
