import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest

import scatterbench as sb
from support import BORN, COMMAND, born_that, calls, is_gone, wait_until, write

pytestmark = pytest.mark.slow

# The run at n = 7 says which process it is in, and waits to be let go.
HELD = BORN.replace(
    "        return sb.Sol",
    """        import os, psutil, time
        if n == 7 and not os.path.exists("go"):
            open("held", "w").write(str(psutil.Process().parent().ppid()))
            time.sleep(200)
        if n == 8:
            os._exit(3)
        return sb.Sol""",
)


def sweep(**settings):
    runs = sb.compare(
        "wedge", ["born", "wiener-hopf"], range(1, 13), plugins=["born.py"], **settings
    ).runs
    return runs[["solver", "n", "status", "message", "max_error"]], set(runs.timing.dropna())


def assert_same_as_one_job(runs):
    pd.testing.assert_frame_equal(runs, sweep()[0], rtol=1e-10)
    assert runs.status.value_counts().to_dict() == {"ok": 23, "failed": 1}


def test_jobs_give_the_same_results_and_mark_their_timings():
    write("born.py", HELD)
    write("go", "")
    runs, timing = sweep(jobs=2)
    assert timing == {"shared"}
    assert_same_as_one_job(runs)


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as scheduler:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        flags = [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        elsewhere = write("elsewhere/c.csv", "array,index,value\n0,0,9\n1,0,9").parent
        workers = [
            subprocess.Popen(start + flags, stderr=subprocess.DEVNULL, cwd=elsewhere)
            for _ in range(2)
        ]
        try:
            wait_until(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_same_results_and_survives_losing_a_worker(cluster):
    address, workers = cluster[0].scheduler_address, cluster[1]
    write("born.py", HELD)
    with ThreadPoolExecutor() as threads:
        running = threads.submit(sweep, scheduler=address)
        wait_until(lambda: running.done() or (Path("held").exists() and Path("held").read_text()))
        write("go", "")
        (victim,) = (worker for worker in workers if worker.pid == int(Path("held").read_text()))
        victim.kill()
        runs, timing = running.result(120)
    assert timing == {"cluster"}
    assert calls() > 12
    (survivor,) = set(workers) - {victim}
    assert not [
        child
        for child in psutil.Process(survivor.pid).children()
        if "scatterbench" in " ".join(child.cmdline())
    ]
    assert_same_as_one_job(runs)


def test_a_cluster_reads_the_commands_file_and_ends_with_the_command(cluster):
    scheduler, _ = cluster
    write("c.csv", "array,index,value\n0,0,1\n1,0,1")
    results = sb.compare("line", "file:path=c.csv", scheduler=scheduler.scheduler_address)
    assert results.coefficients["real"].tolist() == [1, 1]

    write(
        "born.py",
        born_that("import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(600)"),
    )
    words = f"compare line --solver born --plugin born.py --scheduler {scheduler.scheduler_address}"

    def start():
        write("pid", "")
        process = subprocess.Popen([*COMMAND, *words.split()], stderr=subprocess.PIPE, text=True)
        wait_until(Path("pid").read_text)
        return process

    start().kill()
    wait_until(lambda: is_gone(int(Path("pid").read_text())), 30)

    process = start()
    scheduler.close()
    said = process.communicate(timeout=100)[1]
    assert (process.returncode, "scheduler was lost" in said, "Traceback" in said) == (
        1,
        True,
        False,
    ), said
