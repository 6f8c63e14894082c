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
from ...numerics.types import Real
from ..groups import axis_scale, plain, value_text
from .against_value import Curve, Entry, draw_curves, spans_decades
from .canvas import Target
from .names import QUANTITIES, place_text, power_name, swept_name
from .style import DASHES, colour, grey
from .typesetting import figure_text, panel_label

# A legend with more entries would crowd out the figure.
MOST_ENTRIES = 12


def axis_name(table: pd.DataFrame, quantity: str) -> str:
    if not quantity.startswith("power"):
        return QUANTITIES[quantity]
    is_fraction, unit = bool(table.attrs.get("is_fraction")), table.attrs.get("unit", "")
    if quantity == "power":
        return power_name(is_fraction, unit)
    word = quantity.removeprefix("power_")
    return f"{word} / incoming power" if is_fraction else f"{word} {power_name(False, unit)}"


def place_name(row: pd.Series) -> str:
    place = row[["x", "y", "array", "index", "mode"]].dropna()
    return place_text(str(row.quantity), *place)


def curve_name(curve: pd.DataFrame) -> str:
    return place_name(curve.iloc[0])


def swept_text(table: pd.DataFrame, row: pd.Series) -> str:
    """The swept value of one row, with its name and unit."""
    name, value = plain(str(row.index[0])), row.get("degrees", row.iloc[0])
    return f"{name} = {value_text(name, value, 'degrees' in row, table.attrs.get('unit', ''))}"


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
    if not wanted:
        canvas.axes[0].set_axis_off()
        canvas.axes[0].text(0.5, 0.5, "Every value is 0, infinite or missing.", ha="center")
    entries: dict[str, Artist] = {}
    # One place has one look in every panel.
    looks: dict[str, dict[str, Any]] = {}
    for axes, (quantity, curves, by_index) in zip(canvas.axes, wanted, strict=False):
        if by_index:
            drawn = _along_the_array(axes, table, curves, looks)
        else:
            drawn = _against_the_value(axes, table, quantity, curves, looks)
        entries |= {label: handle for handle, label in drawn}
        axes.set_ylabel(panel_label(axis_name(table, quantity), len(wanted)))
    # The marks that every panel may have follow all the curves.
    labels = sorted(entries, key=lambda label: label not in looks)
    legend = [(entries[label], label) for label in labels[-MOST_ENTRIES:]]
    return canvas.finish(table.attrs.get("title", ""), legend)


def _look(label: str, looks: dict[str, dict[str, Any]]) -> dict[str, Any]:
    style = {"color": colour(len(looks)), "linestyle": DASHES[len(looks) % len(DASHES)]}
    return looks.setdefault(label, style)


def _against_the_value(
    axes: Axes,
    table: pd.DataFrame,
    quantity: str,
    curves: list[pd.DataFrame],
    looks: dict[str, dict[str, Any]],
) -> list[Entry]:
    named = {curve_name(curve): curve for curve in curves}
    if is_whole_array(quantity, curves):
        named = {"largest over the scatterers": largest(curves)}
    first = curves[0]
    name, x = str(first.columns[0]), first.iloc[:, 0]
    factor, unit = axis_scale(name, x, "degrees" in first, table.attrs.get("unit", ""))
    x = x if factor == 1 else first.get("degrees", x * factor)
    dots = {"marker": "o", "markersize": 2.5}
    drawn = [
        Curve(x, curve.value, _look(label, looks) | dots, label, curve.error, keeps_markers=False)
        for label, curve in named.items()
    ]
    entries = draw_curves(axes, drawn, "x" if spans_decades(x) else "", marks_gaps=True)
    axes.set_xlabel(figure_text(swept_name(name, unit)))
    is_stopped = table.value[table.quantity == "stop_band"].to_numpy() == 1
    if is_stopped.any() and pd.api.types.is_numeric_dtype(x):
        entries.append((_shade(axes, x.to_numpy(float), is_stopped), "stop band of the lattice"))
    return entries


def _shade(axes: Axes, x: Real, is_shaded: np.ndarray) -> Artist:
    """Each run of such points, as far as half way to the next point."""
    edges, span = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]), axes.get_xlim()
    changes = np.flatnonzero(np.diff(is_shaded, prepend=False, append=False))
    shades = [
        axes.axvspan(low, high, color=grey(0.88), linewidth=0, zorder=0)
        for low, high in edges[changes].reshape(-1, 2)
    ]
    axes.set_xlim(span)
    return shades[0]


def _along_the_array(
    axes: Axes, table: pd.DataFrame, curves: list[pd.DataFrame], looks: dict[str, dict[str, Any]]
) -> list[Entry]:
    """The force on each scatterer, at the swept value where the largest is found."""
    envelope = largest(curves)
    peak = envelope.value.idxmax()
    rows = pd.concat([curve.loc[[peak]] for curve in curves])
    entries: list[Entry] = []
    for array, own in rows.groupby("array"):
        label = f"array {array} at {swept_text(table, envelope.loc[peak])}"
        shade, index = _look(label, looks)["color"], own["index"].to_numpy(int)
        (dots,) = axes.plot(index, own.value, "o", color=shade, markersize=2)
        entries.append((dots, label))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_xlabel("index along the array")
    return entries
