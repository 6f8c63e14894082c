"""The command `bands`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from . import options as o
from .files import Outputs, beside_wavenumber


def bands(
    scenario: o.Scenario,
    values: o.Set = None,
    highest: Annotated[
        str | None,
        typer.Option(metavar="K", help="The highest wavenumber. Default: the lowest six bands."),
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A figure, or a .csv, .mat or .npz. Repeatable."),
    ] = None,
    width: o.Width = None,
) -> None:
    """Draw the band diagram of an evenly spaced stack's lattice, and list its gaps."""
    from ..analysis.lattice import band_gaps, band_table
    from ..bench.store.export import DATA_FORMATS
    from ..checks import located
    from ..files.scenario.loading import load_unlit
    from ..files.scenario.terms import unit_of
    from ..files.schema import to_number
    from ..report.figures.bands import bands_figure
    from .tables import print_table

    problem = load_unlit(scenario, o.pairs("--set", values), needs_k=False)
    outputs = Outputs(
        out, problem, ["bands.png", "bands.csv"], DATA_FORMATS, width, beside_wavenumber(values)
    )
    with located(f"--highest {highest}"):
        top = None if highest is None else to_number(highest)
    table, scales = band_table(problem, top), {"k": 1.0, "k/2π": 1 / math.tau}
    axis = 1.0, "wavenumber k" + f" (1/{problem.unit})" * bool(problem.unit)
    if speed := problem.recipe.speed:
        factor, hertz = unit_of("frequency", "", speed / math.tau * table.k.max())
        scales[hertz] = factor * speed / math.tau
        axis = scales[hertz], f"frequency ({hertz})"
    if gaps := band_gaps(table):
        print_table(
            "Gaps along " + "-".join(name for name, _ in table.attrs["corners"]),
            [("below band", True), *((name, True) for name in scales), ("width", True)],
            (
                [
                    str(band),
                    *(f"{factor * low:.7g} to {factor * high:.7g}" for factor in scales.values()),
                    f"{2 * (high - low) / (high + low):.1%}" if low else "",
                ]
                for band, low, high in gaps
            ),
        )
    else:
        print(f"There is no gap among these {table.band.nunique()} band(s).")
    print()
    columns = {name: table[name].to_numpy() for name in table.columns}
    outputs.save(
        columns | {"corner": table.corner.to_numpy(str)},
        lambda target: bands_figure(table, problem.title or problem.name, target, axis),
    )
