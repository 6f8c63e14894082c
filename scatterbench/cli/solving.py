"""The commands that run one solver, in this process."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from . import options as o
from .streams import output_to_stderr, say

if TYPE_CHECKING:
    from ..problem.scenario import Scenario
    from ..solving.solution import Solution

_FORMATS = (".png", ".pdf", ".svg", ".npz")


def solve(
    scenario: o.Scenario, solver: o.Solver = None, n: o.N = None, plugin: o.Plugins = None
) -> None:
    """Write one solver's coefficients as CSV."""
    from ..problem.scenario_file import load_scenario

    problem = load_scenario(scenario)
    solution = _solve(problem, solver, n, plugin)
    if solution.error_estimate is not None:
        say(f"largest estimated error: {max(part.max() for part in solution.error_estimate):.0e}")
    print("array,index,x,y,real,imag")
    for j, (array, values) in enumerate(zip(problem.arrays, solution.coefficients, strict=True)):
        rows = zip(array.positions(len(values) - 1).tolist(), values.tolist(), strict=True)
        sys.stdout.writelines(
            f"{j},{m},{x!r},{y!r},{value.real!r},{value.imag!r}\n"
            for m, ((x, y), value) in enumerate(rows)
        )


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
            help="A .png, .pdf, .svg or .npz. Repeatable. Default: results/local/NAME-field.png.",
        ),
    ] = None,
    plugin: o.Plugins = None,
) -> None:
    """Draw a map of the field."""
    import numpy as np

    from ..bench.measurements.field_map import FieldMap
    from ..bench.store.files import atomic_write, file_name
    from ..problem.scenario_file import load_scenario
    from ..report.maps import field_figure
    from ..report.style import house_style, render

    problem = load_scenario(scenario)
    spec = FieldMap.read(
        {"quantity": quantity, "part": part, "resolution": resolution, "extent": extent}
    )
    paths = out or [Path("results", "local", f"{file_name(problem.name)}-field.png")]
    for path in paths:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: the name must end in one of {', '.join(_FORMATS)}")
    x, y = spec.axes(problem)
    values = spec.evaluate(_solve(problem, solver, n, plugin))
    with house_style():
        figure = field_figure(problem, spec, spec.shown(values), problem.title or problem.name)
    for path in paths:
        with atomic_write(path) as file:
            if path.suffix.lower() == ".npz":
                np.savez(file, x=x, y=y, field=values)
            else:
                file.write(render(figure, path.suffix.lower()[1:]))
        print(path)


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
            return api.solve(scenario, registry.create(spec or registry.default_solver()), index)
        except SystemExit as error:
            raise SolverError(f"the solver called exit({error.code!r})") from None
