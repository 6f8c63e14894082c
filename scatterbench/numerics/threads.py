"""Holds BLAS to one thread, for work on matrices too small to repay waking another."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)
_lock = Lock()
# The limit is one for the whole process, so the blocks that are open in any thread share it.
_blocks: set[object] = set()
_limits: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread within a `with` block, which is quicker on small matrices.

    The last block to end restores the number of threads that the first one found.
    """
    block = object()
    try:
        with _lock:
            _blocks.add(block)
            if not _limits:
                _limits.append(_libraries().limit(limits=1, user_api="blas"))
        yield
    finally:
        with _lock:
            _blocks.discard(block)
            if _limits and not _blocks:
                _limits.pop().restore_original_limits()
