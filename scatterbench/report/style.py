"""One look for every figure."""

import io
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from PIL import Image

from .text import figure_text

# Paul Tol's muted scheme, which colour-blind readers can tell apart. Solvers may bring their own.
PALETTE = ("#332288", "#CC6677", "#117733", "#999933", "#AA4499", "#44AA99", "#882255", "#88CCEE")
MARKERS = "os^Dv<>PX"
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)))
WIDTH = 6.7  # inches: a journal's two columns

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10,
    "figure.labelsize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "scatterbench",
    "figure.constrained_layout.use": True,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def line_styles(solvers: Sequence[str], colours: Mapping[str, str]) -> list[dict[str, Any]]:
    """A style for each line, given its solver. Markers and dashes tell lines apart in grey."""
    variants_only = len(solvers) > 1 and len(set(solvers)) == 1
    return [
        {
            "color": PALETTE[i % len(PALETTE)]
            if variants_only
            else colours.get(solver) or PALETTE[zlib.crc32(solver.encode()) % len(PALETTE)],
            "marker": MARKERS[i % len(MARKERS)],
            "linestyle": DASHES[solvers[:i].count(solver) % len(DASHES)],
            "markerfacecolor": "white",
        }
        for i, solver in enumerate(solvers)
    ]


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Below the axes, where it covers no data. The figure grows to hold it."""
    if not entries:
        return
    labels = [figure_text(label, 90) for _, label in entries]
    across = max(
        1, min(len(labels), int(15.5 * figure.get_figwidth()) // (max(map(len, labels)) + 8))
    )
    figure.set_figheight(figure.get_figheight() + 0.17 * -(-len(labels) // across))
    figure.legend(
        [handle for handle, _ in entries], labels, loc="outside lower center", ncols=across
    )


def render(figure: Figure, kind: str) -> bytes:
    """The file's bytes, as "png", "pdf" or "svg", with no date in them."""
    buffer = io.BytesIO()
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with house_style():
        figure.savefig(buffer, format=kind, dpi=170, metadata=metadata)
    if kind != "png":
        return buffer.getvalue()
    # A palette cuts the size by two thirds, which keeps the report small enough to mail.
    packed = io.BytesIO()
    image = Image.open(buffer).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        packed, "png", dpi=(170, 170)
    )
    return packed.getvalue()
