"""Lets a solver mark parts of its work, for the runner to time, and say how far it has got."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_seconds: ContextVar[dict[str, float] | None] = ContextVar("stages", default=None)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Time a part of a solver's work, as in `with sb.stage("assembly"):`.

    Args:
        name: Under the runner, the seconds inside the block go to the column `NAME_seconds`.
    """
    start = time.perf_counter()
    yield
    if (seconds := _seconds.get()) is not None:
        seconds[name] = seconds.get(name, 0) + time.perf_counter() - start


@contextmanager
def recorded_stages() -> Iterator[dict[str, float]]:
    seconds: dict[str, float] = {}
    token = _seconds.set(seconds)
    try:
        yield seconds
    finally:
        _seconds.reset(token)


def progress(text: str) -> None:
    """Say what a long solve is doing.

    Args:
        text: A short line, which the commands show.
    """
    if text and (listener := _listener.get()):
        listener(text)


@contextmanager
def reported_progress(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
