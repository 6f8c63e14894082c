"""Imports a plugin in a subprocess first, so that one that crashes or hangs can be left out."""

import os
import pickle
import time
from collections.abc import Callable
from contextlib import closing, suppress

from ...errors import warn
from ...processes.tree import ProcessTree, own_pipes

# An import gets this long; or, under a timeout, that timeout but at least the shorter time.
IMPORT_SECONDS, SHORTEST_IMPORT_SECONDS = 300.0, 30.0
PATIENCE_SECONDS = 10.0


def import_limit(timeout: float | None) -> float:
    return max(timeout, SHORTEST_IMPORT_SECONDS) if timeout else IMPORT_SECONDS


def fatal_import(origin: str, load: Callable[[], object], seconds: float) -> str | None:
    """How `load` ends or blocks its process; None if it returns, or only raises."""
    start, warned = time.monotonic(), False
    with closing(ProcessTree(__name__)) as tree:
        tree.send(load)
        while tree.receive(0.02) is None:
            waited = time.monotonic() - start
            if not tree.alive:
                return f"its import {tree.cause_of_death()}"
            if waited > seconds:
                return f"its import was stopped after {seconds:g} s"
            if waited > PATIENCE_SECONDS and not warned:
                warned = True
                warn(f"the plugin {origin} is still being imported; it gets {seconds:g} s")
    return None


def main() -> None:
    requests, replies = own_pipes()
    load = pickle.load(requests)
    with suppress(BaseException):  # The command meets this again, and reports it.
        load()
    pickle.dump(True, replies)
    replies.flush()
    os.read(requests.fileno(), 1)
