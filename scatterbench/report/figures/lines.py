"""What the figures with a point for each run share: their lines and axis labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..groups import Group, plain
from .names import column_name
from .style import line_styles, nested
from .typesetting import figure_text

MOST_LINES = 16


@dataclass(frozen=True)
class Line:
    label: str
    runs: pd.DataFrame
    style: dict[str, Any]


def axis_label(group: Group, column: str, given: str = "") -> str:
    return figure_text(given or column_name(group, column), 60)


def lines_of(group: Group, runs: pd.DataFrame, x: str, apart: Sequence[str] = ()) -> list[Line]:
    """One for each solver, and each value of the columns `apart`.

    The option on the x axis is left out of the label.
    """
    specs, details = [], []
    label_of = cache(group.label if group.is_scored else group.short_label)
    for row in runs.to_dict("records"):
        options = ",".join(o for o in row["options"].split(",") if not o.startswith(f"{plain(x)}="))
        specs.append(label_of(f"{row['solver']}:{options}".removesuffix(":")))
        details.append(
            [row[c] if c == "scenario" else f"{plain(c)} = {group.text(c, row[c])}" for c in apart]
        )
    is_one_solver = len(set(specs)) == 1
    labels = [
        ", ".join(own if own and is_one_solver else [spec, *own])
        for spec, own in zip(specs, details, strict=True)
    ]
    parts = [
        p
        for p in runs.groupby([np.array(labels), runs.solver], sort=False)
        if (p[1].status == "ok").any()
    ][:MOST_LINES]
    styles = line_styles([solver for (_, solver), _ in parts], group.results.manifest)
    return [
        Line(label, part, nested(style, rank, len(parts)) if len(parts) <= 4 else style)
        for rank, (((label, _), part), style) in enumerate(zip(parts, styles, strict=True))
    ]
