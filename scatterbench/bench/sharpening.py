"""The references of one command. Each starts rough, and is computed in full if a score needs it."""

from collections.abc import Callable
from dataclasses import replace

from .scheduling import Schedule
from .scoring.score import Reference
from .store.folder import Store
from .workers.job import Job, Outcome

# A timeout meant for the solvers under test should not cost them their reference.
REFERENCE_SECONDS = 900


class References:
    def __init__(
        self,
        schedule: Schedule,
        store: Store | None,
        timeout: float | None,
        report: Callable[[str], None],
    ) -> None:
        self._schedule, self._store, self._timeout, self._report = schedule, store, timeout, report
        #: Those that have arrived, by key.
        self.known: dict[str, Reference] = {}
        self._waiting: dict[str, list[Callable[[], None]]] = {}

    def compute(self, key: str, job: Job, then: Callable[[], None]) -> None:
        """Once, however many callers wait for it."""

        def arrived(outcome: Outcome) -> None:
            if self._store and outcome.status == "ok":
                self._store.add_reference(key, outcome)
            self.known[key] = Reference(job, outcome)
            for resume in self._waiting.pop(key):
                resume()

        if key not in self._waiting:
            self._report(f"{job.scenario.name}: reference")
            self._schedule.submit(job, self._seconds_for(job), arrived)
        self._waiting.setdefault(key, []).append(then)

    def sharpen(self, key: str, then: Callable[[], None]) -> None:
        self.compute(key, replace(self.known[key].job, rough=False), then)

    def _seconds_for(self, job: Job) -> float | None:
        if self._timeout and all(solver.reference_rank for solver in job.solvers):
            return max(self._timeout, REFERENCE_SECONDS)
        return self._timeout
