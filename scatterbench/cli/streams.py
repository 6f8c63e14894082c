"""Standard error for progress and warnings; standard output for results alone."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout

from ..errors import NOTES
from ..report.text import printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    """A sweep reads the same file for every value, so each note is said once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(f"note: {message}")


@contextmanager
def notes_shown() -> Iterator[None]:
    handler, level = _Notes(), NOTES.level
    NOTES.addHandler(handler)
    NOTES.setLevel(logging.INFO)
    try:
        yield
    finally:
        NOTES.removeHandler(handler)
        NOTES.setLevel(level)


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Whatever a solver prints, from Python or from compiled code, stays out of the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def progress_display(animate: bool = True) -> Iterator[Callable[[int, int, str], None]]:
    """A bar on a terminal; elsewhere a line a second at most."""
    if animate and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            MofNCompleteColumn,
            Progress,
            TextColumn,
            TimeElapsedColumn,
        )

        columns = (
            BarColumn(20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("starting", total=None)
            yield lambda done, total, activity: bar.update(
                task, completed=done, total=total, description=printable(activity) or None
            )
        return
    last = -1.0

    def line(done: int, total: int, activity: str) -> None:
        nonlocal last
        if activity and time.monotonic() - last > 1:
            last = time.monotonic()
            say(f"[{done}/{total}] {activity}")

    yield line
