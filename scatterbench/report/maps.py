"""Figures of the plane: a field with the cylinders drawn on it, and the geometry alone."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from ..bench.measurements.field_map import Extent, FieldMap, around_tips
from ..numerics.types import Real
from ..problem.array import Array
from ..problem.incident import LineSource
from ..problem.scenario import Scenario
from .style import WIDTH
from .text import figure_text

MOST_CYLINDERS = 5000
# The smallest that a cylinder is drawn, as a fraction of the map's side.
SMALLEST_DOT = 0.008


def field_figure(scenario: Scenario, spec: FieldMap, shown: Real, title: str) -> Figure:
    extent = spec.bounds(scenario)
    aspect = float(np.clip((extent[3] - extent[2]) / (extent[1] - extent[0]), 0.1, 1.6))
    wide = aspect < 0.6
    size = (WIDTH, 1.5 + 6 * aspect) if wide else (4.7, 0.75 + 3.2 * aspect)
    figure = Figure(figsize=size, layout="compressed")
    axes = figure.subplots()
    shown = shown.astype(float)
    finite = shown[np.abs(shown) < 5e4]
    finite = finite if finite.any() else np.ones(1)
    # Clipping the rare extremes stops a source's singularity from washing out the picture.
    top = np.quantile(np.abs(finite) if spec.quantity == "real" else finite, 0.998)
    bottom, colours, label = {
        "real": (-top, "RdBu_r", "real part of the {} field"),
        "modulus": (0, "viridis", "modulus of the {} field"),
        "db": (
            max(top - 60, min(np.quantile(finite, 0.002), top - 1)),
            "magma",
            "level of the {} field (dB)",
        ),
    }[spec.quantity]
    # The samples lie at the centres of pixels, so the image overhangs by half a pixel.
    dx, dy = (
        (extent[1] - extent[0]) / (shown.shape[1] - 1) / 2,
        (extent[3] - extent[2]) / (shown.shape[0] - 1) / 2,
    )
    image = axes.imshow(
        shown,
        origin="lower",
        extent=(extent[0] - dx, extent[1] + dx, extent[2] - dy, extent[3] + dy),
        # Few enough colours to survive the PNG's palette.
        cmap=colormaps[colours].resampled(127),
        vmin=bottom,
        vmax=top,
        interpolation="none",
    )
    side = "bottom" if wide else "right"
    figure.colorbar(
        image,
        ax=axes,
        location=side,
        pad=0.03,
        aspect=40 if wide else 25,
        label=label.format(spec.part),
    )
    _draw_scenario(axes, scenario, extent, "black" if spec.quantity == "real" else "white")
    axes.set_title(figure_text(title, 64), fontsize=9 if len(title) < 50 else 8)
    return figure


def geometry_figure(scenario: Scenario) -> Figure:
    figure = Figure(figsize=(3.2, 3.0), layout="compressed")
    axes = figure.subplots()
    extent = around_tips(scenario, 12 * max(array.spacing for array in scenario.arrays))
    _draw_scenario(axes, scenario, extent, "black", dot=0.016)
    if not isinstance(wave := scenario.incident, LineSource):
        towards = np.array([math.cos(wave.angle), math.sin(wave.angle)])
        arrow = {"arrowstyle": "-|>", "color": "#B2182B", "linewidth": 1.5}
        axes.annotate(
            "",
            tuple(0.5 + 0.27 * towards),
            tuple(0.5 + 0.48 * towards),
            "axes fraction",
            arrowprops=arrow,
        )
    return figure


def _draw_scenario(
    axes: Axes, scenario: Scenario, extent: Extent, colour: str, dot: float = SMALLEST_DOT
) -> None:
    side = max(extent[1] - extent[0], extent[3] - extent[2])
    for array in scenario.arrays:
        diameter = max(2 * array.radius, min(dot * side, max(0.6 * array.spacing, 0.003 * side)))
        centres = _visible(array, extent)
        if len(centres):
            axes.add_collection(
                EllipseCollection(
                    diameter,
                    diameter,
                    0,
                    units="xy",
                    offsets=centres,
                    offset_transform=axes.transData,
                    facecolors=colour,
                    edgecolors="none",
                )
            )
    if isinstance(scenario.incident, LineSource):
        axes.plot(
            *scenario.incident.source,
            "*",
            color="gold",
            markeredgecolor="black",
            markeredgewidth=0.5,
            markersize=8,
        )
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal", xlabel="x", ylabel="y")
    axes.grid(False)


def _visible(array: Array, extent: Extent) -> Real:
    row = array.row(0)
    corners = [
        ((complex(x, y) - row.start) / row.step).real for x in extent[:2] for y in extent[2:]
    ]
    first = max(0, math.floor(min(corners)))
    stop = min(math.ceil(max(corners)) + 1, array.count or 10**15)
    return row.part(range(first, stop, max(1, (stop - first) // MOST_CYLINDERS))).points()
