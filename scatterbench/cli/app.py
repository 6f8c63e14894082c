"""The `scatterbench` command. Heavy imports wait inside the commands, to keep --help quick."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from ..errors import InputError, ScatterbenchWarning, Unsupported, describe
from . import bands, listing, modes, plugin, pulse, running, solving, sweep
from .streams import notes_shown, say

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(running.compare)
app.command()(running.run)
app.command()(sweep.sweep)
app.command()(solving.solve)
app.command()(solving.field)
app.command("far-field")(solving.far_field)
app.command()(pulse.pulse)
app.command()(modes.modes)
app.command()(bands.bands)
app.command()(running.report)
app.command("list")(listing.list_everything)
app.add_typer(plugin.app, name="plugin")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"scatterbench {metadata.version('scatterbench')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compare methods for wave scattering by semi-infinite arrays against the true answer."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        # A sweep can give the same kind of warning for every value.
        if str(message) not in said and len(said) < 20:
            said.add(str(message))
            say(f"warning: {message}" + " (further warnings are not shown)" * (len(said) == 20))

    try:
        with warnings.catch_warnings(), notes_shown():
            warnings.simplefilter("always", ScatterbenchWarning)
            warnings.showwarning = show
            app(prog_name="scatterbench")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if os.environ.get("SCATTERBENCH_TRACEBACK"):
            raise
        say(f"error: {describe(error)}")
        sys.exit(2 if isinstance(error, InputError | Unsupported) else 1)
