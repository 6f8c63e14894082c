"""One look for every figure."""

import io
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from .text import figure_text

# Paul Tol's muted scheme, which colour-blind readers can tell apart. Solvers may bring their own.
PALETTE = ("#332288", "#CC6677", "#117733", "#999933", "#AA4499", "#44AA99", "#882255", "#88CCEE")
MARKERS = "os^Dv<>PX"
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)))
WIDTH = 6.7  # inches: a journal's two columns

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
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


def log_y(axes: Axes) -> None:
    """A logarithmic y axis. Plain-text powers draw several times faster than mathtext."""

    def label(value: float, _position: float) -> str:
        if value < 1e-300:
            return ""
        mantissa, _, power = f"{value:.0e}".partition("e")
        return f"{mantissa}×" * (mantissa != "1") + "10" + str(int(power)).translate(_SUPERSCRIPTS)

    def minor_label(value: float, position: float) -> str:
        low, high = axes.get_ylim()
        return label(value, position) if high < 50 * low and f"{value:.0e}"[0] in "25" else ""

    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(label)
    axes.yaxis.set_minor_formatter(minor_label)


def widen_to_a_decade(axes: Axes) -> None:
    """A flat curve should look flat, and have tick labels to read it by."""
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log" and high < 10 * low:
        axes.set_ylim((low * high / 10) ** 0.5, (low * high * 10) ** 0.5)


def floor_label(axes: Axes, floor: float) -> str:
    return (
        f"reference uncertainty (≤ {floor:.0e}{', off scale' * bool(floor < axes.get_ylim()[0])})"
    )


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Below the axes, where it covers no data. The figure grows to hold it."""
    if not entries:
        return
    labels = [figure_text(label, 90) for _, label in entries]
    across = max(
        1, min(len(labels), int(17 * figure.get_figwidth()) // (max(map(len, labels)) + 8))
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
        # Laying out is the slow part, so it is done once for all formats.
        if engine := figure.get_layout_engine():
            figure.set_dpi(170)
            for axes in figure.axes:
                low, high = axes.get_ylim()
                if axes.get_yscale() == "log" and high > 1e4 * low:
                    axes.yaxis.minorticks_off()
            engine.execute(figure)
            with matplotlib.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)
        figure.savefig(buffer, format=kind, dpi=170, metadata=metadata)
    if kind != "png":
        return buffer.getvalue()
    # A palette cuts the size by two thirds, which keeps the report small enough to mail.
    packed = io.BytesIO()
    image = Image.open(buffer).convert("RGB")
    image = image.quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    image.save(packed, "png", dpi=(170, 170), optimize=True)
    return packed.getvalue()
