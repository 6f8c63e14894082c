"""The commands `plugin new` and `plugin check`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as o
from .streams import output_to_stderr, say

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Start a solver plugin, or check one."
)


@app.command()
def new(name: Annotated[str, typer.Argument(metavar="NAME", help="The solver's name.")]) -> None:
    """Write an installable package with a working solver and a test."""
    from ..solving.plugins.scaffold import write_plugin

    folder = write_plugin(name, Path())
    print(folder)
    say(f'next: pip install -e "./{folder}[test]", and then: scatterbench plugin check {name}')


@app.command()
def check(
    name: Annotated[str, typer.Argument(metavar="NAME[:key=value,...]", help="The solver.")],
    plugin: o.Plugins = None,
) -> None:
    """Check a solver's shapes, determinism, invariance and convergence."""
    from ..solving.plugins.conformance import findings
    from ..solving.plugins.registry import Registry
    from .tables import print_table

    with output_to_stderr():
        registry = Registry(plugin or ()).report()
        found = list(findings(registry.create(name), registry))
    headings = [(heading, False) for heading in ("case", "check", "result", "detail")]
    print_table(name, headings, ([f.case, f.check, f.status, f.message] for f in found))
    statuses = [finding.status for finding in found]
    print("\n" + ", ".join(f"{statuses.count(s)} {s}" for s in ("passed", "failed", "skipped")))
    if "failed" in statuses:
        raise typer.Exit(1)
