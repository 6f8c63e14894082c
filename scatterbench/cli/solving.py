"""The commands that run one solver, in this process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options as o
from .files import Outputs, beside_wavenumber, load
from .streams import output_to_stderr, say

if TYPE_CHECKING:
    from ..problem.scenario import Scenario
    from ..solving.solution import Solution

# The errors in the coefficients that leave a map right to a shade, and a far field to a line.
MAP_ERROR, PATTERN_ERROR = 1e-4, 1e-6


def solve(
    scenario: o.Scenario,
    solver: o.Solver = None,
    n: o.N = None,
    values: o.Set = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A .csv, .mat or .npz. Repeatable. Default: print CSV."),
    ] = None,
    plugin: o.Plugins = None,
) -> None:
    """Write one solver's coefficients."""
    import numpy as np

    from ..bench.store import export

    paths = export.checked_paths(out or [], export.DATA_FORMATS)
    solution = _solve(load(scenario, values), solver, n, plugin)
    if solution.error_estimate is not None:
        say(f"largest estimated error: {max(part.max() for part in solution.error_estimate):.0e}")
    columns = export.coefficient_columns(solution)
    if not paths:
        sys.stdout.writelines(export.csv_lines(columns))
    for path, given in zip(paths, out or [], strict=True):
        has_room = solution.multipoles and path.suffix.lower() != ".csv"
        extra = {"multipoles": np.concatenate(solution.multipoles or [])} if has_room else {}
        export.save_values(path, columns | extra)
        print(given)


def field(
    scenario: o.Scenario,
    solver: o.Solver = None,
    n: o.N = None,
    values: o.Set = None,
    quantity: Annotated[
        str, typer.Option(metavar="real|modulus|db", help="What to draw.")
    ] = "real",
    part: Annotated[
        str,
        typer.Option(metavar="total|scattered|relative", help="The last is over the free field."),
    ] = "total",
    extent: o.Extent = None,
    limits: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="The colour scale, to match another map's."),
    ] = None,
    width: o.Width = None,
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
    from ..report.figures.maps import field_figure

    problem = load(scenario, values)
    spec = FieldMap.read(
        {
            "quantity": quantity,
            "part": part,
            "resolution": resolution,
            "extent": extent,
            "limits": limits,
        }
    )
    outputs = Outputs(
        out, problem, ["field.png"], (".mat", ".npz"), width, beside_wavenumber(values)
    )
    spec.check(problem, 0)
    x, y = spec.axes(problem)
    solution = _solve(problem, solver, n, plugin, None if outputs.names_data else MAP_ERROR)
    with _working():
        total = spec.evaluate(solution)
    outputs.save(
        {"x": x, "y": y, "field": total},
        lambda target: field_figure(problem, spec, spec.shown(total), solution.origin, target),
    )


def far_field(
    scenario: o.Scenario,
    solver: o.Solver = None,
    n: o.N = None,
    values: o.Set = None,
    resolution: Annotated[
        int, typer.Option(metavar="P", min=1, max=100_000, help="Angles round the circle.")
    ] = 720,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A figure, or a .csv, .mat or .npz. Repeatable."),
    ] = None,
    width: o.Width = None,
    plugin: o.Plugins = None,
) -> None:
    """Draw the far field, and save its values."""
    import numpy as np

    from ..bench.store.export import DATA_FORMATS
    from ..report.figures.plots import round_the_circle, solution_pattern

    problem = load(scenario, values)
    outputs = Outputs(
        out,
        problem,
        ["far-field.png", "far-field.csv"],
        DATA_FORMATS,
        width,
        beside_wavenumber(values),
    )
    solution = _solve(problem, solver, n, plugin, None if outputs.names_data else PATTERN_ERROR)
    angles = round_the_circle(resolution)
    with _working():
        g, errors = solution.far_field(angles, with_error=True)
    outputs.save(
        {
            "angle": angles,
            "degrees": np.degrees(angles).round(10),
            "value": g,
            "error_estimate": errors,
        },
        lambda target: solution_pattern(solution, angles, g, errors, target),
    )


@contextmanager
def _working() -> Iterator[None]:
    """A solver's progress and anything that it prints go to standard error."""
    from ..solving.stages import reported_progress

    with output_to_stderr(), reported_progress(say):
        yield


def _solve(
    scenario: "Scenario",
    spec: str | None,
    n: str | None,
    plugins: list[Path] | None,
    error: float | None = None,
) -> "Solution":
    """Unless a solver is named, it need be no more accurate than `error`."""
    from ..checks import located
    from ..errors import SolverError
    from ..files.schema import to_whole
    from ..solving import api
    from ..solving.plugins.options import label
    from ..solving.plugins.registry import Registry

    with located(f"n = {n}"):
        index = None if n is None else to_whole(n)
    with _working():
        registry = Registry(plugins or ()).report()
        try:
            chosen = registry.create(registry.stand_in(spec or registry.default_solver()))
            if error and not spec:
                chosen = chosen.settling_for(error, None)
                say(
                    f"solving with {label(chosen)}, as a picture needs; "
                    f"--solver {chosen.name} gives more digits"
                )
            solution = api.solve(scenario, chosen, index)
        except SystemExit as exit_:
            raise SolverError(f"the solver called exit({exit_.code!r})") from None
    for note in solution.notes:
        say(f"note: {note}")
    return solution
