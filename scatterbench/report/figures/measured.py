"""The figure of a sweep's table: a panel for each quantity, against the swept value."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...bench.curve_table import is_whole_array, largest, panels
from ...errors import InputError
from ...files.scenario.terms import UNITS
from ..groups import plain
from .canvas import Target
from .lines import MOST_MARKERS, draw, scale, spans_decades
from .names import QUANTITIES, swept_name
from .style import DASHES, colour, grey
from .typesetting import figure_text, panel_label

# An estimated error gets a bar if it is above this fraction of the axis, and so can be seen.
VISIBLE = 0.005
# A legend with more entries would crowd out the figure.
MOST_ENTRIES = 12
Entry = tuple[Artist, str]


def axis_name(table: pd.DataFrame, quantity: str) -> str:
    if quantity == "power" and table.attrs.get("is_fraction"):
        return "fraction of incoming power"
    return QUANTITIES[quantity]


def place_name(row: pd.Series) -> str:
    if pd.notna(row.x):
        return f"at ({row.x:g}, {row.y:g})"
    if pd.notna(row["index"]):
        return f"at index {row['index']} of array {row['array']}"
    if pd.notna(row["mode"]):
        return f"guided, mode {row['mode']} of array {row['array']}"
    return str(row.quantity).removeprefix("power_")


def curve_name(curve: pd.DataFrame) -> str:
    return place_name(curve.iloc[0])


def swept_text(row: pd.Series) -> str:
    """The swept value of one row, with its name and unit."""
    name, value = plain(str(row.index[0])), row.get("degrees", row.iloc[0])
    unit = "°" if "degrees" in row else f" {UNITS.get(name, '')}".rstrip()
    return f"{name} = {value:.6g}{unit}" if isinstance(value, float) else f"{name} = {value}"


def measured_figure(table: pd.DataFrame, target: Target) -> Figure:
    if not {"quantity", "value", "status"} <= set(table.columns):
        raise InputError("this table is not one that sweep gave")
    wanted: list[tuple[str, list[pd.DataFrame], bool]] = []
    for quantity, curves in panels(table).items():
        wanted.append((quantity, curves, False))
        if is_whole_array(quantity, curves):
            wanted.append((quantity, curves, True))
    wanted = wanted[: target.room_for(len(wanted))]
    canvas = target.open(max(1, len(wanted)), 1, 0.7 if len(wanted) < 2 else 0.5)
    entries: dict[str, Artist] = {}
    # One place has one look in every panel.
    looks: dict[str, dict[str, Any]] = {}
    for axes, (quantity, curves, by_index) in zip(canvas.axes, wanted, strict=False):
        if by_index:
            drawn = _along_the_array(axes, curves, looks)
        else:
            drawn = _against_the_value(axes, quantity, curves, looks)
        entries |= {label: handle for handle, label in drawn}
        axes.set_ylabel(panel_label(axis_name(table, quantity), len(wanted)))
    legend = [(handle, label) for label, handle in entries.items()][-MOST_ENTRIES:]
    return canvas.finish(table.attrs.get("title", ""), legend)


def _look(label: str, looks: dict[str, dict[str, Any]]) -> dict[str, Any]:
    style = {"color": colour(len(looks)), "linestyle": DASHES[len(looks) % len(DASHES)]}
    return looks.setdefault(label, style)


def _against_the_value(
    axes: Axes, quantity: str, curves: list[pd.DataFrame], looks: dict[str, dict[str, Any]]
) -> list[Entry]:
    named = {curve_name(curve): curve for curve in curves}
    if is_whole_array(quantity, curves):
        named = {"largest over the scatterers": largest(curves)}
    first = curves[0]
    x = first["degrees"] if "degrees" in first else first.iloc[:, 0]
    is_numeric = pd.api.types.is_numeric_dtype(x)
    places = x if is_numeric else x.map(figure_text)
    log = "x" if spans_decades(x) else ""
    values = [curve.value.where(np.isfinite(curve.value)) for curve in named.values()]
    entries: list[Entry] = []
    for label, y in zip(named, values, strict=True):
        style = _look(label, looks) | {"marker": "o", "markersize": 2.5}
        line = draw(axes, x, y, style, log)
        if len(x) > MOST_MARKERS:
            line.set_markevery((y.shift(1).isna() & y.shift(-1).isna()).tolist())
            line.set_marker("o" if y.isna().any() else "")
        entries.append((line, label))
    scale(axes, x, pd.concat(values), log)

    low, high = axes.get_ylim()
    for curve, y in zip(named.values(), values, strict=True):
        if (is_seen := (curve.error > VISIBLE * (high - low)) & y.notna()).any():
            reach = curve.error[is_seen].clip(upper=high - low)
            ends = y[is_seen] - reach, y[is_seen] + reach
            bars = axes.vlines(places[is_seen], *ends, color=grey(0.45), linewidth=0.7)
            entries.append((bars, "estimated error"))
    axes.set_ylim(low, high)
    if (is_gap := pd.concat(values, axis=1).isna().all(axis=1)).any():
        # On the frame, where they cannot be taken for values.
        foot, edge = np.zeros(is_gap.sum()), axes.get_xaxis_transform()
        (marks,) = axes.plot(
            places[is_gap], foot, "x", color=grey(0), transform=edge, clip_on=False
        )
        entries.append((marks, "no value"))
    axes.set_xlabel(figure_text(swept_name(str(first.columns[0]), "degrees" in first)))
    return entries


def _along_the_array(
    axes: Axes, curves: list[pd.DataFrame], looks: dict[str, dict[str, Any]]
) -> list[Entry]:
    """The force on each scatterer, at the swept value where the largest is found."""
    envelope = largest(curves)
    peak = envelope.value.idxmax()
    rows = pd.concat([curve.loc[[peak]] for curve in curves])
    entries: list[Entry] = []
    for array, own in rows.groupby("array"):
        label = f"array {array} at {swept_text(envelope.loc[peak])}"
        shade, index = _look(label, looks)["color"], own["index"].to_numpy(int)
        (dots,) = axes.plot(index, own.value, "o", color=shade, markersize=2)
        entries.append((dots, label))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_xlabel("index along the array")
    return entries
