"""Runs `MODULE.main()` in a child, and then ends every process that the child has left behind.

The keeper runs no solver, so it still works after a crash, and while one hangs in compiled code.
Its arguments are the module and the descriptor of a pipe, which closes when the command ends.
"""

import ctypes
import faulthandler
import gc
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

#: Names a folder that is removed when the child has ended.
SCRATCH = "SCATTERBENCH_SCRATCH"
PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    module, lifeline = sys.argv[1], int(sys.argv[2])
    if sys.platform != "win32":
        if sys.platform == "linux":
            # Orphans then become ours, even those that have left the process group.
            ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        if child := os.fork():
            _keep(child, lifeline)
        os.setpgid(0, 0)
        _die_with_command(lifeline)
    faulthandler.enable()
    gc.disable()  # Imports leave little to collect, and looking for it slows them.
    loaded = import_module(module)
    gc.freeze()
    gc.enable()
    loaded.main()


def _keep(child: int, lifeline: int) -> None:
    """Never returns: it ends in the way that the child did."""
    import resource

    def watch() -> None:
        os.read(lifeline, 1)
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)

    os.close(0)
    os.close(1)
    threading.Thread(target=watch, daemon=True).start()
    while (ended := os.wait())[0] != child:
        pass
    with suppress(OSError):
        os.killpg(child, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                kill_descendants(os.getpid())
                os.wait()
    shutil.rmtree(os.environ[SCRATCH], ignore_errors=True)
    status = os.waitstatus_to_exitcode(ended[1])
    if status < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


def kill_descendants(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def _die_with_command(lifeline: int) -> None:
    """Have Linux kill this process group when `lifeline` closes, in case the keeper is gone."""
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        # If the machine runs out of memory, the solver should go and not the command.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main()
