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
    """The numerics raise this once a `time_limit` has passed."""


def time_limit(seconds: float) -> AbstractContextManager[None]:
    """Have the numerics within a `with` block raise `OutOfTime` after some time.

    Args:
        seconds: The time that they may take.
    """
    return _brought_forward(_deadline, seconds)


def check_time() -> None:
    if time.monotonic() > _deadline.get():
        raise OutOfTime


def allowance(seconds: float) -> AbstractContextManager[None]:
    """Let the steps of work within a `with` block share some time.

    Nothing is raised when the time is spent. Each step asks `seconds_left`.

    Args:
        seconds: The time that they share.
    """
    return _brought_forward(_allowed_until, seconds)


def seconds_left() -> float:
    """Find what is left of the tightest `allowance`.

    Returns:
        The seconds, which are negative once it is spent.
    """
    return _allowed_until.get() - time.monotonic()


@contextmanager
def _brought_forward(end: ContextVar[float], seconds: float) -> Iterator[None]:
    token = end.set(min(time.monotonic() + seconds, end.get()))
    try:
        yield
    finally:
        end.reset(token)
