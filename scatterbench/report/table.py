"""The summary table, as the terminal and the report both show it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..problem.scenario import MODELS
from .groups import Group, plain
from .rates import measured_errors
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
    absolute = "max_error" if key == "relative_error" else key
    stem = absolute.removesuffix("_error").removesuffix("_median")
    floor = row.get(f"{stem}_uncertainty", row["reference_uncertainty"])
    is_bound = absolute.endswith("_error") and row[absolute] <= floor
    return f"{'<' * bool(is_bound)}{row[key]:.1e}"


def rounded_seconds(seconds: float) -> str:
    """To three digits, but never as a power of ten above 1."""
    return f"{seconds:.3g}" if seconds < 999 else f"{seconds:.0f}"


def seconds_text(row: Row, key: str = "seconds") -> str:
    spread = f" ±{row['seconds_spread'] / 2:.1g}" if pd.notna(row["seconds_spread"]) else ""
    return f"{rounded_seconds(row[key])}{spread}{'*' * (row['timing'] != 'alone')}"


def columns(group: Group, full: bool) -> list[Column]:
    """Those that have a value. The terminal leaves out some, to fit 80 characters."""
    runs, word = group.runs, "error" if group.is_scored else "difference"
    plotted = [name for plot in group.settings["plot"] for name in (plot["x"], *plot["y"])]
    chosen = [
        *([] if group.name else [Column("scenario", "scenario", _plain, False)]),
        Column("solver", "spec", _plain, False),
        Column("n", "n", lambda row, key: str(row[key])),
    ]
    chosen += [
        Column(plain(name), name, lambda row, key: group.text(key, row[key]))
        for name in group.varied
    ]
    if (runs.status != "ok").any():
        chosen.append(Column("status", "status", _plain, False))
    if full and group.ok.reference.nunique() > 1:
        chosen.append(Column("reference", "reference", _plain, False))
    chosen += [
        Column(f"max {word}", "max_error", error_text),
        Column("relative", "relative_error", error_text),
    ]
    parts = ("rms", "tip", "end", "multipole") if full else ("tip", "end")
    chosen += [
        Column(f"{part} {word}" if full else part, f"{part}_error", error_text) for part in parts
    ]
    for name in measured_errors(runs):
        unit = " (dB)" * (name == "insertion_loss_error")
        # The verdict judges a far field by its median error.
        for key in [name, *["far_field_median_error"] * (name == "far_field_error")]:
            heading = key.replace("_", " ").replace("error", word)
            chosen.append(Column(heading + unit, key, error_text))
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
    item = "[0-9]" if full else "0"
    extras += list(runs.filter(regex=f"^(far_field|probe|coefficient|guided)_{item}_abs$"))
    extras += list(runs.filter(regex=f"^insertion_loss_{item}$"))
    channels = "power_(guided|radiated|absorbed|launched|extinction)"
    extras += list(runs.filter(regex=f"^(relative_force_|{channels})")) * full
    if full or group.ok.max_error.isna().all():
        extras += ["boundary_residual", "reflected", "transmitted", "absorbed"]
    chosen += [Column(name, name, _plain) for name in dict.fromkeys(extras) if name not in shown]
    return [column for column in chosen if column.key in runs and runs[column.key].notna().any()]


def footnotes(group: Group) -> list[str]:
    """What the numbers are measured against, and how to read them."""
    ok, notes = group.ok, []
    for reference, runs in ok[ok.reference_uncertainty.notna()].groupby("reference", sort=False):
        notes.append(
            f"An error is the distance from the true answer for {group.truth}. That is from the "
            f"solver {reference}, and is uncertain by up to {runs.reference_uncertainty.max():.0e}."
        )
    if ok.tip_error.notna().any():
        notes.append(
            "Coefficients 0 to n of each array are scored: tip is index 0, end is the last, and "
            "relative is the largest error over the largest coefficient."
        )
    notes += [f"Reference: {note}." for note in ok.reference_note.unique()[:3] if note]
    for spec, runs in ok[ok.model_error > 0].groupby("spec", sort=False):
        is_points = runs.truth_model.iloc[0] == "points"
        own, other = (MODELS[m] for m in ("cylinders", "points")[:: 1 if is_points else -1])
        notes.append(
            f"{spec} solves {own}: up to {runs.model_error.max():.1e} of its error is their "
            f"difference from {other}, which no n removes."
        )
    if (ok.timing.dropna() != "alone").any():
        notes.append("* Timed while other runs may have shared the machine.")
    return [printable(note) for note in notes]


def messages(members: Sequence[Group]) -> list[tuple[str, str, str]]:
    """(status, which runs, message), with each message once however many runs share it."""
    runs, result = pd.concat([group.runs for group in members]), []
    for (status, message), own in runs[runs.message != ""].groupby(
        ["status", "message"], sort=False
    ):
        first, where = own.iloc[0], ", ".join(own.scenario.unique()[:4]) if len(members) > 1 else ""
        point = next(g for g in members if first.name in g.runs.index).point(first)
        which = f"{len(own)} runs" if len(own) > 1 else f"n = {first['n']}"
        details = ", ".join(filter(None, [where, which, point if own.case.nunique() == 1 else ""]))
        result.append(
            (status, printable(f"{', '.join(own.spec.unique())} ({details})"), printable(message))
        )
    return _folded(result)


def _folded(messages: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """Of messages that differ only in their numbers, the first stands for all."""
    kinds: dict[tuple[str, str], list[tuple[str, str, str]]] = {}
    for message in messages:
        kinds.setdefault((message[0], re.sub(r"[-+]?[0-9][-+0-9.,e]*", "", message[2])), []).append(
            message
        )
    result = []
    for alike in kinds.values():
        status, which, text = alike[0]
        result += (
            alike
            if len(alike) <= 2 or (status == "ok" and len(alike) <= 6)
            else [(status, which, f"{text} (and {len(alike) - 1} more like it, in runs.csv)")]
        )
    return result
