"""Lets long work be given up, or be content with less.

Past a `time_limit`, the next sum in parts or the next iteration raises `OutOfTime`. An `allowance`
raises nothing: work that improves an answer in steps asks for its `seconds_left`, and then stops.
"""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_allowed_until: ContextVar[float] = ContextVar("allowed_until", default=math.inf)


class OutOfTime(Exception):
    """Raised from within the numerics, once a `time_limit` has passed."""


def time_limit(seconds: float) -> AbstractContextManager[None]:
    return _brought_forward(_deadline, seconds)


def check_time() -> None:
    if time.monotonic() > _deadline.get():
        raise OutOfTime


def allowance(seconds: float) -> AbstractContextManager[None]:
    """Several steps of work within this block share so many seconds."""
    return _brought_forward(_allowed_until, seconds)


def seconds_left() -> float:
    """What is left of the tightest `allowance`. It is negative once that is spent."""
    return _allowed_until.get() - time.monotonic()


@contextmanager
def _brought_forward(end: ContextVar[float], seconds: float) -> Iterator[None]:
    token = end.set(min(time.monotonic() + seconds, end.get()))
    try:
        yield
    finally:
        end.reset(token)
