"""The reference solutions that runs are scored against, each computed once."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import quietly
from ...problem.scenario import Scenario
from ..workers.job import Job
from .fingerprint import digest
from .plan import Run, physics


@dataclass(frozen=True)
class Needs:
    """Keys of reference jobs: the scenario itself, and its arrays cut off where the run's are."""

    whole: str | None = None
    truncated: str | None = None

    def all(self) -> set[str]:
        return {key for key in (self.whole, self.truncated) if key}


def reference_jobs(runs: Sequence[Run], threads: int) -> tuple[dict[str, Job], dict[str, Needs]]:
    """The jobs by key, and what each run needs. One job serves every n of a scenario."""
    groups: dict[tuple[str, str], list[Run]] = {}
    for run in runs:
        groups.setdefault((physics(run.scenario), run.reference_key), []).append(run)
    jobs: dict[str, Job] = {}
    needs = {run.key: Needs() for run in runs}

    def add(job: Job, code: str) -> str:
        measures = [[m.key, m.model_dump()] for m in job.measurements]
        key = digest(physics(job.scenario), code, job.n, measures)
        jobs[key] = job
        return key

    for (_, code), group in groups.items():
        scenario, solvers = group[0].scenario, group[0].references
        if not solvers:
            continue
        wanted = [m for run in group for m in run.study.measurements if not m.pictured]
        n, measurements = max(run.n for run in group), tuple(dict.fromkeys(wanted))
        whole = add(Job(scenario, solvers, n, threads, measurements=measurements), code)
        for run in group:
            truncated = None
            if run.solver.model == "cylinders" and all(solver.reference_rank for solver in solvers):
                finite = _cut_off(scenario, run.n)
                truncated = (
                    whole if finite == scenario else add(Job(finite, solvers, run.n, threads), code)
                )
            needs[run.key] = Needs(whole, truncated)
    return jobs, needs


def _cut_off(scenario: Scenario, n: int) -> Scenario:
    arrays = [dataclasses.replace(array, count=array.size(n)) for array in scenario.arrays]
    with quietly():
        return dataclasses.replace(scenario, arrays=arrays)
