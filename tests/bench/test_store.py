import errno
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scatterbench as sb
from scatterbench import api
from scatterbench.bench.store.earlier import keeping_earlier
from support import BORN, COMMAND, ROOT, calls, command, flat, wait_until, write


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(api, "_write_report", lambda store: None)
    write("born.py", BORN)


def compare(solvers=("born",), scenario="line", n=2, **keywords):
    return sb.compare(
        scenario, list(solvers), n, out="out", plugins=["born.py"], **{"pdb": True} | keywords
    )


def replaced():
    return pytest.warns(sb.ScatterbenchWarning, match="were replaced; they are kept in")


def test_what_is_reused():
    first = compare(["born", "foldy", "born:gain=1"])
    assert (len(first.runs), calls()) == (2, 1)
    again = compare(["foldy", "born"])
    assert calls() == 1
    assert again.runs.seconds.tolist() == first.runs.seconds.tolist()[::-1]
    compare(["born:gain=2"], n=[2, 3])
    assert calls() == 3
    assert len(sb.load_results("out").runs) == 4


@pytest.mark.parametrize(
    "change", [{"force": True}, {"reference": "converged"}, {"repeat": 2}, {}], ids=str
)
def test_what_is_computed_again_keeps_the_earlier_result(change):
    first = compare()
    if not change:
        write("born.py", BORN.replace("-self.gain", "-2 * self.gain"))
    with replaced():
        second = compare(**change)
    assert calls() > 1
    (archive,) = Path("out/superseded").iterdir()
    pd.testing.assert_frame_equal(sb.load_results(archive).coefficients, first.coefficients)
    pd.testing.assert_frame_equal(sb.load_results("out").runs, second.runs, check_dtype=False)


def test_editing_a_helper_module_or_an_input_file_recomputes():
    write("born.py", "import born_helper\n" + BORN)
    write("born_helper.py", "GAIN = 1")
    write("mine.csv", "array,index,value\n0,0,1\n1,0,1")
    first = compare(["born", "file:path=mine.csv"], n=0)
    write("born_helper.py", "GAIN = 2")
    write("mine.csv", "array,index,value\n0,0,5\n1,0,1")
    with replaced():
        second = compare(["born", "file:path=mine.csv"], n=0)
    assert calls() == 2
    assert second.runs.max_error[1] > first.runs.max_error[1] + 3


def test_an_edited_scenario_is_not_mixed_with_the_old_one():
    text = (ROOT / "scenarios/line.toml").read_text()
    compare(["born", "foldy"], write("mine.toml", text))
    with replaced():
        compare(["born"], write("mine.toml", text.replace("5*pi", "4*pi")))
    assert sb.load_results("out").runs.solver.tolist() == ["born"]


def test_a_full_disk_loses_nothing(monkeypatch):
    def full_after_two_runs(descriptor):
        if calls() > 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_after_two_runs)
        with pytest.raises(sb.ScatterbenchError, match="No space left"):
            compare(n=[1, 2, 3, 4])
    assert sb.load_results("out").runs.n.tolist() == [1, 2]
    assert compare(n=[1, 2, 3, 4]).runs.status.eq("ok").all()
    assert calls() == 5
    assert not list(Path("out").rglob("*partial*"))


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_errors():
    slow = BORN.replace(
        "        return sb.Sol",
        "        import os\n"
        "        while n > 19 and os.path.exists('hold'): pass\n        return sb.Sol",
    )
    write("born.py", slow)
    write("hold", "")
    write("sweep.toml", """scenarios = "wedge"
        solvers = ["wiener-hopf", "born"]
        figures = []
        [sweep]
        n = { from = 1, to = 20, count = 20 }
        k = { from = 10, to = 20, count = 5 }""")  # fmt: skip
    words = ["run", "sweep.toml", "--plugin", "born.py", "--out", "out"]
    process = subprocess.Popen([*COMMAND, *words], stderr=subprocess.DEVNULL)
    wait_until(lambda: calls() == 20)
    process.kill()
    process.wait()
    assert len(sb.load_results("out").runs) == 39
    Path("hold").unlink()
    command(*words)
    assert calls() == 101
    resumed, whole = sb.load_results("out"), sb.run_suite("sweep.toml", plugins=["born.py"])
    assert len(resumed.runs) == 200
    columns = ["solver", "n", "k", "max_error", "rms_error"]
    pd.testing.assert_frame_equal(resumed.runs[columns], whole.runs[columns], check_exact=True)


@pytest.mark.slow
def test_two_commands_on_one_folder():
    processes = [
        subprocess.Popen(
            [*COMMAND, "compare", "line", "--solver", "foldy", "-n", n, "--out", "out"]
        )
        for n in "23"
    ]
    assert [process.wait(120) for process in processes] == [0, 0]
    results = sb.load_results("out")
    assert sorted(results.runs.n) == [2, 3]
    assert len(results.coefficients) == 14


@pytest.mark.parametrize("name", ["runs.csv", "report.html", "manifest.json"])
def test_a_folder_with_someone_elses_files_is_refused(name):
    write(f"out/{name}", "{}")
    with pytest.raises(sb.InputError, match="choose another folder"):
        compare()
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [(name, "{}")]


