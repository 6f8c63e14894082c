"""One solve as it runs inside a worker: timed, measured, and never allowed to raise."""

import copy
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from ...errors import ScatterbenchError, SolverError, Unsupported, describe
from ...numerics.factors.half_stack import forget_factors
from ...numerics.types import Complex, Real
from ...problem.scenario import Scenario
from ...scatterers.shaped import forget_boundary_solves
from ...solving.api import check_request, checked_solution
from ...solving.plugins.loaded_files import MISSING, signature
from ...solving.plugins.options import input_files
from ...solving.plugins.plugin_file import PluginFile, surroundings
from ...solving.solution import Solution
from ...solving.solver import Solver
from ...solving.stages import recorded_stages, reported_progress
from ..measurements.base import Measurement
from .peak_memory import PeakMemory


@dataclass(frozen=True)
class Job:
    """The first of `solvers` that applies is run."""

    scenario: Scenario
    solvers: tuple[Solver, ...]
    n: int
    threads: int
    repeat: int = 1
    measurements: tuple[Measurement, ...] = ()
    check_only: bool = False
    #: Whether a solver's rough version, if it has one, takes its place.
    rough: bool = False
    #: The signatures that files must have, where the worker may be on another machine.
    inputs: Mapping[str, str] = field(default_factory=dict)

    @property
    def uses(self) -> list[str]:
        return [name for solver in self.solvers for name in solver.uses]


@dataclass(frozen=True)
class Parcel:
    """A pickled job, and what a worker must set up before it can unpickle it."""

    job: bytes
    folder: Path
    files: tuple[PluginFile, ...]
    is_bundled: bool
    broken: dict[str, str]


@dataclass(frozen=True)
class Signal:
    """From a worker: a solver's progress, or else the start of work that the timeout covers."""

    pid: int
    progress: str


@dataclass
class Outcome:
    """Values run over all arrays, one after another."""

    status: Literal["ok", "skipped", "failed", "timeout"]
    notes: list[str] = field(default_factory=list)
    #: Which of the job's solvers ran.
    solver: int = 0
    values: Complex | None = None
    estimate: Real | None = None
    multipoles: Complex | None = None
    #: Whether it is from a rough version that warned, so that the full one may do better.
    is_rough: bool = False
    has_warned: bool = False
    diagnostics: dict[str, float] = field(default_factory=dict)
    seconds: list[float] = field(default_factory=list)
    stages: list[dict[str, float]] = field(default_factory=list)
    peak_bytes: int = 0
    #: The values of each of the job's measurements.
    measured: list[np.ndarray] = field(default_factory=list)
    #: The signature of every file that went into it.
    sources: dict[str, str] = field(default_factory=dict)


def execute(
    job: Job,
    signal: Callable[[str], None] = lambda progress: None,
    on_error: Callable[[BaseException], None] = lambda error: None,
) -> Outcome:
    """`signal` gets progress, and "" before each stretch of work that the timeout covers."""
    reasons = []
    for number, solver in enumerate(job.solvers):
        try:
            with warnings.catch_warnings(record=True) as caught, threadpool_limits(job.threads):
                warnings.simplefilter("always")
                warnings.simplefilter("ignore", DeprecationWarning)
                warnings.simplefilter("ignore", ResourceWarning)
                with surroundings(type(solver)), reported_progress(signal):
                    rough = solver.rough() if job.rough else None
                    outcome = _run(job, rough or solver, lambda: signal(""))
            outcome.is_rough, outcome.has_warned = bool(rough and caught), bool(caught)
            outcome.notes += list(dict.fromkeys(str(warning.message) for warning in caught))[:5]
            outcome.solver = number
            return outcome
        except Unsupported as error:
            reasons.append(f"{solver.name}: {error}" if len(job.solvers) > 1 else str(error))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            on_error(error)
            return Outcome("failed", [_cause(error)])
    return Outcome("skipped", reasons)


def _run(job: Job, solver: Solver, starting: Callable[[], None]) -> Outcome:
    outcome = Outcome("ok", sources={path: signature(path) for path in input_files(solver)})
    for path, found in outcome.sources.items():
        if job.inputs.get(path, MISSING) not in (MISSING, found):
            state = "is missing" if found == MISSING else "differs from the command's"
            raise SolverError(f"{path}: on the worker this file {state}")
    starting()
    check_request(solver, job.scenario, job.n)
    if job.check_only:
        return outcome
    for _ in range(job.repeat):
        solution = _timed(job, solver, outcome, starting)
    if solution.coefficients is not None:
        outcome.values = np.concatenate(solution.coefficients)
    elif not job.measurements:
        raise Unsupported("it gives the field alone; score it in a suite that has probes")
    if solution.multipoles is not None:
        outcome.multipoles = np.concatenate(solution.multipoles)
    if solution.error_estimate is not None:
        outcome.estimate = np.concatenate(solution.error_estimate)
    outcome.diagnostics, outcome.notes = dict(solution.diagnostics), list(solution.notes)
    starting()
    outcome.measured = [measurement.measure(solution) for measurement in job.measurements]
    return outcome


def _timed(job: Job, solver: Solver, outcome: Outcome, starting: Callable[[], None]) -> Solution:
    # Nothing remembered from an earlier solve may shorten this one.
    fresh = copy.copy(solver)
    module = sys.modules.get(type(solver).__module__)
    for owner in (
        vars(module) if module else {},
        vars(type(solver)),
        getattr(solver.solve, "__globals__", {}),
    ):
        for value in list(owner.values()):
            if hasattr(type(value), "cache_clear"):
                value.cache_clear()
    forget_boundary_solves()
    forget_factors()
    starting()
    with PeakMemory() as memory, recorded_stages() as stages:
        start = time.perf_counter()
        solution = fresh.solve(job.scenario, job.n)
        outcome.seconds.append(time.perf_counter() - start)
    outcome.stages.append(stages)
    outcome.peak_bytes = max(outcome.peak_bytes, memory.bytes)
    return checked_solution(solution, job.scenario, job.n)


def _cause(error: BaseException) -> str:
    if isinstance(error, ScatterbenchError):
        return str(error)
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    file = frame.f_code.co_filename
    if file == "<dynamic-code>":  # cloudpickle's name for any code that it sends by value
        file = frame.f_globals.get("__file__") or frame.f_code.co_qualname
    place = f"({Path(file).name}, line {line})"
    if isinstance(error, SystemExit):
        return f"the solver called exit({error.code!r}) {place}"
    return f"{'out of memory: ' * isinstance(error, MemoryError)}{describe(error)[:2000]} {place}"
