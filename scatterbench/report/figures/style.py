"""One look for every figure."""

import io
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from ...errors import quietly
from ...solving.solver import MARKERS
from .typesetting import has_glyphs

# Paul Tol's muted scheme, which colour-blind readers can tell apart. Solvers may bring their own.
PALETTE = ("#332288", "#CC6677", "#117733", "#999933", "#AA4499", "#44AA99", "#882255", "#88CCEE")
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)))
WIDTH = 6.7  # inches: a journal's two columns
# A picture has at least this many pixels across, and this many to the inch.
PIXELS, DPI = 1100, 170
# Two colours whose mean brightness is below this are hard to tell apart.
DARK = 0.35
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10,
    "figure.labelsize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    # A key must be long enough to show the dashes of a wide line on both sides of its marker.
    "legend.handlelength": 4.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "scatterbench",
}


@contextmanager
def house_style() -> Iterator[None]:
    with (
        matplotlib.style.context(["default", _SETTINGS]),
        quietly(message="Glyph .* missing", category=UserWarning),
    ):
        yield


def grey(lightness: float) -> str:
    """From the colour of the text, at 0, to that of the axes' background, at 1."""
    ink, paper = (matplotlib.rcParams[key] for key in ("text.color", "axes.facecolor"))
    return _blend(ink, "white" if paper == "none" else paper, lightness)


def colour(number: int) -> str:
    return visible(PALETTE[number % len(PALETTE)])


def visible(own: str) -> str:
    """On a dark background, a dark colour is lightened."""
    is_lost = max(np.mean(to_rgb(own)), np.mean(to_rgb(grey(1)))) < DARK
    return _blend(own, "white", 1 - 2 * float(np.mean(to_rgb(own)))) if is_lost else own


def _blend(first: Any, second: Any, share: float) -> str:
    red, green, blue = (1 - share) * np.array(to_rgb(first)) + share * np.array(to_rgb(second))
    return to_hex((red, green, blue))


def line_styles(solvers: Sequence[str], manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A style for each line, given its solver, whose colour and marker are the same everywhere.

    Dashes tell a solver's variants apart. Lines that are all of one solver differ in everything.
    """
    styles = []
    for i, solver in enumerate(solvers):
        own = zlib.crc32(solver.encode())
        shade = manifest.get("colours", {}).get(solver) or PALETTE[own % len(PALETTE)]
        marker = manifest.get("markers", {}).get(solver) or MARKERS[own % len(MARKERS)]
        variant = solvers[:i].count(solver)
        if variant and len(set(solvers)) == 1:
            shade, marker = (
                PALETTE[(variant - 1) % len(PALETTE)],
                MARKERS[(MARKERS.index(marker) + variant) % len(MARKERS)],
            )
        face = visible(shade) if variant % 2 else grey(1)
        styles.append(
            {
                "color": visible(shade),
                "marker": marker,
                "linestyle": DASHES[variant % len(DASHES)],
                "markerfacecolor": face,
            }
        )
    return styles


def nested(style: dict[str, Any], rank: int, count: int) -> dict[str, Any]:
    """Earlier lines are wider, so that one that a later line covers still shows round it."""
    gain = 1 + 0.55 * min(count - 1 - rank, 2)
    return style | {"linewidth": matplotlib.rcParams["lines.linewidth"] * 0.8 * gain}


def log_y(axes: Axes) -> None:
    """A logarithmic y axis. Plain-text powers draw several times faster than mathtext."""
    is_plain = has_glyphs("×⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

    def label(value: float, _position: float) -> str:
        if value < 1e-300:
            return ""
        mantissa, _, power = f"{value:.0e}".partition("e")
        if not is_plain:
            return "$" + rf"{mantissa}{{\times}}" * (mantissa != "1") + f"10^{{{int(power)}}}$"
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


def shade_floor(axes: Axes, x: Any, floor: Any) -> list[tuple[Artist, str]]:
    """The reference's uncertainty and its legend entry, unless it lies below the axes."""
    limits = axes.get_ylim()
    if not np.any(np.asarray(floor) > limits[0]):
        return []
    shade = axes.fill_between(x, 1e-30, floor, color=grey(0.85), linewidth=0, zorder=0.4)
    axes.set_ylim(limits)
    return [(shade, "reference's uncertainty")]


def render(figure: Figure, kind: str) -> bytes:
    """The file's bytes, as "png", "pdf" or "svg", with no date in them."""
    buffer = io.BytesIO()
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    dpi = round(max(DPI, PIXELS / figure.get_figwidth()))
    with house_style():
        # Laying out is the slow part, so it is done once for all formats.
        if engine := figure.get_layout_engine():
            figure.set_dpi(dpi)
            for axes in figure.axes:
                low, high = axes.get_ylim()
                if axes.get_yscale() == "log" and high > 1e4 * low:
                    axes.yaxis.minorticks_off()
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()
