"""The error-against-index figure."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..bench.store.results import Results
from ..errors import InputError
from ..numerics.types import Real
from .groups import Group, groups
from .style import WIDTH, add_legend, floor_label, house_style, line_styles, log_y
from .text import figure_text

MOST_LINES, MOST_PANELS = 12, 24
# Longer curves are drawn as the largest value in each of this many bins.
MOST_POINTS = 2500


def plot_errors(results: Results, scenario: str | None = None, n: int | None = None) -> Figure:
    """Error against index for one scenario; by default the first, at its largest n."""
    for group in groups(results):
        runs = group.contenders if n is None else group.contenders[group.contenders.n == n]
        if scenario in (None, group.name) and len(runs):
            with house_style():
                if figure := error_figure(group, runs[runs.case == runs.case.iloc[0]]):
                    return figure
    raise InputError("these results hold no errors or differences for that scenario and n")


def error_figure(group: Group, runs: pd.DataFrame) -> Figure | None:
    """`runs` are of one case. Each solver is drawn at its largest n."""
    runs = runs.loc[runs.groupby("spec", sort=False).n.idxmax()]
    runs = runs[runs.max_error.notna() | runs.max_difference.notna()].head(MOST_LINES)
    if runs.empty:
        return None
    table = group.results.coefficients
    data = [table[table.run == run] for run in runs.run]
    curves = _curves(runs, data, group)
    arrays = int(data[0]["array"].max()) + 1
    panels = 1 if arrays <= 2 else min(arrays, MOST_PANELS)
    across = min(panels, 3)
    down = math.ceil(panels / across)
    figure = Figure(figsize=(WIDTH, 3.5 if panels == 1 else 0.7 + 1.6 * down))
    grid = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for unused in grid[panels:]:
        unused.remove()
    reference = data[int(runs.n.argmax())]
    _set_range(grid[0], curves, reference)
    for panel, axes in enumerate(grid[:panels]):
        array = None if panels == 1 else panel
        entries = _draw(axes, curves, reference, array)
        if array is not None:
            axes.set_title(f"array {array}", fontsize=8.5)
    first = runs.iloc[0]
    against = first.reference or first.compared_with
    ylabel = (
        f"error against {against}"
        if pd.notna(first.reference_uncertainty)
        else f"difference from {against}"
    )
    xlabel = (
        "signed index (array 1 to the left of 0, array 0 to the right)" if arrays == 2 else "index"
    )
    if panels == 1:
        grid[0].set(xlabel=xlabel, ylabel=figure_text(ylabel, 50))
    else:
        figure.supylabel(figure_text(ylabel, 50))
        for axes in grid[panels - across : panels]:
            axes.set_xlabel(xlabel)
    parts = [
        group.title,
        f"n = {first.n}" * (runs.n.nunique() == 1),
        group.point(first),
        f"first {panels} arrays" * (arrays > MOST_PANELS),
    ]
    figure.suptitle(figure_text(", ".join(filter(None, parts)), 90))
    add_legend(figure, entries)
    return figure


Curve = tuple[str, pd.DataFrame, Real, dict[str, Any]]


def _curves(runs: pd.DataFrame, data: list[pd.DataFrame], group: Group) -> list[Curve]:
    styles = line_styles(list(runs.solver), group.results.manifest["colours"])
    curves: list[Curve] = [
        (
            row.spec + f", n = {row.n}" * (runs.n.nunique() > 1),
            part,
            part.error.fillna(part.difference).to_numpy(),
            style,
        )
        for row, part, style in zip(runs.itertuples(), data, styles, strict=True)
    ]
    # With no true answer this is all that could be drawn, so it is worth seeing beside the errors.
    if len(runs) > 1 and runs.n.iloc[0] == runs.n.iloc[1] and runs.reference.iloc[0]:
        gap = np.hypot(
            *(data[0][part].to_numpy() - data[1][part].to_numpy() for part in ("real", "imag"))
        )
        if gap.max() > 1e-9:
            label = f"|{runs.spec.iloc[0]} − {runs.spec.iloc[1]}|"
            curves.append((label, data[0], gap, {"color": "0.6", "linewidth": 0.45, "zorder": 1.5}))
    return curves


def _draw(
    axes: Axes, curves: list[Curve], reference: pd.DataFrame, array: int | None
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    log_y(axes)
    axes.margins(x=0.015)
    for i, (label, part, values, style) in enumerate(curves):
        x, y = _along(part, values, array)
        # Staggered markers keep curves that coincide visible.
        stride = max(1, len(x) // (9 if array is None else 4))
        marks = (stride * (2 * i + 1) // (2 * len(curves)), stride)
        style = {"linewidth": 0.9 if len(x) < 1000 else 0.55, "markevery": marks, **style}
        (line,) = axes.plot(x, np.where(y > 0, y, np.nan), **style)
        entries.append((line, label))
    floor = reference.reference_uncertainty.to_numpy()
    if np.isfinite(floor).all():
        x, y = _along(reference, floor, array, 300)
        shade = axes.fill_between(x, 1e-30, y, color="0.85", linewidth=0, zorder=0.4)
        entries.append((shade, floor_label(axes, floor.max())))
    return entries


def _along(
    part: pd.DataFrame, values: Real, array: int | None, most: int = MOST_POINTS
) -> tuple[Real, Real]:
    """One array's values by index; or all by signed index, with m of array 1 at -m - 1."""
    index, owner = part["index"].to_numpy(), part["array"].to_numpy()
    if array is None:
        index = np.where(owner == 1, -index - 1, index)
    chosen = np.argsort(index) if array is None else np.flatnonzero(owner == array)
    starts = np.unique(np.linspace(0, len(chosen) - 1, min(len(chosen), most)).round().astype(int))
    return index[chosen][starts], np.maximum.reduceat(values[chosen], starts)


def _set_range(axes: Axes, curves: list[Curve], reference: pd.DataFrame) -> None:
    """Fit the curves, ignoring chance zeros, and take in the floor if it is within four decades."""
    positive = [values[values > 0] for _, _, values, _ in curves if (values > 0).any()]
    low = min((np.quantile(values, 0.02) for values in positive), default=1e-17)
    high = max((values.max() for values in positive), default=1e-15)
    if (floor := reference.reference_uncertainty.max()) > 1e-4 * low:
        low = min(low, floor)
    axes.set_ylim(float(low) / 4, float(high) * 3)
