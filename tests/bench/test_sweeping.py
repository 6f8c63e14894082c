"""`sweep`, and the measurements that it is made of."""

import dataclasses
import time
from math import pi
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, optimize, special

import scatterbench as sb
from scatterbench import sweeping
from scatterbench.analysis.forces import lone_forces
from scatterbench.bench import runner
from scatterbench.errors import quietly
from scatterbench.report.groups import groups
from scatterbench.report.table import footnotes
from scatterbench.report.verdict import verdict
from support import command, rods, row_of, write

THREE = row_of("hard", 2.0, count=3)
PAIR = """
[incident]
frequency = 100
speed = 343
angle = "90 deg"
[[array]]
start = [0, 0]
direction = 0
spacing = 1
radius = 0.25
material = "hard"
count = 2
"""


def swept(scenario, values, **keys):
    return sb.sweep(scenario, values, pdb=True, **keys)


def test_the_table_holds_what_a_solution_gives():
    table = swept(
        THREE, {"k": [2.5, 2]}, insertion_loss=[1, -1], probes=[0, 2], force=[0, 1], power=True
    )
    assert table.k.is_monotonic_increasing
    rows, truth = table[table.k == 2].set_index("quantity"), sb.solve(THREE)
    force = truth.forces()[0][1]
    expected = {
        "insertion_loss": truth.insertion_loss([1, -1]),
        "probe": abs(truth.field([0, 2])),
        "force": np.linalg.norm(force),
        "relative_force": np.linalg.norm(force) * 2 * abs(special.h1vp(1, 0.5)) / 4,
        "force_y": abs(force[1]),
        "power_radiated": truth.power().power[0],
    }
    for quantity, value in expected.items():
        assert abs(rows.value[quantity] - value) <= rows.error[quantity] < 1e-2
    assert complex(*rows.loc["force_x", ["real", "imag"]]) == pytest.approx(force[0], abs=1e-4)
    assert rows.loc["force", ["array", "index"]].tolist() == [0, 1]
    assert not list(Path().iterdir())


def test_a_lone_shape_feels_its_lone_force():
    lone = sb.Cluster([(0.3, 0.1)], shape=sb.Ellipse(0.3, 0.15), turn=0.5, material="hard")
    scenario = sb.Scenario([lone], sb.Beam(2, 2.2, 3))
    (forces,) = sb.solve(scenario, tol=1e-6).forces()
    assert lone_forces(scenario, lone, lone.positions(0)) == pytest.approx(forces, abs=1e-6)


def test_a_beams_power_is_in_fractions():
    scenario = sb.Scenario([rods()], sb.Beam(1.5, pi, 4))
    (row,) = sb.compare(
        scenario, "converged:tol=1e-5", 0, reference=None, measure={"power": True}, pdb=True
    ).runs.itertuples()
    assert row.power_guided_0_0 == pytest.approx(0.547038916, abs=1e-5)
    assert row.power_guided_0_0 + row.power_radiated == pytest.approx(1, abs=1e-4)
    assert row.power_absorbed == 0


def test_methods_are_scored_on_them():
    measure = {"insertion_loss": [1, -1], "force": [0], "power": True}
    solvers = ["t-matrix:order=1", "t-matrix:order=5", "foldy"]
    runs = sb.compare(THREE, solvers, measure=measure, pdb=True).runs
    for name in ("insertion_loss_error", "force_error", "power_error"):
        assert 0 < runs[name][1] < runs[name][0] / 100
    assert runs.insertion_loss_error[0] == pytest.approx(
        abs(runs.insertion_loss_0[0] - runs.reference_insertion_loss_0[0])
    )
    assert "force is not measured" in runs.message[2]


def test_an_impossible_value_is_a_marked_gap():
    table = swept(THREE, {"count": [1, 2, 3]}, force=[0, 1]).query("quantity == 'force'")
    assert table.status.tolist() == ["skipped", "ok", "ok"]
    assert "the last kept is 0" in table.message.iloc[0]
    figure = sb.plot_sweep(table)
    assert np.isnan(figure.axes[0].lines[0].get_ydata()[0])
    assert "no value" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.slow
def test_a_value_with_no_guided_wave_is_a_gap():
    scenario = dataclasses.replace(row_of("hard", 2.7), incident=sb.GuidedWave(2.7))
    table = swept(scenario, {"k": [2.7, 2.9]}, power=True).query("quantity == 'power_guided'")
    assert table.value.iloc[0] == pytest.approx(0.18267245, abs=1e-4)
    assert "no bound mode 0" in table.message.iloc[1]


