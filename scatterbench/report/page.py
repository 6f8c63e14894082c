"""report.html: one file, with its figures inside it."""

import base64
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from ..bench.store.files import atomic_write
from ..bench.store.results import Results
from ..problem.scenario import facts
from . import table, verdict
from .cheapest import cheapest
from .figures.canvas import Target
from .figures.figure_folder import FigureFolder
from .figures.gallery import Gallery
from .figures.maps import geometry_figure
from .figures.style import WIDTH, house_style, render
from .groups import Group, check_solvers, groups, whole_study
from .reproduce import reproduction

# The table beside a figure holds this many rows. The rest of a very long one is left to runs.csv.
SHORT_ROWS, MOST_ROWS = 12, 2000
# With more parts than this, the studies start folded and the findings are a line for each.
OPEN_PARTS = 3


def write_report(
    results: Results,
    folder: Path,
    width: float = WIDTH,
    formats: Sequence[str] = ("png", "pdf"),
    solvers: Sequence[str] | None = None,
) -> None:
    """`solvers` chooses those in the figures. The tables are always whole."""
    check_solvers(results, solvers)
    figures = FigureFolder(folder / "figures")
    gallery, everything = Gallery(figures, width, formats, solvers), groups(results)
    by_study: dict[str, list[Group]] = defaultdict(list)
    for group in everything:
        by_study[group.study].append(group)
    with house_style():
        studies = [_study(members, gallery) for members in by_study.values()]
        scenarios = [_scenario(group) for group in {g.name: g for g in everything[::-1]}.values()][
            ::-1
        ]
    figures.remove_stale()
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
    environment.filters["prose"] = _with_whole_numbers
    environment.filters["breakable"] = lambda spec: Markup("<wbr>").join(
        re.split("(?<=[:,])", spec)
    )
    page = environment.get_template("page.html").render(
        manifest=results.manifest,
        counts=results.runs.status.value_counts().to_dict(),
        is_short=len(everything) <= OPEN_PARTS,
        studies=studies,
        scenarios=scenarios,
    )
    with atomic_write(folder / "report.html") as file:
        file.write(page.encode(errors="replace"))


def _with_whole_numbers(text: str) -> Markup:
    """A browser would otherwise break 1.2e-03 at its hyphen."""
    parts = re.split(r"(-?[0-9.]+e[-+][0-9]+|-[0-9][0-9.]*)", text)
    return Markup("").join(
        Markup('<span class="whole">{}</span>').format(part) if i % 2 else escape(part)
        for i, part in enumerate(parts)
    )


def _scenario(group: Group) -> dict[str, Any]:
    scenario = group.scenario()
    sketch = render(geometry_figure(scenario, Target(width=3.0)), "png")
    return {
        "name": scenario.name,
        "title": scenario.title,
        "geometry": sketch,
        "facts": facts(scenario),
    }


def _study(members: list[Group], gallery: Gallery) -> dict[str, Any]:
    """A study whose figures are all of the whole has one table. Otherwise each scenario has one."""
    whole = whole_study(members)
    pictures, own = gallery.of_study(whole), [gallery.of_group(group, whole) for group in members]
    if len(members) == 1:
        parts = [_part(whole, pictures + own[0])]
    elif any(own) or whole.is_scored:
        parts = [_part(group, drawn) for group, drawn in zip(members, own, strict=True)]
        parts[0]["pictures"] = pictures + own[0]
    else:
        parts = [_part(whole, pictures)]
    headlines = [f"{group.name}: {line}" for group in members if (line := verdict.headline(group))]
    summary = headlines if headlines and not whole.settings["plot"] else [verdict.measured(whole)]
    if verdict.caution(whole):
        summary.append("The true answer is of points, which are a poor model here.")
    return {
        "title": whole.settings["title"] or whole.study,
        "summary": list(filter(None, summary)) or verdict.verdict(whole).remarks,
        "truth": whole.truth,
        "parts": parts,
        "messages": table.messages(members),
    }


def _part(group: Group, pictures: list[Any]) -> dict[str, Any]:
    runs = group.runs
    # The short table keeps the largest n, which the verdict is of.
    short = runs if len(runs) <= SHORT_ROWS else runs[runs.n == runs.n.max()]
    short = short.iloc[:: -(-len(short) // SHORT_ROWS)]
    return {
        "title": group.title if group.name else "",
        "name": group.name,
        "verdict": verdict.verdict(group),
        "cheapest": cheapest(group),
        "short": _table(group, short, full=False),
        "full": _table(group, runs.head(MOST_ROWS), full=True),
        "total": len(runs),
        "footnotes": table.footnotes(group),
        "pictures": pictures,
        "reproduce": reproduction(group),
    }


def _table(group: Group, runs: pd.DataFrame, full: bool) -> dict[str, Any]:
    columns = table.columns(group, full)
    rows = [
        [(c.text(row), "" if pd.isna(row[c.key]) else str(row[c.key]), c.numeric) for c in columns]
        for row in runs.to_dict("records")
    ]
    return {"columns": columns, "rows": rows}
