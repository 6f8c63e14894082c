"""Figures against the index along the arrays: errors, and the coefficients themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...numerics.types import Real
from ...solving.solution import Solution
from ..groups import Group
from .canvas import Canvas, Target
from .style import colour, grey, line_styles, log_y, nested, shade_floor
from .typesetting import figure_text

MOST_LINES, MOST_PANELS = 12, 24
# A longer curve is drawn as its envelope: the largest value in each of this many bins to an array.
BINS = 50


@dataclass(frozen=True)
class _Curve:
    label: str
    arrays: np.ndarray
    indices: np.ndarray
    values: Real
    style: dict[str, Any]

    def along(self, array: int | None, signed: bool) -> tuple[np.ndarray, Real]:
        """One array's values; or all by signed index; or the largest of all at each index."""
        if signed and array is None:
            (x1, y1), (x0, y0) = self.along(1, False), self.along(0, False)
            return np.concatenate([-1 - x1[::-1], x0]), np.concatenate([y1[::-1], y0])
        chosen = np.full(len(self.values), True) if array is None else self.arrays == array
        largest = np.full(self.indices[chosen].max(initial=-1) + 1, -np.inf)
        np.fmax.at(largest, self.indices[chosen], self.values[chosen])
        if len(largest) <= 2 * BINS:
            return np.arange(len(largest)), largest
        # The first and last indices keep bins of their own, since the tables quote them.
        edges = np.unique(np.r_[0, np.linspace(1, len(largest) - 1, BINS).round()].astype(int))
        middles = (edges + np.append(edges[1:], len(largest)) - 1) / 2
        return middles, np.maximum.reduceat(largest, edges)


def error_figure(group: Group, target: Target) -> Figure | None:
    """For the group's first case, with each solver at its largest n."""
    runs = _largest_n(
        group.contenders[
            group.contenders.max_error.notna() | group.contenders.max_difference.notna()
        ]
    )
    if runs.empty:
        return None
    parts, first = _tables(group, runs), runs.iloc[0]
    curves = _curves(group, runs, parts, [part.error.fillna(part.difference) for part in parts])
    # With no true answer this is all that could be drawn, so it is worth seeing beside the errors.
    if len(runs) == 2 and runs.n.nunique() == 1 and first.reference:
        gap = np.hypot(*(parts[0][p].to_numpy() - parts[1][p].to_numpy() for p in ("real", "imag")))
        if gap.max() > 1e-9:
            style = {"color": grey(0.55), "linewidth": 0.8, "linestyle": ":", "zorder": 1.5}
            curves.append(
                _Curve("their difference", curves[0].arrays, curves[0].indices, gap, style)
            )
    longest = parts[int(runs.n.argmax())]
    floor = _Curve(
        "",
        longest["array"].to_numpy(),
        longest["index"].to_numpy(),
        longest.reference_uncertainty.to_numpy(),
        {},
    )
    quantity, truth = "error |A − A true|", f"truth: {group.truth}"
    if pd.isna(first.reference_uncertainty):
        quantity, truth = "difference |A − A′|", f"A′ from {first.reference or first.compared_with}"
    canvas, entries, views = _draw(target, curves, quantity, is_log=True)
    shades = [
        entry
        for axes, view in zip(canvas.axes, views, strict=True)
        for entry in shade_floor(axes, *floor.along(*view))
    ]
    entries += shades[:1] + _mark_switches(canvas, views, runs)
    return canvas.finish(_title(group, runs, truth), entries)


def coefficient_figure(group: Group, target: Target) -> Figure | None:
    runs = _largest_n(group.ok[group.ok.run.isin(group.results.coefficients.run)])
    if runs.empty:
        return None
    parts = _tables(group, runs)
    curves = _curves(group, runs, parts, [np.hypot(p["real"], p["imag"]) for p in parts])
    canvas, entries, _ = _draw(target, curves, "monopole |A|", is_log=False)
    return canvas.finish(_title(group, runs, f"model: {group.truth}"), entries)


def solution_figure(solution: Solution, target: Target) -> Figure:
    parts = solution.coefficients
    arrays = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    indices = np.concatenate([np.arange(len(part)) for part in parts])
    curve = _Curve("", arrays, indices, np.abs(np.concatenate(parts)), {"color": colour(0)})
    canvas, _, _ = _draw(target, [curve], "monopole |A|", is_log=False)
    return canvas.finish(solution.scenario.title or solution.scenario.name)