@pytest.mark.parametrize(
    ("values", "keys", "cause"),
    [
        ({"k": [1, 2]}, {}, "say what to measure"),
        ({"k": [1], "angle": [1]}, {"power": True}, "exactly one name"),
        ({"radiu": [1]}, {"power": True}, "did you mean 'radius'"),
        ({"k": [1]}, {"power": True, "set": {"k": 2}}, "both set and swept"),
        ({"k": [1, 2]}, {"power": True, "refine": True}, "three finite real values"),
        ({"k": [1, 2]}, {"force": True}, "force names scatterers"),
        ({"k": [1, 2]}, {"force": [1, 0]}, "array = 1, but the last is 0"),
        ({"k": [1, 2]}, {"insertion_loss": [0, 0]}, "receiver at .* lies inside"),
    ],
)
def test_bad_input(values, keys, cause):
    with pytest.raises(sb.InputError, match=cause):
        swept(THREE, values, **keys)


def test_a_users_table_is_not_overwritten():
    write("sweep.csv", "mine")
    with pytest.raises(sb.InputError, match="did not write"):
        swept(THREE, {"k": [1]}, power=True, out=".")
    assert Path("sweep.csv").read_text() == "mine"


def test_a_sweep_keeps_the_table_and_figures_of_an_earlier_one(caplog):
    caplog.set_level("INFO", "scatterbench")
    for _ in range(2):
        swept(THREE, {"k": [1, 2]}, power=True, out="out")
    assert not Path("out/earlier").exists()
    before = {path.suffix: path.read_bytes() for path in Path("out").glob("sweep.*")}
    swept(THREE, {"angle": [1, 2]}, power=True, out="out")
    assert {p.suffix: p.read_bytes() for p in Path("out/earlier").glob("sweep-1.*")} == before
    assert pd.read_csv("out/sweep.csv").columns[0] == "angle"
    assert "sweep-1.csv" in caplog.text


@pytest.mark.parametrize(("material", "is_drawn"), [("hard", False), (sb.Impedance(1e9), True)])
def test_absorption_is_drawn_only_if_there_is_any(material, is_drawn):
    table = swept(row_of(material, 2.0, count=2), {"k": [1, 2]}, power=True)
    labels = [text.get_text() for text in sb.plot_sweep(table).legends[0].get_texts()]
    assert ("absorbed" in labels) == is_drawn
    assert (table.quantity == "power_absorbed").sum() == 2


def test_a_timeout_asks_for_the_best_answer_in_that_time():
    @dataclasses.dataclass(frozen=True)
    class Patient(sb.Solver):
        name, treats = "patient", ("materials", "cylinders")
        seconds: float | None = None

        def settling_for(self, error, seconds):
            return dataclasses.replace(self, seconds=seconds)

        def solve(self, scenario, n):
            if scenario.k > 2:
                raise sb.SolverError("=too high")
            return sb.Solution(scenario, [np.zeros(3)], notes=[f"had {self.seconds}"])

    table = sb.sweep(THREE, {"k": [2, 3]}, probes=[0, 2], solver=Patient, timeout=0.001, jobs=1)
    assert table.status.tolist() == ["ok", "failed"]
    assert table.message.tolist() == ["had 0.001", "=too high"]


@pytest.mark.slow
def test_adding_a_timeout_reuses_the_points_that_had_finished():
    sb.sweep(THREE, {"k": [2, 3]}, probes=[0, 2], out="curve", pdb=True)
    assert len(sb.sweep(THREE, {"k": [2, 3]}, probes=[0, 2], out="curve", timeout=9)) == 2
    table = sb.sweep(THREE, {"k": [2, 3, 4]}, probes=[0, 2], out="curve", timeout=9, jobs=1)
    runs = sb.load_results("curve").runs
    assert table.status.tolist() == ["ok"] * 3
    assert runs.k[runs.options.str.contains("seconds")].tolist() == [4]


@pytest.mark.slow
def test_a_slow_point_is_named(monkeypatch, caplog):
    @dataclasses.dataclass(frozen=True)
    class Slow(sb.Solver):
        name, treats = "slow", ("materials", "cylinders")

        def solve(self, scenario, n):
            time.sleep(1)
            return sb.Solution(scenario, [np.zeros(3)])

    monkeypatch.setattr(runner, "SLOW_SECONDS", 0)
    with caplog.at_level("INFO", "scatterbench"):
        sb.sweep(THREE, {"k": [2.5]}, probes=[0, 2], solver=Slow, jobs=1)
    assert "k = 2.5 is slow" in caplog.text
    assert "add timeout=" in caplog.text


