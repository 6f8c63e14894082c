"""The runner's side of a worker process: start it, watch it, and say why it died.

Workers are plain subprocesses. multiprocessing would import the user's script again, and so would
need a main guard.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from ...memory import available_memory, format_bytes
from .job import Outcome
from .main import STARTING

POLL_SECONDS = 0.05
# Start-up and imports do not count towards the user's timeout, but have this limit.
START_SECONDS = 300
LOG_BYTES = 10_000_000


@dataclass(frozen=True)
class Request:
    """Pickled plugin files and a pickled job, with the limits on running it."""

    files: bytes
    job: bytes
    threads: int
    timeout: float | None
    memory_limit: float | None


class Worker:
    def __init__(self, threads: int) -> None:
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 - lives with the worker
        lifeline, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        environment = {
            "PYTHONPATH": os.pathsep.join(entry or os.curdir for entry in map(str, sys.path)),
            # For OpenMP runtimes that are linked statically, which threadpoolctl cannot see.
            "OMP_NUM_THREADS": str(threads),
            # numpy and scipy each bring an OpenBLAS. Left to spin, the idle one's threads take
            # cores from the other, and add up to a tenth of a second to small solves at random.
            "OPENBLAS_THREAD_TIMEOUT": "16",
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", f"{__package__}.main", str(lifeline)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | environment,
            pass_fds=[lifeline] if os.name == "posix" else [],
            start_new_session=True,
        )
        os.close(lifeline)
        self._replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        #: Whether the last request got as far as the solver.
        self.started = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, request: Request) -> Outcome:
        self.started = False
        self._log.truncate(0)
        assert self._process.stdin
        with suppress(OSError):  # If it is dead, the loop below says why.
            pickle.dump((request.files, request.job), self._process.stdin)
            self._process.stdin.flush()
        deadline = time.monotonic() + START_SECONDS
        # What it holds already, plus nearly all that is free.
        memory_limit = request.memory_limit or self._memory() + 0.95 * available_memory()
        while True:
            try:
                reply = self._replies.get(timeout=POLL_SECONDS)
            except queue.Empty:
                reply = None
            if isinstance(reply, Outcome):
                if printed := self._last_words():
                    reply.notes.append(f"printed: {printed}")
                return reply
            if reply == STARTING:
                self.started = True
                deadline = time.monotonic() + (request.timeout or float("inf"))
            elif not self.alive:
                return Outcome("failed", [self._cause_of_death()])
            elif time.monotonic() > deadline:
                self.kill()
                limit = request.timeout if self.started else START_SECONDS
                return Outcome("timeout", [f"timed out: stopped after {limit:g} s"])
            elif self._memory() > memory_limit:
                self.kill()
                return Outcome(
                    "failed",
                    [f"out of memory: stopped at the limit of {format_bytes(memory_limit)}"],
                )
            elif os.fstat(self._log.fileno()).st_size > LOG_BYTES:
                self._log.truncate(0)

    def kill(self) -> None:
        """End it, and anything that its solver started."""
        with suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            elif self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._lifeline.close()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for stream in (self._process.stdin, self._log):
            with suppress(OSError):
                assert stream
                stream.close()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))

    def _memory(self) -> int:
        try:
            return int(psutil.Process(self._process.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def _output(self) -> list[str]:
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - 20_000))
        text = self._log.read().decode(errors="replace")
        return [line.strip()[:200] for line in text.splitlines() if line.strip()]

    def _last_words(self) -> str:
        return "".join(self._output()[-1:])

    def _cause_of_death(self) -> str:
        status, lines = self._process.returncode, self._output()
        if status >= 0:
            return f"the worker exited with status {status}" + "".join(f": {x}" for x in lines[-1:])
        name = next(
            (known.name for known in signal.Signals if known == -status), f"signal {-status}"
        )
        if name == "SIGKILL":
            return "the worker was killed (SIGKILL), most likely because it ran out of memory"
        # faulthandler lists the crashed thread's frames, innermost first.
        places = [
            lines[i + 1] for i, line in enumerate(lines[:-1]) if line.startswith("Current thread")
        ]
        return f"the worker crashed with {name} ({signal.strsignal(-status)})" + "".join(
            f" in {p}" for p in places[:1]
        )


class WorkerPool:
    """Lends an idle worker to each calling thread, and replaces those that die."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def run(self, request: Request) -> Outcome:
        while True:
            with self._lock:
                if self._closed:
                    return Outcome("failed", ["the command was stopped"])
                reused = bool(self._idle)
                worker = self._idle.pop() if reused else Worker(request.threads)
                self._busy.add(worker)
            outcome = worker.run(request)
            with self._lock:
                self._busy.discard(worker)
                if worker.alive and not self._closed:
                    self._idle.append(worker)
                    return outcome
            worker.close()
            # A worker that died while idle says nothing about this solver.
            if worker.started or not reused:
                return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()