@pytest.mark.slow
def test_other_files_are_not_touched():
    theirs = [write(name, "mine") for name in ("out/notes.txt", "out/figures/line-errors.png")]
    command("compare", "line", "--solver", "foldy", "-n", 2, "--out", "out")
    assert [path.read_text() for path in theirs] == ["mine", "mine"]
    assert Path("out/figures/line-errors-2.png").exists()
    # With no reference there is nothing to draw, and the old figure must not linger.
    command("compare", "line", "--solver", "foldy", "-n", 2, "--out", "out", "--reference", "none")
    assert [path.name for path in Path("out/figures").glob("line*")] == ["line-errors.png"]


def test_a_newer_format_is_refused():
    compare()
    manifest = Path("out/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 5}))
    for action in (compare, lambda: sb.load_results("out")):
        with pytest.raises(sb.InputError, match="format version 5, which is newer"):
            action()


def test_a_folder_of_format_1_opens_whole():
    shutil.copytree(ROOT / "tests/data/format-1", "old")
    results = sb.load_results("old")
    assert results.runs[["solver", "n", "status"]].to_numpy().tolist() == [
        ["foldy", 2, "ok"],
        ["exact", 2, "skipped"],
        ["foldy", 3, "ok"],  # This one is still in the journal.
    ]
    stored = results.coefficients.query("n == 3 and array == 1")
    fresh = sb.solve("wedge", "foldy", 3).coefficients[1]
    assert (stored["real"] + 1j * stored["imag"]).tolist() == pytest.approx(fresh)
    assert results.runs.truth_model.eq("points").all()
    assert results.measurements.empty
    command("report", "old")
    sb.compare("line", "foldy", 1, out="old", measure={"probes": [1, 1]}, pdb=True)
    after = sb.load_results("old")
    assert json.loads(Path("old/manifest.json").read_text())["format_version"] == 4
    pd.testing.assert_frame_equal(
        after.runs[results.runs.columns][:3], results.runs, check_dtype=False
    )


def test_a_folder_of_format_2_opens_whole():
    results = sb.load_results(ROOT / "tests/data/format-2")
    assert results.runs.status.tolist() == ["ok", "skipped"]
    (stored,) = results.measurements.itertuples()
    fresh = sb.solve(sb.load_scenario("absorber", radius=0.02), "t-matrix", 1).field([0.5, 0.2])
    assert complex(stored.real, stored.imag) == pytest.approx(fresh)
    assert sb.plot_geometry(results).axes[0].texts[-1].get_text() == "cluster 2"


def test_a_folder_of_format_3_opens_whole():
    results = sb.load_results(ROOT / "tests/data/format-3")
    (row,) = results.runs.itertuples()
    fresh = sb.solve(sb.load_scenario("hard-row", count=3), "t-matrix:order=3", 0)
    assert row.insertion_loss_0 == pytest.approx(fresh.insertion_loss([1, -1]))
    assert row.power_radiated == pytest.approx(fresh.power().power[0])
    assert row.force_0_2 == pytest.approx(np.linalg.norm(fresh.forces()[0][2]))
    figure = sb.plot_sweep(results, x="k", y="force_0_2")
    assert figure.axes[0].get_ylabel() == "|force| at index 2 of array 0"


def test_a_folder_of_format_4_opens_whole():
    results = sb.load_results(ROOT / "tests/data/format-4")
    lossless, lossy = results.runs.itertuples()
    assert (lossy.k, lossy.k_imag) == (14, 0.5)
    stored = results.coefficients[results.coefficients.run == lossy.run]
    fresh = sb.solve(sb.load_scenario("line", k="14+0.5i"), "exact", 1)
    assert (stored["real"] + 1j * stored["imag"]).tolist() == pytest.approx(flat(fresh))
    energy = sb.solve(sb.load_scenario("line", k=15), "exact", 1).diagnostics
    assert lossless.transmitted == pytest.approx(energy["transmitted"])
    assert set(results.measurements.measurement) == {"reflected", "transmitted", "absorbed"}


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_study_has_every_measurement_key(version):
    manifest = sb.load_results(ROOT / f"tests/data/format-{version}").manifest
    for study in manifest["suite"]["studies"].values():
        assert [study[key] for key in ("insertion_loss", "force", "power")] == [None] * 3


def test_a_locked_csv_replaces_no_run(monkeypatch):
    def refuse_csv(self, target):
        if target.name == "runs.csv":
            raise PermissionError(errno.EACCES, "in use")
        os.replace(self, target)  # noqa: PTH105 - this stands in for Path.replace

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse_csv)
        with pytest.raises(sb.ScatterbenchError, match=r"runs\.csv cannot be written"):
            compare()
    compare()
    assert (calls(), Path("out/superseded").exists(), len(pd.read_csv("out/runs.csv"))) == (
        1,
        False,
        1,
    )


def test_a_file_named_figures_is_refused_before_any_solving():
    write("out/figures", "mine")
    with pytest.raises(sb.InputError, match="in the way"):
        compare()
    assert calls() == 0


def test_earlier_files_are_kept_if_their_replacement_is_cut_off():
    table, figure = write("a.csv", "values"), write("a.png", "old")
    with pytest.raises(KeyboardInterrupt), keeping_earlier([table, figure]):
        write("a.png", "new")
        raise KeyboardInterrupt
    assert Path("earlier/a-1.png").read_text() == "old"
