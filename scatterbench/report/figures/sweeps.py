"""Plots that a suite describes: any columns of the runs table against one or two others."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ...errors import InputError, unknown_name
from ..groups import Group
from .against_value import Curve, Entry, draw_curves, spans_decades
from .canvas import Target
from .lines import Line, axis_label, lines_of
from .names import column_name, measured_name
from .style import DASHES, colour, grey
from .typesetting import figure_text, panel_label

MOST_MAPS = 6
_OF_A_MODE = r"(?:(guided|mode)_[0-9]+_[a-z]+|power_(?:guided|launched)_[0-9]+_[0-9]+)"
# The swept values that each of these columns may stand for on an axis.
_WAVE = ("frequency", "wavelength", "period", "depth")
_FOLLOWS = {"k": _WAVE, "ks": ("k", *_WAVE, "spacing"), "ka": ("k", *_WAVE, "radius")}


def custom(group: Group, plot: Mapping[str, Any], target: Target) -> Figure | None:
    """Raises `InputError` if it names a column that the runs do not have."""
    x, columns, runs = plot["x"], plot["y"], group.runs
    if group.ok.empty:
        return None
    for name in filter(None, (x, *columns, plot["across"])):
        if name not in runs:
            raise _no_such_column(name, runs)
    if not all(pd.api.types.is_numeric_dtype(runs[y]) for y in columns) or runs[columns].isna().all(
        axis=None
    ):
        return None
    runs = runs.dropna(subset=x)
    # Whatever else varies within a line would make it zigzag, so it goes into the label.
    axis = {x, plot["across"], *_FOLLOWS.get(x, ())}
    apart = [c for c in ("scenario", "n", *group.varied) if c not in axis and runs[c].nunique() > 1]
    lines = lines_of(group, runs, x, apart)
    title = plot["title"] or group.title
    title += f" ({'truth' if group.is_scored else 'model'}: {group.truth})"
    if plot["across"]:
        return _colour_maps(group, lines, plot, title, target)
    is_split = plot["panels"] and target.room_for(len(columns)) == len(columns)
    canvas = target.open(len(columns) if is_split else 1, 1, 0.27 if is_split else 0.5, sharex=True)
    quantity, usual = _wording(group, columns, is_split)
    names = [*plot["labels"], *usual[len(plot["labels"]) :]]
    entries: list[Entry] = []
    for i, axes in enumerate(canvas.axes):
        own = slice(i, i + 1) if is_split else slice(None)
        entries = _curves(
            axes, group, lines, x, dict(zip(columns[own], names[own], strict=False)), plot["log"]
        )
        entries += _guides(axes, group, plot, labelled=i == 0)
        label = names[i] if is_split else plot["y_label"] or quantity or ", ".join(names)
        axes.set_ylabel(panel_label(label, len(canvas.axes)))
    canvas.axes[-1].set_xlabel(axis_label(group, x, plot["x_label"]))
    return canvas.finish(title, entries)


def _no_such_column(name: str, runs: pd.DataFrame) -> InputError:
    if not (mode := re.fullmatch(_OF_A_MODE, name.removeprefix("reference_"))):
        return unknown_name("column", name, runs.columns)
    found = [column for column in runs if re.fullmatch(_OF_A_MODE, column)]
    if any(column.startswith(name.rpartition("_")[0] + "_") for column in found) and mode[1]:
        return unknown_name("column", name, found)
    have = f"those measured are in {', '.join(found)}" if found else "none was found or measured"
    return InputError(f"{name}: there is no such mode in these runs; {have}")


def _wording(group: Group, columns: list[str], is_split: bool) -> tuple[str, list[str]]:
    """If the columns are one quantity at several places: it, and each place. Else their names."""
    own = [column.removeprefix("reference_") for column in columns]
    parts = [part for column in own if (part := measured_name(group, column))]
    if is_split or len(parts) < len(own) or len({quantity for quantity, _ in parts}) > 1:
        return "", [column_name(group, column) for column in columns]
    if len(set(own)) == 1:
        return " ".join(parts[0]), ["truth" if y != own[0] else "computed" for y in columns]
    marks = ["" if y in own else "truth " for y in columns]
    return parts[0][0], [mark + place for mark, (_, place) in zip(marks, parts, strict=True)]


def _curves(
    axes: Axes, group: Group, lines: list[Line], x: str, names: dict[str, str], log: str
) -> list[Entry]:
    """Colours tell the lines apart and dashes the columns. What no one line owns is black.

    With one line only, colours tell the columns apart too.
    """
    curves: list[Curve] = []
    runs = pd.concat([line.runs for line in lines])
    owned = [name for name in names if not name.startswith("reference_")]
    for i, (y, name) in enumerate(names.items()):
        dash = {"linestyle": DASHES[i % len(DASHES)]} if len(names) > 1 else {}
        is_shared = len(lines) > 1 and len(names) > 1 and (runs.groupby(x)[y].nunique() <= 1).all()
        if is_shared or (y.startswith("reference_") and runs.groupby(x).case.nunique().max() == 1):
            points = runs.groupby(x)[y].first().reset_index()
            style = {"color": grey(0), "linewidth": 1.0, "zorder": 3} | dash
            curves.append(Curve(group.shown(x, points[x]), points[y], style, name))
            continue
        for line in lines:
            points = line.runs.sort_values(x)
            style = line.style | dash | ({"marker": ""} if i else {})
            if len(lines) == 1 and len(owned) > 1:
                style |= {"color": colour(i), "marker": ""}
            label = name if len(lines) == 1 < len(names) else line.label * (i == 0)
            curves.append(Curve(group.shown(x, points[x]), points[y], style, label))
        if len(lines) > 1 and len(owned) > 1:
            # A curve of no points gives the legend its key to the dashes.
            key = {"color": grey(0.45)} | dash
            curves.append(Curve(runs[x].iloc[:0], runs[y].iloc[:0], key, name))
    return draw_curves(axes, curves, log)


def _guides(axes: Axes, group: Group, plot: Mapping[str, Any], labelled: bool) -> list[Entry]:
    for label, value in plot["x_marks"].items():
        axes.axvline(
            group.shown(plot["x"], value), color=grey(0.35), linestyle=DASHES[2], linewidth=0.9
        )
        if labelled:
            place = (group.shown(plot["x"], value), 1.02)
            axes.annotate(
                figure_text(label),
                place,
                xycoords=axes.get_xaxis_transform(),
                ha="center",
                va="bottom",
                fontsize="small",
            )
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    drawn = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])
    for power in plot["slopes"] if axes.get_xscale() == axes.get_yscale() == "log" else ():
        # A fan of short lines from one point, in a corner that such data leave empty.
        across, up = (0.7, 0.04) if power > 0 else (0.06, 0.3)
        corner = left * (right / left) ** 0.7, bottom * (top / bottom) ** 0.25
        if power > 0 and np.any((drawn[:, 0] > corner[0]) & (drawn[:, 1] < corner[1])):
            across, up = 0.06, 0.72
        x = left * (right / left) ** np.array([across, across + 0.16])
        y = bottom * (top / bottom) ** up * (x / x[0]) ** power
        axes.plot(x, y, color=grey(0.4), linewidth=0.7)
        axes.annotate(
            f" slope {power:g}", (x[1], y[1]), va="center", fontsize="x-small", color=grey(0.25)
        )
        axes.set(xlim=(left, right), ylim=(bottom, top))
    marks = plot["marks"].items()
    return [
        (axes.axhline(value, color=grey(0.35), linestyle=DASHES[2]), label)
        for label, value in marks
    ]


def _edges(centres: np.ndarray) -> np.ndarray:
    """Of cells that meet halfway between these, and reach as far past the two ends."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _colour_maps(
    group: Group, lines: list[Line], plot: Mapping[str, Any], title: str, target: Target
) -> Figure | None:
    """One for each solver, on one scale. A skipped run is grey."""
    x, across, y = plot["x"], plot["across"], plot["y"][0]
    lines = [line for line in lines if line.runs[y].notna().any()][: target.room_for(MOST_MAPS)]
    values = pd.concat([line.runs[y] for line in lines])
    is_log = values.min() > 0 and (y.endswith("_error") or spans_decades(values))
    norm = (LogNorm if is_log else Normalize)(values.min(), values.max())
    canvas = target.open(len(lines), 2, 0.62 if len(lines) == 1 else 0.78)
    for axes, line in zip(canvas.axes, lines, strict=True):
        grid = line.runs.groupby([across, x])[y].max().unstack()
        edges = []
        for name, index, axis, rescale in (
            (x, grid.columns, axes.xaxis, axes.set_xscale),
            (across, grid.index, axes.yaxis, axes.set_yscale),
        ):
            places = group.shown(name, index.to_series())
            if spans_decades(places):
                rescale("log")
                edges.append(np.exp(_edges(np.log(places.to_numpy()))))
            elif pd.api.types.is_numeric_dtype(places) and np.isfinite(places).all():
                edges.append(_edges(places.to_numpy(float)))
            else:
                edges.append(_edges(np.arange(len(places))))
                axis.set_ticks(range(len(places)), list(map(figure_text, places)))
        mesh = axes.pcolormesh(*edges, grid.to_numpy(float), norm=norm, rasterized=True)
        axes.set(
            xlabel=axis_label(group, x, plot["x_label"]),
            ylabel=axis_label(group, across),
            facecolor=grey(0.8),
        )
        axes.set_title(figure_text(line.label, 40), fontsize="medium")
        axes.grid(False)
    canvas.figure.colorbar(mesh, ax=canvas.axes, label=axis_label(group, y, plot["y_label"]))
    return canvas.finish(title)
