"""Runs a plan, and scores and stores each result.

`reuse` says which runs need no solving. The others go to a `Schedule`, each once its `References`
have arrived.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..solving.plugins.loaded_files import UNKNOWN, changed, is_users
from ..solving.plugins.options import label
from ..solving.plugins.registry import Registry
from ..solving.solver import Solver
from .planning.fingerprint import digest
from .planning.plan import Run
from .planning.references import Needs, reference_jobs
from .reuse import Reuse
from .scheduling import Schedule
from .scoring.score import Reference, is_sharp_enough, score
from .settings import Settings
from .sharpening import References
from .store.folder import Store
from .store.record import Record
from .workers.executors import KeptExecutor
from .workers.job import Job, Outcome

#: Called with the runs done, the runs in all, and what has just started.
Progress = Callable[[int, int, str], None]

# Above this many cylinders a reference is costly, so solvers are first asked if they can run.
COSTLY = 5000
# A run is called slow once it has been under way for this many seconds.
SLOW_SECONDS = 15.0


class Runner:
    """`patient` has, for each run, the same with no time limit. If that is stored it is taken in
    the run's place. `on_slow` is told of each run that takes long."""

    def __init__(
        self,
        runs: Sequence[Run],
        registry: Registry,
        settings: Settings,
        store: Store | None,
        progress: Progress,
        folder: Path,
        patient: Sequence[Run] = (),
        on_slow: Callable[[Run], None] | None = None,
    ) -> None:
        self._registry, self._settings, self._on_slow = registry, settings, on_slow
        self._store, self._progress, self._folder = store, progress, folder
        #: Kept here only if there is no store.
        self.pictures: dict[str, np.ndarray] = {}
        self._reuse = Reuse(store, registry, settings, folder)
        self._done = self._reuse.records(patient)
        pairs = zip(runs, patient or runs, strict=True)
        self.runs = [
            replace(other, study=run.study) if other.key in self._done else run
            for run, other in pairs
        ]
        self._done |= self._reuse.records(self._pending())
        self.reused = len(self._done)

    @property
    def records(self) -> list[Record]:
        """Those finished so far, in the order of the plan."""
        return [self._done[run.key] for run in self.runs if run.key in self._done]

    def run(self, kept: KeptExecutor | None = None) -> None:
        """An executor that is `kept` is the caller's to close."""

        def report(job: Job, text: str) -> None:
            self._report(f"{job.scenario.name}: {text}")

        for run in self._pending():
            if run.refusal:
                self._refuse(run, Outcome("skipped", [run.refusal]))
        if self._pending():
            with nullcontext(kept) if kept else closing(KeptExecutor()) as source:
                executor = source.open(self._settings, self._registry, self._folder, report)
                schedule = Schedule(executor)
                self._refuse_early(schedule)
                self._solve(schedule)

    def _pending(self) -> list[Run]:
        return [run for run in self.runs if run.key not in self._done]

    def _refuse_early(self, schedule: Schedule) -> None:
        def checked(run: Run, outcome: Outcome) -> None:
            if outcome.status != "ok":
                self._refuse(run, outcome)

        threads = self._settings.thread_count
        for run in self._pending():
            has_check = type(run.solver).check is not Solver.check
            if run.references and run.scenario.size(run.n) > COSTLY and has_check:
                job = Job(run.scenario, (run.solver,), run.n, threads, check_only=True)
                schedule.submit(job, self._settings.timeout, partial(checked, run))
                schedule.wait_for_room()
        schedule.wait_for_all()

    def _solve(self, schedule: Schedule) -> None:
        """Keep the executor full. A reference starts only when no run is ready."""
        settings, pending = self._settings, self._pending()
        references = References(schedule, self._store, settings.timeout, self._report)
        # Finished runs count too, so that a resumed command scores against the same references.
        scored = [
            run
            for run in self.runs
            if run.key not in self._done or self._done[run.key].row["status"] == "ok"
        ]
        jobs, needs = reference_jobs(scored, settings.thread_count)
        ready = deque(run for run in pending if not needs[run.key].all())
        waiting: dict[str, list[Run]] = {}
        for run in pending:
            for key in sorted(needs[run.key].all()):
                waiting.setdefault(key, []).append(run)
        unstarted = deque(waiting)

        def release(key: str) -> None:
            known = references.known.keys()
            ready.extend(run for run in waiting[key] if needs[run.key].all() <= known)

        while ready or unstarted or schedule.is_busy:
            if ready:
                run = ready.popleft()
                self._report(f"{run.scenario.name}: {label(run.solver)}, n = {run.n}")
                finish = partial(self._finish, run, needs[run.key], references)
                reminder = (SLOW_SECONDS, partial(self._on_slow, run)) if self._on_slow else None
                schedule.submit(self._job(run), settings.timeout, finish, reminder)
            elif unstarted:
                key = unstarted.popleft()
                if stored := self._reuse.reference(key, jobs[key]):
                    references.known[key] = stored
                    release(key)
                else:
                    references.compute(key, jobs[key], partial(release, key))
            else:
                schedule.wait_for_one()
            schedule.wait_for_room()

    def _job(self, run: Run) -> Job:
        threads, repeat = self._settings.thread_count, max(self._settings.repeat, run.study.repeat)
        return Job(run.scenario, (run.solver,), run.n, threads, repeat, run.study.measurements)

    def _refuse(self, run: Run, outcome: Outcome) -> None:
        self._keep(run, score(run, outcome, self._settings, None, None), outcome, ())

    def _finish(self, run: Run, needs: Needs, references: References, outcome: Outcome) -> None:
        whole, between = (references.known.get(key or "") for key in (needs.whole, needs.between))
        record = score(run, outcome, self._settings, whole, between)
        is_rough = whole and whole.outcome.is_rough and outcome.status == "ok"
        if needs.whole and is_rough and not is_sharp_enough(record.row, record.vectors):
            references.sharpen(needs.whole, partial(self._finish, run, needs, references, outcome))
        else:
            self._keep(run, record, outcome, filter(None, (whole, between)))

    def _keep(
        self, run: Run, record: Record, outcome: Outcome, references: Iterable[Reference]
    ) -> None:
        if self._settings.scheduler and (foreign := _foreign(outcome.sources, self._folder)):
            note = f"the worker's {foreign} differs from the one on this machine"
            record.row["message"] = "; ".join(filter(None, [record.row["message"], note]))
        sources: dict[str, str] = {}
        for used in (outcome, *(reference.outcome for reference in references)):
            for path, found in used.sources.items():
                sources[path] = found if sources.get(path, found) == found else UNKNOWN
        record.row["sources"] = digest(sources) if sources else ""
        measured = zip(run.study.measurements, outcome.measured, strict=False)
        picture = next((values for measurement, values in measured if measurement.pictured), None)
        if self._store:
            if sources:
                self._store.add_sources(record.row["sources"], sources)
            self._store.add(record, picture)
        elif picture is not None:
            self.pictures[run.key] = picture
        self._done[run.key] = record
        self._report("")

    def _report(self, activity: str) -> None:
        self._progress(len(self._done), len(self.runs), activity)


def _foreign(sources: dict[str, str], folder: Path) -> str | None:
    """One of the user's own files that a worker saw with other content than it has here."""
    known = {p: s for p, s in sources.items() if s != UNKNOWN and is_users(p) and Path(p).is_file()}
    return next(iter(changed(known, folder)), None)
