"""Decides which figures a study gets, and saves them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.figure import Figure

from ...bench.curve_table import is_nothing_absorbed
from ...bench.measurements.field_map import FieldMap
from ...bench.planning.suite import Plot
from ...bench.store.files import file_name
from ...errors import InputError, warn
from ...files.scenario.incident_table import WAVENUMBERS
from ..groups import Group, gives_true_answer, plain
from . import curves, sweeps
from .by_index import coefficient_figure, error_figure
from .canvas import Target
from .dispersion import stored_dispersion_figure
from .far_field import far_field_figure
from .figure_folder import FigureFolder
from .maps import colour_limits, field_figure
from .style import render

# A sweep with more cases than this gets no figure for each case.
MOST_CASES, MOST_MAPS = 4, 24
# Maps and polar plots are nearly square, and need no more inches than this.
SQUARE_WIDTH = 4.7
# The measured values that get a figure against what was swept, by kind.
_MEASURED = (
    r"^(?:(far_field|probe|coefficient|guided)_[0-9]_abs|(insertion_loss)_[0-9]"
    r"|(force)_[0-9]+_[0-9]+|(power)_(?:guided_[0-9]+_[0-9]+|radiated|absorbed))$"
)
Drawn = tuple[str, str, Figure | None]


@dataclass(frozen=True)
class Picture:
    caption: str
    png: bytes


class Gallery:
    def __init__(
        self,
        folder: FigureFolder,
        width: float,
        formats: Sequence[str],
        solvers: Sequence[str] | None,
    ) -> None:
        self._folder, self._formats, self._solvers = folder, formats, solvers
        self._wide, self._square = Target(width=width), Target(width=min(width, SQUARE_WIDTH))

    def of_group(self, group: Group, study: Group) -> list[Picture]:
        shown = group.only(self._solvers)
        figures = self._figures(shown, study) if len(shown.ok) else ()
        return [
            self._save([group.study, group.name, kind], caption, figure)
            for kind, caption, figure in figures
            if figure
        ]

    def of_study(self, study: Group) -> list[Picture]:
        pictures = []
        for plot in study.settings["plot"]:
            try:
                if figure := sweeps.custom(study.only(self._solvers), plot, self._wide):
                    pictures.append(
                        self._save([study.study, plot["y"][0].replace("_", "-")], "", figure)
                    )
            except InputError as error:
                warn(f"a plot was left out: {error}")
        return pictures

    def _figures(self, group: Group, study: Group) -> Iterator[Drawn]:
        settings, runs, wide = group.settings, group.contenders, self._wide
        wanted = settings["figures"]
        if wanted is None:
            usual = ["errors", "convergence", "work", "sweep", "far_field", "dispersion"]
            wanted = [] if settings["plot"] or settings["field"] else usual
        word = "Error" if group.is_scored else "Difference"
        envelope = "Long curves show their upper envelope. A signed index puts array 1 at −m − 1."
        for _, case in (
            group.runs.groupby("case", sort=False) if runs.case.nunique() <= MOST_CASES else ()
        ):
            one = replace(group, runs=case)
            if "errors" in wanted:
                yield (
                    "errors",
                    f"{word} in each monopole coefficient A. {envelope}",
                    error_figure(one, wide),
                )
            if "coefficients" in wanted:
                yield (
                    "coefficients",
                    f"The monopole coefficients. {envelope}",
                    coefficient_figure(one, wide),
                )
            if (
                "far_field" in wanted
                and settings["far_field"]
                and len(settings["far_field"]["angles"]) > 8
            ):
                yield (
                    "far-field",
                    "The truth is left out where it is not known to 5%.",
                    far_field_figure(one, self._square),
                )
        if runs.n.nunique() > 1 and "convergence" in wanted:
            order = " The legend gives the slope fitted in each panel." if group.is_scored else ""
            yield (
                "convergence",
                f"{word} against truncation.{order}",
                curves.against(group, "n", wide),
            )
        if runs.n.nunique() > 1 and "work" in wanted:
            yield (
                "work",
                f"{word} against time. Each point is one n.",
                curves.against(group, "seconds", wide),
            )
        if "dispersion" in wanted:
            yield "dispersion", "", stored_dispersion_figure(group, wide)
        if "sweep" in wanted:
            yield from sweep_figures(group, wide)
        if settings["field"]:
            for figure in map_figures(group, study, self._square):
                yield (
                    "field",
                    "The arrow is the incident wave. Thin cylinders are enlarged.",
                    figure,
                )

    def _save(self, words: list[str], caption: str, figure: Figure) -> Picture:
        files = {kind: render(figure, kind) for kind in dict.fromkeys(["png", *self._formats])}
        name = file_name("-".join(dict.fromkeys(filter(None, words))))
        self._folder.add(name, {kind: files[kind] for kind in self._formats})
        return Picture(caption, files["png"])


def described(**keys: Any) -> dict[str, Any]:
    return Plot.read(keys).model_dump()


def sweep_figures(group: Group, target: Target) -> Iterator[Drawn]:
    """Errors and measured values against each swept column, and a colour map over two."""
    runs, word = group.runs, "Error" if group.is_scored else "Difference"
    swept = [name for name in group.swept if name in runs and runs[name].nunique() > 1]
    values = [name for name in runs.filter(regex=_MEASURED) if runs[name].notna().any()]
    values = [name for name in values if not is_nothing_absorbed(name, runs[name])]
    kinds: dict[str, list[str]] = {}
    for name in values:
        kinds.setdefault("".join(re.findall(_MEASURED, name)[0]), []).append(name)
    varied, last = [name for name in swept if name in group.varied], group.only(n=runs.n.max())
    if len(varied) == 2:
        errors = [y for y in ("max_error", "max_difference") if group.contenders[y].notna().any()][
            :1
        ]
        for y in errors + [names[0] for names in kinds.values()]:
            plot = described(
                x=varied[0], y=y, across=varied[1], title=f"{group.title}, n = {runs.n.max()}"
            )
            yield (
                f"map-{y.replace('_', '-')}",
                "Skipped runs are grey.",
                sweeps.custom(last, plot, target),
            )
    for name in swept:
        yield (
            f"sweep-{plain(name)}",
            f"{word} against {plain(name)}.",
            curves.against(group, name, target),
        )
    for kind, names in kinds.items() if len(swept) == 1 else ():
        truths = [f"reference_{name}" for name in names if f"reference_{name}" in runs]
        plot = described(x=swept[0], y=names + truths)
        yield kind.replace("_", "-"), "", sweeps.custom(last, plot, target)


def map_figures(group: Group, study: Group, target: Target) -> Iterator[Figure]:
    """All the maps of a study are on one colour scale."""
    spec, picture = FieldMap.read(group.settings["field"]), group.results.picture
    every = [
        shown for run in study.ok.run.head(10 * MOST_MAPS) if (shown := picture(run)) is not None
    ]
    for row in group.ok.head(MOST_MAPS).to_dict("records"):
        if (shown := picture(row["run"])) is not None:
            # The title has the wavenumber already, in whatever terms it was swept.
            point = [] if set(group.varied) <= WAVENUMBERS.keys() else [group.point(row)]
            # The true answer is the same at any n.
            n = "" if gives_true_answer(row["solver"]) else f"n = {row['n']}"
            detail = ", ".join(filter(None, [*point, group.short_label(row["spec"]), n]))
            scenario, limits = group.scenario(row["case"]), colour_limits(spec, every)
            wave = group.results.manifest["waves"].get(row["case"], "")
            yield field_figure(scenario, spec, shown, detail, target, limits, wave)
