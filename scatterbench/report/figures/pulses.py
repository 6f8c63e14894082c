"""Figures in time: the signal at each probe, and a movie of the field."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ...bench.measurements.field_map import FieldMap
from ...files.scenario.spectrum import Spectrum
from ...files.scenario.terms import unit_of, wave_text
from ...numerics.types import Complex, Real
from .canvas import Target
from .maps import colour_limits, field_figure
from .style import colour, grey, house_style
from .typesetting import figure_text

MOST_PANELS = 8
# An error is shaded round the envelope once it is this share of its peak.
VISIBLE_ERROR = 0.005
# A movie has about so many pixels across, and shows each frame for so many milliseconds.
MOVIE_PIXELS, FRAME_MILLISECONDS = 640, 80
# A GIF has 256 colours. The field gets half, which leaves room for the edges of text and lines.
MOVIE_SHADES = 127


def time_unit(spectrum: Spectrum, times: Real) -> tuple[float, str]:
    """The factor on these times, and the unit that they are then in, which may be empty.

    If it is a length, the time is times the wave's speed v.
    """
    if spectrum.is_in_seconds:
        return unit_of("period", "", float(np.abs(times).max()))
    return 1.0, spectrum.scenario.unit


def signal_figure(
    spectrum: Spectrum,
    cycles: float,
    points: Real,
    times: Real,
    signals: tuple[Complex, Real, Complex],
    target: Target,
) -> Figure:
    """`signals` holds the signal, its error and the free field's, each of shape (times, points)."""
    scenario, (factor, unit) = spectrum.scenario, time_unit(spectrum, times)
    canvas = target.open(min(len(points), MOST_PANELS), aspect=0.3, sharex=True)
    shades: list[Artist] = []
    for axes, (x, y), signal, error, free in zip(
        canvas.axes, points, *(own.T for own in signals), strict=False
    ):
        t, envelope = factor * times, np.abs(signal)
        lines = [
            *axes.plot(t, signal.real, color=colour(7), linewidth=0.7, label="signal"),
            *axes.plot(t, envelope, color=colour(0), label="its envelope"),
            *axes.plot(t, np.abs(free), "--", color=grey(0.4), label="free field's envelope"),
        ]
        if error.max() > VISIBLE_ERROR * envelope.max():
            band = np.maximum(envelope - error, 0), envelope + error
            look: dict[str, Any] = {"color": colour(0), "alpha": 0.2, "linewidth": 0}
            shades = [axes.fill_between(t, *band, label="estimated error", **look)]
        place = f"at ({x:.6g}, {y:.6g}) {scenario.unit}".strip()
        axes.set_title(figure_text(place), loc="left", fontsize="small", pad=3)
        axes.set(xlim=(t[0], t[-1]), ylabel="field")
    name = "time" if spectrum.is_in_seconds else "time × speed in the host"
    canvas.axes[-1].set_xlabel(figure_text(f"{name} ({unit})" if unit else name))
    return canvas.finish(
        f"{scenario.title or scenario.name}, {wave_text(scenario)}, {cycles:g} cycles",
        [(line, str(line.get_label())) for line in (*lines, *shades)],
    )


def movie(
    spectrum: Spectrum, cycles: float, spec: FieldMap, times: Real, frames: Real, width: float
) -> bytes:
    """A GIF of the `frames`, which have the shape (times, y, x), on one colour scale."""
    factor, unit = time_unit(spectrum, times)
    digits = max(0, 1 - math.floor(math.log10(factor * (times[1] - times[0]))))
    symbol = "vt" if unit and not spectrum.is_in_seconds else "t"
    scales = [colour_limits(spec, [frame]) for frame in frames if frame.any()] or [(-1, 1)]
    with house_style():
        target, detail = Target(width=width), f"{cycles:g} cycles"
        figure = field_figure(spectrum.scenario, spec, frames[0], detail, target, min(scales))
        axes, screen = figure.axes[0], FigureCanvasAgg(figure)
        axes.images[0].set_cmap(axes.images[0].get_cmap().resampled(MOVIE_SHADES))
        clock = axes.set_title("t", loc="left", family="monospace")
        figure.set_dpi(MOVIE_PIXELS / width)
        screen.draw()
        figure.set_layout_engine(None)
        pictures, palette = [], None
        for time, frame in zip(times, frames, strict=True):
            axes.images[0].set_data(frame.clip(*min(scales)))
            clock.set_text(f"{symbol} = {factor * time: .{digits}f} {unit}")
            screen.draw()
            picture = Image.fromarray(np.asarray(screen.buffer_rgba())).convert("RGB")
            # The colour bar gives the first frame every colour, and all share its palette.
            palette = palette or picture.quantize(256, Image.Quantize.MAXCOVERAGE)
            pictures.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
    file, timing = io.BytesIO(), {"duration": FRAME_MILLISECONDS, "loop": 0}
    pictures[0].save(file, "gif", save_all=True, append_images=pictures[1:], **timing)
    return file.getvalue()
