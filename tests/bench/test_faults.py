"""A half-written solver costs its own row only."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest

import scatterbench as sb
from scatterbench.numerics.factors import half_stack
from support import BORN, COMMAND, NO_REPORT, calls, command, is_gone, wait_until, write


def faulty_solver():
    """Made inside a function, as in a notebook, so that it travels to the worker by value."""

    @dataclass(frozen=True)
    class Faulty(sb.Solver):
        name = "faulty"
        fault: str = ""

        def solve(self, scenario, n):
            values = [np.ones(array.size(n), complex) for array in scenario.arrays]
            match self.fault:
                case "raises":
                    raise ValueError("my mistake")
                case "crashes":
                    ctypes.string_at(0)
                case "exits":
                    sys.exit(4)
                case "vanishes":
                    os._exit(5)
                case "is-killed":
                    os.kill(os.getpid(), signal.SIGKILL)
                case "hangs":
                    time.sleep(600)
                case "overreaches":
                    np.ones(10**15)
                case "hoards":
                    values.append(np.ones(10**8))
                    time.sleep(600)
                case "prints":
                    os.write(1, b"\x80 noise\n")
                    print("hello")
                case "reads":
                    input()
                case "none":
                    return None
                case "nan":
                    values[1][2] = np.nan
                case "diverges":
                    values[0][0] = 1e300
                case "shape":
                    values[0] = values[0][1:]
                case "uses-200-mb":
                    np.ones(25_000_000)
            return sb.Solution(scenario, values, diagnostics={"pid": os.getpid(), "n": -1})

    return Faulty


@pytest.mark.slow
def test_each_fault_costs_its_own_row():
    expected = {
        "raises": ("failed", "ValueError: my mistake (test_faults.py, line"),
        "crashes": ("failed", "crashed with SIGSEGV"),
        "exits": ("failed", "called exit(4)"),
        "vanishes": ("failed", "exited with status 5"),
        "is-killed": ("failed", "ran out of memory"),
        "hangs": ("timeout", "stopped after 6 s"),
        "overreaches": ("failed", "out of memory"),
        "hoards": ("failed", "out of memory: stopped at the limit of 600"),
        "prints": ("ok", "printed: hello"),
        "reads": ("failed", "EOFError"),
        "none": ("failed", "returned None"),
        "nan": ("failed", "array 1 is NaN or infinite, first at index 2"),
        "diverges": ("failed", "reaches 1e+300"),
        "shape": ("failed", "has shape (5,), not (6,)"),
    }
    before = set(psutil.Process().children())
    solvers = list(map(faulty_solver(), expected))
    runs = sb.compare("line", [*solvers, "foldy"], n=5, timeout=6, memory_limit_mb=600).runs
    for row, (status, cause) in zip(runs[:-1].itertuples(), expected.values(), strict=True):
        assert (row.status, cause in row.message) == (status, True), row.message
    assert runs.iloc[-1].status == "ok"
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
def test_one_worker_serves_many_runs_and_memory_is_each_runs_own():
    solver = faulty_solver()
    runs = sb.compare("line", [solver("uses-200-mb"), solver()], n=[1, 2], repeat=3, threads=1).runs
    assert runs.pid.nunique() == 1
    assert runs.pid[0] != os.getpid()
    assert runs.peak_memory_mb.round(-2).tolist() == [200, 200, 0, 0]
    assert runs.n.tolist() == [1, 2, 1, 2]
    assert (runs[["repeats", "threads", "timing"]] == [3, 1, "alone"]).all(axis=None)
    assert runs.seconds_spread.notna().all()


def test_a_solver_that_cannot_travel_fails_alone():
    lock = threading.Lock()

    class Locked(sb.Solver):
        name = "locked"

        def solve(self, scenario, n):
            return lock

    runs = sb.compare("line", [Locked, "foldy"], n=1).runs
    assert runs.status.tolist() == ["failed", "ok"]
    assert "cannot be sent" in runs.message[0]


@cache
def remembered():
    remembered.misses = getattr(remembered, "misses", 0) + 1


def test_in_process_runs_and_no_cache_carries_over():
    class Caching(sb.Solver):
        name = "caching"

        def solve(self, scenario, n):
            remembered()
            return sb.solve(scenario, "foldy", n)

    sb.compare("line", [Caching], n=1, repeat=3, pdb=True)
    assert remembered.misses == 3


def test_each_timed_solve_factorises_its_stacks(monkeypatch):
    made, factors = [], half_stack.MatrixFactors
    monkeypatch.setattr(half_stack, "MatrixFactors", lambda *a: made.append(1) or factors(*a))
    sb.compare("hard-row", "wiener-hopf:order=1", n=[1, 2], reference="none", pdb=True)
    assert len(made) >= 2


@pytest.mark.slow
def test_a_script_with_no_main_guard_reuses_until_its_solver_changes():
    def run(source, solvers):
        write(
            "script.py",
            f"{source}\n{NO_REPORT}"
            f"print(sb.compare('line', {solvers}, n=2, out='out').runs.status.tolist())",
        )
        done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
        assert done.stdout == "['ok', 'ok']\n", done.stderr
        return calls()

    assert run(BORN, "[Born, 'foldy']") == 1
    assert run(BORN, "['foldy', Born]") == 1
    assert run(BORN.replace("-self.gain", "-2 * self.gain"), "['foldy', Born]") == 2


@pytest.mark.slow
def test_pdb_opens_at_the_exception():
    write(
        "born.py",
        BORN.replace(
            "        return sb.Sol", "        secret = 6 * 7; 1 / 0\n        return sb.Sol"
        ),
    )
    done = command(
        "compare",
        "line",
        "--solver",
        "born",
        "--plugin",
        "born.py",
        "--pdb",
        input="p secret + 1\nc\n",
        status=1,
    )
    assert "(Pdb) 43" in done.stderr


@pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux can end a worker that hangs in compiled code"
)
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
@pytest.mark.slow
def test_no_worker_outlives_the_command(stop, status):
    hang = "import ctypes, subprocess; subprocess.Popen(['sleep', '600']); "
    hang += "open('hanging', 'w'); ctypes.PyDLL(None).sleep(600)"
    write(
        "born.py", BORN.replace("        return sb.Sol", f"        {hang}\n        return sb.Sol")
    )
    words = [
        "compare",
        "line",
        "-n",
        "3",
        "--solver",
        "foldy",
        "--solver",
        "born",
        "--plugin",
        "born.py",
        "--out",
        "out",
    ]
    process = subprocess.Popen(
        [*COMMAND, *words],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(Path("hanging").exists)
    family = psutil.Process(process.pid).children(recursive=True)
    assert "sleep" in [member.name() for member in family]
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status

    wait_until(lambda: all(is_gone(member.pid) for member in family), 20)
    assert sb.load_results("out").runs.solver.tolist() == ["foldy"]
