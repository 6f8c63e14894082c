"""The command `modes`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from . import options as o
from .files import Outputs

if TYPE_CHECKING:
    from ..problem.scenario import Scenario


def modes(
    scenario: o.Scenario,
    values: o.Set = None,
    sweep: o.Sweep = None,
    decay: Annotated[
        float | None,
        typer.Option(
            metavar="RATE",
            help="List modes that decay by up to this for each cylinder, past cut-off too.",
        ),
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="With --sweep: a figure, or a .csv, .mat or .npz. Repeatable."
        ),
    ] = None,
    width: o.Width = None,
) -> None:
    """List guided modes and resonances, or draw a dispersion diagram."""
    from ..bench.dispersion import COLUMNS, dispersion
    from ..bench.planning.sweep import parse_sweep
    from ..bench.store.export import DATA_FORMATS
    from ..files.scenario.loading import load_unlit, tables_of
    from ..files.scenario.set_values import unused_values

    changes = o.pairs("--set", values)
    problem = load_unlit(scenario, changes)
    swept = o.pairs("--sweep", sweep, parse_sweep)
    if len(swept) > 1 or (out and not swept):
        raise InputError("a dispersion diagram, and so --out, needs exactly one --sweep")
    unused = unused_values(tables_of(problem), changes, swept)
    if not swept:
        _list(problem, decay)
        return
    from ..numerics.periodic.modes import MOST_DECAY
    from ..report.figures.dispersion import swept_dispersion_figure

    used = {name: value for name, value in changes.items() if name not in unused}
    outputs = Outputs(out, problem, ["modes.png", "modes.csv"], DATA_FORMATS, width, used)
    found = dispersion(problem, *swept.popitem(), decay)
    if (found.table.kind == "lattice").any() and (incidence := _incidence(problem)):
        print(f"The lattice's bands are those{incidence}.")
    print(f"Modes that decay by more than {decay or MOST_DECAY:g} for each cylinder are left out.")
    # The phase is saved as its two parts too, so a parameter may not take those names either.
    is_taken = found.name in (*COLUMNS, "real", "imag", "phase_real", "phase_imag")
    name = f"parameter_{found.name}" if is_taken else found.name
    outputs.save(
        {
            name if c == "value" else c: found.table[c].to_numpy().astype(t)
            for c, t in COLUMNS.items()
        },
        lambda target: swept_dispersion_figure(problem, found, target),
    )


def _list(scenario: "Scenario", decay: float | None) -> None:
    from ..analysis.guided import mode_table
    from ..analysis.lattice import lattice_wavenumber
    from ..analysis.plane_waves import resonance_table
    from ..errors import Unsupported
    from ..problem.scenario import MODELS
    from ..scatterers.material import number_text, without_rounding
    from .tables import print_table

    found, title = (
        mode_table(scenario, decay, once=True),
        f"Guided modes of {MODELS[scenario.model]} at k = {scenario.k:.6g}",
    )
    names = {members[0]: _numbers(members) for members, _ in scenario.stacks(None)}
    if found.empty:
        print(f"{title}: none")
    else:
        headings = [
            ("array", True),
            ("mode", True),
            ("kind", False),
            ("symmetry", False),
            ("phase per cylinder", True),
            ("decay off the row", True),
        ]
        decays = bool((found.length < math.inf).any())
        unit = f" ({scenario.unit})" * bool(scenario.unit)
        print_table(
            title,
            headings + [(f"propagation length{unit}", True)] * decays,
            (
                [
                    names[m["array"]],
                    "" if m["mode"] is None else str(m["mode"]),
                    m["kind"],
                    m["symmetry"],
                    number_text(without_rounding(m["phase"]), 11),
                    f"{m['binding']:.6g}" if m["binding"] else "",
                    *[f"{m['length']:.6g}"] * decays,
                ]
                for m in found.to_dict("records")
            ),
        )
    if note := _left_out(scenario, decay):
        print(note)
    try:
        wavenumber, depth = lattice_wavenumber(scenario, or_normal=True)
    except Unsupported:
        pass
    else:
        wavenumber = without_rounding(wavenumber)
        band = "it decays: a stop band, or loss" if wavenumber.imag else "a pass band"
        print(
            f"\nBloch wavenumber across the lattice{_incidence(scenario)}: "
            f"{number_text(wavenumber, 8)}, for rows {depth:.6g} apart ({band})"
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
                    names[r["array"]],
                    str(r["order"]),
                    r["varied"],
                    f"{r['k']:.8g}",
                    f"{math.degrees(r['angle']):.8g}°",
                ]
                for r in resonances.to_dict("records")
            ),
        )


def _left_out(scenario: "Scenario", decay: float | None) -> str:
    """A sentence on the modes that decay too fast to be listed, if there are any."""
    from ..analysis.guided import MOST_SOUGHT_DECAY, mode_table
    from ..numerics.periodic.modes import MOST_DECAY

    limit, modes = decay or MOST_DECAY, mode_table(scenario, MOST_SOUGHT_DECAY, once=True)
    # Every row has modes past their cut-off, which are of interest only to one who asks for them.
    rates = [
        phase.imag
        for phase, kind in zip(modes.phase, modes.kind, strict=True)
        if phase.imag > limit and (decay or kind != "evanescent")
    ]
    if not rates:
        return ""
    enough = min(math.ceil(10 * min(rates)) / 10, MOST_SOUGHT_DECAY)
    return (
        f"{len(rates)} mode(s) are left out for a decay of more than {limit:g} for each cylinder. "
        f"The slowest decays by {min(rates):.3g}, and --decay {enough:g} lists it."
    )


def _incidence(scenario: "Scenario") -> str:
    from ..problem.waves.plane_wave import PlaneWave

    return "" if isinstance(scenario.incident, PlaneWave) else " at normal incidence"


def _numbers(members: list[int]) -> str:
    """The arrays of a stack."""
    shown = members if len(members) <= 5 else [*members[:2], "...", members[-1]]
    return ", ".join(map(str, shown))
