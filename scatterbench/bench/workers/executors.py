"""Where jobs run: in this process, in local workers, or in workers on a Dask cluster."""

import dataclasses
import logging
import pickle
import sys
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, redirect_stdout, suppress
from functools import partial
from pathlib import Path

import cloudpickle

from ...errors import InputError, ScatterbenchError, describe, warn
from ...solving.plugins.loaded_files import UNKNOWN, signature
from ...solving.plugins.options import anchored, input_files
from ...solving.plugins.plugin_file import file_of, surroundings
from ...solving.plugins.registry import Registry, is_bundled
from ..settings import Settings
from .job import Job, Outcome, Parcel, execute
from .worker import Request, WorkerPool

CLUSTER_LOST = "the Dask scheduler was lost; finished runs are stored, and the same command resumes"


class Executor(ABC):
    #: How many jobs are worth having under way at once.
    capacity = 1

    @abstractmethod
    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]: ...

    def check(self) -> None:  # noqa: B027 - optional
        """Raise if no job can finish any more."""

    def close(self) -> None:  # noqa: B027 - optional
        """Stop everything that is still running."""


def open_executor(
    settings: Settings, registry: Registry, folder: Path, report: Callable[[Job, str], None]
) -> Executor:
    """Solvers run in `folder`, and `report` gets their progress."""
    if settings.pdb:
        return _Debugging(folder)
    if settings.scheduler:
        return _Cluster(settings, registry, folder)
    return _Local(settings, registry, folder, report)


class KeptExecutor:
    """Opened when first needed, and then shared by runners that have the same settings."""

    _executor: Executor | None = None

    def open(
        self,
        settings: Settings,
        registry: Registry,
        folder: Path,
        report: Callable[[Job, str], None],
    ) -> Executor:
        self._report = report
        self._executor = self._executor or open_executor(settings, registry, folder, self._relay)
        return self._executor

    def close(self) -> None:
        if self._executor:
            self._executor.close()

    def _relay(self, job: Job, text: str) -> None:
        self._report(job, text)


def _anchored(job: Job, folder: Path) -> Job:
    return dataclasses.replace(job, solvers=tuple(anchored(s, folder) for s in job.solvers))


def _finished(outcome: Outcome) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_result(outcome)
    return future


class _Debugging(Executor):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]:
        import pdb

        job = _anchored(job, self._folder)
        with redirect_stdout(sys.stderr):
            outcome = execute(job, on_error=lambda error: pdb.post_mortem(error.__traceback__))
        for solver in map(type, job.solvers):
            if file := file_of(solver):
                outcome.sources |= file.watch.sources()
            elif not is_bundled(solver):
                # Its modules were loaded earlier, and their files may have changed since.
                outcome.sources[solver.__module__] = UNKNOWN
        return _finished(outcome)


class _Isolated(Executor):
    def __init__(self, settings: Settings, registry: Registry, folder: Path) -> None:
        self._registry, self._folder = registry, folder
        self._memory_limit = settings.memory_limit_mb and 1e6 * settings.memory_limit_mb

    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]:
        classes = [type(solver) for solver in job.solvers]
        try:
            # cloudpickle sends a class from a script or notebook by value.
            with surroundings(*classes):
                pickled = cloudpickle.dumps(_anchored(job, self._folder))
        except Exception as error:
            return _finished(
                Outcome("failed", [f"the solver cannot be sent to a worker: {describe(error)}"])
            )
        files = tuple(dict.fromkeys(filter(None, map(file_of, classes))))
        outside = [solver for solver in classes if not is_bundled(solver)]
        origin = " ".join([*(f.module_name for f in files), *(s.__module__ for s in outside)])
        parcel = Parcel(pickled, self._folder, files, not outside, self._registry.broken)
        request = Request(origin, pickle.dumps(parcel), job.threads, timeout, self._memory_limit)
        return self._send(job, request)

    @abstractmethod
    def _send(self, job: Job, request: Request) -> Future[Outcome]: ...


class _Local(_Isolated):
    def __init__(
        self,
        settings: Settings,
        registry: Registry,
        folder: Path,
        report: Callable[[Job, str], None],
    ) -> None:
        super().__init__(settings, registry, folder)
        self._report = report
        self.capacity = settings.jobs
        self._threads, self._pool = ThreadPoolExecutor(settings.jobs), WorkerPool()

    def _send(self, job: Job, request: Request) -> Future[Outcome]:
        return self._threads.submit(self._pool.run, request, report=partial(self._report, job))

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)


class _Cluster(_Isolated):
    """Each Dask worker runs solvers in subprocesses of its own, so the same faults are survived."""

    def __init__(self, settings: Settings, registry: Registry, folder: Path) -> None:
        super().__init__(settings, registry, folder)
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask: install scatterbench with the extra [cluster]"
            ) from None
        # Dask logs a traceback for each broken connection; the runner says it in a line.
        self._quiet = ExitStack()
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logger = logging.getLogger(name)
            self._quiet.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            self._client = Client(settings.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            self._quiet.close()
            raise InputError(
                f"no Dask scheduler answers at {settings.scheduler}: {error}"
            ) from None
        threads = sum(self._client.nthreads().values())
        if not threads:
            warn("the cluster has no workers yet; waiting for some")
        # Generous, so that workers that join later find something to do.
        self.capacity = max(1000, 2 * threads)
        self._executor, self._token = self._client.get_executor(pure=False), uuid.uuid4().hex

    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]:
        paths = [path for s in job.solvers for path in input_files(anchored(s, self._folder))]
        inputs = {path: signature(path) for path in paths}
        return super().submit(dataclasses.replace(job, inputs=inputs), timeout)

    def check(self) -> None:
        if self._client.status != "running":
            raise ScatterbenchError(CLUSTER_LOST)

    def _send(self, job: Job, request: Request) -> Future[Outcome]:
        self.check()
        future: Future[Outcome] = self._executor.submit(_run_remotely, self._token, request)
        return future

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone; idle workers then end by themselves.
            self._executor.shutdown(wait=False)
            if self._client.status == "running":
                self._client.run(
                    _close_remotely, self._token, on_error="ignore", callback_timeout=10
                )
        with self._quiet, suppress(Exception):
            self._client.close(timeout=10)


# On a Dask worker: the pool of each command that is using it.
_pools: dict[str, WorkerPool] = {}


def _run_remotely(token: str, request: Request) -> Outcome:
    from distributed import get_worker

    worker, pool = get_worker(), _pools.setdefault(token, WorkerPool())
    task = worker.state.tasks[worker.get_current_task()]

    def is_wanted() -> bool:
        # The scheduler cancels the tasks of a client that has gone, however it ended.
        return bool(task.state != "cancelled")

    outcome = pool.run(request, is_wanted)
    if not is_wanted():
        pool.close()
    return outcome


def _close_remotely(token: str) -> None:
    _pools.setdefault(token, WorkerPool()).close()
