"""Refuses work that cannot fit in memory, before it is allocated."""

import sys
from pathlib import Path

import psutil

from .errors import Unsupported

_CGROUP_FILES = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
)


def available_memory() -> int:
    """Bytes that this process may still take, under the container's and its own limits."""
    limits = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            limits.append(cap - process.memory_info().vms)
        for limit_file, statistics_file, used in _CGROUP_FILES:
            try:
                statistics = dict(map(str.split, Path(statistics_file).read_text().splitlines()))
                limits.append(int(Path(limit_file).read_text()) - int(statistics[used]))
            except (OSError, ValueError, KeyError):
                continue  # No such controller, or its limit is the word "max".
    return max(0, int(min(limits)))


def format_bytes(size: float) -> str:
    for unit in ("MB", "GB", "TB"):
        if size < 1e9 or unit == "TB":
            break
        size /= 1e3
    return f"{size / 1e6:,.1f} {unit}"


def require_memory(size: float, work: str, advice: str) -> None:
    """Raise `Unsupported` unless `size` bytes are free."""
    free = available_memory()
    if size > free:
        raise Unsupported(
            f"{work} needs about {format_bytes(size)} of memory, and {format_bytes(free)} is "
            f"available; {advice}"
        )
