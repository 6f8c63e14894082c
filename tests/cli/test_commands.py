import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import scatterbench as sb
from support import BORN, command, flat, write


@pytest.mark.slow
def test_compare_prints_a_table_and_report_redraws_without_solving():
    done = command("compare", "wedge", "-n", 10, "--target", "0.05")
    for words in (
        "wiener-hopf",
        "collocation",
        "skipped: exact",
        "Coefficients 0 to n of each array are scored",
        "Cheapest run with coefficient error at most 0.05: wiener-hopf",
    ):
        assert words in done.stdout
    assert max(len(line) for line in done.stdout.splitlines()[:7]) <= 80
    folder = Path("results/local/wedge")
    stored, figure = (folder / "runs.parquet").read_bytes(), folder / "figures/wedge-errors.png"
    picture = figure.read_bytes()
    figure.unlink()
    command("report", folder)
    assert (figure.read_bytes(), (folder / "runs.parquet").read_bytes()) == (picture, stored)
    command("report", folder, "--width", 3.4, "--format", "svg", "--solver", "foldy")
    (drawing,) = (path.read_text("utf-8") for path in folder.glob("figures/wedge*"))
    assert ('width="244.8pt"' in drawing, "foldy" in drawing, "collocation" in drawing) == (
        True,
        True,
        False,
    )


@pytest.mark.slow
def test_modes_says_what_it_leaves_out_for_its_decay():
    wave = '[incident]\nwavelength = 345\npolarisation = "H"\n'
    row = "[[array]]\nstart = [0, 0]\ndirection = 0\nspacing = 75\nradius = 25\n"
    chain = write("chain.toml", wave + row + 'material = { permittivity = "-1.41+0.09i" }\n')
    listed = command("modes", chain).stdout
    assert "left out for a decay of more than 0.1" in listed
    assert "--decay 0.3 lists it" in listed
    assert "+0.21" in command("modes", chain, "--decay", "0.3").stdout


@pytest.mark.slow
def test_a_line_source_leaves_the_lattices_bands_at_normal_incidence():
    row = "[[array]]\nstart = [0, {}]\ndirection = 0\nspacing = 1\nradius = 0.01\n"
    tables = []
    for wave in ("source = [-1, 0.4]", 'angle = "90 deg"'):
        stack = write("stack.toml", f"[incident]\nk = 2\n{wave}\n{row.format(0)}{row.format(1)}")
        said = command("modes", stack, "--sweep", "k=2:2.5:2", "--out", "m.csv").stdout
        assert ("at normal incidence" in said) == ("source" in wave)
        tables.append(pd.read_csv("m.csv").query("kind == 'lattice'").select_dtypes("number"))
    assert len(tables[0]) == 2
    assert np.allclose(*tables, equal_nan=True)  # A lattice has no propagation length.


@pytest.mark.slow
def test_far_field_and_modes():
    command("far-field", "wedge", "--set", "opening=90 deg", "--resolution", 6)
    saved = pd.read_csv("results/local/wedge-far-field.csv")
    expected = sb.solve(sb.load_scenario("wedge", opening=np.pi / 2)).far_field(saved.angle)
    assert (np.abs(saved["real"] + 1j * saved["imag"] - expected) <= saved.error_estimate).all()
    assert Path("results/local/wedge-far-field.png").exists()
    # Values that are asked for by name are sharper than a picture needs.
    command("far-field", "wedge", "--set", "opening=90 deg", "--resolution", 6, "--out", "g.csv")
    saved = pd.read_csv("g.csv")
    assert np.abs(saved["real"] + 1j * saved["imag"] - expected).max() < 1e-8
    listed = command("modes", "hard-row").stdout
    assert ("2.5855262785" in listed, "3.6806047" in listed) == (True, True)
    command("modes", "hard-row", "--sweep", "k=2:2.5:2", "--out", "m.csv", "--out", "m.pdf")
    assert pd.read_csv("m.csv").phase_real.tolist() == pytest.approx([2.0267967461, 2.5855262785])


def test_solve_writes_the_true_answer_at_full_precision():
    table = pd.read_csv(io.StringIO(command("solve", "wedge", "-n", 3).stdout))
    assert list(table) == ["array", "index", "x", "y", "real", "imag"]
    assert (
        np.abs(table["real"] + 1j * table["imag"] - flat(sb.solve("wedge", "converged", 3))).max()
        < 1e-14
    )
    np.testing.assert_allclose(table[["x", "y"]], sb.load_scenario("wedge").positions(3))


