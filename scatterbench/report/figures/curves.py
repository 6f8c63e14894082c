"""Errors with a point for each run: against n, against time, or against a swept value."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..groups import Group
from ..rates import fitted_order, measured_errors
from .against_value import Curve, Entry, draw_curves, spans_decades
from .canvas import Target
from .lines import axis_label, lines_of
from .style import grey, shade_floor


def against(group: Group, x: str, target: Target) -> Figure | None:
    """A swept column is shown at the largest n. The worst case at a point stands for all."""
    runs = group.runs[group.runs.spec.isin(group.contenders.spec) | (group.runs.status != "ok")]
    panels = [*measured_errors(runs), "max_error", "tip_error"]
    panels = [y for y in panels if runs[y].notna().any()] or ["max_difference"]
    panels = panels[: target.room_for(max(2, len(panels) - 1))]
    runs, along_n, title = runs.dropna(subset=x), x in ("n", "seconds"), group.title
    if runs[panels[0]].isna().all():
        return None
    if not along_n:
        runs = runs[runs.n == runs.n.max()]
        title += f", n = {runs.n.max()}"
    if any(runs[name].nunique() > 1 for name in group.varied if name != x):
        title += ", worst case"
    canvas, log = (
        target.open(len(panels), 2, 0.8),
        "xy" if along_n or spans_decades(runs[x]) else "y",
    )
    worst = dict.fromkeys([*panels, "reference_uncertainty", "model_error", "seconds"], "max")
    curves: dict[str, list[Curve]] = {y: [] for y in panels}
    for line in lines_of(group, runs, x):
        points, label = (
            line.runs.groupby("n" if along_n else x).agg(worst).reset_index(),
            line.label,
        )
        # An imported result has no time, and is only cut shorter at a lower n. So it has no rate.
        is_one_result = line.runs.seconds.isna().all() and line.runs.tip_error.nunique() == 1
        if x == "n" and group.is_scored and not is_one_result:
            label += f" (slope {', '.join(_slope(points, y) for y in panels)})"
        if x == "seconds":
            points = points[points.n.isin(line.runs.n[line.runs.status == "ok"])]
            label += f" (n = {points.n.min()}{f' to {points.n.max()}' * (len(points) > 1)})"
        for y in panels:
            curves[y].append(Curve(group.shown(x, points[x]), points[y], line.style, label))
    entries: list[Entry] = []
    shades = []
    for axes, y in zip(canvas.axes, panels, strict=True):
        axes.set(xlabel=axis_label(group, x), ylabel=axis_label(group, y))
        entries = draw_curves(axes, curves[y], log)
        if x == "seconds":
            entries.append(_ring_largest_n(axes, curves[y]))
        floor = runs.get(y.replace("_error", "_uncertainty"), runs.reference_uncertainty).max()
        span = axes.get_xlim()
        shades += shade_floor(axes, span, floor)
        axes.set_xlim(span)
    return canvas.finish(
        title + (f" (truth: {group.truth})" if group.is_scored else ""), entries + shades[:1]
    )


def _slope(points: pd.DataFrame, y: str) -> str:
    floor = points[["reference_uncertainty", "model_error"]].max(axis=1)
    order = fitted_order(points.n, points[y], floor)
    return "none" if order is None else f"{-order:z.1f}".replace("-", "−")


def _ring_largest_n(axes: Axes, curves: list[Curve]) -> Entry:
    """Time need not grow with n, so a ring shows which way each line runs."""
    ends = [(curve.x.iloc[-1], curve.y.iloc[-1]) for curve in curves if curve.y.iloc[-1] > 0]
    look: dict[str, Any] = {
        "markersize": 9,
        "markerfacecolor": "none",
        "markeredgewidth": 0.6,
        "color": grey(0.25),
    }
    (rings,) = axes.plot([x for x, _ in ends], [y for _, y in ends], "o", **look)
    axes.margins(0.08)
    return rings, "largest n"