@pytest.mark.slow
def test_of_messages_that_are_alike_the_command_gives_the_worst():
    write(
        "vague.py",
        """
import dataclasses, warnings
import numpy as np
import scatterbench as sb

@dataclasses.dataclass(frozen=True)
class Vague(sb.Solver):
    name, treats = "vague", ("materials", "cylinders")

    def solve(self, scenario, n):
        error = 1 / (1 + abs(scenario.k - 2))
        warnings.warn(f"right to {error:g}", sb.ScatterbenchWarning)
        field = lambda at: (np.zeros(len(at)), np.full(len(at), error))
        return sb.Solution(scenario, [np.zeros(2)], scattered=field)

@sb.hookimpl
def scatterbench_solvers():
    return [Vague]
""",
    )
    write("pair.toml", PAIR)
    flags = "--probe", "0,2", "--plugin", "vague.py", "--solver", "vague", "--jobs", 1
    output = command("sweep", "pair.toml", "k=1,2,3", *flags).stderr
    assert "2 and 2 more: right to 1\n" in output


def test_refining_says_that_it_ran_out_of_points_and_where(monkeypatch):
    monkeypatch.setattr(sweeping, "MOST_ADDED", 1)
    with pytest.warns(sb.ScatterbenchWarning, match=r"steps from .* to .* peaks may be missing"):
        table = swept(THREE, {"k": [1, 3, 5]}, probes=[-9, 2], refine=True)
    assert table.k.nunique() == 6


@pytest.mark.slow
def test_refining_finds_the_peak_of_near_trapping():
    def force(k):
        solution = sb.solve(row_of("hard", k, angle=pi, count=100), "t-matrix:order=7")
        return np.linalg.norm(solution.forces()[0][49]) * k * abs(special.h1vp(1, k / 4)) / 4

    row, span = row_of("hard", 2.7, angle=pi, count=100), {"from": 2.5, "to": 2.9, "count": 41}
    table = swept(row, {"k": span}, force=[0, 49], refine=True)
    table = table[table.quantity == "relative_force"]
    found = table.loc[table.value.idxmax()]
    peak = optimize.minimize_scalar(lambda k: -force(k), (2.7812, 2.7814, 2.7816), tol=1e-7)
    assert found.k == pytest.approx(peak.x, abs=1e-5)
    assert found.value == pytest.approx(-peak.fun, rel=1e-3)
    assert np.interp(2.7814, table.k, table.value) == pytest.approx(34.9, abs=0.1)


@pytest.mark.slow
def test_the_command_writes_and_resumes():
    write("pair.toml", PAIR)
    words = ["sweep", "pair.toml", "angle=0 deg:90 deg:3", "--force", "0,1", "--probe", "-1,2"]
    assert "angle = 90°" in command(*words, "--out", "here", "--out", "table.mat").stdout
    table, times = pd.read_csv("here/sweep.csv"), sb.load_results("here").runs.seconds.tolist()
    assert table.degrees.unique().tolist() == [0, 45, 90]
    assert io.loadmat("table.mat")["value"].ravel() == pytest.approx(table.value)
    command(*words, "--out", "here")
    assert sb.load_results("here").runs.seconds.tolist() == times
    assert Path("here/sweep.pdf").stat().st_size > 0
    assert "no decimal comma" in command(*words, "--probe", "0,5,1", status=2).stderr


def test_a_relative_map_is_minus_the_insertion_loss():
    solution = sb.solve(sb.load_scenario(write("pair.toml", PAIR)))
    keys = {"extent": [2, 3, 2, 3], "resolution": 2, "limits": [-9, 9]}
    axes = sb.plot_field(solution, part="relative", quantity="db", **keys).axes[0]
    assert axes.images[0].get_array()[0, 1] == pytest.approx(-solution.insertion_loss([3, 2]))
    assert "100 Hz" in axes.figure.texts[0].get_text()


def test_real_cylinders_get_a_solver_that_suits_them():
    results = sb.compare(row_of("hard", 2.0, count=10), pdb=True)
    assert results.runs.query("solver == 't-matrix'").relative_error.item() < 1e-3
    found = verdict(groups(results)[0])
    assert "real cylinders" in found.caption
    assert found.rows[0][:2] == ("true answer", "converged")
    assert found.rows[1].solver.startswith("t-matrix:order=")
    (group,) = groups(sb.compare(THREE, ["foldy", "collocation"], pdb=True))
    (remark,) = verdict(group).remarks
    assert "use the solver converged, or try a solver that keeps more multipoles" in remark


def test_tip_and_end_are_defined_only_where_they_are_shown():
    with quietly():
        scored, alone = (
            sb.compare("line", "foldy", 2, reference=r, pdb=True) for r in ("auto", None)
        )
    assert "tip is index 0" in " ".join(footnotes(groups(scored)[0]))
    assert "tip" not in " ".join(footnotes(groups(alone)[0]))