def test_a_solvers_chatter_stays_out_of_the_csv():
    write(
        "born.py",
        "print('importing')\n"
        + BORN.replace("with open", "import os; os.write(1, b'hi')\n        with open"),
    )
    lines = command(
        "solve", "line", "-n", 0, "--solver", "born", "--plugin", "born.py"
    ).stdout.splitlines()
    assert [line[:4] for line in lines] == ["arra", "0,0,", "1,0,"]


@pytest.mark.slow
def test_field_writes_every_format():
    outs = [
        word for kind in ("png", "pdf", "svg", "npz", "mat") for word in ("--out", f"maps/m.{kind}")
    ]
    words = "field waveguide --solver foldy -n 5 --part scattered --quantity dB --resolution 20"
    command(*words.split(), "--extent", -1, 1, "-1/2", 0.5, *outs)
    assert [Path(f"maps/m.{kind}").read_bytes()[1:4] for kind in ("png", "pdf", "svg")] == [
        b"PNG",
        b"PDF",
        b"?xm",
    ]
    assert loadmat("maps/m.mat")["field"].shape == (10, 20)
    with np.load("maps/m.npz") as saved:
        assert saved["field"].shape == (10, 20)
        point, solution = [saved["x"][3], saved["y"][7]], sb.solve("waveguide", "foldy", 5)
        assert saved["field"][7, 3] == pytest.approx(
            solution.field(point) - solution.scenario.incident.field(point)
        )


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("compare wedg", 2, "did you mean 'wedge'"),
        ("compare line -n -1", 2, "n = -1"),
        ("compare line --jobs 0", 2, "jobs = 0"),
        ("compare line --plugin absent.py", 2, "absent.py: cannot be read"),
        ("compare line --solver file:path=absent.csv", 2, "absent.csv: cannot be read"),
        ("compare lattice-stop -n 9 --solver wiener-hopf:method=iterative", 1, "diverges"),
        ("run quikstart", 2, "did you mean 'quickstart'"),
        ("report .", 2, "not a results folder"),
        ("solve wedge --solver exact", 2, "not parallel"),
        ("field line --resolution 99999", 2, "4000"),
        ("field line --out map.bmp", 2, ".png"),
        ("compare wedge --sweep radius=1:2", 2, "FROM:TO:COUNT"),
        ("solve wedge --set radius", 2, "NAME=VALUE"),
        ("plugin new ../up", 2, "letters"),
        ("plugin new foldy", 2, "taken"),
    ],
)
@pytest.mark.slow
def test_exit_status_and_message(words, status, message):
    done = command(*words.split(), status=status)
    assert message in (done.stderr if status == 2 else done.stdout)
    assert status == 1 or not list(Path().iterdir())


def test_plugin_check_fails_a_solver_that_does_not_converge():
    write("born.py", BORN)
    assert (
        "does not approach"
        in command("plugin", "check", "born", "--plugin", "born.py", status=1).stdout
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_a_memory_cap_is_respected():
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))

    done = command("solve", "wedge", "--solver", "foldy", "-n", 7000, status=2, preexec_fn=cap)
    assert "needs about 3.3 GB" in done.stderr


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "scatterbench", "--help"],
        capture_output=True,
        text=True,
    )
    assert "compare" in done.stdout
    assert not {"numpy", "pandas", "scipy", "matplotlib", "pydantic"} & set(done.stderr.split())


@pytest.mark.slow
def test_a_command_says_what_it_kept_and_what_else_the_folder_holds():
    words = ["far-field", "wedge", "--solver", "foldy", "-n", "3", "--resolution", "8"]
    command(*words)
    before = Path("results/local/wedge-far-field.csv").read_bytes()
    assert "kept" in command(*words, "--set", "radius=0.002").stderr
    assert Path("results/local/earlier/wedge-far-field-1.csv").read_bytes() == before
    command(*words, "--set", "radius=0.002", "--out", "set.svg")
    assert "radius = 0.002" in Path("set.svg").read_text("utf-8")
    assert "earlier run" not in command("compare", "line", "-n", "2", "--solver", "foldy").stderr
    assert "1 earlier run" in command("compare", "line", "-n", "2", "--solver", "exact").stderr
