"""Values are never cast in silence, and suggestions are near matches."""

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from support import ROOT, write


def test_complex_points_are_x_plus_iy():
    solution, points = sb.solve("wedge", "foldy", 3), np.array([1 + 1j, 2 + 1j])
    for field in (solution.field, solution.scenario.incident.field, sb.LineSource(3, (0, 0)).field):
        assert field(points).tolist() == field([[1, 1], [2, 1]]).tolist()


@pytest.mark.parametrize(
    "cast",
    [
        lambda: numerics.hankel0(["1"]),
        lambda: numerics.Kernel(1.0, 1j)(np.array([1j])),
        lambda: sb.solve("wedge", "foldy", 0).field(["1", "2"]),
        lambda: sb.solve("wedge", "foldy", 0).field(np.ma.masked_equal([1, 2], 2)),
    ],
)
def test_other_casts_are_refused(cast):
    with pytest.raises(sb.InputError):
        cast()


@pytest.mark.parametrize(
    "keywords",
    [
        {"error_estimate": [np.array([1j])] * 2},
        {"diagnostics": {"residual": np.complex128(1j)}},
        {"scattered": lambda points: 0.0},
    ],
)
def test_a_solvers_values_are_not_cast(keywords):
    class Sloppy(sb.Solver):
        name = "sloppy"

        def solve(self, scenario, n):
            return sb.Solution(scenario, [[1], [1]], **keywords)

    with pytest.raises(sb.SolverError):
        sb.solve("line", Sloppy, 0).field([[1, 1], [2, 2]])


def complex_angle():
    text = (ROOT / "scenarios/line.toml").read_text().replace("pi/4", "1+0.1i")
    sb.load_scenario(write("lossy.toml", text))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (complex_angle, "real"),
        (lambda: sb.solve("line", "foldy:N=5"), "set by n"),
        (lambda: sb.compare("line", "foldy", sweep={"colour": [1]}), "unknown sweep key"),
        (lambda: sb.run_suite(ROOT / "scenarios/line.toml"), "scatterbench compare"),
        (lambda: sb.run_suite("wedge"), "scatterbench compare wedge"),
        (lambda: sb.load_scenario("paper"), "scatterbench run paper"),
    ],
)
def test_no_far_fetched_suggestion(slip, words):
    with pytest.raises(sb.InputError, match=words) as caught:
        slip()
    assert "did you mean" not in str(caught.value)
