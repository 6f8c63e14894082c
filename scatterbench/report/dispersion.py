"""The dispersion diagram: guided modes and a lattice's Bloch phase, against a swept value."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ..bench.dispersion import Dispersion
from ..problem.scenario import MODELS, Scenario
from .canvas import Target
from .groups import Group
from .lines import axis_label
from .style import PALETTE
from .text import figure_text

_LOOKS = {
    "bound": {"marker": "o", "color": PALETTE[0]},
    "decaying": {"marker": "o", "color": PALETTE[1], "markerfacecolor": "white"},
}


def dispersion_figure(
    points: pd.DataFrame, light: pd.Series, label: str, title: str, target: Target
) -> Figure:
    """`points` has the columns x, phase and `is_lattice`. `light` is ks, indexed by x."""
    modes, lattice = points[~points.is_lattice], points[points.is_lattice].sort_values("x")
    wanted = [kind for kind, part in (("modes", modes), ("lattice", lattice)) if len(part)] or [
        "modes"
    ]
    wanted = wanted[: target.room_for(2)]
    canvas = target.open(len(wanted), 1, 0.5 if len(wanted) == 1 else 0.3, sharex=True)
    entries: list[tuple[Artist, str]] = []
    for axes, kind in zip(canvas.axes, wanted, strict=True):
        if kind == "modes":
            phases, folded = (
                modes.phase.to_numpy(complex),
                np.abs((light + np.pi) % (2 * np.pi) - np.pi),
            )
            entries.append(
                (
                    axes.plot(
                        light.index, folded / np.pi, color="0.4", linewidth=0.8, linestyle="--"
                    )[0],
                    "light line, ks",
                )
            )
            for name, chosen in (("bound", phases.imag == 0), ("decaying", phases.imag != 0)):
                if chosen.any():
                    (line,) = axes.plot(
                        modes.x[chosen],
                        np.abs(phases.real[chosen]) / np.pi,
                        linestyle="",
                        markersize=3,
                        **_LOOKS[name],
                    )
                    entries.append((line, f"{name} mode"))
            axes.set_ylabel("phase per cylinder / π")
        else:
            phases = lattice.phase.to_numpy(complex) / np.pi
            entries.append((axes.plot(lattice.x, phases.real, color=PALETTE[2])[0], "real part"))
            entries.append(
                (
                    axes.plot(lattice.x, phases.imag, color=PALETTE[4], linestyle="--")[0],
                    "imaginary part",
                )
            )
            axes.set_ylabel("Bloch phase per row / π")
    canvas.axes[-1].set_xlabel(label)
    return canvas.finish(title, entries)


def stored_dispersion_figure(group: Group, target: Target) -> Figure | None:
    swept = [
        name
        for name in group.varied
        if group.ok[name].nunique() > 1 and group.ok[name].dtype.kind == "f"
    ]
    if not (
        swept and (group.settings["modes"] is not None or group.settings["lattice"] is not None)
    ):
        return None
    runs, table = (
        group.ok.drop_duplicates(swept[0]).sort_values(swept[0]),
        group.results.measurements,
    )
    x = group.shown(swept[0], runs.set_index("run")[swept[0]])
    table = table[table.run.isin(runs.run) & table.measurement.isin(["mode", "lattice"])]
    points = pd.DataFrame(
        {
            "x": table.run.map(x),
            "phase": table["real"] + 1j * table["imag"],
            "is_lattice": table.measurement == "lattice",
        }
    )
    light = pd.Series(runs.ks.to_numpy(), x.to_numpy())
    return dispersion_figure(
        points, light, axis_label(group, swept[0]), f"{group.title} (model: {group.truth})", target
    )


def swept_dispersion_figure(scenario: Scenario, swept: Dispersion, target: Target) -> Figure:
    unit, table = 180 / np.pi if swept.in_degrees else 1, swept.table
    points = pd.DataFrame(
        {"x": unit * table.value, "phase": table.phase, "is_lattice": table.kind == "lattice"}
    )
    label = "wavenumber k" if swept.name == "k" else figure_text(swept.name)
    label += " (degrees)" if swept.in_degrees else ""
    title = f"{scenario.title or scenario.name} (model: {MODELS[scenario.model]})"
    return dispersion_figure(
        points, swept.light.set_axis(unit * swept.light.index), label, title, target
    )
