"""The command, and the files that it needs, which give a group's runs again."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ..bench.planning.suite import Study
from ..bench.store.files import file_name
from ..files.scenario.saving import to_toml, toml_lines
from .groups import Group
from .text import command_line


@dataclass(frozen=True)
class Reproduction:
    """It is for the group's first case, whose swept values are the `point`."""

    point: str
    #: Empty if no solver of the group can be named in a command.
    command: str
    #: The text of each file that the command reads, by its name.
    files: dict[str, str]
    #: The solvers that were given as Python classes, and so are not in the command.
    left_out: list[str]


def reproduction(group: Group) -> Reproduction:
    case = next(iter(group.ok.case), group.runs.case.iloc[0])
    runs, settings = group.runs[group.runs.case == case], group.settings
    specs, references = list(runs.spec.unique()), settings["references"]
    calls = {spec: _call(group.results.manifest, spec) for spec in (*specs, *references)}
    solvers = [calls[spec]["spec"] for spec in specs if calls[spec]["spec"]]
    # Several references are those of "auto", which also stands in for one that has no name.
    reference = "auto" if references else "none"
    if len(references) == 1:
        reference = calls[references[0]]["spec"] or "auto"
    truncations = [int(n) for n in runs.n.unique()]
    # Under the scenario's own name, this would replace the user's file and stored runs.
    stem = f"{file_name(runs.scenario.iloc[0])}-again"
    files = {f"{stem}.toml": to_toml(group.scenario(case))}
    if measurements := _measurements(settings):
        keys = {"solvers": solvers, "n": truncations, "reference": reference, **measurements}
        files[f"{stem}-suite.toml"] = toml_lines({"scenarios": f"{stem}.toml", **keys})
        words = ["run", f"{stem}-suite.toml"]
    else:
        words = ["compare", f"{stem}.toml", *_repeated("--solver", solvers)]
        words += _repeated("-n", list(map(str, truncations)))
        words += ["--reference", reference] * (reference != "auto")
    words += _repeated("--plugin", [path for call in calls.values() for path in call["plugins"]])
    return Reproduction(
        group.point(runs.iloc[0]),
        command_line(["scatterbench", *words]) if solvers else "",
        files,
        [spec for spec, call in calls.items() if not call["spec"]],
    )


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
