"""Decides which figures a study gets, and saves them."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from ..bench.measurements.field_map import FieldMap
from ..bench.store.files import file_name
from ..bench.store.folder import Store
from . import curves
from .errors import error_figure
from .figure_folder import FigureFolder
from .groups import Group
from .maps import field_figure
from .style import render

# A sweep with more cases than this gets no figure for each case.
MOST_CASES, MOST_MAPS = 4, 24


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes


class Gallery:
    def __init__(self, store: Store, folder: FigureFolder) -> None:
        self._store, self._folder = store, folder

    def of_group(self, group: Group) -> list[Picture]:
        return [
            self._save([group.study, group.name, kind], caption, figure)
            for kind, caption, figure in self._figures(group)
            if figure
        ]

    def of_study(self, groups: list[Group]) -> list[Picture]:
        runs, first = pd.concat([group.runs for group in groups]), groups[0]
        return [
            self._save([first.study, plot["y"][0].replace("_", "-")], plot["title"], figure)
            for plot in first.settings["plot"]
            if (figure := curves.custom(runs, plot, first.results.manifest["colours"]))
        ]

    def _figures(self, group: Group) -> Iterator[tuple[str, str, Figure | None]]:
        settings, runs = group.settings, group.contenders
        wanted = settings["figures"]
        if wanted is None:
            wanted = (
                []
                if settings["plot"] or settings["field"]
                else ["errors", "convergence", "work", "sweep"]
            )
        word = "Error" if group.is_scored else "Difference"
        if "errors" in wanted and runs.case.nunique() <= MOST_CASES:
            for _, case in runs.groupby("case", sort=False):
                yield "errors", f"{word} in each coefficient.", error_figure(group, case)
        if runs.n.nunique() > 1:
            if "convergence" in wanted:
                order = " The order p is fitted to error ∝ n⁻ᵖ in each panel." * group.is_scored
                yield (
                    "convergence",
                    f"{word} against truncation.{order}",
                    curves.against(group, "n"),
                )
            if "work" in wanted:
                yield "work", f"{word} against time, as n grows.", curves.against(group, "seconds")
        for name in group.swept if "sweep" in wanted else ():
            if name in runs:
                yield f"sweep-{name}", f"{word} against {name}.", curves.against(group, name)
        for row in group.ok.head(MOST_MAPS).to_dict("records") if settings["field"] else ():
            if (shown := self._store.picture(row["run"])) is not None:
                spec = FieldMap.read({k: v for k, v in settings["field"].items() if v is not None})
                title = ", ".join(filter(None, [group.title, group.point(row)]))
                caption = f"From {row['spec']} at n = {row['n']}. Thin cylinders are enlarged."
                yield (
                    "field",
                    caption,
                    field_figure(group.scenario(row["case"]), spec, shown, title),
                )

    def _save(self, words: list[str], caption: str, figure: Figure) -> Picture:
        files = {kind: render(figure, kind) for kind in ("png", "pdf")}
        self._folder.add(file_name("-".join(dict.fromkeys(filter(None, words)))), files)
        return Picture(caption, files["png"])
