from math import pi

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.errors import quietly
from support import assert_honest, distance, misfit, reference, variant

CONVERGED = dict(list(reference("converged").groupby("scenario")))


def tapered_foldy(scenario, n, window=6000):
    """A second method, shown to have converged by a second window."""
    short, long = (
        sb.solve(scenario, "foldy", n, method="fast", window=w) for w in (window, window * 3 // 2)
    )
    assert distance(short, long) < 1e-11
    return long


@pytest.mark.parametrize("name", CONVERGED)
def test_reference_values(name):
    solution = sb.solve(name, "converged", int(CONVERGED[name]["index"].max()))
    assert misfit(solution, CONVERGED[name]) < 1e-10
    assert np.concatenate(solution.error_estimate).max() <= 1e-10
    if len(rows := reference("converged-field").query("scenario == @name")):
        assert np.abs(solution.field(rows[["x", "y"]]) - rows.value).max() < 1e-8


@pytest.mark.parametrize("seed", range(8))
def test_the_estimate_is_honest_on_random_geometries(seed):
    rng = np.random.default_rng(seed)
    first = rng.uniform(0, 2 * pi)
    directions = [first, first + rng.uniform(0.8, 2.2), rng.uniform(0, 2 * pi)]
    arrays = [
        sb.Array(rng.normal(size=2), direction, rng.uniform(0.06, 0.12), 0.001, count)
        for direction, count in zip(directions, [None, None, int(rng.integers(1, 30))], strict=True)
    ]
    scenario = sb.Scenario(arrays, sb.PlaneWave(rng.uniform(8, 24), first + rng.uniform(3.2, 5)))
    truth = tapered_foldy(scenario, 40)
    for options in ({}, {"tol": 1e-3}, {"tol": 1e-7}, {"budget": 500}):
        with quietly():
            assert_honest(sb.solve(scenario, "converged", 40, **options), truth)


def test_a_wave_from_beyond_the_window_is_not_overlooked():
    with pytest.warns(sb.ScatterbenchWarning, match="budget"):
        short = sb.solve("wedge-high-frequency", "converged", 1000, budget=3500)
    assert (
        misfit(short, CONVERGED["wedge-high-frequency"])
        < np.concatenate(short.error_estimate).max()
    )
    assert_honest(short, sb.solve("wedge-high-frequency", "converged", 1000))


def test_a_crossing_beyond_the_window_is_not_overlooked():
    scenario = sb.Scenario(
        [sb.Array((0, 0), 0, 0.1, 0.001), sb.Array((300.05, 0.3), pi / 2, 0.1, 0.001)],
        sb.PlaneWave(15, 4),
    )
    with pytest.warns(sb.ScatterbenchWarning, match="further apart"):
        short = sb.solve(scenario, "converged", 10, budget=1000)
    assert_honest(short, sb.solve(scenario, "converged", 10, tol=1e-8))


def test_the_field_far_beyond_n_is_that_of_the_infinite_row():
    points = [[0.05, 0], [3, 2], [-150.03, 0.2], [40, -90]]
    converged, exact = (
        sb.solve("line", solver, 0).field(points) for solver in ("converged", "exact")
    )
    assert np.abs(converged - exact).max() < 1e-9


def test_a_field_beyond_the_budget_warns():
    with pytest.warns(sb.ScatterbenchWarning, match="the field"):
        sb.solve("line-defect", "converged", 0, budget=3000).field([1e4, 1])


def test_the_field_thousands_of_wavelengths_out_needs_no_such_window():
    point = [1000, 700]
    near, other = (
        sb.solve("wedge", budget=budget, tol=tol).field(point)
        for budget, tol in ((2000, 1e-10), (9000, 1e-11))
    )
    assert abs(near - other) < 1e-9
    assert abs(tapered_foldy("wedge", 10, 3000).field(point) - near) < 1e-8


@pytest.mark.parametrize("name", ["line-defect", "wedge-obstacle", "waveguide"])
def test_bundled_mixed_scenarios_match_tapered_foldy(name):
    solution, truth = sb.solve(name, "converged", 30), tapered_foldy(name, 30, 1500)
    assert distance(solution, truth) < 1e-10
    assert abs(solution.field([0.33, 0.07]) - truth.field([0.33, 0.07])) < 1e-9


@pytest.mark.parametrize("count", [1, 40, 600])
def test_finite_arrays_alone_give_the_finite_answer(count):
    scenario = variant("wedge", {"count": count})
    truth = sb.solve(scenario, "foldy")
    assert distance(sb.solve(scenario, "wiener-hopf"), truth) < 1e-10
    solution = sb.solve(scenario, "converged")
    assert distance(solution, truth) < 1e-11
    assert_honest(solution, truth)


def test_a_budget_too_small_for_n_says_so():
    with pytest.raises(sb.Unsupported, match="budget = 100 is too small"):
        sb.solve("wedge", "converged", 1000, budget=100)


@pytest.mark.parametrize("k", [1e-2, 1e-5])
def test_with_a_wavelength_longer_than_the_window_it_warns_and_stays_honest(k):
    scenario = sb.Scenario([sb.Array((0, 0), 0, 0.1, 0.001)], sb.PlaneWave(k, 1))
    with pytest.warns(sb.ScatterbenchWarning, match="few wavelengths"):
        solution = sb.solve(scenario, "converged", 20, budget=4000)
    # For one array the published method is the closed form.
    assert_honest(solution, sb.solve(scenario, "wiener-hopf", 20))


def test_a_grazing_wave_between_distant_arrays():
    arrays = [
        sb.Array((22.6, 2.5), -0.2258, 0.1, 0.001),
        sb.Array((-25.5, 6.6), 0.4432, 0.1, 0.001),
    ]
    scenario = sb.Scenario(arrays, sb.PlaneWave(29.6, -0.261))
    with quietly():
        short = sb.solve(scenario, "converged", 10, budget=6000, tol=1e-2)
    assert_honest(short, sb.solve(scenario, "converged", 10, tol=1e-7))
