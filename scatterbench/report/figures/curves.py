"""Errors with a point for each run: against n, against time, or against a swept value."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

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
    numbered: list[list[tuple[float, float, int]]] = [[] for _ in panels]
    for line in lines_of(group, runs, x):
        points, slopes = line.runs.groupby("n" if along_n else x).agg(worst).reset_index(), []
        for y, own in zip(panels, numbered, strict=True):
            if x == "seconds":
                own += [
                    (row.seconds, getattr(row, y), row.n)
                    for row in points.iloc[[-1, 0]].itertuples()
                ]
            elif x == "n" and group.is_scored:
                order = fitted_order(
                    points.n,
                    points[y],
                    points[["reference_uncertainty", "model_error"]].max(axis=1),
                )
                slopes.append("none" if order is None else f"{-order:z.1f}".replace("-", "−"))
        label = line.label + (f" (slope {', '.join(slopes)})" if slopes else "")
        for y in panels:
            curves[y].append(Curve(group.shown(x, points[x]), points[y], line.style, label))
    entries: list[Entry] = []
    shades = []
    for axes, y, own in zip(canvas.axes, panels, numbered, strict=True):
        axes.set(xlabel=axis_label(group, x), ylabel=axis_label(group, y))
        entries = draw_curves(axes, curves[y], log)
        _number_points(axes, own)
        floor = runs.get(y.replace("_error", "_uncertainty"), runs.reference_uncertainty).max()
        span = axes.get_xlim()
        shades += shade_floor(axes, span, floor)
        axes.set_xlim(span)
    return canvas.finish(
        title + (f" (truth: {group.truth})" if group.is_scored else ""), entries + shades[:1]
    )


def _number_points(axes: Axes, points: list[tuple[float, float, int]]) -> None:
    """Write n beside the ends of each line, leaving out any that would overlap another."""
    if not points:
        return
    axes.margins(0.2)
    axes.autoscale_view()
    to_unit = axes.transScale + axes.transLimits
    taken: list[np.ndarray] = []
    # The points come in pairs, and each label stands on the side away from its line.
    for i, (x, y, n) in enumerate(points):
        is_below = y < points[i ^ 1][1]
        place = to_unit.transform((x, y))
        if y > 0 and all(abs(place[0] - a) > 0.25 or abs(place[1] - b) > 0.11 for a, b in taken):
            taken.append(place)
            axes.annotate(
                f"n = {n}",
                (x, y),
                (0, -4 if is_below else 4),
                textcoords="offset points",
                ha="center",
                va="top" if is_below else "bottom",
                fontsize="x-small",
                color=grey(0.25),
                path_effects=[withStroke(linewidth=2, foreground=grey(1))],
            )
