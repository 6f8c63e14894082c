"""A warning names what stopped the work, and what is infinite is given as infinite."""

import dataclasses
import re
from math import inf, pi

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.errors import quietly
from scatterbench.problem.waves import beam
from support import ROOT, assert_honest, moved, row_of, write


@pytest.mark.parametrize("count", [50, 100])
def test_the_order_goes_on_rising_through_a_resonance(count):
    (file,) = re.findall(
        r"# columns.toml\n(.*?)```", (ROOT / "docs/columns.md").read_text("utf-8"), re.S
    )
    columns = sb.load_scenario(write("columns.toml", file), period=3.80375, count=count)
    solution = sb.solve(columns, tol=1e-4)
    assert solution.error_estimate[0].max() < 1e-4
    assert_honest(solution, sb.solve(columns, tol=1e-8))


def test_a_field_that_is_cut_short_blames_the_limit_that_did_so(ticking):
    scenario = sb.load_scenario("wedge")
    far_out = 2e4 * np.exp(1j * (scenario.rows[0].direction + 1e-4))
    for option, cause in ({"seconds": 0.1}, "seconds = 0.1"), ({"budget": 2000}, "raise budget"):
        solution = sb.solve(scenario, n=5, tol=1e-4, **option)
        with pytest.warns(sb.ScatterbenchWarning, match=f"beyond the window.*{cause}") as caught:
            assert solution.field(far_out, with_error=True)[1] >= 1
        assert ("budget" in str(caught[0].message)) == ("budget" in option)


@pytest.mark.slow
def test_seconds_bounds_the_whole_of_the_power(ticking):
    scenario = sb.load_scenario("hard-wedge")
    scenario = dataclasses.replace(scenario, incident=sb.LineSource(2.5, (1, 0.3)))
    spent = []
    with quietly():
        for seconds in (0.1, None):
            solution = sb.solve(scenario, n=2, tol=1e-6, seconds=seconds)
            began, table = ticking.now, solution.power()
            spent.append((ticking.now - began, table))
    (hurried, table_in_time), (patient, truth) = spent
    assert hurried < patient / 1.5
    assert (abs(table_in_time.power - truth.power) <= table_in_time.error + truth.error).all()


@pytest.mark.parametrize("material", ["hard", "soft"])
@pytest.mark.parametrize("turn", [0, 0.7])
def test_the_power_that_a_row_scatters_head_on_is_infinite(material, turn):
    scenario, _ = moved(row_of(material, 2, angle=pi), np.exp(1j * turn))
    radiated = sb.solve(scenario, n=0, tol=1e-4).power().set_index("channel").loc["radiated"]
    assert radiated.power == inf


@pytest.mark.parametrize("material", ["hard", sb.Fluid(1 + 1e-7, 1)])
@pytest.mark.parametrize("turn", [0, 0.7])
def test_the_far_field_on_a_shadow_boundary_is_infinite(material, turn):
    scenario, _ = moved(row_of(material, 2), np.exp(1j * turn))
    angles = turn + np.array([pi / 4, -pi / 4, 1])
    solution = sb.solve(scenario, n=0, tol=1e-6)
    with pytest.warns(
        sb.ScatterbenchWarning, match="2 of 3 angles.*: they lie on or beside shadow"
    ):
        values, errors = solution.far_field(angles, with_error=True)
    assert np.array_equal(values[:2], [inf, inf])
    assert np.array_equal(errors[:2], [inf, inf])
    assert errors[2] < 1e-4


def test_the_far_field_of_a_beam_is_within_its_estimate_behind_a_row(monkeypatch):
    """The truth has other nodes for the waves that graze, since every tolerance shares those."""
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.01)], sb.Beam(2, pi, 1.5))
    angles = pi + np.array([1e-5, 1e-3, -1e-3, 1e-2])
    found = [sb.solve(scenario, n=0, tol=tol) for tol in (1e-2, 1e-5, 1e-9)]
    found = [solution.far_field(angles, with_error=True) for solution in found]
    monkeypatch.setattr(beam, "RATE_STEP", 0.23)
    solution = sb.solve(scenario, n=0)
    truth, truth_error = solution.far_field(angles, with_error=True)
    assert all((abs(values - truth) <= errors + truth_error).all() for values, errors in found)
    with pytest.warns(sb.ScatterbenchWarning, match="straight behind an array that a beam"):
        solution.far_field(pi)


def test_a_cluster_that_is_short_of_time_starts_from_low_orders(ticking):
    rods = sb.Cluster([(i, j) for i in range(3) for j in range(3)], 0.45, "hard")
    scenario = sb.Scenario([rods], sb.PlaneWave(2, 0.3))
    with pytest.warns(sb.ScatterbenchWarning, match="seconds = 0.001 allows no more"):
        hurried = sb.solve(scenario, seconds=1e-3)
    loose = sb.solve(scenario, tol=1e-5)
    assert hurried.diagnostics["multipole_order"] < loose.diagnostics["multipole_order"] / 1.5
    assert_honest(hurried, loose)


def test_orders_that_gain_nothing_for_a_while_are_not_given_up():
    """Between close wires of a metal with ε near -1, plasmons of high order keep the error near 1
    for several steps. It falls only once they are all captured."""
    wires = sb.Cluster([(j, 0) for j in range(4)], 0.456, sb.Fluid(-1.02, 1j))
    scenario = sb.Scenario([wires], sb.PlaneWave(3.44, 1))
    solution = sb.solve(scenario, tol=1e-2)
    assert solution.error_estimate[0].max() < 1e-2
    truth = sb.solve(scenario, "t-matrix:order=60").coefficients[0]
    assert (abs(solution.coefficients[0] - truth) < solution.error_estimate[0]).all()
