"""The references of one command. Each starts rough, and is computed in full if a score needs it."""

from collections.abc import Callable
from dataclasses import replace

from .scheduling import Schedule
from .scoring.score import HURRIED, Reference
from .store.folder import Store
from .workers.job import Job, Outcome

# Under a timeout the true answer is asked for its best in that time. Lest it be lost, it is stopped
# only after this long, or this many times the timeout.
REFERENCE_SECONDS, OVERRUN = 900, 10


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
            if self._is_hurried(job) and outcome.status == "ok" and outcome.has_warned:
                outcome.notes.append(HURRIED)
            elif self._store and outcome.status == "ok":
                self._store.add_reference(key, outcome)
            self.known[key] = Reference(job, outcome)
            for resume in self._waiting.pop(key):
                resume()

        if key not in self._waiting:
            self._report(f"{job.scenario.name}: reference")
            sent, timeout = job, self._timeout
            if timeout and self._is_hurried(job):
                sent = replace(
                    job, solvers=tuple(s.settling_for(None, timeout) for s in job.solvers)
                )
                timeout = max(OVERRUN * timeout, REFERENCE_SECONDS)
            self._schedule.submit(sent, timeout, arrived)
        self._waiting.setdefault(key, []).append(then)

    def sharpen(self, key: str, then: Callable[[], None]) -> None:
        self.compute(key, replace(self.known[key].job, rough=False), then)

    def _is_hurried(self, job: Job) -> bool:
        return bool(self._timeout) and all(solver.reference_rank for solver in job.solvers)
