"""What the figures with a point for each run share: their lines, axis labels and scales."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from ..groups import Group, plain
from .names import column_name
from .style import line_styles, log_y, nested, widen_to_a_decade
from .typesetting import figure_text

MOST_LINES = 16
# Markers on every point of a finer sweep than this would hide the curve.
MOST_MARKERS = 25
# Below this, ticks such as 0.002 have labels so long that fewer fit in a journal's column.
LONG_LABELS = 0.01


@dataclass(frozen=True)
class Line:
    label: str
    runs: pd.DataFrame
    style: dict[str, Any]


def axis_label(group: Group, column: str, given: str = "") -> str:
    return figure_text(given or column_name(group, column), 60)


def lines_of(group: Group, runs: pd.DataFrame, x: str, apart: Sequence[str] = ()) -> list[Line]:
    """One for each solver, and each value of the columns `apart`.

    The option on the x axis is left out of the label.
    """
    specs, details = [], []
    for row in runs.to_dict("records"):
        options = ",".join(o for o in row["options"].split(",") if not o.startswith(f"{plain(x)}="))
        specs.append(group.label(f"{row['solver']}:{options}".removesuffix(":")))
        details.append(
            [row[c] if c == "scenario" else f"{plain(c)} = {group.text(c, row[c])}" for c in apart]
        )
    is_one_solver = len(set(specs)) == 1
    labels = [
        ", ".join(own if own and is_one_solver else [spec, *own])
        for spec, own in zip(specs, details, strict=True)
    ]
    parts = [
        p
        for p in runs.groupby([np.array(labels), runs.solver], sort=False)
        if (p[1].status == "ok").any()
    ][:MOST_LINES]
    styles = line_styles([solver for (_, solver), _ in parts], group.results.manifest)
    return [
        Line(label, part, nested(style, rank, len(parts)) if len(parts) <= 4 else style)
        for rank, (((label, _), part), style) in enumerate(zip(parts, styles, strict=True))
    ]


def draw(axes: Axes, x: pd.Series, y: pd.Series, style: Mapping[str, Any], log: str) -> Line2D:
    """A missing value, as from a skipped run, breaks the line."""
    if not pd.api.types.is_numeric_dtype(x):
        x = x.map(figure_text)
    elif "x" in log:
        x = x.where(x > 0)
    y = y.where(y > 0) if "y" in log else y
    marked = np.full(len(x), len(x) <= MOST_MARKERS)
    marked[:: max(1, len(x) // 8)] = True
    # A point between two gaps has no line to show it.
    marked |= (y.shift(1).isna() & y.shift(-1).isna()).to_numpy()
    return axes.plot(x.to_numpy(), y.to_numpy(float), markevery=marked.tolist(), **style)[0]


def spans_decades(values: pd.Series) -> bool:
    return bool(pd.api.types.is_float_dtype(values) and 0 < 30 * values.min() < values.max())


def scale(axes: Axes, x: pd.Series, y: pd.Series, log: str) -> None:
    if "y" in log and (y > 0).any():
        log_y(axes)
        widen_to_a_decade(axes)
    if not pd.api.types.is_numeric_dtype(x):
        return
    if "x" in log and (x > 0).any():
        axes.set_xscale("log")
        spread = x.max() / x[x > 0].min()
        steps = (1, 2, 5) if spread < 40 else (1, 3) if spread < 300 else (1,)
        if spread > 10 and x[x > 0].min() < LONG_LABELS:
            steps = (1, 3) if spread < 40 else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps) if spread > 5 else MaxNLocator(5))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    elif (x % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
