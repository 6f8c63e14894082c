"""The commands that make or show a results folder."""

import atexit
import dataclasses
import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import unknown_name
from ..report.text import command_line
from . import options as o
from .streams import progress_display, say

if TYPE_CHECKING:
    from ..bench.planning.suite import Suite


def compare(
    context: typer.Context,
    scenario: o.Scenario,
    solver: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:key=value,...]",
            help="Repeatable. Default: those that suit the scenario.",
        ),
    ] = None,
    n: Annotated[
        list[str] | None,
        typer.Option("-n", metavar="N", help="The highest index kept. Repeatable. Default: 100."),
    ] = None,
    values: o.Set = None,
    sweep: o.Sweep = None,
    reference: o.Reference = None,
    target: o.Target = None,
    out: o.Out = None,
    plugin: o.Plugins = None,
    timeout: o.Timeout = None,
    jobs: o.Jobs = 1,
    repeat: o.Repeat = 1,
    threads: o.Threads = None,
    memory_limit: o.MemoryLimit = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    pdb: o.Pdb = False,
) -> None:
    """Score solvers on one scenario."""
    from ..api import comparison
    from ..bench.planning.sweep import parse_sweep

    keys = {"set": o.pairs("--set", values), "sweep": o.pairs("--sweep", sweep, parse_sweep)}
    _execute(comparison(scenario, solvers=solver or [], n=n or None, **keys), context.params)


def run(
    context: typer.Context,
    suite: Annotated[str, typer.Argument(metavar="SUITE", help="A bundled name or a TOML file.")],
    reference: o.Reference = None,
    target: o.Target = None,
    out: o.Out = None,
    plugin: o.Plugins = None,
    timeout: o.Timeout = None,
    jobs: o.Jobs = 1,
    repeat: o.Repeat = 1,
    threads: o.Threads = None,
    memory_limit: o.MemoryLimit = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    pdb: o.Pdb = False,
) -> None:
    """Run a suite, or resume it."""
    from ..bench.planning.suite import load_suite

    _execute(load_suite(suite), context.params)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    width: o.Width = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="png|pdf|svg", help="Repeatable. Default: png and pdf."),
    ] = None,
    solver: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Draw only this one. Repeatable.")
    ] = None,
) -> None:
    """Draw the figures and report again, without solving."""
    from ..api import rebuild_report

    formats = [kind.lower().lstrip(".") for kind in formats or ()]
    for kind in set(formats) - set(kinds := ("png", "pdf", "svg")):
        raise unknown_name("format", kind, kinds)
    choices = {"width": width, "formats": formats, "solvers": solver}
    _skip_last_collection()
    rebuild_report(folder, **{key: value for key, value in choices.items() if value})
    print(folder / "report.html")


def _skip_last_collection() -> None:
    """Collecting the libraries' objects at exit takes a fifth of a short command.

    No solver may run in this process, since one could leave a file for the collector to flush.
    """
    atexit.register(gc.freeze)


def _execute(suite: "Suite", given: dict[str, Any]) -> None:
    from ..api import execute
    from ..bench.scoring.score import REFERENCE_FAILED
    from ..bench.settings import Settings
    from ..bench.store.files import file_name
    from ..bench.store.folder import Store
    from ..checks import positive
    from .tables import print_results

    keys = ("timeout", "jobs", "repeat", "threads", "scheduler", "force", "pdb")
    settings = Settings(**{key: given[key] for key in keys}, memory_limit_mb=given["memory_limit"])
    changes = {key: given[key] for key in ("reference", "target") if given[key] is not None}
    positive("target", changes.get("target", 1))
    suite = dataclasses.replace(
        suite, studies=[study.model_copy(update=changes) for study in suite.studies]
    )
    out = Path(given["out"] or Path("results", "local", file_name(suite.name)))
    if not settings.pdb:
        _skip_last_collection()
    command = command_line(["scatterbench", *sys.argv[1:]])
    try:
        with progress_display(animate=not settings.pdb) as progress:
            results = execute(suite, out, given["plugin"] or (), settings, command, progress)
    except KeyboardInterrupt:
        say(f"stopped; finished runs are in {out}, and the same command resumes")
        raise typer.Exit(130) from None
    print_results(results)
    if (others := Store(out).count() - len(results.runs)) > 0:
        say(f"note: the folder holds {others} earlier run(s), and the report includes them")
    say(f"results, figures and report: {out / 'report.html'}")
    runs = results.runs
    if (
        runs.status.isin(["failed", "timeout"])
        | runs.reference_note.str.startswith(REFERENCE_FAILED)
    ).any():
        raise typer.Exit(1)
