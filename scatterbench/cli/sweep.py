"""The command `sweep`."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..report.text import command_line, printable
from . import options as o
from .streams import progress_display, say

if TYPE_CHECKING:
    import pandas as pd

# The terminal shows this many curves, and this many kinds of message. The table has them all.
MOST_CURVES, MOST_MESSAGES = 20, 5


def sweep(
    scenario: o.Scenario,
    swept: Annotated[
        str,
        typer.Argument(
            metavar="NAME=FROM:TO:COUNT", help="Or NAME=a,b,c. Any name that --set takes."
        ),
    ],
    insertion_loss: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="In dB, at this point. Repeatable.")
    ] = None,
    probe: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="The total field here. Repeatable.")
    ] = None,
    force: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ARRAY,INDEX", help="On this scatterer; ARRAY alone means all. Repeatable."
        ),
    ] = None,
    power: Annotated[
        bool,
        typer.Option("--power", help="What is guided, radiated and absorbed, and the extinction."),
    ] = False,
    transmission: Annotated[
        bool,
        typer.Option("--transmission", help="What infinite rows reflect, transmit and absorb."),
    ] = False,
    refine: Annotated[
        bool, typer.Option("--refine", help="Add points where a curve is not resolved.")
    ] = False,
    values: o.Set = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR|FILE",
            help="The results folder; or a figure, .csv, .mat or .npz to write too. Repeatable.",
        ),
    ] = None,
    width: o.Width = None,
    solver: o.Solver = None,
    n: Annotated[
        str | None, typer.Option("-n", metavar="N", help="For a solver that cuts the arrays off.")
    ] = None,
    plugin: o.Plugins = None,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Take each point's best answer in about this time."),
    ] = None,
    jobs: o.AllJobs = None,
    memory_limit: o.MemoryLimit = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Measure the true answer against one value, as a table and a figure."""
    from ..bench.planning.sweep import parse_sweep
    from ..bench.store.export import DATA_FORMATS, FIGURE_FORMATS, checked_paths, save_table
    from ..bench.store.files import file_name
    from ..files.bundled import locate
    from ..sweeping import FIGURES, TABLE, Request, run_sweep, save_figures, save_sweep

    measure = {
        "insertion_loss": o.split("--insertion-loss", insertion_loss, "X,Y", (2,)),
        "probes": o.split("--probe", probe, "X,Y", (2,)),
        "force": o.split("--force", force, "ARRAY,INDEX", (1, 2)),
        "power": power or None,
        "transmission": transmission or None,
    }
    if not any(measure.values()):
        raise InputError(
            "say what to measure: --insertion-loss, --probe, --force, --power or --transmission"
        )
    at = dict([parse_sweep(swept, "sweep")])
    request = Request(scenario, at, measure, o.pairs("--set", values), refine)
    folders = [path for path in out or () if path.is_dir() or not path.suffix[1:].isalpha()]
    if len(folders) > 1:
        raise InputError("--out names two folders; give one")
    files = [path for path in out or () if path not in folders]
    checked_paths(files, (*FIGURE_FORMATS, *DATA_FORMATS))
    stem = file_name(locate("scenario", scenario).stem)
    folder = folders[0] if folders else Path("results", "local", f"{stem}-sweep")
    settings = {"timeout": timeout, "jobs": jobs, "scheduler": scheduler}
    settings["memory_limit_mb"] = memory_limit
    command = command_line(["scatterbench", *sys.argv[1:]])
    try:
        with progress_display() as progress:
            table = run_sweep(request, solver, n, folder, plugin or (), settings, command, progress)
    except KeyboardInterrupt:
        say(f"stopped; finished points are in {folder}, and the same command resumes")
        raise typer.Exit(130) from None

    save_sweep(table, folder, width)
    figures = [path for path in files if path.suffix.lower() in FIGURE_FORMATS]
    if figures:
        save_figures(table, figures, width)
    for path in set(files) - set(figures):
        save_table(path, table)
    _summarise(table)
    for path in (folder / TABLE, folder / FIGURES[0], *files):
        print(printable(path))
    if table.status.isin(["failed", "timeout"]).any():
        raise typer.Exit(1)


def _summarise(table: "pd.DataFrame") -> None:
    """Each curve's extremes, and why there are gaps."""
    from ..bench.curve_table import is_nothing_absorbed, is_whole_array, largest, panels
    from ..report.figures.measured import axis_name, curve_name, place_name, swept_text
    from .tables import print_table

    rows = []
    for quantity, curves in panels(table).items():
        is_whole = is_whole_array(quantity, curves)
        for curve in [largest(curves)] if is_whole else curves:
            low, high = curve.loc[curve.value.idxmin()], curve.loc[curve.value.idxmax()]
            which = f"largest; most {place_name(high)}" if is_whole else curve_name(curve)
            cells = [axis_name(table, quantity), which]
            cells += [f"{row.value:.4g} at {swept_text(table, row)}" for row in (low, high)]
            rows.append([*cells, f"{curve.error.max():.0e}".replace("nan", "unknown")])
    headings = ["quantity", "", "least", "most", "error up to"]
    title = f"{table.attrs['title']}: {table.iloc[:, 0].nunique()} values"
    if rows:
        print_table(title, [(heading, False) for heading in headings], rows[:MOST_CURVES])
        print()
    for quantity in table.quantity[table.value.abs() == math.inf].unique():
        say(f"note: {quantity} is infinite at some or all values, and is not drawn there")
    if any(is_nothing_absorbed(name, own.value) for name, own in table.groupby("quantity")):
        say("note: nothing is absorbed at any value, so that curve is not drawn")
    # Messages that differ only in their numbers are given once, for the point of the largest error.
    noted = table[table.message != ""].sort_values("error", ascending=False, kind="stable")
    swept = table.columns[0]
    # A gap names its curve, if other curves have a value there.
    is_own = (noted.status != "ok") & noted[swept].isin(table[swept][table.status == "ok"])
    names = [curve_name(noted.loc[[row]]) if own else "" for row, own in is_own.items()]
    noted = noted.assign(_curve=names).drop_duplicates([swept, "status", "_curve"])
    wording = noted.message.str.replace(r"[-+.e0-9]+", "", regex=True)
    kinds = noted.groupby(["status", "_curve", wording])
    for (status, name, _), own in list(kinds)[:MOST_MESSAGES]:
        others = f" and {len(own) - 1} more" * (len(own) > 1)
        word = "note" if status == "ok" else f"gap ({status})" + f" in '{name}'" * bool(name)
        say(f"{word} at {swept_text(table, own.iloc[0])}{others}: {own.message.iloc[0]}")
    if len(kinds) > MOST_MESSAGES:
        say("note: other points have other messages, in the column 'message' of sweep.csv")
