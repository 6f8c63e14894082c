"""The one way to draw quantities against a parameter: curves, their errors, and their gaps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from .style import grey, log_y, widen_to_a_decade
from .typesetting import figure_text

# Markers on every point of a finer sweep than this would hide the curve.
MOST_MARKERS = 25
# Below this, ticks such as 0.002 have labels so long that fewer fit in a journal's column.
LONG_LABELS = 0.01
# An estimated error gets a bar if it is above this fraction of the axis, and so can be seen.
VISIBLE = 0.005
# Ticks that are 15 or 30 apart would miss the round numbers that sweeps take.
ROUND_STEPS = (1, 2, 5, 10)
#: A line of the legend.
Entry = tuple[Artist, str]


@dataclass(frozen=True)
class Curve:
    """A missing `y`, as from a skipped run, breaks the line. With no `label` it is in no legend."""

    x: pd.Series
    y: pd.Series
    style: Mapping[str, Any]
    label: str = ""
    error: pd.Series | None = None
    #: Whether its marker tells it from the others, so that a fine sweep keeps a few.
    keeps_markers: bool = True


def draw_curves(
    axes: Axes, curves: Sequence[Curve], log: str, marks_gaps: bool = False
) -> list[Entry]:
    """`log` names the logarithmic axes. With `marks_gaps` the curves must share their x."""
    if not curves:
        return []
    x = pd.concat([curve.x for curve in curves])
    # Names have no place on a line of numbers, and nor has infinity.
    is_numeric = pd.api.types.is_numeric_dtype(x) and not np.isinf(x).any()
    places = [curve.x if is_numeric else curve.x.map(_tick_label) for curve in curves]
    values = [curve.y.where(np.isfinite(curve.y.astype(float))) for curve in curves]
    entries: list[Entry] = []
    for curve, at, y in zip(curves, places, values, strict=True):
        line = _line(
            axes,
            at.where(at > 0) if is_numeric and "x" in log else at,
            y.where(y > 0) if "y" in log else y,
            curve,
        )
        entries += [(line, curve.label)] * bool(curve.label)
    if "y" in log and (pd.concat(values) > 0).any():
        log_y(axes)
        widen_to_a_decade(axes)
    if is_numeric:
        _scale_x(axes, x, "x" in log)
    for curve, at, y in zip(curves, places, values, strict=True):
        entries += [] if curve.error is None else _error_bars(axes, at, y, curve.error)
    if marks_gaps and (is_gap := pd.concat(values, axis=1).isna().all(axis=1)).any():
        # On the frame, where they cannot be taken for values.
        foot, edge = np.zeros(is_gap.sum()), axes.get_xaxis_transform()
        (marks,) = axes.plot(
            places[0][is_gap], foot, "x", color=grey(0), transform=edge, clip_on=False
        )
        entries.append((marks, "no value"))
    return entries


def spans_decades(values: pd.Series) -> bool:
    return bool(
        pd.api.types.is_float_dtype(values) and 0 < 30 * values.min() < values.max() < np.inf
    )


def _tick_label(value: Any) -> str:
    return figure_text(f"{value:.6g}" if isinstance(value, float) else value)


def _line(axes: Axes, x: pd.Series, y: pd.Series, curve: Curve) -> Line2D:
    marked = np.full(len(x), len(x) <= MOST_MARKERS)
    marked[:: max(1, len(x) // 8)] |= curve.keeps_markers
    # A point between two gaps has no line to show it.
    marked |= (y.shift(1).isna() & y.shift(-1).isna()).to_numpy()
    style = {**curve.style, **({} if marked.any() or curve.keeps_markers else {"marker": ""})}
    return axes.plot(x.to_numpy(), y.to_numpy(float), markevery=marked.tolist(), **style)[0]


def _error_bars(axes: Axes, x: pd.Series, y: pd.Series, error: pd.Series) -> list[Entry]:
    """They are cut off at the frame, which the values alone decide."""
    (low, high), entries = axes.get_ylim(), list[Entry]()
    if (is_seen := (error > VISIBLE * (high - low)) & y.notna()).any():
        reach = error[is_seen].clip(upper=high - low)
        ends = y[is_seen] - reach, y[is_seen] + reach
        bars = axes.vlines(x[is_seen], *ends, color=grey(0.45), linewidth=0.7)
        entries.append((bars, "estimated error"))
    axes.set_ylim(low, high)
    return entries


def _scale_x(axes: Axes, x: pd.Series, is_log: bool) -> None:
    if is_log and (x > 0).any():
        axes.set_xscale("log")
        spread = x.max() / x[x > 0].min()
        steps = (1, 2, 5) if spread < 40 else (1, 3) if spread < 300 else (1,)
        if spread > 10 and x[x > 0].min() < LONG_LABELS:
            steps = (1, 3) if spread < 40 else (1,)
        axes.xaxis.set_major_locator(
            LogLocator(subs=steps) if spread > 5 else MaxNLocator(5, steps=ROUND_STEPS)
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    elif (x % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=ROUND_STEPS))
