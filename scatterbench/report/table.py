"""The summary table, as the terminal and the report both show it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .groups import Group
from .text import printable

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Column:
    heading: str
    key: str
    show: Callable[[Row, str], str]
    numeric: bool = True

    def text(self, row: Row) -> str:
        return "" if pd.isna(row.get(self.key)) else printable(self.show(row, self.key))


def _plain(row: Row, key: str) -> str:
    return f"{row[key]:.6g}" if isinstance(row[key], float) else str(row[key])


def error_text(row: Row, key: str) -> str:
    """An error that the reference cannot resolve is shown as a bound."""
    if row[key] == 0:
        return "0"
    return f"{'<' * bool(row[key] <= row['reference_uncertainty'])}{row[key]:.1e}"


def seconds_text(row: Row, key: str = "seconds") -> str:
    digits = ".3g" if row[key] < 999 else ".0f"
    spread = f" ±{row['seconds_spread'] / 2:.1g}" if pd.notna(row["seconds_spread"]) else ""
    return f"{row[key]:{digits}}{spread}{'*' * (row['timing'] != 'alone')}"


def columns(group: Group, full: bool) -> list[Column]:
    """Those that have a value. The terminal leaves out some, to fit 80 characters."""
    runs, word = group.runs, "error" if group.is_scored else "difference"
    plotted = [name for plot in group.settings["plot"] for name in (plot["x"], *plot["y"])]
    chosen = [
        Column("solver", "spec", _plain, False),
        Column("n", "n", lambda row, key: str(row[key])),
    ]
    chosen += [Column(name, name, _plain) for name in ("k", "angle") if name in group.swept]
    if (runs.status != "ok").any():
        chosen.append(Column("status", "status", _plain, False))
    if full and group.ok.reference.nunique() > 1:
        chosen.append(Column("reference", "reference", _plain, False))
    chosen += [
        Column(f"{part} {word}", f"{part}_error", error_text)
        for part in ("max", "rms", "tip", "end")
        if full or part != "rms"
    ]
    if full and (runs.model_error > 0).any():
        chosen += [
            Column(f"{part} error", f"{part}_error", error_text) for part in ("truncation", "model")
        ]
    chosen += [
        Column("max difference", "max_difference", error_text),
        Column("from", "compared_with", _plain, False),
    ]
    chosen += [
        Column("seconds", "seconds", seconds_text),
        Column("MB", "peak_memory_mb", lambda row, key: f"{row[key]:.0f}"),
    ]
    shown = {column.key for column in chosen} | {"solver", "scenario"}
    extras = ["level_db", "reference_level_db", *plotted]
    if full or group.ok.max_error.isna().all():
        extras += ["boundary_residual", "reflected", "transmitted"]
    chosen += [Column(name, name, _plain) for name in dict.fromkeys(extras) if name not in shown]
    return [column for column in chosen if column.key in runs and runs[column.key].notna().any()]


def footnotes(group: Group) -> list[str]:
    """What the numbers are measured against, and how to read them."""
    ok, notes = group.ok, []
    for reference, runs in ok[ok.reference_uncertainty.notna()].groupby("reference", sort=False):
        notes.append(
            f"Errors are against {reference}, which is uncertain by up to "
            f"{runs.reference_uncertainty.max():.0e}."
        )
    notes += [f"Reference: {note}." for note in ok.reference_note.unique()[:3] if note]
    for spec, runs in ok[ok.model_error > 0].groupby("spec", sort=False):
        notes.append(
            f"{spec} models the real cylinders: up to {runs.model_error.max():.1e} of its error is "
            "that difference from point scatterers, which no n removes."
        )
    if (ok.timing.dropna() != "alone").any():
        notes.append("* Timed while other runs may have shared the machine.")
    return [printable(note) for note in notes]


def messages(group: Group) -> list[tuple[str, str, str]]:
    """(status, which runs, message), with equal messages of one solver gathered."""
    result = []
    for (status, spec, message), runs in group.runs[group.runs.message != ""].groupby(
        ["status", "spec", "message"], sort=False
    ):
        first = runs.iloc[0]
        which = (
            f"{len(runs)} runs"
            if len(runs) > 1
            else f"n = {first['n']}, {group.point(first)}".rstrip(", ")
        )
        result.append((status, printable(f"{spec} ({which})"), printable(message)))
    return result
