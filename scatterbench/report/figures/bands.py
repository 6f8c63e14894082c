"""The band diagram of a lattice, with its gaps."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ...analysis.lattice import band_gaps
from .canvas import Target
from .style import colour
from .typesetting import figure_text


def bands_figure(
    table: pd.DataFrame, title: str, target: Target, unit: tuple[float, str] | None = None
) -> Figure:
    """`table` is from `bands`. `unit` is a factor on k, and the name of what that gives."""
    factor, label = unit or (1, "wavenumber k")
    canvas = target.open(aspect=0.8)
    (axes,), corners = canvas.axes, table[table.corner != ""].drop_duplicates("distance")
    names, places = zip(
        *table.attrs.get("corners", corners[["corner", "distance"]].values), strict=True
    )
    # Where a band is above the highest k, its line is broken.
    grid = table.pivot(index="distance", columns="band", values="k")
    lines = axes.plot(grid.index, factor * grid.to_numpy(), color=colour(0), linewidth=1.2)
    entries: list[tuple[Artist, str]] = [(line, "bands") for line in lines[:1]]
    shades = [
        axes.axhspan(factor * low, factor * high, color=colour(1), alpha=0.25, linewidth=0)
        for _, low, high in band_gaps(table)
    ]
    entries += [(shade, "gaps") for shade in shades[:1]]
    axes.set_xticks(places, list(map(figure_text, names)))
    axes.set(xlim=(0, places[-1]), ylim=(0, None), xlabel="Bloch vector", ylabel=figure_text(label))
    axes.grid(True, axis="x")
    return canvas.finish(title, entries)
