"""The worker process: reads pickled jobs on standard input, and answers on standard output."""

import faulthandler
import gc
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

# On a cluster, nothing else tells a worker that its command was killed.
IDLE_SECONDS = 120
STARTING = "starting"


def main() -> None:
    # The pipes move aside, so that whatever a solver reads or prints cannot touch them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    _die_with_parent(int(sys.argv[1]))
    inbox: queue.SimpleQueue[tuple] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    from ...errors import describe
    from ...solving.registry import Registry
    from .job import Outcome, execute

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    Registry()  # Imports every installed plugin before any timer starts.
    gc.freeze()
    with suppress(queue.Empty):
        while True:
            files, payload = inbox.get(timeout=IDLE_SECONDS)
            try:
                for file in pickle.loads(files):
                    with suppress(Exception, SystemExit):  # Already reported by the registry.
                        file.load()
                outcome = execute(pickle.loads(payload), lambda: reply(STARTING))
            except (Exception, KeyboardInterrupt) as error:
                outcome = Outcome(
                    "failed", [f"the worker could not run the solver: {describe(error)}"]
                )
            reply(outcome)
    os._exit(0)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[tuple]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    os._exit(0)


def _die_with_parent(lifeline: int) -> None:
    """Have Linux kill this process group when the parent's end of `lifeline` closes.

    Unlike a watching thread, this works while a solver hangs in compiled code.
    """
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        # If the machine runs out of memory, the worker should go and not the runner.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main()
