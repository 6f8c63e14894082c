"""How a suite is run, as opposed to what it runs."""

import os
from dataclasses import dataclass

from ..checks import positive, whole
from ..errors import InputError


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class Settings:
    timeout: float | None = None
    jobs: int = 1
    repeat: int = 1
    threads: int | None = None
    memory_limit_mb: float | None = None
    scheduler: str | None = None
    force: bool = False
    pdb: bool = False

    def __post_init__(self) -> None:
        for key in ("timeout", "memory_limit_mb"):
            if getattr(self, key) is not None:
                positive(key, getattr(self, key))
        for key in ("jobs", "repeat", "threads"):
            if key != "threads" or self.threads is not None:
                whole(key, getattr(self, key), 1, 1000)
        if self.pdb and (self.scheduler or self.jobs > 1 or self.timeout or self.memory_limit_mb):
            raise InputError("pdb runs in this process, so it allows no jobs, scheduler or limits")
        if self.scheduler and self.jobs > 1:
            raise InputError("give jobs or a scheduler, not both")

    @property
    def thread_count(self) -> int:
        return self.threads or (1 if self.scheduler else max(1, usable_cores() // self.jobs))

    @property
    def timing(self) -> str:
        """Whether other runs may have competed for the machine."""
        return "cluster" if self.scheduler else "shared" if self.jobs > 1 else "alone"
