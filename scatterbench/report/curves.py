"""Figures with a point for each run: convergence, work against precision, and sweeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from ..errors import unknown_name, warn
from .groups import Group
from .style import DASHES, WIDTH, add_legend, floor_label, line_styles, log_y, widen_to_a_decade
from .text import figure_text

MOST_LINES = 16
_AXIS_LABELS = {
    "n": "truncation n",
    "k": "wavenumber k",
    "angle": "incident angle (rad)",
    "seconds": "time (s)",
}


def fitted_order(n: pd.Series, error: pd.Series, floor: pd.Series) -> float | None:
    """p in error ≈ C n^-p, from the points clear of the reference's uncertainty and model error."""
    usable = (n > 0) & (error > 3 * floor.fillna(0))
    if n[usable].nunique() < 2:
        return None
    return -float(np.polyfit(np.log(n[usable]), np.log(error[usable]), 1)[0])


def against(group: Group, x: str) -> Figure | None:
    """Errors against n, against time, or against a swept column at the largest n."""
    runs = group.contenders
    word = "error" if group.is_scored else "difference"
    panels = {"max_error": f"largest {word}", "tip_error": f"{word} at the tips"}
    if runs.max_error.isna().all():
        panels = {"max_difference": "largest difference"}
    runs = runs.dropna(subset=[x, next(iter(panels))])
    if runs.empty:
        return None
    along_n, title = x in ("n", "seconds"), group.title
    if not along_n:
        runs = runs[runs.n == runs.n.max()]
        title += f", n = {runs.n.max()}"
    if (x not in ("k", "angle") and runs.case.nunique() > 1) or len(
        {"k", "angle"} & set(group.swept)
    ) > 1:
        title += ", worst case"
    # Where several cases share a point, the worst stands for them.
    worst = dict.fromkeys([*panels, "reference_uncertainty", "model_error", "seconds"], "max")
    lines = [
        (label, solver, part.groupby("n" if along_n else x).agg(worst).reset_index())
        for (label, solver), part in _by_line(runs, x)
    ][:MOST_LINES]
    figure = Figure(figsize=(WIDTH, 3.1))
    grid = figure.subplots(1, len(panels), squeeze=False)[0]
    entries: list[tuple[Artist, str]] = []
    styles = line_styles([solver for _, solver, _ in lines], group.results.manifest["colours"])
    for (label, _, points), style in zip(lines, styles, strict=True):
        orders = []
        for axes, y in zip(grid, panels, strict=True):
            line = _plot(axes, points[x], points[y].where(points[y] > 0), style, along_n)
            if x == "n" and group.is_scored:
                floor = points[["reference_uncertainty", "model_error"]].max(axis=1)
                order = fitted_order(points.n, points[y], floor)
                orders.append("–" if order is None else f"{round(order, 2) + 0:.2f}")
        entries.append((line, label + f" (order {', '.join(orders)})" * bool(orders)))
    floor = runs.reference_uncertainty.max()
    for axes, (y, label) in zip(grid, panels.items(), strict=True):
        axes.set(xlabel=figure_text(_AXIS_LABELS.get(x, x)), ylabel=label)
        _scale(axes, runs[x], runs[y], "xy" if along_n or _spans_decades(runs[x]) else "y")
        if floor > 0:
            limits = axes.get_ylim()
            shade = axes.axhspan(1e-30, floor, color="0.85", linewidth=0, zorder=0.4)
            axes.set_ylim(limits)
    if floor > 0:
        entries.append((shade, floor_label(grid[-1], floor)))
    figure.suptitle(figure_text(title, 90))
    add_legend(figure, entries)
    return figure


