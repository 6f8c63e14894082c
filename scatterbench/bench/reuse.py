"""Decides which stored runs and references still hold.

A run's key covers its inputs and code, and the files that its solver lists in `Solver.reads`. No
tracing can see all that a solver reads, so an outside solver that has no such list is run again.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..errors import inform, warn
from ..solving.plugins.loaded_files import changed
from ..solving.plugins.registry import Registry, is_bundled
from ..solving.solver import Solver
from .planning.plan import Run
from .scoring.score import HURRIED, REFERENCE_FAILED, Reference
from .settings import Settings
from .store.folder import Store
from .store.record import Record
from .workers.job import Job


class Reuse:
    """For one command, which is given in `folder`."""

    def __init__(
        self, store: Store | None, registry: Registry, settings: Settings, folder: Path
    ) -> None:
        self._store = None if settings.force else store
        self._registry, self._settings, self._folder = registry, settings, folder
        self._unchanged, self._outsiders = cache(self._sources_hold), cache(self._find_outsiders)

    def records(self, runs: Sequence[Run]) -> dict[str, Record]:
        """By key, with the columns of the plan as it is now."""
        stored = {record.key: record for record in self._store.read()[0]} if self._store else {}
        held: dict[str, Record] = {}
        trusted: Counter[str] = Counter()
        undeclared: set[str] = set()
        for run in runs:
            record = stored.get(run.key)
            if record is None or not self._holds(run, record):
                continue
            outsiders = self._behind([run.solver, *run.references])
            if silent := [solver.name for solver in outsiders if solver.reads is None]:
                undeclared.update(silent)
            else:
                trusted.update(solver.name for solver in outsiders)
                held[run.key] = replace(record, row=record.row | run.columns)
        for name in sorted(undeclared):
            warn(
                f"{name} does not say which files it depends on, so its stored runs are computed "
                "again; to resume them, list the files in Solver.reads, or set reads = () for none"
            )
        for name, count in sorted(trusted.items()):
            _announce(f"{count} stored run(s) that rest on {name}")
        return held

    def reference(self, key: str, job: Job) -> Reference | None:
        outsiders = self._behind(job.solvers)
        if self._store is None or any(solver.reads is None for solver in outsiders):
            return None
        stored = self._store.reference(key)
        if stored is None or changed(stored.sources, self._folder):
            return None
        for solver in outsiders:
            _announce(f"a stored reference that rests on {solver.name}")
        return Reference(job, stored)

    def _behind(self, solvers: Iterable[Solver]) -> set[type[Solver]]:
        return {found for solver in solvers for found in self._outsiders(type(solver))}

    def _find_outsiders(self, solver: type[Solver]) -> list[type[Solver]]:
        """Of this solver and all that it calls, those that are not bundled."""
        reached = [solver]
        for caller in reached:
            called = map(self._registry.find, caller.uses)
            reached.extend(other for other in called if other not in reached)
        return [found for found in reached if not is_bundled(found)]

    def _holds(self, run: Run, record: Record) -> bool:
        """Runs that did not end well are tried again, as are those timed with less care."""
        row, settings = record.row, self._settings
        return (
            row["status"] == "ok"
            and bool(record.vectors or record.items)
            and not row["reference_note"].startswith(REFERENCE_FAILED)
            and (bool(settings.timeout) or HURRIED not in row["reference_note"])
            and (not run.solver.timed or row["repeats"] >= max(settings.repeat, run.study.repeat))
            and settings.threads in (None, row.get("threads") or settings.threads)
            and not self._lacks_picture(run)
            and self._unchanged(row.get("sources", ""))
        )

    def _sources_hold(self, key: str) -> bool:
        sources = self._store.sources(key) if self._store and key else {}
        return sources is not None and not changed(sources, self._folder)

    def _lacks_picture(self, run: Run) -> bool:
        wanted = any(measurement.pictured for measurement in run.study.measurements)
        return wanted and self._store is not None and self._store.picture(run.key) is None


def _announce(what: str) -> None:
    inform(
        f"reused {what}, whose code and the files in its `reads` are unchanged; "
        "--force computes everything again"
    )
