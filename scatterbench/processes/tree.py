"""The command's side of a subprocess: start it, weigh it, end it, and say why it died.

multiprocessing would import the user's script again, and so would need a main guard.
"""

import io
import os
import pickle
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import BinaryIO

import psutil

from . import keeper
from .status import cause_of_death

LOG_BYTES = 10_000_000
# How long the keeper gets to clear up, before it is killed itself.
GRACE_SECONDS = 10
# A terminal's colour codes, and control characters other than white space.
_UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f]")


def own_pipes() -> tuple[BinaryIO, BinaryIO]:
    """In the subprocess: its input and output, moved clear of what a solver reads or prints."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # The log is read as UTF-8, whatever the locale's code page can spell.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    return pipes


class ProcessTree:
    """`module.main()` in a new interpreter, which exchanges pickles with this one."""

    def __init__(self, module: str, environment: Mapping[str, str] | None = None) -> None:
        self._log = tempfile.TemporaryFile("w+b", buffering=0)  # noqa: SIM115 - see close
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
            # Ctrl-C is for the command alone: the first holds on POSIX, the second on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        os.close(lifeline)
        self._replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        """Also forgets what was printed so far. If it is dead, `cause_of_death` says why."""
        self._clear_log()
        assert self._process.stdin
        with suppress(OSError):
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> object:
        """Its next message, or None if there is none in this time."""
        if os.fstat(self._log.fileno()).st_size > LOG_BYTES:
            self._clear_log()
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
        return cause_of_death(self._process.returncode, self._output())

    def _clear_log(self) -> None:
        # The subprocess shares our position in the file. Left as it was, NULs would fill the gap.
        self._log.truncate(0)
        self._log.seek(0)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))

    def _output(self) -> list[str]:
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - 20_000))
        text = self._log.read().decode(errors="replace")
        text = _UNPRINTABLE.sub("", text)
        return [line.strip()[:200] for line in text.splitlines() if line.strip()]


def _share(process: psutil.Process) -> int:
    """Its memory, with each page that it shares, as after a fork, split among the sharers."""
    with suppress(psutil.Error, AttributeError):
        return int(process.memory_full_info().pss)
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0
