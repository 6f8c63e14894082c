"""Runs a plan: reuses what still holds, computes references and solves, and stores each result."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from ..errors import ScatterbenchError, describe, warn
from ..solving.options import label
from ..solving.registry import Registry
from ..solving.solver import Solver
from ..solving.sources import PROGRAMS, UNKNOWN, changed, is_users
from .planning.fingerprint import digest
from .planning.plan import Run
from .planning.references import Needs, reference_jobs
from .scoring.score import REFERENCE_FAILED, Reference, is_sharp_enough, score
from .settings import Settings
from .store.folder import Store
from .store.record import Record
from .workers.executors import CLUSTER_LOST, Executor, open_executor
from .workers.job import Job, Outcome

#: Called with the runs done, the runs in all, and what has just started.
Progress = Callable[[int, int, str], None]

# Above this many cylinders a reference is costly, so solvers are first asked if they can run.
COSTLY = 5000
# A timeout meant for the solvers under test should not cost them their reference.
REFERENCE_SECONDS = 900


class Runner:
    def __init__(
        self,
        runs: Sequence[Run],
        settings: Settings,
        store: Store | None,
        progress: Progress,
        folder: Path,
    ) -> None:
        self._folder, self._unchanged = folder, cache(self._sources_hold)
        self._runs, self._settings, self._store, self._progress = runs, settings, store, progress
        #: Kept here only if there is no store.
        self.pictures: dict[str, np.ndarray] = {}
        self._done: dict[str, Record] = {}
        self._references: dict[str, Reference] = {}
        self._parked: dict[str, list[Callable[[], None]]] = {}
        self._active: dict[Future[Outcome], Callable[[Outcome], None]] = {}
        stored = (
            {record.key: record for record in store.read()[0]}
            if store and not settings.force
            else {}
        )
        for run in runs:
            if run.key in stored and self._still_holds(run, stored[run.key]):
                self._done[run.key] = replace(
                    stored[run.key], row=stored[run.key].row | run.columns
                )
        self.reused = len(self._done)

    @property
    def records(self) -> list[Record]:
        """Those finished so far, in the order of the plan."""
        return [self._done[run.key] for run in self._runs if run.key in self._done]

    def run(self, registry: Registry) -> None:
        def report(job: Job, text: str) -> None:
            self._report(f"{job.scenario.name}: {text}")

        for run in self._pending():
            if run.refusal:
                self._finish(run, Needs(), Outcome("skipped", [run.refusal]))
        if self._pending():
            self._executor = open_executor(self._settings, registry, self._folder, report)
            with closing(self._executor):
                self._refuse_early(self._executor)
                self._solve(self._executor)

    def _pending(self) -> list[Run]:
        return [run for run in self._runs if run.key not in self._done]

    def _repeat(self, run: Run) -> int:
        return max(self._settings.repeat, run.study.repeat)

    def _still_holds(self, run: Run, record: Record) -> bool:
        """Runs that did not end well are tried again, as are those timed with less care."""
        row, settings = record.row, self._settings
        return (
            row["status"] == "ok"
            and bool(record.vectors or record.items)
            and not row["reference_note"].startswith(REFERENCE_FAILED)
            and (not run.solver.timed or row["repeats"] >= self._repeat(run))
            and settings.threads in (None, row.get("threads") or settings.threads)
            and not self._lacks_picture(run)
            and self._unchanged(row.get("sources", ""), run.solver.name)
        )

    def _sources_hold(self, key: str, name: str) -> bool:
        sources = self._store.sources(key) if self._store and key else {}
        if sources is None:
            return False
        differing = changed(sources, self._folder)
        if differing == [PROGRAMS]:
            warn(
                f"{name} or its reference starts other programs, so its stored runs are not "
                "reused; to resume them, list the files that those depend on in Solver.reads"
            )
        return not differing

    def _lacks_picture(self, run: Run) -> bool:
        wanted = any(measurement.pictured for measurement in run.study.measurements)
        return wanted and self._store is not None and self._store.picture(run.key) is None

    def _refuse_early(self, executor: Executor) -> None:
        def note(run: Run, outcome: Outcome) -> None:
            if outcome.status != "ok":
                self._finish(run, Needs(), outcome)

        for run in self._pending():
            if (
                run.references
                and run.scenario.size(run.n) > COSTLY
                and type(run.solver).check is not Solver.check
            ):
                job = Job(
                    run.scenario, (run.solver,), run.n, self._settings.thread_count, check_only=True
                )
                self._active[executor.submit(job, self._settings.timeout)] = partial(note, run)
                self._wait(executor.capacity - 1)
        self._wait(0)

    def _solve(self, executor: Executor) -> None:
        """Keep the executor full. A reference starts only when no run is ready."""
        settings, pending = self._settings, self._pending()
        # Finished runs count too, so that a resumed command scores against the same references.
        scored = [
            run
            for run in self._runs
            if run.key not in self._done or self._done[run.key].row["status"] == "ok"
        ]
        jobs, needs = reference_jobs(scored, settings.thread_count)
        ready = deque(run for run in pending if not needs[run.key].all())
        waiting: dict[str, list[Run]] = {}
        for run in pending:
            for key in sorted(needs[run.key].all()):
                waiting.setdefault(key, []).append(run)
        unstarted = deque(waiting)

        def arrived(key: str, is_new: bool, outcome: Outcome) -> None:
            self._keep(key, Reference(jobs[key], outcome), is_new)
            ready.extend(
                run for run in waiting[key] if needs[run.key].all() <= self._references.keys()
            )

        while ready or unstarted or self._active:
            if ready:
                run = ready.popleft()
                self._report(f"{run.scenario.name}: {label(run.solver)}, n = {run.n}")
                job = Job(
                    run.scenario,
                    (run.solver,),
                    run.n,
                    settings.thread_count,
                    self._repeat(run),
                    run.study.measurements,
                )
                self._active[executor.submit(job, settings.timeout)] = partial(
                    self._finish, run, needs[run.key]
                )
            elif unstarted:
                key = unstarted.popleft()
                stored = self._store.reference(key) if self._store and not settings.force else None
                if stored and not changed(stored.sources, self._folder):
                    arrived(key, False, stored)
                    continue
                self._submit_reference(jobs[key], partial(arrived, key, True))
            else:
                self._wait(len(self._active) - 1)
            self._wait(executor.capacity - 1)

    def _submit_reference(self, job: Job, then: Callable[[Outcome], None]) -> None:
        timeout = self._settings.timeout
        self._report(f"{job.scenario.name}: reference")
        if timeout and all(solver.reference_rank for solver in job.solvers):
            timeout = max(timeout, REFERENCE_SECONDS)
        self._active[self._executor.submit(job, timeout)] = then

    def _keep(self, key: str, reference: Reference, is_new: bool) -> None:
        if is_new and self._store and reference.outcome.status == "ok":
            self._store.add_reference(key, reference.outcome)
        self._references[key] = reference

    def _sharpen(self, key: str, then: Callable[[], None]) -> None:
        """Compute a rough reference again in full, once, however many runs wait for it."""
        job = replace(self._references[key].job, rough=False)

        def arrived(outcome: Outcome) -> None:
            self._keep(key, Reference(job, outcome), True)
            for finish in self._parked.pop(key):
                finish()

        if key not in self._parked:
            self._submit_reference(job, arrived)
        self._parked.setdefault(key, []).append(then)

    def _wait(self, allowed: int) -> None:
        """Handle finished jobs until no more than `allowed` are under way."""
        while len(self._active) > allowed:
            # The timeout lets Ctrl-C through on every platform.
            finished = wait(self._active, 0.5, FIRST_COMPLETED).done
            self._executor.check()
            for future in finished:
                try:
                    outcome = future.result()
                except CancelledError:
                    raise ScatterbenchError(CLUSTER_LOST) from None
                except Exception as error:
                    outcome = Outcome("failed", [f"no worker could run it: {describe(error)}"])
                self._active.pop(future)(outcome)

    def _finish(self, run: Run, needs: Needs, outcome: Outcome) -> None:
        references = [self._references.get(key or "") for key in (needs.whole, needs.between)]
        record = score(run, outcome, self._settings, *references)
        is_rough = references[0] and references[0].outcome.is_rough and outcome.status == "ok"
        if needs.whole and is_rough and not is_sharp_enough(record.row, record.vectors):
            self._sharpen(needs.whole, partial(self._finish, run, needs, outcome))
            return
        if self._settings.scheduler and (foreign := _foreign(outcome.sources, self._folder)):
            note = f"the worker's {foreign} differs from the one on this machine"
            record.row["message"] = "; ".join(filter(None, [record.row["message"], note]))
        sources: dict[str, str] = {}
        for used in (outcome, *(reference.outcome for reference in references if reference)):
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
        self._progress(len(self._done), len(self._runs), activity)


def _foreign(sources: dict[str, str], folder: Path) -> str | None:
    """One of the user's own files that a worker saw with other content than it has here."""
    known = {p: s for p, s in sources.items() if s != UNKNOWN and is_users(p) and Path(p).is_file()}
    return next(iter(changed(known, folder)), None)
