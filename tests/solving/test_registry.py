import contextlib
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scatterbench as sb
from scatterbench.solving.plugins.options import label
from scatterbench.solving.plugins.registry import Registry
from support import BORN, command, write


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("weiner-hopf", "did you mean 'wiener-hopf'"),
        ("collocation:ordre=1", "did you mean 'order'"),
        ("foldy:method=fsat", "did you mean 'fast'"),
        ("collocation:order=1.5", "order = '1.5': must be a whole number"),
        ("collocation:order=3,points=4", "points = 4"),
        ("collocation:order", "key=value"),
        ("converged:tol=0,001", "decimal comma"),
        ("wiener-hopf:method=fast,assembly=fmm", "stores no matrix"),
        ("wiener-hopf:diagnose=perhaps", "boolean"),
        ("file", "path is required"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(sb.InputError, match=message):
        sb.solve("line", spec)


@pytest.mark.parametrize("n", [-1, 1.5, "3", True, 10**12])
def test_bad_n(n):
    with pytest.raises(sb.InputError, match="n = "):
        sb.solve("line", "foldy", n)


def test_spellings_of_one_solver_share_a_label():
    registry = Registry()
    assert label(registry.create(" Collocation : ORDER = 2 , points=none")) == "collocation:order=2"
    assert label(registry.create("collocation", {"order": np.int64(0)})) == "collocation"


WORDS = [
    "collocation:",
    "converged:",
    "file:",
    "order=",
    "tol=",
    "path=",
    "budget=",
    *",:=.-e019 ",
    "none",
    "9**9**9",
]


@settings(max_examples=600)
@given(st.text() | st.lists(st.sampled_from(WORDS), max_size=7).map("".join))
def test_any_spec_gives_a_solver_or_our_error(spec):
    with contextlib.suppress(sb.ScatterbenchError):
        assert isinstance(Registry().create(spec), sb.Solver)


def test_bad_plugin_files_are_reported_and_the_rest_load():
    sources = {
        "broken.py": "import nothing_of_this_name",
        "exits.py": "raise SystemExit(3)",
        "hookless.py": "x = 1",
        "thief.py": BORN.replace('"born"', '"foldy"'),
        "good.py": BORN,
    }
    registry = Registry([write(name, source) for name, source in sources.items()])
    assert registry.solvers["foldy"].__module__.startswith("scatterbench_foldy")
    assert "born" in registry.solvers
    causes = ["nothing_of_this_name", "SystemExit", "hookimpl", "both claim the name 'foldy'"]
    for cause, problem in zip(causes, registry.problems, strict=True):
        assert cause in problem


@pytest.mark.slow
def test_entry_points_of_one_name_all_load():
    for package, source in {
        "one": BORN,
        "two": BORN.replace('"born"', '"second"'),
        "bad": "1 / 0",
    }.items():
        write(f"site/{package}.py", source)
        write(
            f"site/{package}-1.dist-info/METADATA",
            f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n",
        )
        write(
            f"site/{package}-1.dist-info/entry_points.txt", f"[scatterbench]\nfoldy = {package}\n"
        )
    done = command("list", env=os.environ | {"PYTHONPATH": "site"})
    assert {"born", "second", "foldy"} <= set(done.stdout.split())
    assert "the plugin bad did not load: ZeroDivisionError" in done.stderr
