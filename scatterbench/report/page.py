"""report.html: one file, with its figures inside it."""

import base64
import shlex
from collections import defaultdict
from typing import Any

import jinja2
import pandas as pd

from ..bench.store.files import atomic_write, file_name
from ..bench.store.folder import Store
from ..bench.store.results import Results
from ..problem.incident import LineSource
from ..problem.scenario import Scenario
from ..problem.scenario_tables import to_toml
from . import table, verdict
from .figure_folder import FigureFolder
from .gallery import Gallery
from .groups import Group, groups
from .maps import geometry_figure
from .style import house_style, render

# A longer table starts folded; the rest of a very long one is left to runs.csv.
OPEN_ROWS, MOST_ROWS = 24, 2000


def write_report(results: Results, store: Store) -> None:
    folder = FigureFolder(store.folder / "figures")
    gallery = Gallery(store, folder)
    by_scenario: dict[str, list[Group]] = defaultdict(list)
    by_study: dict[str, list[Group]] = defaultdict(list)
    for group in groups(results):
        by_scenario[group.name].append(group)
        by_study[group.study].append(group)
    with house_style():
        scenarios = [_scenario(members, gallery) for members in by_scenario.values()]
        studies = [
            {"title": members[0].settings["title"] or name, "pictures": pictures}
            for name, members in by_study.items()
            if (pictures := gallery.of_study(members))
        ]
    folder.remove_stale()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_url"] = lambda png: (
        "data:image/png;base64," + base64.b64encode(png).decode()
    )
    page = environment.get_template("page.html").render(
        manifest=results.manifest,
        counts=results.runs.status.value_counts().to_dict(),
        scenarios=scenarios,
        studies=studies,
    )
    with atomic_write(store.folder / "report.html") as file:
        file.write(page.encode(errors="replace"))


def _scenario(members: list[Group], gallery: Gallery) -> dict[str, Any]:
    scenario = members[0].scenario()
    return {
        "name": scenario.name,
        "title": members[0].title,
        "geometry": render(geometry_figure(scenario), "png"),
        "facts": _facts(scenario),
        "parts": [_part(group, gallery) for group in members],
    }


def _facts(scenario: Scenario) -> dict[str, str]:
    def distinct(values: list[float]) -> str:
        return ", ".join(dict.fromkeys(f"{value:.4g}" for value in values))

    wave, arrays = scenario.incident, scenario.arrays
    finite = sum(array.count is not None for array in arrays)
    return {
        "Incident wave": "line source at ({:.4g}, {:.4g})".format(*wave.source)
        if isinstance(wave, LineSource)
        else f"plane, from {wave.angle:.4g} rad",
        "Wavenumber k": f"{wave.k:.6g}",
        "Arrays": f"{len(arrays) - finite} semi-infinite" + f", {finite} finite" * bool(finite),
        "ks": distinct([wave.k * array.spacing for array in arrays]),
        "ka": distinct([wave.k * array.radius for array in arrays]),
        "Self term": scenario.self_term,
    }


def _part(group: Group, gallery: Gallery) -> dict[str, Any]:
    columns = table.columns(group, full=True)
    return {
        "title": group.settings["title"] or group.study,
        "verdict": verdict.verdict(group),
        "cheapest": verdict.cheapest(group),
        "columns": columns,
        "rows": [
            [
                (c.text(row), "" if pd.isna(row[c.key]) else str(row[c.key]), c.numeric)
                for c in columns
            ]
            for row in group.runs.head(MOST_ROWS).to_dict("records")
        ],
        "total": len(group.runs),
        "open": len(group.runs) <= OPEN_ROWS,
        "footnotes": table.footnotes(group),
        "messages": table.messages(group),
        "pictures": gallery.of_group(group),
        "reproduce": _reproduce(group),
    }


def _reproduce(group: Group) -> dict[str, Any]:
    """A scenario file and a command for the group's first case."""
    runs = group.runs[group.runs.case == group.runs.case.iloc[0]]
    file = f"{file_name(group.name)}.toml"
    words = ["scatterbench", "compare", file]
    words += [word for spec in runs.spec.unique() for word in ("--solver", spec)]
    words += [word for n in runs.n.unique() for word in ("-n", str(n))]
    if len(references := group.settings["references"]) <= 1:
        words += ["--reference", references[0] if references else "none"]
    return {
        "file": file,
        "toml": to_toml(group.scenario()),
        "command": shlex.join(words),
        "point": group.point(runs.iloc[0]),
    }
