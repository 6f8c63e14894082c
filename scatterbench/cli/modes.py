"""The command `modes`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from . import options as o
from .files import Outputs, load

if TYPE_CHECKING:
    from ..problem.scenario import Scenario


def modes(
    scenario: o.Scenario,
    values: o.Set = None,
    sweep: o.Sweep = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="With --sweep: a figure, or a .csv, .mat or .npz. Repeatable."
        ),
    ] = None,
    width: o.Width = None,
) -> None:
    """List guided modes and resonances, or draw a dispersion diagram."""
    from ..bench.dispersion import dispersion
    from ..bench.planning.sweep import parse_sweep
    from ..bench.store.export import DATA_FORMATS

    problem, swept = load(scenario, values), o.pairs("--sweep", sweep, parse_sweep)
    if len(swept) > 1 or (out and not swept):
        raise InputError("a dispersion diagram, and so --out, needs exactly one --sweep")
    if not swept:
        _list(problem)
        return
    from ..report.dispersion import swept_dispersion_figure

    outputs = Outputs(out, problem, ["modes.png", "modes.csv"], DATA_FORMATS, width)
    found = dispersion(problem, *swept.popitem())
    kinds = {"value": float, "array": int, "kind": str, "symmetry": str, "phase": complex}
    outputs.save(
        {
            found.name if c == "value" else c: found.table[c].to_numpy().astype(t)
            for c, t in kinds.items()
        },
        lambda target: swept_dispersion_figure(problem, found, target),
    )


def _list(scenario: "Scenario") -> None:
    from ..errors import Unsupported
    from ..problem.material import number_text
    from ..problem.scenario import MODELS
    from ..solving.waves import lattice_wavenumber, mode_table, resonance_table
    from .tables import print_table

    found, title = (
        mode_table(scenario),
        f"Guided modes of {MODELS[scenario.model]} at k = {scenario.k:.6g}",
    )
    if found.empty:
        print(f"{title}: none")
    else:
        headings = [
            ("array", True),
            ("kind", False),
            ("symmetry", False),
            ("phase per cylinder", True),
            ("decay off the row", True),
        ]
        print_table(
            title,
            headings,
            (
                [
                    str(m["array"]),
                    m["kind"],
                    m["symmetry"],
                    number_text(m["phase"], 11),
                    f"{m['binding']:.6g}" if m["binding"] else "",
                ]
                for m in found.to_dict("records")
            ),
        )
    try:
        wavenumber, depth = lattice_wavenumber(scenario)
    except Unsupported:
        pass
    else:
        band = "it decays: a stop band, or loss" if wavenumber.imag else "a pass band"
        print(
            f"\nBloch wavenumber across the lattice: {number_text(wavenumber, 8)}, "
            f"for rows {depth:.6g} apart ({band})"
        )
    if len(resonances := resonance_table(scenario)):
        print()
        print_table(
            "Outward resonances, where an order of the incident wave runs to an array's tip",
            [
                ("array", True),
                ("order", True),
                ("by changing", False),
                ("k", True),
                ("angle", True),
            ],
            (
                [
                    str(r["array"]),
                    str(r["order"]),
                    r["varied"],
                    f"{r['k']:.8g}",
                    f"{math.degrees(r['angle']):.8g}°",
                ]
                for r in resonances.to_dict("records")
            ),
        )