def custom(
    runs: pd.DataFrame, plot: Mapping[str, Any], colours: Mapping[str, str]
) -> Figure | None:
    """A plot that a suite describes, over all the scenarios of its study."""
    x, runs = plot["x"], runs[runs.status == "ok"]
    for name in (x, *plot["y"]):
        if name not in runs and len(runs):
            warn(f"a plot was left out: {unknown_name('column', name, runs.columns)}")
            return None
    if runs.empty or not all(pd.api.types.is_numeric_dtype(runs[y]) for y in plot["y"]):
        return None
    runs = runs.dropna(subset=x)
    figure = Figure(figsize=(0.78 * WIDTH, 3.3))
    axes = figure.subplots()
    # Whatever else varies within a line would make it zigzag, so it goes into the label.
    swept = {name for names in runs.swept for name in names.split(",")} - {
        x,
        "k" if x == "ks" else x,
    }
    varying = [
        c
        for c in ("scenario", "n", "k", "angle")
        if c != x and c in swept | {"scenario", "n"} and runs[c].nunique() > 1
    ]
    lines = list(_by_line(runs, x, varying))[:MOST_LINES]
    styles = line_styles([solver for (_, solver), _ in lines], colours)
    entries: list[tuple[Artist, str]] = []
    names = [*plot["labels"], *plot["y"][len(plot["labels"]) :]]
    for ((label, _), part), style in zip(lines, styles, strict=True):
        for i, y in enumerate(plot["y"]):
            if len(plot["y"]) > 1:
                style = (
                    style | {"linestyle": DASHES[i % len(DASHES)]} | ({"marker": ""} if i else {})
                )
            # What belongs to no one line is black: the reference, and what all the lines share.
            shared = (
                len(lines) > 1 and len(plot["y"]) > 1 and (runs.groupby(x)[y].nunique() == 1).all()
            )
            if y.startswith("reference_") or shared:
                style = style | {"color": "black"}
            points = part.sort_values(x)
            line = _plot(axes, points[x], points[y], style, "x" in plot["log"])
            if len(lines) == 1 or i == 0:
                entries.append(
                    (line, names[i] if len(lines) == 1 and len(plot["y"]) > 1 else label)
                )
    if len(lines) > 1 and len(plot["y"]) > 1:
        entries += [
            (Line2D([], [], color="0.2", linestyle=DASHES[i % len(DASHES)]), names[i])
            for i in range(len(plot["y"]))
        ]
    for label, value in plot["marks"].items():
        entries.append((axes.axhline(value, color="0.35", linestyle=DASHES[2]), label))
    _scale(axes, runs[x], runs[plot["y"]].stack(), plot["log"])
    axes.set(
        title=figure_text(plot["title"]),
        xlabel=figure_text(plot["x_label"] or _AXIS_LABELS.get(x, x)),
        ylabel=figure_text(plot["y_label"] or ", ".join(plot["y"]), 50),
    )
    add_legend(figure, entries)
    return figure


def _by_line(runs: pd.DataFrame, x: str, varying: list[str] | None = None) -> Any:
    """Runs grouped by (label, solver). The option on the x axis is left out of the label."""
    option = x.removeprefix("option_") + "="
    labels = []
    for row in runs.to_dict("records"):
        options = ",".join(
            item for item in row["options"].split(",") if not item.startswith(option)
        )
        parts = [row[c] if c == "scenario" else f"{c} = {row[c]:.6g}" for c in varying or ()]
        labels.append((f"{row['solver']}:{options}".removesuffix(":"), parts))
    one_solver = len({spec for spec, _ in labels}) == 1
    text = [", ".join(parts if parts and one_solver else [spec, *parts]) for spec, parts in labels]
    return runs.groupby([np.array(text), runs.solver], sort=False)


def _plot(axes: Axes, x: pd.Series, y: pd.Series, style: Mapping[str, Any], log_x: bool) -> Line2D:
    if not pd.api.types.is_numeric_dtype(x):
        x = x.map(figure_text)
    elif log_x:
        x = x.where(x > 0)
    # Markers on every point of a fine sweep would hide the curve.
    return axes.plot(
        x.to_numpy(), y.to_numpy(), **{**style, "marker": style["marker"] if len(x) <= 40 else ""}
    )[0]


def _spans_decades(values: pd.Series) -> bool:
    return bool(pd.api.types.is_float_dtype(values) and 0 < 30 * values.min() < values.max())


def _scale(axes: Axes, x: pd.Series, y: pd.Series, log: str) -> None:
    if "x" in log and pd.api.types.is_numeric_dtype(x) and (x > 0).any():
        axes.set_xscale("log")
    if "y" in log and (y > 0).any():
        log_y(axes)
        widen_to_a_decade(axes)
    if axes.get_xscale() == "log":
        spread = x.max() / x[x > 0].min()
        steps = (1, 2, 5) if spread < 100 else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps) if spread > 5 else MaxNLocator(5))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    elif pd.api.types.is_numeric_dtype(x) and (x % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
