"""The commands that run one solver, in this process."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options as o
from .streams import output_to_stderr, say

if TYPE_CHECKING:
    from ..problem.scenario import Scenario
    from ..solving.solution import Solution


def solve(
    scenario: o.Scenario,
    solver: o.Solver = None,
    n: o.N = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A .csv, .mat or .npz. Repeatable. Default: print CSV."),
    ] = None,
    plugin: o.Plugins = None,
) -> None:
    """Write one solver's coefficients."""
    from ..problem.scenario_file import load_scenario
    from ..report import export

    paths = export.checked_paths(out or [], export.DATA_FORMATS)
    solution = _solve(load_scenario(scenario), solver, n, plugin)
    if solution.error_estimate is not None:
        say(f"largest estimated error: {max(part.max() for part in solution.error_estimate):.0e}")
    columns = export.coefficient_columns(solution)
    if not paths:
        sys.stdout.writelines(export.csv_lines(columns))
    for path, given in zip(paths, out or [], strict=True):
        export.save_values(path, columns)
        print(given)


def field(
    scenario: o.Scenario,
    solver: o.Solver = None,
    n: o.N = None,
    quantity: Annotated[
        str, typer.Option(metavar="real|modulus|db", help="What to draw.")
    ] = "real",
    part: Annotated[str, typer.Option(metavar="total|scattered", help="Which field.")] = "total",
    extent: Annotated[
        tuple[str, str, str, str] | None,
        typer.Option(metavar="X0 X1 Y0 Y1", help="Default: five wavelengths round the tips."),
    ] = None,
    resolution: Annotated[
        int, typer.Option(metavar="P", help="Points along the longer side.")
    ] = 400,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A .png, .pdf, .svg, .mat or .npz. Repeatable. Default: in results/local.",
        ),
    ] = None,
    plugin: o.Plugins = None,
) -> None:
    """Draw a map of the field."""
    from ..bench.measurements.field_map import FieldMap
    from ..bench.store.files import atomic_write, file_name
    from ..problem.scenario_file import load_scenario
    from ..report import export
    from ..report.maps import field_figure
    from ..report.style import house_style, render

    problem = load_scenario(scenario)
    spec = FieldMap.read(
        {"quantity": quantity, "part": part, "resolution": resolution, "extent": extent}
    )
    out = out or [Path("results", "local", f"{file_name(problem.name)}-field.png")]
    paths = export.checked_paths(out, (*export.FIGURE_FORMATS, ".mat", ".npz"))
    x, y = spec.axes(problem)
    values = spec.evaluate(_solve(problem, solver, n, plugin))
    with house_style():
        figure = field_figure(problem, spec, spec.shown(values), problem.title or problem.name)
    for path, given in zip(paths, out, strict=True):
        if path.suffix.lower() in export.DATA_FORMATS:
            export.save_values(path, {"x": x, "y": y, "field": values})
        else:
            with atomic_write(path) as file:
                file.write(render(figure, path.suffix.lower()[1:]))
        print(given)


def _solve(
    scenario: "Scenario", spec: str | None, n: str | None, plugins: list[Path] | None
) -> "Solution":
    from ..errors import SolverError
    from ..problem.checks import located
    from ..problem.schema import to_whole
    from ..solving import api
    from ..solving.registry import Registry

    with located(f"n = {n}"):
        index = None if n is None else to_whole(n)
    with output_to_stderr():
        registry = Registry(plugins or ()).report()
        try:
            chosen = registry.create(registry.stand_in(spec or registry.default_solver()))
            solution = api.solve(scenario, chosen, index)
        except SystemExit as error:
            raise SolverError(f"the solver called exit({error.code!r})") from None
    for note in solution.notes:
        say(f"note: {note}")
    return solution
