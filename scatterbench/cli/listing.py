"""The command `list`."""

import dataclasses
import typing

from . import options as o


def list_everything(plugin: o.Plugins = None) -> None:
    """Show the solvers with their options, the scenarios and the suites."""
    from ..bench.planning.suite import load_suite
    from ..files.bundled import bundled
    from ..files.scenario.loading import load_scenario
    from ..solving.plugins.options import default_of, format_options, option_fields, option_type
    from ..solving.plugins.registry import Registry
    from .tables import print_table

    rows = []
    for name, solver in Registry(plugin or ()).report().solvers.items():
        summary = (solver.__doc__ or "").strip().partition("\n")[0]
        rows.append([name + " *" * solver.compare_by_default, summary])
        for key, field in option_fields(solver).items():
            default, kind = default_of(field), option_type(solver, key)
            text = (
                f"{key} (required)"
                if default is dataclasses.MISSING
                else format_options({key: default})
            )
            if typing.get_origin(kind) is typing.Literal:
                text += f" ({' | '.join(map(str, typing.get_args(kind)))})"
            rows.append(["", f"  {text}"])
    headings = [("name", False), ("description", False)]
    print_table(
        "Solvers and their options (* compared on any scenario when none is named)", headings, rows
    )
    print()
    print_table(
        "Scenarios", headings, ([name, load_scenario(name).title] for name in bundled("scenario"))
    )
    print()
    print_table("Suites", headings, ([name, load_suite(name).title] for name in bundled("suite")))
