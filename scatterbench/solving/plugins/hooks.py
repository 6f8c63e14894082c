"""The pluggy hook through which solvers register."""

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from ..solver import Solver

PROJECT = "scatterbench"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def scatterbench_solvers() -> "list[type[Solver]]":  # type: ignore[empty-body]
    """The solver classes that this plugin provides."""
