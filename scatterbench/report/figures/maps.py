"""Figures of the plane: a field with the cylinders drawn on it, and the geometry alone."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ...bench.measurements.field_map import Extent, FieldMap, around_tips
from ...files.scenario.terms import wave_text
from ...numerics.types import Real
from ...problem.array import Array
from ...problem.scenario import Group, Scenario
from ...problem.waves.guided_wave import GuidedWave
from ...problem.waves.line_source import LineSource
from ...problem.waves.plane_wave import PlaneWave
from ...scatterers.interface import Contour
from .canvas import Target
from .style import grey
from .typesetting import figure_text

MOST_CYLINDERS, MOST_LABELS = 5000, 24
# The smallest that a cylinder is drawn, as a fraction of the map's side.
SMALLEST_DOT = 0.008
# An arrow's length, as a fraction of the map's shorter side.
ARROW = 0.2
# A map in dB shows this range at most.
DECIBELS = 50
_LOOKS = {
    "real": ("RdBu_r", "real part of the {} field"),
    "modulus": ("viridis", "modulus of the {} field"),
    "db": ("magma", "{} field (dB re amplitude 1)"),
}
_RELATIVE_LOOKS = {
    "real": ("RdBu_r", "real part of field / free field"),
    "modulus": ("viridis", "|field / free field|"),
    "db": ("RdBu_r", "level re the free field (dB)"),
}
_HALO = [withStroke(linewidth=3, foreground="white")]


def colour_limits(spec: FieldMap, pictures: Sequence[Real]) -> tuple[float, float]:
    """One range for all. Clipping the rare extremes keeps a source from washing the rest out."""
    if spec.limits:
        return spec.limits
    values = np.concatenate([picture.astype(float).ravel() for picture in pictures])
    finite = values[np.abs(values) < 5e4]
    finite = finite if finite.any() else np.ones(1)
    top = float(np.quantile(np.abs(finite) if spec.quantity == "real" else finite, 0.998))
    if spec.quantity == "db" and spec.part == "relative":
        # Even about 0, so that white is no change.
        reach = float(np.clip(np.quantile(np.abs(finite), 0.99), 1, DECIBELS))
        return -reach, reach
    if spec.quantity == "db":
        return max(top - DECIBELS, min(float(np.quantile(finite, 0.002)), top - 1)), top
    return -top if spec.quantity == "real" else 0, top


def field_figure(
    scenario: Scenario,
    spec: FieldMap,
    shown: Real,
    detail: str,
    target: Target,
    limits: tuple[float, float] | None = None,
    wave: str = "",
) -> Figure:
    """`detail` says what solved it. `wave` is for a stored scenario, which knows only its k."""
    left, right, bottom, top = extent = spec.bounds(scenario)
    aspect = float(np.clip((top - bottom) / (right - left), 0.1, 1.6))
    is_wide = aspect < 0.6
    canvas = target.open(aspect=0.25 + 0.9 * aspect if is_wide else max(0.8, 0.1 + 0.7 * aspect))
    (axes,) = canvas.axes
    colours, label = (_RELATIVE_LOOKS if spec.part == "relative" else _LOOKS)[spec.quantity]
    # The samples lie at the centres of pixels, so the image overhangs by half a pixel.
    dx, dy = (right - left) / (shown.shape[1] - 1) / 2, (top - bottom) / (shown.shape[0] - 1) / 2
    low, high = limits or colour_limits(spec, [shown])
    image = axes.imshow(
        np.clip(shown.astype(float), low, high),
        origin="lower",
        extent=(left - dx, right + dx, bottom - dy, top + dy),
        cmap=colours,
        vmin=low,
        vmax=high,
        interpolation="bicubic",
        interpolation_stage="data",
    )
    side, slender = ("bottom", 40) if is_wide else ("right", 25)
    canvas.figure.colorbar(
        image,
        ax=axes,
        location=side,
        pad=0.03,
        aspect=slender,
        label=figure_text(label.format(spec.part)),
    )
    _draw_scenario(axes, scenario, extent, "black" if colours == "RdBu_r" else "white")
    return canvas.finish(
        ", ".join(
            filter(None, [scenario.title or scenario.name, wave or wave_text(scenario), detail])
        )
    )


def geometry_figure(scenario: Scenario, target: Target, title: str = "") -> Figure:
    canvas = target.open(aspect=0.92)
    (axes,) = canvas.axes
    margin = max(
        [12 * array.spacing for array in scenario.rows], default=4 * scenario.ka / abs(scenario.k)
    )
    extent = around_tips(scenario, margin * (0.7 if scenario.model == "cylinders" else 1))
    _draw_scenario(axes, scenario, extent, grey(0.15), dot=0.016)
    middle, half = (
        complex(extent[0] + extent[1], extent[2] + extent[3]) / 2,
        (extent[1] - extent[0]) / 2,
    )
    for j, array in enumerate(scenario.arrays[:MOST_LABELS]):
        centres = _visible(array, extent) @ [1, 1j]
        within = centres[
            np.maximum(*np.abs([(centres - middle).real, (centres - middle).imag])) < 0.8 * half
        ]
        if isinstance(array, Array) and len(within):
            place = within[-1]
        else:
            place = centres[centres.imag.argmax()] + 0.12j * half
        text = (
            str(j)
            if len(scenario.arrays) > 4
            else f"{'array' if isinstance(array, Array) else 'cluster'} {j}"
        )
        box = {
            "facecolor": grey(1),
            "edgecolor": grey(0.6),
            "linewidth": 0.5,
            "boxstyle": "round,pad=0.15",
        }
        axes.text(
            place.real, place.imag, text, ha="center", va="center", fontsize="x-small", bbox=box
        )
    return canvas.finish(title)


def _draw_scenario(
    axes: Axes, scenario: Scenario, extent: Extent, colour: str, dot: float = SMALLEST_DOT
) -> None:
    side = max(extent[1] - extent[0], extent[3] - extent[2])
    for array in scenario.arrays:
        least = dot * side
        if isinstance(array, Array):
            least = min(least, max(0.6 * array.spacing, 0.003 * side))
        if len(centres := _visible(array, extent)):
            _draw_scatterers(axes, array, centres, least, colour)
    if isinstance(wave := scenario.incident, LineSource):
        axes.plot(
            *wave.source,
            "*",
            color="gold",
            markeredgecolor="black",
            markeredgewidth=0.5,
            markersize=8,
        )
    _draw_arrows(axes, scenario, extent)
    x, y = (f"{name} ({scenario.unit})" if scenario.unit else name for name in "xy")
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal", xlabel=x, ylabel=y)
    axes.grid(False)


def _draw_arrows(axes: Axes, scenario: Scenario, extent: Extent) -> None:
    """One from the edge of the map along each line on which the incident wave comes in."""
    wave, (left, right, bottom, top) = scenario.incident, extent
    middle = complex(left + right, bottom + top) / 2
    size = min(right - left, top - bottom)
    # A point on each line, and the direction of travel.
    lines = [(ray.focus, ray.direction) for ray in wave.rays]
    if isinstance(wave, PlaneWave):
        lines = [(middle, -cmath.exp(1j * wave.angle))]
    elif isinstance(wave, GuidedWave):
        array = scenario.rows[wave.array]
        along = cmath.exp(1j * array.direction)
        # Beside the row, so as not to hide it.
        lines = [(complex(*array.start) + 1j * along * (array.radii.max() + 0.07 * size), -along)]
    steps = abs(complex(right - left, top - bottom)) * np.linspace(-0.5, 0.5, 1001)
    inset = 0.03 * size
    for point, travel in lines:
        line = point + travel * (((middle - point) / travel).real + steps)
        is_shown = np.abs((line - middle).real) < (right - left) / 2 - inset
        is_shown &= np.abs((line - middle).imag) < (top - bottom) / 2 - inset
        if is_shown.any():
            tail = line[is_shown][0]
            head = tail + ARROW * size * travel
            look = {"arrowstyle": "-|>", "color": "black", "linewidth": 1.4, "path_effects": _HALO}
            axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=look)


def _draw_scatterers(axes: Axes, array: Group, centres: Real, least: float, colour: str) -> None:
    """Any that is narrower than `least` is drawn as a dot of that width."""
    is_dot = 2 * array.radii.max() <= least
    # A wave enters a fluid, so only its outline is drawn.
    filled: dict[str, Any] = {"facecolors": colour, "edgecolors": "none"}
    hollow: dict[str, Any] = {"facecolors": "none", "edgecolors": colour, "linewidths": 0.6}
    looks = {"solid": filled, "fluid": hollow, "unknown": hollow | {"linestyles": "dashed"}}
    dot = Contour(least / 2, "solid")
    for radius, holds, curve in [dot] if is_dot else array.scatterer.contours():
        if curve is not None:
            turns = np.exp(1j * np.broadcast_to(array.turn, len(centres)))
            curves = (centres @ [1, 1j])[:, None] + turns[:, None] * curve
            corners = np.stack([curves.real, curves.imag], -1)
            axes.add_collection(PolyCollection(list(corners), **looks[holds]))
            continue
        width = np.maximum(2 * radius, least) if np.ndim(radius) else 2 * radius
        axes.add_collection(
            EllipseCollection(
                width,
                width,
                0,
                units="xy",
                offsets=centres,
                offset_transform=axes.transData,
                **looks[holds],
            )
        )


def _visible(array: Group, extent: Extent) -> Real:
    if not isinstance(array, Array):
        return array.centres
    row = array.row(0)
    corners = [
        ((complex(x, y) - row.start) / row.step).real for x in extent[:2] for y in extent[2:]
    ]
    first = max(0, math.floor(min(corners)))
    stop = min(math.ceil(max(corners)) + 1, array.count or 10**15)
    return row.part(range(first, stop, max(1, (stop - first) // MOST_CYLINDERS))).points()
