"""The dispersion diagram: guided modes and a lattice's Bloch phase, against a swept value."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...bench.dispersion import Dispersion
from ...problem.scenario import MODELS, Scenario
from ...problem.waves.guided_wave import SYMMETRIES
from ..groups import Group, axis_scale
from .canvas import Target
from .lines import axis_label
from .names import swept_name
from .style import colour, grey, log_y, widen_to_a_decade
from .typesetting import figure_text, panel_label

# By symmetry: the colour, and the marker that tells them apart in grey.
_LOOKS = {"even": (0, "o"), "odd": (1, "s"), "none": (2, "^")}
# With so many points, a fold of the light line is sharp to a line's width.
LIGHT_LINE_POINTS = 500


def _draw_branches(axes: Axes, modes: pd.DataFrame) -> list[tuple[Artist, str]]:
    """A line for each, which is dotted, with open markers, where the mode decays."""
    entries: dict[str, Artist] = {}
    for (_, symmetry), branch in modes.sort_values("x").groupby(["branch", "symmetry"], sort=False):
        number, marker = _LOOKS[symmetry]
        shade, phases = colour(number), branch.phase.to_numpy(complex)
        height, decays = np.abs(phases.real) / np.pi, phases.imag != 0
        # Earlier formats did not store which modes are one branch.
        is_joined = bool((branch.branch >= 0).all())
        axes.plot(branch.x, height, color=shade, linestyle=":" * is_joined, linewidth=0.9)
        for name, chosen, style in (("bound", ~decays, "-"), ("decaying", decays, ":")):
            if chosen.any():
                (line,) = axes.plot(
                    branch.x,
                    np.where(chosen, height, np.nan),
                    color=shade,
                    linestyle=style * is_joined,
                    linewidth=1.2 if name == "bound" else 0.9,
                    marker=marker,
                    markersize=2.5,
                    markeredgewidth=0.6,
                    markerfacecolor=shade if name == "bound" else "none",
                )
                entries[f"{name} mode" if symmetry == "none" else f"{symmetry}, {name}"] = line
    return [(line, label) for label, line in sorted(entries.items())]


def _draw_light_line(axes: Axes, light: pd.Series) -> tuple[Artist, str]:
    """ks, folded into [0, π] as the phases are. The folds lie between the swept values."""
    x, ks = light.index.to_numpy(), light.to_numpy()
    if pd.api.types.is_numeric_dtype(light.index) and np.isfinite(x).all():
        fine = np.union1d(x, np.linspace(x.min(), x.max(), LIGHT_LINE_POINTS))
        x, ks = fine, np.interp(fine, np.sort(x), ks[x.argsort()])
    folded = np.abs((ks + np.pi) % (2 * np.pi) - np.pi)
    (line,) = axes.plot(x, folded / np.pi, color=grey(0.4), linewidth=0.8, linestyle="--")
    return line, "light line, ks"


def _draw_lengths(axes: Axes, modes: pd.DataFrame) -> None:
    """The propagation length of each branch, in the same look as its phase."""
    for (_, symmetry), branch in modes.sort_values("x").groupby(["branch", "symmetry"], sort=False):
        number, marker = _LOOKS[symmetry]
        axes.plot(
            branch.x,
            branch.length.where(np.isfinite(branch.length)),
            color=colour(number),
            linestyle=":" * bool((branch.branch >= 0).all()),
            linewidth=0.9,
            marker=marker,
            markersize=2.5,
            markeredgewidth=0.6,
            markerfacecolor="none",
        )
    log_y(axes)
    widen_to_a_decade(axes)


def _is_damped(modes: pd.DataFrame, light: pd.Series) -> bool:
    """Whether any mode decays though it lies outside the light line, and so does not leak."""
    ks = light[~light.index.duplicated()].reindex(modes.x).to_numpy()
    is_bound = np.abs(modes.phase.to_numpy(complex).real) > ks
    return bool((is_bound & np.isfinite(modes.length.to_numpy(float))).any())


def dispersion_figure(
    points: pd.DataFrame, light: pd.Series, label: str, title: str, unit: str, target: Target
) -> Figure:
    """`points` has the columns x, phase, length, branch, symmetry and is_lattice. `light` is ks by
    x, and `unit` is that of the lengths."""
    modes, lattice = points[~points.is_lattice], points[points.is_lattice].sort_values("x")
    panels = {"modes": len(modes), "length": _is_damped(modes, light), "lattice": len(lattice)}
    wanted = [kind for kind, is_wanted in panels.items() if is_wanted] or ["modes"]
    wanted = wanted[: target.room_for(len(wanted))]
    canvas = target.open(len(wanted), 1, 0.5, sharex=True)
    entries: list[tuple[Artist, str]] = []
    for axes, kind in zip(canvas.axes, wanted, strict=True):
        if kind == "modes":
            entries.append(_draw_light_line(axes, light))
            entries += _draw_branches(axes, modes)
            axes.set_ylabel(panel_label("phase/π for each cylinder", len(wanted)))
        elif kind == "length":
            _draw_lengths(axes, modes)
            name = "propagation length" + f" ({unit})" * bool(unit)
            axes.set_ylabel(panel_label(name, len(wanted)))
        else:
            phases = lattice.phase.to_numpy(complex) / np.pi
            entries.append(
                (axes.plot(lattice.x, phases.real, color=colour(2))[0], "lattice, real part")
            )
            entries.append(
                (
                    axes.plot(lattice.x, phases.imag, color=colour(4), linestyle="--")[0],
                    "lattice, imag. part",
                )
            )
            axes.set_ylabel(panel_label("lattice's phase/π for each row", len(wanted)))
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
    k = table.run.map(runs.set_index("run").k).astype(float)
    points = pd.DataFrame(
        {
            "x": table.run.map(x),
            "phase": table["real"] + 1j * table["imag"],
            "length": table.ks.astype(float) / k / (2 * table["imag"]),
            "is_lattice": table.measurement == "lattice",
            "branch": table["item"].where(table.parity.notna(), -1),
            "symmetry": table.parity.fillna(0).astype(int).map(SYMMETRIES),
        }
    )
    light = pd.Series(runs.ks.to_numpy(), x.to_numpy())
    label, title = axis_label(group, swept[0]), f"{group.title} (model: {group.truth})"
    return dispersion_figure(points, light, label, title, group.length_unit, target)


def swept_dispersion_figure(scenario: Scenario, swept: Dispersion, target: Target) -> Figure:
    table, values = swept.table, swept.light.index.to_series()
    factor, unit = axis_scale(swept.name, values, swept.in_degrees, scenario.unit)
    points = table.assign(x=factor * table.value, is_lattice=table.kind == "lattice")
    light, label = swept.light.set_axis(factor * values), figure_text(swept_name(swept.name, unit))
    title = f"{scenario.title or scenario.name} (model: {MODELS[scenario.model]})"
    return dispersion_figure(points, light, label, title, scenario.unit, target)
