"""Every command under "Reproduce these runs" runs, and gives the same runs."""

import html
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import scatterbench as sb
from scatterbench import api
from scatterbench.bench.planning.plan import plan
from scatterbench.bench.store.record import spec_of
from scatterbench.cli import running
from scatterbench.cli.app import app
from scatterbench.errors import quietly
from scatterbench.report.groups import groups
from scatterbench.report.reproduce import reproduction
from scatterbench.solving.plugins.registry import Registry
from support import BORN, ROOT, command, write

SUITE = """scenarios = "../row.toml"
n = 3
[[study]]
name = "plain"
solvers = ["born:gain=0.5", "file:path=saved.csv"]
sweep.k = [2, 3]
[[study]]
name = "measured"
solvers = "t-matrix"
reference = "born"
probes = [1, 1]
force = [0]
power = true
level = { centre = [0, 2], radius = 0.1 }
"""
ROW = """title = "Rods \\u007f"
incident = { k = 2, source = [0, -1] }
array = { start = [0, 0], direction = 0, spacing = 1, radius = 0.01, count = 2 }
model = "cylinders"
"""


def instructions(folder):
    """The words of each command on the page, with its files."""
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    for part in re.findall(r"Reproduce these runs.*?</details>", page, re.DOTALL):
        line, *texts = map(html.unescape, re.findall(r"<pre>(.*?)</pre>", part, re.DOTALL))
        names = re.findall(r"with this as (.*):</p>", part)
        yield shlex.split(line)[1:], dict(zip(names, texts, strict=True))


@pytest.mark.slow
def test_the_commands_give_the_same_numbers_in_another_folder():
    write("row.toml", ROW)
    write("my code/born.py", BORN.replace("reads = ()", 'treats = ("cylinders",)'))
    write("suites/saved.csv", "real,imag\n1,0\n0,1\n")
    command("run", write("suites/mine.toml", SUITE), "--plugin", "my code/born.py", "--out", "out")
    originals = groups(sb.load_results("out"))
    for group, (words, files) in zip(originals, instructions("out"), strict=True):
        for name, text in files.items():
            write(f"{group.study}/{name}", text)
        command(*words, "--out", "again", cwd=group.study)
        again = sb.load_results(f"{group.study}/again").runs
        first = group.runs[group.runs.k == 2]
        for column in ["max_error", *["probe_0_abs", "force_0_1"] * (group.study == "measured")]:
            assert again[column].tolist() == pytest.approx(first[column].tolist(), abs=1e-9)


@pytest.mark.parametrize(
    "folder", [*ROOT.glob("tests/data/format-*"), ROOT / "results/paper", ROOT / "results/beyond"]
)
@pytest.mark.slow
def test_each_command_for_a_stored_folder_asks_for_its_runs(folder, monkeypatch):
    planned = []

    def only_plan(suite, given):
        planned.extend(plan(suite, Registry(given["plugin"] or ())))

    monkeypatch.setattr(running, "_execute", only_plan)
    shutil.copytree(folder, "stored")
    for group in groups(sb.load_results("stored")):
        found = reproduction(group)
        for name, text in found.files.items():
            write(name, text)
        for line in found.commands:
            with quietly():
                CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
        own = group.runs[group.runs.case == group.ok.case.iloc[0]]
        asked = [(spec_of(run.columns), run.n, run.scenario.k.real) for run in planned]
        assert sorted(asked) == sorted(zip(own.spec, own.n, own.k, strict=True))
        planned.clear()


def test_a_folder_that_records_no_plugins_takes_them_from_its_commands():
    results = sb.compare("line", "foldy", 2, pdb=True)
    commands = ["scatterbench compare line --plugin=a.py", 'scatterbench run x --plugin "b c.py"']
    results.manifest.update(calls={}, commands=commands)
    assert reproduction(groups(results)[0]).commands[0].endswith('--plugin "b c.py" --plugin a.py')


def test_a_class_that_no_plugin_provides_is_left_out_by_name():
    class Mine(sb.Solver):
        name = "mine"

        def solve(self, scenario, n):
            return sb.solve(scenario, "foldy", n)

    found = reproduction(groups(sb.compare("line", [Mine, "foldy"], 2, pdb=True))[0])
    assert found.commands == ["scatterbench compare line-again.toml --solver foldy -n 2"]
    assert "cannot name mine" in found.notes[0]


def test_the_runs_of_two_commands_in_one_folder_keep_their_own_n_and_reference(monkeypatch):
    monkeypatch.setattr(api, "_write_report", lambda store: None)
    sb.compare("line", "foldy", 5, reference="converged:tol=1e-6", out="out", pdb=True)
    sb.compare("line", "wiener-hopf", 7, reference=None, out="out", pdb=True)
    assert reproduction(groups(sb.load_results("out"))[0]).commands == [
        "scatterbench compare line-again.toml --solver foldy -n 5 --reference converged:tol=1e-06",
        "scatterbench compare line-again.toml --solver wiener-hopf -n 7 --reference none",
    ]


def test_a_refused_case_gets_no_command():
    results = sb.compare("line", "foldy", 2, sweep={"radius": [5, 6]}, pdb=True)
    assert reproduction(groups(results)[0]).commands == []
