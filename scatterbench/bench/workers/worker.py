"""The runner's side of a worker process: give it a job, and hold it to the limits."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from ...memory import available_memory, format_bytes
from ...processes.tree import ProcessTree
from ...solving.plugins.trial import import_limit
from .job import Outcome, Signal

POLL_SECONDS = 0.05
# Each idle worker holds an interpreter with numpy and scipy.
MOST_IDLE = 8


@dataclass(frozen=True)
class Request:
    """A pickled job, with the limits on running it. A worker serves one `origin` only, so that
    no plugin meets another's modules."""

    origin: str
    payload: bytes
    threads: int
    timeout: float | None
    memory_limit: float | None


class Worker:
    def __init__(self, origin: str, threads: int) -> None:
        environment = {
            # For what threadpoolctl cannot see: OpenMP that is linked statically, Apple's
            # Accelerate, and the libraries of any program that a solver starts.
            f"{library}_THREADS": str(threads)
            for library in ("OMP_NUM", "VECLIB_MAXIMUM", "OPENBLAS_NUM", "MKL_NUM")
        }
        # numpy and scipy each bring an OpenBLAS. Left to spin, the idle one's threads take cores
        # from the other, and add up to a tenth of a second to small solves at random.
        environment["OPENBLAS_THREAD_TIMEOUT"] = "16"
        self.origin, self.tree = origin, ProcessTree(f"{__package__}.main", environment)
        #: Whether the last request got as far as the solver.
        self.started = False

    def run(
        self, request: Request, is_wanted: Callable[[], bool], report: Callable[[str], None]
    ) -> Outcome:
        tree, self.started = self.tree, False
        tree.send(request.payload)
        limit: float = import_limit(request.timeout)
        deadline = time.monotonic() + limit
        memory_limit, pid, children_peak = request.memory_limit, 0, 0
        while is_wanted():
            reply = tree.receive(POLL_SECONDS)
            if isinstance(reply, Outcome):
                reply.peak_bytes += children_peak
                if printed := tree.last_words():
                    reply.notes.append(f"printed: {printed}")
                return reply
            if isinstance(reply, Signal):
                pid = reply.pid
                if reply.progress:
                    report(reply.progress)
                else:
                    self.started, limit = True, request.timeout or float("inf")
                    deadline = time.monotonic() + limit
            elif not tree.alive:
                return Outcome("failed", [f"the worker {tree.cause_of_death()}"])
            if time.monotonic() > deadline:
                tree.kill()
                return Outcome("timeout", [f"timed out: stopped after {limit:g} s"])
            if reply is None and pid:
                own, children = tree.memory(pid)
                children_peak = max(children_peak, children)
                # By default what it holds already, plus nearly all that is free.
                memory_limit = memory_limit or own + children + 0.95 * available_memory()
                if own + children > memory_limit:
                    tree.kill()
                    cause = f"out of memory: stopped at the limit of {format_bytes(memory_limit)}"
                    return Outcome("failed", [cause])
        tree.kill()
        return Outcome("failed", ["the command was stopped"])


class WorkerPool:
    """Lends an idle worker to each calling thread, and replaces those that die."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def run(
        self,
        request: Request,
        is_wanted: Callable[[], bool] = lambda: True,
        report: Callable[[str], None] = lambda text: None,
    ) -> Outcome:
        while True:
            with self._lock:
                if self._closed:
                    return Outcome("failed", ["the command was stopped"])
                reused = next((w for w in self._idle if w.origin == request.origin), None)
                if reused:
                    self._idle.remove(reused)
                elif len(self._idle) >= MOST_IDLE:
                    self._idle.pop(0).tree.close()
                worker = reused or Worker(request.origin, request.threads)
                self._busy.add(worker)
            outcome = worker.run(request, is_wanted, report)
            with self._lock:
                self._busy.discard(worker)
                if worker.tree.alive and not self._closed:
                    self._idle.append(worker)
                    return outcome
            worker.tree.close()
            # A worker that died while idle says nothing about this solver.
            if worker.started or not reused or not is_wanted():
                return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.tree.kill()
            while self._idle:
                self._idle.pop().tree.close()
