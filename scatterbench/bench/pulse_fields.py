"""The solves of pulses, shared among worker processes."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import SolverError, Unsupported
from ..numerics.types import Complex, Real
from ..solving.plugins.registry import Registry
from ..solving.pulse import Pulse
from ..solving.solution import Solution
from .measurements.base import Measurement
from .scheduling import Schedule
from .settings import Settings
from .workers.executors import open_executor
from .workers.job import Job, Outcome


class _FieldAt(Measurement):
    key = "field"
    points: np.ndarray

    def measure(self, solution: Solution) -> np.ndarray:
        return np.array(solution.field(self.points, with_error=True))


def pulse_fields(
    pulses: Sequence[Pulse], settings: Settings, progress: Callable[[int, int, str], None]
) -> list[list[tuple[Complex, Real]]]:
    """For each pulse, what its `field` gives for each of its solves."""
    found: dict[tuple[int, int], tuple[Complex, Real]] = {}
    total = sum(len(pulse.solves) for pulse in pulses)

    def keep(which: int, number: int, outcome: Outcome) -> None:
        if outcome.status != "ok":
            kind = Unsupported if outcome.status == "skipped" else SolverError
            raise kind(pulses[which].failure(number, "; ".join(outcome.notes)))
        values, errors = outcome.measured[0]
        found[which, number] = values, errors.real
        progress(len(found), total, "frequencies solved")

    progress(0, total, "frequencies solved")
    registry = Registry(bundled_only=True)
    with closing(open_executor(settings, registry, Path.cwd(), lambda *_: None)) as executor:
        schedule = Schedule(executor)
        for which, pulse in enumerate(pulses):
            measurements = (_FieldAt(points=pulse.points),)
            for number, (scenario, solver) in enumerate(pulse.solves):
                schedule.wait_for_room()
                job = Job(scenario, (solver,), 0, settings.thread_count, measurements=measurements)
                schedule.submit(job, None, partial(keep, which, number))
        schedule.wait_for_all()
    return [
        [found[which, number] for number in range(len(pulse.solves))]
        for which, pulse in enumerate(pulses)
    ]
