"""Finds scenario and suite files, bundled or the user's."""

import os
from pathlib import Path
from typing import Literal

from ..errors import InputError, brief, unknown_name

Kind = Literal["scenario", "suite"]


def bundled(kind: Kind) -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel holds the folder inside the package; a checkout holds it alongside.
    root = (
        package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"
    )
    folder = root / "suites" if kind == "suite" else root
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def locate(kind: Kind, name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """A bundled name, or else a path relative to `folder`, with or without ".toml"."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{brief(name)} is not the name or path of a {kind}")
    known, text = bundled(kind), os.fspath(name).strip()
    if isinstance(name, str) and text.lower() in known:
        return known[text.lower()]
    for spelling in (text, text + ".toml", text.replace("\\", "/")):
        path = folder / os.path.expanduser(spelling)  # noqa: PTH111 - Path's raises on "~nobody"
        if os.path.isfile(path):  # noqa: PTH113 - Path's raises on an over-long name
            return path
    if not isinstance(name, str) or text.lower().endswith(".toml") or "/" in text:
        raise InputError(f"{folder / text}: there is no such {kind} file")
    other: Kind = "scenario" if kind == "suite" else "suite"
    if text.lower() in bundled(other):
        command = "compare" if other == "scenario" else "run"
        raise InputError(f"{text} is a {other}, not a {kind}; use: scatterbench {command} {text}")
    raise unknown_name(kind, text, known)
