"""The pluggy hook through which solvers register."""

from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from ..solver import Solver

PROJECT = "scatterbench"
hookspec = pluggy.HookspecMarker(PROJECT)
_mark = pluggy.HookimplMarker(PROJECT)


def hookimpl(function: Any = None, *flags: Any, **options: Any) -> Any:
    """Mark the function through which a plugin offers its solvers, as `@sb.hookimpl`.

    Args:
        function: It must be named `scatterbench_solvers`, take no arguments, and return a list of
            `Solver` classes.
        *flags: Those of pluggy's `HookimplMarker`, which few plugins need.
        **options: The same, by name.

    Returns:
        The same function.
    """
    return _mark(function, *flags, **options)


@hookspec
def scatterbench_solvers() -> "list[type[Solver]]":  # type: ignore[empty-body]
    """The solver classes that this plugin provides."""
