"""Where jobs run: in this process, in local workers, or in workers on a Dask cluster."""

import pickle
import sys
import uuid
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import redirect_stdout, suppress

import cloudpickle

from ...errors import InputError, describe, warn
from ...solving.plugin_file import PluginFile
from ..settings import Settings
from .job import Job, Outcome, execute
from .worker import Request, WorkerPool


class Executor(ABC):
    #: How many jobs are worth having under way at once.
    capacity = 1

    @abstractmethod
    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]: ...

    def close(self) -> None:  # noqa: B027 - optional
        """Stop everything that is still running."""


def open_executor(settings: Settings, files: tuple[PluginFile, ...]) -> Executor:
    if settings.pdb:
        return _Debugging()
    return (_Cluster if settings.scheduler else _Local)(settings, files)


def _finished(outcome: Outcome) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_result(outcome)
    return future


class _Debugging(Executor):
    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]:
        import pdb

        with redirect_stdout(sys.stderr):
            return _finished(
                execute(job, on_error=lambda error: pdb.post_mortem(error.__traceback__))
            )


class _Isolated(Executor):
    def __init__(self, settings: Settings, files: tuple[PluginFile, ...]) -> None:
        self._files = pickle.dumps(files)
        self._memory_limit = settings.memory_limit_mb and 1e6 * settings.memory_limit_mb

    def submit(self, job: Job, timeout: float | None) -> Future[Outcome]:
        try:
            # cloudpickle sends a class from a script or notebook by value.
            payload = cloudpickle.dumps(job)
        except Exception as error:
            return _finished(
                Outcome("failed", [f"the solver cannot be sent to a worker: {describe(error)}"])
            )
        return self._send(Request(self._files, payload, job.threads, timeout, self._memory_limit))

    @abstractmethod
    def _send(self, request: Request) -> Future[Outcome]: ...


class _Local(_Isolated):
    def __init__(self, settings: Settings, files: tuple[PluginFile, ...]) -> None:
        super().__init__(settings, files)
        self.capacity = settings.jobs
        self._threads, self._pool = ThreadPoolExecutor(settings.jobs), WorkerPool()

    def _send(self, request: Request) -> Future[Outcome]:
        return self._threads.submit(self._pool.run, request)

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)


class _Cluster(_Isolated):
    """Each Dask worker runs solvers in subprocesses of its own, so the same faults are survived."""

    def __init__(self, settings: Settings, files: tuple[PluginFile, ...]) -> None:
        super().__init__(settings, files)
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask: install scatterbench with the extra [cluster]"
            ) from None
        try:
            self._client = Client(settings.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {settings.scheduler}: {error}"
            ) from None
        threads = sum(self._client.nthreads().values())
        if not threads:
            warn("the cluster has no workers yet; waiting for some")
        # Generous, so that workers that join later find something to do.
        self.capacity = max(1000, 2 * threads)
        self._executor, self._token = self._client.get_executor(pure=False), uuid.uuid4().hex

    def _send(self, request: Request) -> Future[Outcome]:
        future: Future[Outcome] = self._executor.submit(_run_remotely, self._token, request)
        return future

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone; idle workers then end by themselves.
            self._executor.shutdown(wait=False)
            if self._client.status == "running":
                self._client.run(
                    _close_remotely, self._token, on_error="ignore", callback_timeout=10
                )
        self._client.close()


# On a Dask worker: the pool of each command that is using it.
_pools: dict[str, WorkerPool] = {}


def _run_remotely(token: str, request: Request) -> Outcome:
    return _pools.setdefault(token, WorkerPool()).run(request)


def _close_remotely(token: str) -> None:
    _pools.setdefault(token, WorkerPool()).close()
