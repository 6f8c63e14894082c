"""The errors and warnings that scatterbench raises on purpose."""

import difflib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

# The least similarity for a suggestion. One slip in four letters gives 0.75.
NEAR_MATCH = 0.7
NOTES = logging.getLogger("scatterbench")


class ScatterbenchError(Exception):
    """The base of every error that scatterbench raises on purpose. Its message is for the user."""


class InputError(ScatterbenchError):
    """A file, name, option or argument cannot be used."""


class Overlap(InputError):
    """Two things are in one place. In a sweep this costs only the rows of that value."""


class Absent(InputError):
    """A measurement names what the scenario lacks. In a sweep this too costs only those rows."""


class Unsupported(ScatterbenchError):
    """A solver cannot treat this scenario, at this size or on this machine."""


class SolverError(ScatterbenchError):
    """A solver applied, but did not produce a result."""


class ScatterbenchWarning(UserWarning):
    """The work went on, but its result needs care."""


def warn(message: str) -> None:
    warnings.warn(message, ScatterbenchWarning, stacklevel=3)


def inform(message: str) -> None:
    """What was read or reused, for the user to check. The commands show each message once."""
    NOTES.info("%s", message)


_muted: ContextVar[tuple[type, ...]] = ContextVar("muted", default=())


class _WhileMuted(type):
    """A filter's category of this type matches its base, in the threads that have muted it."""

    def __subclasscheck__(cls, category: type) -> bool:
        return cls in _muted.get() and issubclass(category, cls.__bases__)


@contextmanager
def quietly(category: type[Warning] = ScatterbenchWarning, message: str = "") -> Iterator[None]:
    """Mute warnings within a `with` block, in this thread alone.

    `warnings.catch_warnings` would mute every thread, and for good if two of its blocks overlapped.

    Args:
        category: The kind of warning to mute; `ScatterbenchWarning` by default.
        message: A regular expression that the start of the warning's text must match.
    """
    filters: Any = warnings.filters
    muted = _WhileMuted("Muted", (category,), {})
    ignore = ("ignore", re.compile(message), muted, None, 0)
    filters.insert(0, ignore)
    token = _muted.set((*_muted.get(), muted))
    try:
        yield
    finally:
        _muted.reset(token)
        with suppress(ValueError):  # The block may have reset the filters.
            filters.remove(ignore)


def brief(value: object, width: int = 80) -> str:
    """A repr that fits in a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return "(a value too large to show)"
    return text if len(text) <= width else text[: width - 3] + "..."


def describe(error: BaseException) -> str:
    """Our own errors by their message, and others by type and message."""
    if isinstance(error, ScatterbenchError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that this could be a slip for, if there is one."""
    spellings = {known.lower(): known for known in valid}
    close = difflib.get_close_matches(name.lower()[:200], spellings, n=1, cutoff=NEAR_MATCH)
    return spellings[close[0]] if close else None


def unknown_name(kind: str, name: str, valid: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that is not valid. `hint` is given if no valid one is near it."""
    names = sorted(valid)
    parts = [f"unknown {kind} {brief(name)}"]
    if match := nearest(name, names):
        parts.append(f"did you mean {match!r}?")
    elif hint:
        parts.append(hint)
    if not names:
        return InputError("; ".join([*parts, "there are none"]))
    return InputError(f"{'; '.join(parts)} (valid: {', '.join(names)})")
