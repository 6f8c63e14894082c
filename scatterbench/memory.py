"""Refuses work that cannot fit in memory, before it is allocated."""

import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from .errors import Unsupported

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# By controller, which is nameless in cgroup version 2: the limit's file, and the entry of
# memory.stat for what cannot be given back.
_CONTROLLERS = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}
#: For fewer bytes than this, it is not worth the millisecond that it takes to find what is free.
SURELY_FREE = 50_000_000


def _cgroup_headroom() -> Iterator[int]:
    """What is left in this process's cgroup, as in a SLURM job, and in each one above it."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in memberships:
        for controller in _CONTROLLERS.keys() & controllers.split(","):
            limit_file, used = _CONTROLLERS[controller]
            own = Path(name.lstrip("/"))
            for group in (own, *own.parents):
                folder = _CGROUPS / controller / group
                try:
                    limit = int((folder / limit_file).read_text())
                    lines = (folder / "memory.stat").read_text().splitlines()
                    yield limit - int(dict(map(str.split, lines))[used])
                except (OSError, ValueError, KeyError):
                    continue  # It is not mounted here, or its limit is the word "max".


def available_memory() -> int:
    """Bytes that this process may still take, under the container's and its own limits."""
    limits = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        cap = process.rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            limits.append(cap - process.memory_info().vms)
        limits += _cgroup_headroom()
    return max(0, int(min(limits)))


def format_bytes(size: float) -> str:
    for unit in ("MB", "GB", "TB"):
        if size < 1e9 or unit == "TB":
            break
        size /= 1e3
    return f"{size / 1e6:,.1f} {unit}"


def require_memory(size: float, work: str, advice: str) -> None:
    """Raise `Unsupported` unless enough memory is free.

    Args:
        size: The memory that is needed, in bytes.
        work: What needs it, for the message, such as "the matrix".
        advice: What the user can do, such as "use a smaller n".
    """
    if size > SURELY_FREE and size > (free := available_memory()):
        raise Unsupported(
            f"{work} needs about {format_bytes(size)} of memory, and {format_bytes(free)} is "
            f"available; {advice}"
        )
