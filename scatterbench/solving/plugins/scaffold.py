"""Writes a new plugin package."""

import re
from pathlib import Path
from string import Template

from ...errors import InputError, brief
from ...files.schema import fold
from .registry import RESERVED, Registry

_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "solver.py.in": "$package/__init__.py",
    "test_solver.py.in": "tests/test_solver.py",
}


def write_plugin(name: str, parent: Path) -> Path:
    """Create the folder `parent/name`, which must not exist yet."""
    if not re.fullmatch(r"(?=.{1,50}$)[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{brief(name)}: a name is letters, digits, - and _, and starts with a letter"
        )
    if fold(name) in {fold(taken) for taken in (*Registry().solvers, *RESERVED)}:
        raise InputError(f"the name {name!r} is taken; choose another")
    folder = parent / name
    if folder.exists():
        raise InputError(f"{folder} already exists, and was left alone")
    words = {
        "name": name,
        "package": f"scatterbench_{fold(name)}",
        "title": fold(name).title().replace("_", "") + "Solver",
    }
    for template, target in _FILES.items():
        text = (Path(__file__).parent / "template" / template).read_text(encoding="utf-8")
        path = folder / Template(target).substitute(words)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(Template(text).substitute(words), encoding="utf-8")
    return folder
