"""Nothing takes POSIX or UTF-8 for granted."""

import codecs
import shlex
from pathlib import Path

import pandas as pd

import scatterbench as sb
from scatterbench import api
from scatterbench.bench.store.files import file_name
from scatterbench.processes.status import cause_of_death
from scatterbench.report.text import command_line
from support import born_that, write


def test_what_a_solver_prints_arrives_whole_on_every_run_under_any_code_page(monkeypatch):
    monkeypatch.setattr(api, "_write_report", lambda store: None)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    plugin = write("born.py", born_that(r'print(f"\x1b[1mε = {n}\0")'))
    sb.compare("line", "born", [1, 2, 3], plugins=plugin, reference=None, out="out")
    assert Path("out/runs.csv").read_bytes().startswith(codecs.BOM_UTF8)
    messages = pd.read_csv("out/runs.csv").message.tolist()
    assert messages == [f"printed: ε = {n}" for n in (1, 2, 3)]


def test_a_crash_on_windows_is_named():
    lines = ["Current thread 0x01 (most recent call first):", 'File "a.py", line 3', "more"]
    assert cause_of_death(3221225477, lines) == (
        'crashed with 0xC0000005 (access violation) in File "a.py", line 3'
    )


def test_a_command_line_suits_every_shell():
    words = ["scatterbench", "--solver", r"file:path=C:\my data\é.csv,negate=true", "-n", "5"]
    assert command_line(words) == f'scatterbench --solver "{words[2]}" -n 5'
    words += ["it's", "$HOME", 'a "b"', "", "back\\", r"\\server\share"]
    assert shlex.split(command_line(words)) == words


def test_no_file_is_named_after_a_windows_device():
    assert file_name("auxiliary") == "auxiliary"
    assert file_name("Aux").startswith("Aux-")
