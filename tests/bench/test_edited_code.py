"""A stored run is of the code and files as they are now."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import scatterbench as sb
from scatterbench import api
from scatterbench.bench.planning import fingerprint
from scatterbench.solving.plugins.registry import Registry
from support import BORN, NO_REPORT, calls, command, write

pytestmark = pytest.mark.filterwarnings("ignore:.*were replaced")


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(api, "_write_report", lambda store: None)


def plugin(top="", inside="", name="born"):
    """A solver that reports GAIN, which `top` or `inside` must define."""
    source = BORN.replace('"born"', f'"{name}"').replace(
        "        return sb.Sol", f"        {inside}\n        return sb.Sol"
    )
    return f"{top}\n" + source.replace("        ])", '        ], diagnostics={"seen": GAIN})')


def seen(solvers="born", plugins="mine/born.py", **settings):
    runs = sb.compare(
        "line", solvers, 1, out="out", plugins=plugins, reference=None, **settings
    ).runs
    assert (runs.status == "ok").all(), runs.message.tolist()
    return runs.seen.tolist()


@pytest.mark.parametrize(
    ("top", "inside", "file", "pdb"),
    [
        ("from params import GAIN", "", "mine/params.py", False),
        ("from params import GAIN", "", "mine/params.py", True),
        ("", "from params import GAIN", "mine/params.py", False),
        ("", "from pkg.sub.core import GAIN", "mine/pkg/sub/core.py", True),
        ("", "GAIN = int(open('gain.txt').read()[-1])", "gain.txt", False),
    ],
)
@pytest.mark.slow
def test_whatever_the_solver_loaded_counts(top, inside, file, pdb):
    write("mine/born.py", plugin(top, inside))
    stamp = write(file, "GAIN = 1").stat().st_mtime_ns
    assert seen(pdb=pdb) == seen(pdb=pdb) == [1]
    assert calls() == 1
    # Of the same length and date, as cached bytecode would not notice.
    os.utime(write(file, "GAIN = 2"), ns=(stamp, stamp + 1000))
    assert seen(pdb=pdb) == [2]


def test_a_module_that_appears_later_counts():
    write(
        "mine/born.py",
        plugin("try:\n    from local import GAIN\nexcept ImportError:\n    GAIN = 1"),
    )
    assert seen(pdb=True) == [1]
    write("mine/local.py", "GAIN = 2")
    assert seen(pdb=True) == [2]


def test_editing_what_the_reference_loaded_scores_again():
    source = plugin("from params import GAIN").replace("self.gain", "GAIN")
    write("mine/born.py", source)
    errors = []
    for gain in (1, 5):
        write("mine/params.py", f"GAIN = {gain}")
        keywords = {"out": "out", "plugins": "mine/born.py", "reference": "born", "pdb": True}
        errors.append(sb.compare("line", "foldy", 1, **keywords).runs.max_error[0])
    assert errors[1] > errors[0] + 1


@pytest.mark.parametrize("pdb", [False, True])
@pytest.mark.slow
def test_each_plugin_has_its_own_neighbours(pdb):
    for number, name in enumerate("ab", 1):
        write(f"{name}/utils.py", f"GAIN = {number}")
        write(f"{name}/late.py", f"GAIN = {10 * number}")
        write(
            f"{name}/born.py",
            plugin("import utils", "import late; GAIN = utils.GAIN + late.GAIN", name),
        )
    assert seen(["a", "b"], ["a/born.py", "b/born.py"], pdb=pdb) == [11, 22]
    assert "utils" not in sys.modules


UNSEEN_READS = {
    "a program": "import subprocess; GAIN = len(subprocess.check_output(['cat', 'mine/data/a']))",
    "glob": "import glob; GAIN = len(glob.glob('mine/data/*'))",
    "exists": "import os; GAIN = 1 + os.path.exists('mine/data/b')",
    "pyarrow": "import pyarrow; GAIN = pyarrow.OSFile('mine/data/a').size()",
}


@pytest.mark.parametrize("way", UNSEEN_READS)
def test_an_outside_solver_is_reused_only_if_it_declares_its_files(way, caplog):
    def set_gain(gain):
        write("mine/data/a", "x" * gain)
        write("mine/data/b", "") if gain == 2 else Path("mine/data/b").unlink(missing_ok=True)

    caplog.set_level("INFO", "scatterbench")
    source = plugin("", UNSEEN_READS[way])
    write("mine/born.py", source.replace("reads = ()", ""))
    set_gain(1)
    assert seen(pdb=True) == [1]
    set_gain(2)
    with pytest.warns(sb.ScatterbenchWarning, match="born does not say.*Solver.reads"):
        assert seen(pdb=True) == [2]
    assert not caplog.messages
    write("mine/born.py", source.replace("reads = ()", "reads = ('data',)"))
    assert seen(pdb=True) == seen(pdb=True) == [2]
    assert calls() == 3
    assert re.fullmatch("reused 1 stored run.* born.*--force.*", *caplog.messages)
    set_gain(1)
    assert seen(pdb=True) == [1]


def test_data_read_unseen_on_import_is_read_again():
    source = plugin("import pyarrow; GAIN = pyarrow.OSFile('mine/data').size()")
    write("mine/born.py", source.replace("reads = ()", "reads = ('data',)"))
    for gain in (1, 2):
        write("mine/data", "x" * gain)
        assert seen(pdb=True) == [gain]


def test_a_reference_that_declares_nothing_is_computed_again():
    source = plugin("import os", "GAIN = 1 + 4 * os.path.exists('strong')")
    source = source.replace("reads = ()", "").replace("self.gain", "GAIN")
    keywords = {"out": "out", "plugins": write("born.py", source), "reference": "born", "pdb": True}
    before = sb.compare("line", "foldy", 1, **keywords).runs.max_error[0]
    write("strong", "")
    with pytest.warns(sb.ScatterbenchWarning, match="born does not say"):
        assert sb.compare("line", "foldy", 1, **keywords).runs.max_error[0] > before + 1


def test_core_code_in_a_subfolder_counts(monkeypatch):
    monkeypatch.setattr(fingerprint, "_CORE", Path("core"))
    registry, digests = Registry(), set()
    for text in ("old", "new"):
        write("core/numerics/deep/down.py", text)
        digests.add(fingerprint.Fingerprints(registry, Path())(registry.create("foldy")))
    assert len(digests) == 2


@pytest.mark.slow
def test_a_plugin_that_changes_folder_moves_nothing():
    write(
        "mine/born.py",
        plugin("import os; os.chdir(os.path.dirname(__file__)); GAIN = 1", "os.chdir('..')"),
    )
    write("c.csv", "array,index,value\n0,0,1\n1,0,1")
    write("mine/c.csv", "array,index,value\n0,0,9\n1,0,9")
    words = ["line", "-n", 0, "--plugin", "mine/born.py", "--solver", "born"]
    command("compare", *words, "--solver", "file:path=c.csv", "--out", "out")
    assert sb.load_results("out").coefficients["real"].tolist()[2:] == [1, 1]
    command("solve", *words, "--out", "mine/../saved.csv")
    assert Path("saved.csv").exists()


@pytest.mark.slow
def test_a_helper_of_a_script_counts():
    write(
        "script.py",
        plugin("import params", "GAIN = params.GAIN")
        + NO_REPORT
        + "print(sb.compare('line', Born, 1, out='out', reference=None).runs.seen[0])",
    )
    for gain in (1, 2):
        write("params.py", f"GAIN = {gain}")
        assert float(subprocess.check_output([sys.executable, "script.py"])) == gain
