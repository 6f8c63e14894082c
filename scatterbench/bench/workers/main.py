"""The worker process: reads pickled jobs on standard input, and answers on standard output."""

import gc
import os
import pickle
import queue
import threading
from contextlib import ExitStack, suppress
from typing import BinaryIO

from ...errors import describe
from ...processes.keeper import SCRATCH
from ...processes.tree import own_pipes
from ...solving.plugins.loaded_files import Watch
from ...solving.plugins.registry import Registry
from .job import Outcome, Parcel, Signal, execute

# On a cluster, nothing tells an idle worker that its command was killed.
IDLE_SECONDS = 120


def main() -> None:
    requests, replies = own_pipes()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    Registry(bundled_only=True)  # Imports them before any timer starts.
    gc.freeze()
    watch = Watch()
    with suppress(queue.Empty):
        while True:
            parcel: Parcel = pickle.loads(inbox.get(timeout=IDLE_SECONDS))
            # On another machine the command's folder may be missing; no other may stand in for it.
            os.chdir(parcel.folder if parcel.folder.is_dir() else os.environ[SCRATCH])
            Registry.verdicts = parcel.broken
            try:
                with ExitStack() as stack:
                    if not parcel.is_bundled:
                        stack.enter_context(watch.active())
                    for file in parcel.files:
                        stack.enter_context(file.active())
                        file.load()
                    job = pickle.loads(parcel.job)
                    if any(not Registry(bundled_only=True).knows(n) for n in job.uses):
                        Registry()
                    outcome = execute(job, lambda text: reply(Signal(os.getpid(), text)))
                for used in (watch, *(file.watch for file in parcel.files)):
                    outcome.sources |= used.sources()
            except BaseException as error:
                cause = f"the worker could not run the solver: {describe(error)}"
                outcome = Outcome("failed", [cause])
            reply(outcome)
    os._exit(0)


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    os._exit(0)
