"""Keeps an executor busy, and hands each outcome to whoever asked for it."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait

from ..errors import ScatterbenchError, describe
from .workers.executors import CLUSTER_LOST, Executor
from .workers.job import Job, Outcome

# Waiting in short stretches lets Ctrl-C through on every platform.
WAIT_SECONDS = 0.5


class Schedule:
    """The jobs under way. Their handlers run in the caller's thread, and may submit more."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._active: dict[Future[Outcome], Callable[[Outcome], None]] = {}
        self._reminders: dict[Future[Outcome], tuple[float, Callable[[], None]]] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._active)

    def submit(
        self,
        job: Job,
        timeout: float | None,
        then: Callable[[Outcome], None],
        reminder: tuple[float, Callable[[], None]] | None = None,
    ) -> None:
        """A `reminder` is called once, if the job is still under way after so many seconds."""
        future = self._executor.submit(job, timeout)
        self._active[future] = then
        if reminder:
            self._reminders[future] = time.monotonic() + reminder[0], reminder[1]

    def wait_for_room(self) -> None:
        self._wait(self._executor.capacity - 1)

    def wait_for_one(self) -> None:
        self._wait(len(self._active) - 1)

    def wait_for_all(self) -> None:
        self._wait(0)

    def _wait(self, allowed: int) -> None:
        """Handle finished jobs until no more than `allowed` are under way."""
        while len(self._active) > allowed:
            finished = wait(self._active, WAIT_SECONDS, FIRST_COMPLETED).done
            self._executor.check()
            self._remind()
            for future in finished:
                try:
                    outcome = future.result()
                except CancelledError:
                    raise ScatterbenchError(CLUSTER_LOST) from None
                except Exception as error:
                    outcome = Outcome("failed", [f"no worker could run it: {describe(error)}"])
                self._active.pop(future)(outcome)

    def _remind(self) -> None:
        for future, (due, remind) in list(self._reminders.items()):
            if future.done() or time.monotonic() > due:
                del self._reminders[future]
                if not future.done():
                    remind()
