"""Tables for the terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..report.text import printable

if TYPE_CHECKING:
    from ..bench.store.results import Results

MOST_ROWS = 40


def _console() -> Console:
    # In a pipe there is no reason to fold lines.
    return Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 1000
    )


def print_table(
    title: str, headings: Sequence[tuple[str, bool]], rows: Iterable[Sequence[str]]
) -> None:
    """Each heading comes with whether its column is numeric."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading, numeric in headings:
        table.add_column(
            Text(printable(heading)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = _console()
    console.print(Text(printable(title), style="bold"))
    console.print(table)


def _print_paragraph(lines: Sequence[str]) -> None:
    if lines:
        _console().print("\n" + "\n".join(lines))


def print_results(results: "Results") -> None:
    from ..report import table
    from ..report.cheapest import cheapest
    from ..report.groups import groups
    from ..report.verdict import Advice, verdict

    everything = groups(results)
    for group in everything:
        columns = table.columns(group, full=False)
        print_table(
            f"{group.title} ({', '.join(filter(None, [group.name, group.study]))})",
            [(column.heading, column.numeric) for column in columns],
            (
                [c.text(row) for c in columns]
                for row in group.runs.head(MOST_ROWS).to_dict("records")
            ),
        )
        lines = [f"... and {len(group.runs) - MOST_ROWS} more rows, in runs.csv."] * (
            len(group.runs) > MOST_ROWS
        )
        _print_paragraph([*lines, *table.footnotes(group)])
        if (found := verdict(group)).rows:
            _console().print()
            print_table(found.caption, [(heading, False) for heading in Advice._fields], found.rows)
        _print_paragraph([*found.remarks, *cheapest(group)])
        _console().print()
    lines = [
        f"{'note' if status == 'ok' else status}: {which}: {text}"
        for status, which, text in table.messages(everything)
    ]
    if lines:
        _console().print("\n".join(lines))
