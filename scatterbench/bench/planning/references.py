"""The reference solutions that runs are scored against, each computed once."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import quietly
from ...problem.scenario import Scenario
from ...solving.solver import Solver
from ..workers.job import Job
from .fingerprint import digest
from .plan import Run, physics


@dataclass(frozen=True)
class Needs:
    """Keys of reference jobs: the scenario, and the problem that parts model from truncation.

    For a solver that cuts off real cylinders, that is the arrays cut off where the run's are. For
    any other it is the whole scenario with the solver's model.
    """

    whole: str | None = None
    between: str | None = None

    def all(self) -> set[str]:
        return {key for key in (self.whole, self.between) if key}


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
        jobs[key] = dataclasses.replace(job, rough=True)
        return key

    for (_, code), group in groups.items():
        scenario, solvers = group[0].scenario, group[0].references
        if not solvers:
            continue
        wanted = [m for run in group for m in run.study.measurements if m.is_scored]
        n, measurements = max(run.n for run in group), tuple(dict.fromkeys(wanted))
        whole = add(Job(scenario, solvers, n, threads, measurements=measurements), code)
        for run in group:
            between = None
            is_true = all(solver.reference_rank for solver in solvers)
            is_other = is_true and {run.solver.model, scenario.model} == {"points", "cylinders"}
            if is_other and not is_cut_off(run.solver):
                with quietly():
                    other = dataclasses.replace(scenario, model=run.solver.model)
                between = add(Job(other, solvers, n, threads), code)
            elif is_other:
                finite = _cut_off(scenario, run.n)
                between = (
                    whole if finite == scenario else add(Job(finite, solvers, run.n, threads), code)
                )
            needs[run.key] = Needs(whole, between)
    return jobs, needs


def is_cut_off(solver: Solver) -> bool:
    return solver.model == "cylinders" and solver.cuts_arrays


def _cut_off(scenario: Scenario, n: int) -> Scenario:
    arrays = [dataclasses.replace(array, count=array.size(n)) for array in scenario.rows]
    with quietly():
        return dataclasses.replace(scenario, arrays=[*arrays, *scenario.arrays[len(arrays) :]])
