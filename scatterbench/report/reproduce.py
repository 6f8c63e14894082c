"""The commands, and the files that they need, which give a group's runs again."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from .. import limits
from ..bench.planning.suite import Study
from ..bench.store.files import file_name
from ..files.scenario.saving import to_toml, toml_lines
from .groups import Group
from .text import command_line

#: The references and the truncations of one command.
Batch = tuple[tuple[str, ...], tuple[int, ...]]


@dataclass(frozen=True)
class Reproduction:
    """It is for the group's first case, whose swept values are the `point`."""

    point: str
    commands: list[str]
    #: The text of each file that the commands read, by its name.
    files: dict[str, str]
    #: Sentences on what the commands cannot give again.
    notes: list[str]


def reproduction(group: Group) -> Reproduction:
    # A case that was refused has no ka, and is stored without the values that were impossible.
    possible = pd.concat([group.ok, group.runs[group.runs.ka.notna()]])
    if possible.empty:
        return Reproduction("", [], {}, ["Every case was refused, so there is nothing to run."])
    runs = group.runs[group.runs.case == possible.case.iloc[0]]
    # Under the scenario's own name, this would replace the user's file and stored runs.
    stem = f"{file_name(runs.scenario.iloc[0])}-again"
    files = {f"{stem}.toml": to_toml(group.scenario(runs.case.iloc[0]))}
    measurements, commands, unnamed = _measurements(group.settings), list[str](), list[str]()
    for (references, truncations), specs in _batches(group, runs).items():
        calls = {spec: _call(group.results.manifest, spec) for spec in (*specs, *references)}
        unnamed += [spec for spec, call in calls.items() if not call["spec"]]
        if not (solvers := [calls[spec]["spec"] for spec in specs if calls[spec]["spec"]]):
            continue
        # Several references are those of "auto", which also stands in for one that has no name.
        reference = "auto" if references else "none"
        if len(references) == 1:
            reference = calls[references[0]]["spec"] or "auto"
        if measurements:
            suite = f"{stem}-suite-{len(commands) + 1}.toml"
            keys = {"solvers": solvers, "n": truncations, "reference": reference, **measurements}
            files[suite] = toml_lines({"scenarios": f"{stem}.toml", **keys})
            words = ["run", suite]
        else:
            words = ["compare", f"{stem}.toml", *_repeated("--solver", solvers)]
            words += _repeated("-n", list(map(str, truncations)))
            words += ["--reference", reference] * (reference != "auto")
        plugins = [path for call in calls.values() for path in call["plugins"]]
        commands.append(command_line(["scatterbench", *words, *_repeated("--plugin", plugins)]))
    notes = [
        f"A command cannot name {spec}, since no plugin provides it or an option has no form in "
        "text. As a solver it is left out, and as a reference it is replaced by the true answer."
        for spec in dict.fromkeys(unnamed)
    ]
    if not measurements and group.results.measurements.run.isin(runs.run).any():
        notes.append("An earlier command made measurements, which are not repeated here.")
    if len(files[f"{stem}.toml"]) > limits.FILE_BYTES:
        notes.append("This scenario is too large to be read back. Name your own file in its place.")
    return Reproduction(group.point(runs.iloc[0]), commands, files, notes)


def _batches(group: Group, runs: pd.DataFrame) -> dict[Batch, list[str]]:
    """The solvers that share their references and their truncations, and so one command."""
    truncations: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for row in runs.to_dict("records"):
        truncations.setdefault((row["spec"], _references(group, row)), []).append(int(row["n"]))
    batches: dict[Batch, list[str]] = {}
    for (spec, references), own in truncations.items():
        batches.setdefault((references, tuple(sorted(own))), []).append(spec)
    return batches


def _references(group: Group, row: Mapping[str, Any]) -> tuple[str, ...]:
    """The study records those of its last command, and the run may be from an earlier one."""
    last, used = tuple(group.settings["references"]), row["reference"]
    if used in last or (not used and (row["status"] != "ok" or row["reference_note"])):
        return last
    return (used,) if used else ()


def _repeated(flag: str, values: Sequence[str]) -> list[str]:
    return [word for value in dict.fromkeys(values) for word in (flag, value)]


def _call(manifest: Mapping[str, Any], spec: str) -> Mapping[str, Any]:
    """How to name this solver. A folder that does not record that has only its commands."""
    call: Mapping[str, Any] | None = manifest["calls"].get(spec)
    return call or {"spec": spec, "plugins": list(_plugins_in(manifest["commands"]))}


def _plugins_in(commands: Sequence[str]) -> Iterator[str]:
    for command in reversed(commands):
        with suppress(ValueError):  # It may have been quoted for another shell.
            words = shlex.split(command.replace(" --plugin=", " --plugin "))
            yield from (path for flag, path in pairwise(words) if flag == "--plugin")


def _measurements(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A study's measurements, as a suite would give them."""
    keys = Study.measurement_keys()
    return {key: settings[key] or True for key in keys if settings.get(key) is not None}