def _largest_n(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs[runs.case == runs.case.iloc[0]] if len(runs) else runs
    return runs.loc[runs.groupby("spec", sort=False).n.idxmax()].head(MOST_LINES)


def _tables(group: Group, runs: pd.DataFrame) -> list[pd.DataFrame]:
    table = group.results.coefficients
    return [table[table.run == run] for run in runs.run]


def _title(group: Group, runs: pd.DataFrame, truth: str) -> str:
    n = f"n = {runs.n.iloc[0]}" if runs.n.nunique() == 1 else ""
    return ", ".join(filter(None, [group.title, n, group.point(runs.iloc[0])])) + f" ({truth})"


def _curves(
    group: Group, runs: pd.DataFrame, parts: list[pd.DataFrame], values: Sequence[pd.Series]
) -> list[_Curve]:
    curves: list[_Curve] = []
    for rank, style in enumerate(line_styles(list(runs.solver), group.results.manifest)):
        label = group.label(runs.spec.iloc[rank])
        if runs.n.nunique() > 1:
            label += f", n = {runs.n.iloc[rank]}"
        arrays, indices = (parts[rank][name].to_numpy() for name in ("array", "index"))
        own, style = values[rank].to_numpy(), nested(style, rank, len(runs))
        alike = (c for c in curves if c.values.shape == own.shape)
        if any(np.median(np.abs(c.values - own) - 0.3 * own) < 0 for c in alike):
            style |= {"linestyle": (0, (2.5, 2.5)), "linewidth": curves[-1].style["linewidth"]}
        curves.append(_Curve(label, arrays, indices, own, style))
    return curves


View = tuple[int | None, bool]


def _draw(
    target: Target, curves: list[_Curve], quantity: str, is_log: bool
) -> tuple[Canvas, list[tuple[Artist, str]], list[View]]:
    """Two arrays share the signed index. More get a panel each, if there is room."""
    count = int(curves[0].arrays.max()) + 1
    panels = min(count, MOST_PANELS) if count > 2 and target.room_for(count) == count else 1
    canvas = target.open(panels, 3, 0.46 if panels == 1 else 0.7, sharey=True)
    views = [(j if panels > 1 else None, count == 2) for j in range(panels)]
    drawn, entries = [], []
    for axes, view in zip(canvas.axes, views, strict=True):
        entries = [
            (_line(axes, curve, view, i, len(curves)), curve.label)
            for i, curve in enumerate(curves)
        ]
        drawn += [curve.along(*view)[1] for curve in curves]
        axes.margins(x=0.015)
        axes.set_xlabel(
            {2: "signed index m", 1: "index m"}.get(
                count,
                f"index on array {view[0]}" if panels > 1 else "index m (largest over the arrays)",
            )
        )
    is_binned = any(curve.indices.max() >= 2 * BINS for curve in curves)
    positive = [values[values > 0] for values in drawn if (values > 0).any()]
    for axes in canvas.axes:
        spec = axes.get_subplotspec()
        if spec is None or spec.is_first_col() or panels == 1:
            axes.set_ylabel(figure_text(quantity) + "\n(upper envelope)" * is_binned)
        if is_log:
            log_y(axes)
            # Chance zeros are left out of the range.
            low = min((np.quantile(values, 0.01) for values in positive), default=1e-17)
            axes.set_ylim(low / 3, 2 * max((values.max() for values in positive), default=1e-15))
    return canvas, entries, views


def _line(axes: Axes, curve: _Curve, view: View, rank: int, count: int) -> Artist:
    x, y = curve.along(*view)
    # Staggered markers keep curves that coincide apart.
    stride = max(1, len(x) // (7 if view[0] is None else 3))
    marks = (stride * (2 * rank + 1) // (2 * count), stride)
    return axes.plot(x, np.where(y > 0, y, np.nan), markevery=marks, **curve.style)[0]


def _mark_switches(
    canvas: Canvas, views: list[View], runs: pd.DataFrame
) -> list[tuple[Artist, str]]:
    """A solver's diagnostic switch_J is the index on array J at which it changes its method."""
    entries: list[tuple[Artist, str]] = []
    for name, values in runs.filter(regex=r"^switch_[0-9]+$").items():
        j = int(str(name)[7:])
        for axes, (array, signed) in zip(canvas.axes, views, strict=True):
            for index in values.dropna() if array in (None, j) else ():
                place = -1 - index if signed and j == 1 else index
                entries = [
                    (axes.axvline(place, color=grey(0.3), linewidth=0.7, linestyle="--"), "switch")
                ]
    return entries
