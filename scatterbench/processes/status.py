"""Why a process ended, in words."""

import signal
from collections.abc import Sequence
from itertools import pairwise

# Windows has no signals: a crash ends a process with an NTSTATUS code, from this value up.
FIRST_WINDOWS_ERROR = 0xC0000000
_WINDOWS_ERRORS = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC0000094: "integer division by zero",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL was not found",
    0xC0000374: "heap corruption",
    0xC0000409: "abort",
}


def cause_of_death(status: int, lines: Sequence[str]) -> str:
    """`status` is as subprocess gives it, and `lines` are the last that the process printed."""
    if status >= FIRST_WINDOWS_ERROR:
        crash = f"0x{status:X} ({_WINDOWS_ERRORS.get(status, 'a Windows exception')})"
    elif status >= 0:
        return ": ".join([f"exited with status {status}", *lines[-1:]])
    else:
        names = {known.value: known.name for known in signal.Signals}
        name = names.get(-status, f"signal {-status}")
        if name == "SIGKILL":
            return "was killed (SIGKILL), most likely because it ran out of memory"
        crash = f"{name} ({signal.strsignal(-status)})"
    # faulthandler lists the crashed thread's frames, innermost first.
    places = [frame for line, frame in pairwise(lines) if line.startswith("Current thread")]
    return " in ".join([f"crashed with {crash}", *places[:1]])
