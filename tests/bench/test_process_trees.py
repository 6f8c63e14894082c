"""A solver is its whole process tree."""

import sys
from pathlib import Path

import pytest

import scatterbench as sb
from scatterbench import memory
from scatterbench.solving.plugins import trial
from support import BORN, born_that, command, is_gone, wait_until, write

HOLD = "import subprocess, sys; "
HOLD += "subprocess.run([sys.executable, '-c', 'import time; x = [0] * ({}); time.sleep({})'])"


def run(code, **settings):
    write("born.py", born_that(code))
    return sb.compare("line", "born", 1, plugins="born.py", reference=None, **settings).runs.iloc[0]


@pytest.mark.slow
def test_a_childs_memory_is_counted_and_limited():
    assert run(HOLD.format("300_000_000 // 8", 1.5)).peak_memory_mb == pytest.approx(300, abs=60)
    assert "out of memory" in run(HOLD.format("600_000_000 // 8", 60), memory_limit_mb=300).message


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the keeper")
def test_children_end_with_a_worker_that_crashes():
    row = run(
        "import ctypes, subprocess; open('pids', 'w').write(' '.join(str(subprocess.Popen("
        "['sleep', '600'], start_new_session=new).pid) for new in (0, 1))); ctypes.string_at(0)"
    )
    assert "SIGSEGV" in row.message
    wait_until(lambda: all(map(is_gone, map(int, Path("pids").read_text().split()))), 20)


@pytest.mark.slow
def test_a_plugin_file_can_spawn_processes_and_its_threads_are_limited():
    write("helper.py", "SIX = 6")
    code = (
        "import multiprocessing, os; "
        "print(multiprocessing.get_context('spawn').Pool(1).apply(times, [7]), "
        "os.environ['VECLIB_MAXIMUM_THREADS'])"
    )
    write("born.py", born_that(code) + "import helper\ndef times(x): return helper.SIX * x\n")
    runs = sb.compare(
        "line", "born", 1, plugins="born.py", reference=None, timeout=100, threads=1
    ).runs
    assert runs.message[0] == "printed: 42 1"


@pytest.mark.slow
def test_a_plugin_that_dies_on_import_costs_its_own_rows(monkeypatch):
    monkeypatch.setattr(trial, "IMPORT_SECONDS", 8)
    faults = {
        "vanishes": ("import os; os._exit(0)", "exited with status 0"),
        "crashes": ("import ctypes; ctypes.string_at(0)", "SIGSEGV"),
        "exits": ("raise SystemExit(0)", "SystemExit"),
        "hangs": ("import time; time.sleep(600)", "stopped after 8 s"),
    }
    files = [
        write(f"{name}.py", f"{code}\n{BORN}".replace('"born"', repr(name)))
        for name, (code, _) in faults.items()
    ]
    with pytest.warns(sb.ScatterbenchWarning, match="did not load"):
        runs = sb.compare("line", [*faults, "foldy"], 1, plugins=files).runs
    assert runs.status.tolist() == ["failed"] * 4 + ["ok"]
    for (name, (_, cause)), message in zip(faults.items(), runs.message, strict=False):
        assert cause in message
        assert message.count("did not load") == 1, name
    done = command("solve", "line", "--plugin", "vanishes.py", "--solver", "vanishes", status=1)
    assert "exited with status 0" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="cgroups are Linux's")
@pytest.mark.parametrize(
    ("membership", "folder", "limit", "used"),
    [
        ("0::/slurm/job/step", "slurm/job", "memory.max", "anon"),
        ("3:cpu:/\n4:memory:/slurm/job", "memory/slurm/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_available_memory_follows_the_processs_own_cgroup(
    membership, folder, limit, used, monkeypatch
):
    monkeypatch.setattr(memory, "_MEMBERSHIP", write("cgroup", membership))
    monkeypatch.setattr(memory, "_CGROUPS", Path("groups"))
    write("groups/slurm/job/step/memory.max", "max")
    write(f"groups/{folder}/{limit}", "5000000")
    write(f"groups/{folder}/memory.stat", f"file 7\n{used} 1000000")
    assert memory.available_memory() == 4_000_000
