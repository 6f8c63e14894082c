"""Where a figure is drawn: on the user's axes, in a new pyplot figure, or off screen at a width."""

import io
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text

from ...errors import InputError, brief
from .typesetting import shortened, typeset

Entries = Sequence[tuple[Artist, str]]
# The mean width of a character, over the font's size.
CHARACTER = 0.6
# Below this many inches, panels go one under another.
NARROW = 5.0


def _wrapped(title: str, room: int) -> list[str]:
    """Its lines, typeset, which break neither an equation nor a solver's name.

    They are as even as can be, so that no word is left alone on the last.
    """
    wrap = partial(textwrap.wrap, title.replace(" = ", "\xa0=\xa0"), break_on_hyphens=False)
    lines = wrap(room)
    if len(lines) > 1:
        narrower = (wrap(width, break_long_words=False) for width in range(room // 2, room))
        fitting = (own for own in narrower if max(map(len, own)) <= room)
        lines = next((own for own in fitting if len(own) == len(lines)), lines)
    return [typeset(line.replace("\xa0=\xa0", " = ")) for line in lines]


def _characters(inches: float, setting: Any) -> int:
    """How many fit in this width, in the font size of this rcParams key."""
    size = FontProperties(size=matplotlib.rcParams[setting]).get_size_in_points()
    return max(12, int(72 * inches / (CHARACTER * size)))


def _wording(legend: Legend) -> list[str]:
    return [text.get_text() for text in (legend.get_title(), *legend.get_texts())]


class _Fitted(ConstrainedLayoutEngine):
    """Wraps the title, and lays the legend out again, whenever the figure's width has changed.

    One that the user has changed or removed is theirs, and is left alone.
    """

    title = ""
    entries: Entries = ()
    _width = 0.0
    # What was drawn, and its wording then.
    _heading: tuple[Text, str] | None = None
    _legend: tuple[Legend, list[str]] | None = None

    def fit(self, figure: Figure) -> int:
        """Returns the lines of text that this takes."""
        self._width = figure.get_figwidth()
        with matplotlib.rc_context(self.settings):
            return self._fit_title(figure) + self._fit_legend(figure)

    def _fit_title(self, figure: Figure) -> int:
        if not self.title or (self._heading and self._heading[0].get_text() != self._heading[1]):
            return 0
        lines = _wrapped(self.title, self.title_room(self._width))
        text = self._heading[0] if self._heading else figure.suptitle("", fontsize=self.title_size)
        text.set_text("\n".join(lines))
        self._heading = text, text.get_text()
        return len(lines)

    def _fit_legend(self, figure: Figure) -> int:
        if not self.entries:
            return 0
        if self._legend:
            old, wording = self._legend
            if old not in figure.legends or not old.get_visible() or _wording(old) != wording:
                return 0
            figure.legends.remove(old)
        room, settings = self.legend_room(self._width), matplotlib.rcParams
        # The characters that a key takes, with the gap between it and its label.
        ems = settings["legend.handlelength"] + settings["legend.handletextpad"]
        key = math.ceil(ems / CHARACTER)
        beside = max(room - key - 1, 5)
        wrapped = [_wrapped(label, beside) or [""] for _, label in self.entries]
        longest = min(beside, max(len(label) for _, label in self.entries))
        across = max(1, min(len(wrapped), room // (longest + key)))
        rows = -(-len(wrapped) // across)
        legend = figure.legend(
            [handle for handle, _ in self.entries],
            ["\n".join(lines) for lines in wrapped],
            loc="outside lower center",
            ncols=-(-len(wrapped) // rows),
            frameon=False,
            columnspacing=1.2,
        )
        self._legend = legend, _wording(legend)
        return rows + sum(len(lines) - 1 for lines in wrapped)

    def start(self, title: str, entries: Entries) -> None:
        """The fonts are those of now, whatever rcParams hold when the figure is drawn."""
        self.title, self.entries = title, entries
        self.settings = dict(matplotlib.rcParams.find_all("^(legend|font|text|mathtext)[.]"))
        self.title_size = FontProperties(
            size=matplotlib.rcParams["axes.titlesize"]
        ).get_size_in_points()
        self._rooms = [_characters(100, key) / 100 for key in ("axes.titlesize", "legend.fontsize")]

    def title_room(self, inches: float) -> int:
        return max(12, int(inches * self._rooms[0]))

    def legend_room(self, inches: float) -> int:
        return max(16, int(inches * self._rooms[1]))

    def execute(self, fig: Figure) -> Any:
        if self._width and self._width != fig.get_figwidth():
            self.fit(fig)
        return super().execute(fig)


class _ShownOnce(Figure):
    """As a cell's value a notebook would show it, and then again as pyplot's open figure."""

    def _ipython_display_(self) -> None:
        from IPython.display import publish_display_data
        from matplotlib import pyplot

        self.savefig(png := io.BytesIO(), format="png")
        publish_display_data({"image/png": png.getvalue(), "text/plain": repr(self)})
        pyplot.close(self)


@dataclass(frozen=True)
class Canvas:
    figure: Figure
    axes: list[Any]
    target: "Target"

    def finish(self, title: str, entries: Entries = ()) -> Figure:
        title = shortened(", ".join(filter(None, [title, self.target.remark])), 160)
        entries = [(handle, shortened(label, 90)) for handle, label in entries]
        engine = self.figure.get_layout_engine()
        if self.target.ax is None and isinstance(engine, _Fitted):
            engine.start(title, entries)
            lines = engine.fit(self.figure)
            if self.target.width:
                self.figure.set_figheight(self.figure.get_figheight() + 0.17 * lines)
            return self.figure
        first = self.axes[0]
        inches = first.get_position().width * self.figure.get_figwidth()
        first.set_title("\n".join(_wrapped(title, _characters(inches, "axes.titlesize"))))
        if entries:
            handles, labels = zip(*entries, strict=True)
            first.legend(handles, list(map(typeset, labels)), fontsize="small")
        return self.figure


@dataclass(frozen=True)
class Target:
    """With neither `ax` nor a `width` in inches, it is a new pyplot figure of the usual size."""

    ax: Any = None
    width: float | None = None
    #: Words to add to the title.
    remark: str = ""

    @property
    def given(self) -> list[Axes]:
        axes = [] if self.ax is None else list(np.ravel(self.ax))
        if not all(isinstance(one, Axes) for one in axes):
            raise InputError(f"ax = {brief(self.ax)}: must be matplotlib axes")
        return axes

    @property
    def inches(self) -> float:
        return float(self.width or matplotlib.rcParams["figure.figsize"][0])

    def room_for(self, panels: int) -> int:
        """As many of these panels as it can hold."""
        return min(panels, len(self.given) or panels)

    def open(
        self,
        panels: int = 1,
        across: int = 1,
        aspect: float = 0.5,
        polar: bool = False,
        **sharing: Any,
    ) -> Canvas:
        """`aspect` is a panel's height over its width, with its labels, at the full width."""
        if axes := self.given:
            if polar and axes[0].name != "polar":
                raise InputError('ax must be polar: make it with projection="polar"')
            figure = axes[0].figure
            return Canvas(figure.figure, axes[:panels], self)
        is_narrow = self.inches < NARROW
        across = min(panels, (across + 1) // 2 if is_narrow else across)
        down, engine = -(-panels // across), _Fitted(compress=aspect >= 0.8 and panels == 1)
        height = down * max(aspect * self.inches / across, 2.15 if down == 1 else 1.45)
        if self.width:
            figure = Figure(figsize=(self.width, height), layout=engine)
        else:
            from matplotlib import pyplot

            size = (self.inches, height + 0.8) if down > 1 else None
            figure = pyplot.figure(figsize=size, layout=engine, FigureClass=_ShownOnce)
        grid = figure.subplots(down, across, squeeze=False, subplot_kw={"polar": polar}, **sharing)
        for unused in grid.flat[panels:]:
            unused.remove()
        return Canvas(figure, list(grid.flat[:panels]), self)
