"""The command's side of a subprocess: start it, weigh it, end it, and say why it died.

multiprocessing would import the user's script again, and so would need a main guard.
"""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import BinaryIO

import psutil

from . import keeper

LOG_BYTES = 10_000_000
# How long the keeper gets to clear up, before it is killed itself.
GRACE_SECONDS = 10


def own_pipes() -> tuple[BinaryIO, BinaryIO]:
    """In the subprocess: its input and output, moved clear of what a solver reads or prints."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


class ProcessTree:
    """`module.main()` in a new interpreter, which exchanges pickles with this one."""

    def __init__(self, module: str, environment: Mapping[str, str] | None = None) -> None:
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 - see close
        self._scratch = tempfile.mkdtemp(prefix="scatterbench-")
        lifeline, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        ours = {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            keeper.SCRATCH: self._scratch,
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", keeper.__name__, module, str(lifeline)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, **ours, **(environment or {})},
            pass_fds=[lifeline] if os.name == "posix" else [],
            start_new_session=True,
        )
        os.close(lifeline)
        self._replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        """Also forgets what was printed so far. If it is dead, `cause_of_death` says why."""
        self._log.truncate(0)
        assert self._process.stdin
        with suppress(OSError):
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> object:
        """Its next message, or None if there is none in this time."""
        if os.fstat(self._log.fileno()).st_size > LOG_BYTES:
            self._log.truncate(0)
        try:
            return self._replies.get(timeout=seconds)
        except queue.Empty:
            return None

    def memory(self, pid: int) -> tuple[int, int]:
        """The resident bytes of the process `pid`, and what the rest of the tree adds to them."""
        try:
            own = psutil.Process(pid).memory_info().rss
            family = psutil.Process(self._process.pid).children(recursive=True)
        except psutil.Error:
            return 0, 0
        if all(process.pid == pid for process in family):
            return own, 0
        if pid == self._process.pid:  # There is no keeper on Windows.
            return own, sum(map(_share, family))
        return own, max(0, sum(map(_share, family)) - own)

    def kill(self) -> None:
        self._lifeline.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(GRACE_SECONDS if os.name == "posix" else 0)
        if self.alive:
            keeper.kill_descendants(self._process.pid)
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        self.kill()
        shutil.rmtree(self._scratch, ignore_errors=True)
        for stream in (self._process.stdin, self._log):
            with suppress(OSError):
                assert stream
                stream.close()

    def last_words(self) -> str:
        return "".join(self._output()[-1:])

    def cause_of_death(self) -> str:
        """A phrase such as "exited with status 3"."""
        status, lines = self._process.returncode, self._output()
        if status >= 0:
            return ": ".join([f"exited with status {status}", *lines[-1:]])
        names = {known.value: known.name for known in signal.Signals}
        name = names.get(-status, f"signal {-status}")
        if name == "SIGKILL":
            return "was killed (SIGKILL), most likely because it ran out of memory"
        # faulthandler lists the crashed thread's frames, innermost first.
        places = [lines[i + 1] for i, x in enumerate(lines[:-1]) if x.startswith("Current thread")]
        return " in ".join([f"crashed with {name} ({signal.strsignal(-status)})", *places[:1]])

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))

    def _output(self) -> list[str]:
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - 20_000))
        text = self._log.read().decode(errors="replace")
        return [line.strip()[:200] for line in text.splitlines() if line.strip()]


def _share(process: psutil.Process) -> int:
    """Its memory, with each page that it shares, as after a fork, split among the sharers."""
    with suppress(psutil.Error, AttributeError):
        return int(process.memory_full_info().pss)
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0
