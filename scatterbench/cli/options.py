"""Arguments that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError, brief

Scenario = Annotated[str, Argument(metavar="SCENARIO", help="A bundled name or a TOML file.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python file of solvers. Repeatable."),
]
Solver = Annotated[
    str | None, Option("--solver", metavar="NAME[:key=value,...]", help="Default: the true answer.")
]
N = Annotated[str | None, Option("-n", metavar="N", help="The highest index kept. Default: 100.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The results folder. Default: results/local/NAME.")
]
Reference = Annotated[
    str | None, Option(metavar="NAME", help="A solver to score against, or auto, or none.")
]
Target = Annotated[
    float | None, Option(metavar="ERROR", help="Name the cheapest run that reached this error.")
]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="Stop a solve after this long.")]
Jobs = Annotated[int, Option(metavar="J", help="Solve this many at once.")]
AllJobs = Annotated[
    int | None, Option(metavar="J", help="Solve this many at once. Default: every core.")
]
Repeat = Annotated[int, Option(metavar="R", help="Time each solve this often; report the median.")]
Threads = Annotated[
    int | None, Option(metavar="T", help="Threads for each solve. Default: cores / jobs.")
]
MemoryLimit = Annotated[
    float | None, Option(metavar="MB", help="Stop a worker that grows past this.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Force = Annotated[bool, Option("--force", help="Compute again what is already stored.")]
Pdb = Annotated[bool, Option("--pdb", help="Solve in this process, and debug any exception.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="A parameter, k, angle or model. Repeatable."),
]
Sweep = Annotated[
    list[str] | None,
    Option(
        "--sweep", metavar="NAME=FROM:TO:COUNT", help="Or NAME=a,b,c. Any name that --set takes."
    ),
]
Extent = Annotated[
    tuple[str, str, str, str] | None,
    Option(metavar="X0 X1 Y0 Y1", help="Default: five wavelengths round the tips."),
]
Width = Annotated[
    float | None,
    Option(metavar="INCHES", min=2, max=30, help="The figures' width; 3.4 is a journal's column."),
]


def pairs(
    flag: str, items: list[str] | None, parse: Callable[[str], tuple[str, Any]] | None = None
) -> dict[str, Any]:
    """Repeated NAME=VALUE options, by name."""
    values: dict[str, Any] = {}
    for item in items or ():
        name, equals, text = (part.strip() for part in item.partition("="))
        if not (name and equals and text):
            raise InputError(f"{flag} {brief(item)}: write NAME=VALUE")
        if name.lower() in values:
            raise InputError(f"{flag}: {name} is given twice")
        values[name.lower()] = parse(item)[1] if parse else text
    return values


def split(
    flag: str, items: list[str] | None, form: str, sizes: tuple[int, ...]
) -> list[list[str]] | None:
    """Repeated options such as X,Y, each in parts. Their number must be one of the `sizes`."""
    parts = [[part.strip() for part in item.strip("()[] ").split(",")] for item in items or ()]
    for item, own in zip(items or (), parts, strict=True):
        if len(own) not in sizes or not all(own) or item.startswith("--"):
            raise InputError(f"{flag} {brief(item)}: write {form}, with no decimal comma")
    return parts or None
