"""What the commands for one scenario read and write."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from . import options as o

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure

    from ..problem.scenario import Scenario
    from ..report.figures.canvas import Target


def load(scenario: str, values: list[str] | None) -> "Scenario":
    from ..files.scenario.loading import load_with

    return load_with(scenario, o.pairs("--set", values))


def beside_wavenumber(values: list[str] | None) -> dict[str, object]:
    """The values of --set, for a title that has the wavenumber already or has no use for it."""
    from ..files.scenario.incident_table import WAVENUMBERS

    changes = o.pairs("--set", values)
    return {name: value for name, value in changes.items() if name not in WAVENUMBERS}


class Outputs:
    """Made before the work, so that a bad name costs none of it."""

    def __init__(
        self,
        given: list[Path] | None,
        scenario: "Scenario",
        endings: Sequence[str],
        data: Sequence[str],
        width: float | None,
        changes: Mapping[str, object],
    ) -> None:
        """The `changes` are values that were set, for the figure's title to give."""
        from ..bench.store.export import FIGURE_FORMATS, checked_paths
        from ..bench.store.files import file_name

        folder, stem = Path("results", "local"), file_name(scenario.name)
        self._given = given or [folder / f"{stem}-{ending}" for ending in endings]
        self._paths, self._width = checked_paths(self._given, (*FIGURE_FORMATS, *data)), width
        self._remark = ", ".join(f"{name} = {value}" for name, value in changes.items())
        # The values, if they are saved, say whether the files of the default names have changed.
        defaults = [] if given else self._paths
        self._defaults = sorted(defaults, key=lambda path: path.suffix not in data)
        #: Whether the user asked for the values, and not only for a picture.
        self.names_data = any(path.suffix.lower() in data for path in given or ())

    def save(
        self,
        values: "Mapping[str, np.ndarray]",
        draw: "Callable[[Target], Figure]",
        columns: "Mapping[str, np.ndarray] | None" = None,
    ) -> None:
        """If some of the `values` are matrices, a .csv gets the `columns` instead."""
        from ..bench.store.earlier import keeping_earlier
        from ..bench.store.export import DATA_FORMATS, save_values
        from ..bench.store.files import atomic_write
        from ..report.figures.canvas import Target
        from ..report.figures.gallery import SQUARE_WIDTH
        from ..report.figures.style import house_style, render

        figure = None
        with keeping_earlier(self._defaults):
            for path, given in zip(self._paths, self._given, strict=True):
                if path.suffix.lower() in DATA_FORMATS:
                    save_values(
                        path, columns if columns and path.suffix.lower() == ".csv" else values
                    )
                else:
                    with house_style():
                        figure = figure or draw(
                            Target(None, self._width or SQUARE_WIDTH, self._remark)
                        )
                    with atomic_write(path) as file:
                        file.write(render(figure, path.suffix.lower()[1:]))
                print(given)
