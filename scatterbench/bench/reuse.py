"""Decides which stored runs and references still hold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..errors import warn
from ..solving.sources import PROGRAMS, changed
from .planning.plan import Run
from .scoring.score import REFERENCE_FAILED, Reference
from .settings import Settings
from .store.folder import Store
from .store.record import Record
from .workers.job import Job


class Reuse:
    """For one command, which is given in `folder`."""

    def __init__(self, store: Store | None, settings: Settings, folder: Path) -> None:
        self._store = None if settings.force else store
        self._settings, self._folder = settings, folder
        self._unchanged = cache(self._sources_hold)

    def records(self, runs: Sequence[Run]) -> dict[str, Record]:
        """By key, with the columns of the plan as it is now."""
        stored = {record.key: record for record in self._store.read()[0]} if self._store else {}
        held = [run for run in runs if run.key in stored and self._holds(run, stored[run.key])]
        return {
            run.key: replace(stored[run.key], row=stored[run.key].row | run.columns) for run in held
        }

    def reference(self, key: str, job: Job) -> Reference | None:
        stored = self._store.reference(key) if self._store else None
        if stored is None or changed(stored.sources, self._folder):
            return None
        return Reference(job, stored)

    def _holds(self, run: Run, record: Record) -> bool:
        """Runs that did not end well are tried again, as are those timed with less care."""
        row, settings = record.row, self._settings
        return (
            row["status"] == "ok"
            and bool(record.vectors or record.items)
            and not row["reference_note"].startswith(REFERENCE_FAILED)
            and (not run.solver.timed or row["repeats"] >= max(settings.repeat, run.study.repeat))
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
