"""The solvers that rest on the matrix factors: `wiener-hopf` with an order, and `converged`."""

import dataclasses
from math import pi

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from scatterbench.numerics.factors import half_stack
from support import assert_honest, distance


def hard(start=(0, 0), direction=0.0, spacing=1.0, radius=0.25):
    return sb.Array(start, direction, spacing, radius, None, "hard")


def multipoles(solution):
    return np.concatenate(solution.multipoles)


@pytest.mark.slow
def test_where_the_barrier_has_three_slow_modes():
    rows = [hard((0, 0.11 * j), 0, 0.11, 0.04) for j in range(4)]
    scenario = sb.Scenario(rows, sb.LineSource(2 * pi * 1937.5 / 343, (1, -1.5)))
    solution = sb.solve(scenario, n=700, tol=1e-9)
    assert solution.diagnostics["iterations"] == 0
    # These are from a direct solver for a finite barrier, by recursive skeletonisation at order 17.
    # The slowest mode decays by 6e-5 a cell, and 2^18 and 2^19 cells agree to 1e-12.
    expected = {
        (0, 0): -0.082149879848 - 0.109568333685j,
        (3, 20): 0.048436227696 - 0.015991106106j,
    }
    for (array, index), value in expected.items():
        error = abs(solution.coefficients[array][index] - value)
        assert error < min(solution.error_estimate[array][index], 1e-10)
    # The equations hold at index 20 of the last row, with the sums taken directly and tapered.
    order, k = solution.multipoles[0].shape[1] // 2, scenario.k
    groups, taper = scenario.scatterers(700, order), numerics.taper(701, 50)[:, None]
    sources = [group.places for group in groups]
    coupling = numerics.Coupling(k, sources[3:], sources, order=order, radius=0.04)
    (field,) = coupling([taper * part for part in solution.multipoles])
    field += scenario.incident.expansion(groups[3].centres(), order)
    assert np.abs(groups[3].response(field) - solution.multipoles[3])[20].max() < 1e-10


def test_a_hard_row_at_ks_pi_under_a_line_source():
    solution = sb.solve(sb.Scenario([hard()], sb.LineSource(pi, (1, -2))), n=20)
    expected = [-0.044704091796 - 0.071497838335j, 0.005808512623 - 0.000523783728j]
    assert np.abs(solution.coefficients[0][[0, 20]] - expected).max() < 1e-11


@pytest.mark.parametrize("k", [pi, 2 * pi, pi - 0.004, 0.003])
def test_where_the_sums_stall_a_source_and_a_receiver_can_be_exchanged(k):
    arrays = [sb.Array((0, 0), 0, 1, 0.01), sb.Cluster([(-2, 1)], 0.01)]
    a, b = (1, -2), (3.5, 1.2)
    there, back = (
        sb.solve(sb.Scenario(arrays, sb.LineSource(k, p)), n=0, tol=1e-9).field(q)
        for p, q in ((a, b), (b, a))
    )
    assert abs(there - back) < 1e-8


@pytest.mark.parametrize("k", [2.0, pi, 4.5])
def test_with_an_order_a_lone_stack_under_a_plane_wave_is_exact_at_any_n(k):
    scenario = sb.Scenario([hard(), hard((14.3, 1.2), radius=0.15)], sb.PlaneWave(k, 1.1))
    truth = sb.solve(scenario, n=20, tol=1e-8)
    for n in (0, 20):
        found = sb.solve(scenario, "wiener-hopf", n, order=10)
        pairs = zip(found.coefficients, truth.coefficients, strict=True)
        assert max(np.abs(ours - theirs[: n + 1]).max() for ours, theirs in pairs) < 1e-8


def test_with_an_order_it_is_the_same_when_the_physics_is_written_another_way():
    def solve(arrays, wave, n=40):
        return sb.solve(sb.Scenario(arrays, wave), "wiener-hopf", n, order=5)

    pair = [hard((0, 0), 0.3), hard((-1, 0.5), 2.2, 0.9)]
    plain, turn = solve(pair, sb.PlaneWave(2, 1)), np.exp(0.8j)
    starts = [3 * turn * complex(*a.start) + 5j for a in pair]
    others = [
        hard((z.real, z.imag), a.direction + 0.8, 3 * a.spacing, 0.75)
        for z, a in zip(starts, pair, strict=True)
    ]
    wave = sb.PlaneWave(2 / 3 * (1 + 1e-12), 1.8)
    moved = np.concatenate(solve(others[::-1], wave).multipoles[::-1]) / wave.field([0, 5])
    assert np.abs(moved * turn ** np.arange(-5, 6) - multipoles(plain)).max() < 1e-9
    whole = solve([hard()], sb.PlaneWave(2, 1), 21).multipoles[0]
    halves = solve([hard((j, 0), spacing=2) for j in (0, 1)], sb.PlaneWave(2, 1), 10).multipoles
    assert max(np.abs(whole[j::2] - halves[j]).max() for j in (0, 1)) < 1e-10


def test_at_order_0_one_row_is_as_published_up_to_grazing():
    for angle in (1.0, 1e-2, 1e-4, pi - 1e-4):
        row = sb.Array((0, 0), 0, 1, 0.01)
        scenario = sb.Scenario([row], sb.PlaneWave(2, angle), self_term="t-matrix")
        ours, published = (sb.solve(scenario, "wiener-hopf", order=order) for order in (0, None))
        assert distance(ours, published) < 1e-10


def test_with_an_order_its_error_between_arrays_falls_as_the_root_of_n():
    scenario = sb.load_scenario("hard-wedge")
    truth = sb.solve(scenario, n=0, tol=1e-7).coefficients[0][0]
    errors = [
        abs(sb.solve(scenario, "wiener-hopf", n, order=5).coefficients[0][0] - truth)
        for n in (20, 2000)
    ]
    assert errors[1] < errors[0] / 4 < 0.01


def test_with_an_order_finite_arrays_are_solved_whole():
    arrays = [dataclasses.replace(hard((0, j), j), count=9) for j in (0, 1)]
    scenario = sb.Scenario(arrays, sb.LineSource(2, (-1, -1)))
    ours, dense = (sb.solve(scenario, name, order=4) for name in ("wiener-hopf", "t-matrix"))
    assert distance(ours, dense) < 1e-11


def test_with_an_order_its_model_error_is_that_of_the_whole_arrays():
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.03)], sb.PlaneWave(2, 1))
    (run,) = sb.compare(scenario, "wiener-hopf:order=4", 10, pdb=True).runs.itertuples()
    assert run.truncation_error < 1e-9 < 1e-4 < run.model_error
    assert run.model_error == pytest.approx(run.max_error, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("order=-1", "0 or more"), ("order=2,method=dense", "one method"), ("order=400", "too high")],
)
def test_options_that_cannot_go_with_an_order_are_refused(options, cause):
    with pytest.raises((sb.InputError, sb.Unsupported), match=cause):
        sb.solve("hard-row", f"wiener-hopf:{options}")


def test_rows_too_far_apart_for_one_factorisation_are_coupled_as_blocks():
    rows = [sb.Array((0, y), 0, 1, 0.01) for y in (0, 45)]
    scenario = sb.Scenario(rows, sb.LineSource(2, (-1, 3)))
    assert len(numerics.HalfStack.of(scenario.stacks(None), 1e-6)) == 2
    truth = sb.solve(scenario, "foldy", 10, method="fast", window=30_000)
    assert distance(sb.solve(scenario, n=10, tol=1e-7), truth) < 1e-7


@pytest.mark.parametrize("radius", [0.04, 1e-2, 1e-4])
def test_along_a_row_that_hardly_scatters_the_estimates_hold(radius):
    row = sb.Array((0, 0), 0, 1, radius, None, sb.Fluid(1, 0.5 - 0.05j))
    scenario = sb.Scenario([row], sb.LineSource(2, (-1, 0.5)), model="points")
    with quietly():
        loose, tight = (sb.solve(scenario, n=0, tol=tol) for tol in (1e-3, 1e-12))
        assert_honest(loose, tight)
        for ask in (lambda s: s.far_field([0, 1e-4], with_error=True), lambda s: s.absorbed()):
            (rough, wide), (sharp, narrow) = ask(loose), ask(tight)
            assert (np.abs(rough - sharp) <= wide + narrow).all()
            assert radius < 1e-3 or narrow.max() < 1e-2 * np.abs(sharp).max()


def test_a_row_that_hardly_scatters_absorbs_far_beyond_the_window():
    row = sb.Array((0, 0), 0, 1, 0.03, None, sb.Fluid(1, 0.5 - 0.05j))
    scenario = sb.Scenario([row], sb.LineSource(2, (-1, 0.5)), model="points")
    (power,), (error,) = sb.solve(scenario, n=0, tol=1e-9).absorbed()
    cut = sb.solve(scenario, "foldy", 300_000, method="fast").coefficients[0]
    (group,) = scenario.scatterers(0, None)
    assert abs(power - 2 * group.response.absorbed(cut[:, None]).sum()) < 1e-4 * power
    assert error < 1e-7


@pytest.mark.parametrize("off", [0.1, 1e-2, 1e-3])
def test_near_grazing_the_far_field_along_the_row_has_the_closed_form(off):
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.01)], sb.PlaneWave(2.2, pi - off))
    factors = numerics.Factorisation(2.2, scenario.self_coupling(scenario.arrays[0]))
    angles = np.array([1e-6, 3e-4, 0.3])
    plus = np.array([factors.plus(-4.4 * np.cos(x / 2) ** 2) for x in [*angles, pi - off]])
    lag = 4.4 * (np.sin(angles / 2) ** 2 - np.sin(off / 2) ** 2)
    with quietly():
        values, errors = sb.solve(scenario, n=0, tol=1e-8).far_field(angles, with_error=True)
    assert (np.abs(values - 1 / (plus[:-1] * plus[-1] * np.expm1(1j * lag))) <= errors).all()
    assert errors.max() < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("tol", [1e-3, 1e-10])
def test_a_mode_that_gains_more_than_it_leaks_is_warned_of_and_stays_bounded(tol):
    rows = [sb.Array((0, y), 0, 1, 0.15) for y in (0, 2)]
    with quietly():
        scenario = sb.Scenario(rows, sb.PlaneWave(2, 2))
    with pytest.warns(sb.ScatterbenchWarning, match="gain more energy than a guided wave"):
        solution = sb.solve(scenario, n=3, tol=tol)
    # The mode decays by 0.009 for each cylinder, so a long finite array stands in for this one.
    with quietly():
        truth = sb.solve(scenario, "foldy", 1500, method="dense").coefficients[0][:4]
        lossless = dataclasses.replace(scenario, self_term="t-matrix")
    assert np.abs(solution.coefficients[0] - truth).max() < max(tol, 2e-5)
    sb.solve(lossless, n=3, tol=tol)  # Any warning would be an error here.


@pytest.mark.slow
def test_a_slight_gain_gives_one_answer_at_every_tolerance():
    walls = [side * (2 + row / 2) for side in (1, -1) for row in range(8)]
    rows = [sb.Array((0, y), 0, 0.5, 0.002) for y in walls]
    scenario = sb.Scenario(rows, sb.PlaneWave(0.9, 2))
    with pytest.warns(sb.ScatterbenchWarning, match="gain more energy"):
        loose, tight = (sb.solve(scenario, n=3, tol=tol) for tol in (1e-2, 1e-8))
    assert_honest(loose, tight)


@pytest.mark.parametrize("off_grazing", [0.06, 0.1, 0.2])
def test_the_far_field_along_a_row_is_zero_within_its_estimate(off_grazing):
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.02)], sb.PlaneWave(2, pi - off_grazing))
    with quietly():
        value, error = sb.solve(scenario, n=0).far_field([0.0], with_error=True)
    assert abs(value[0]) < error[0] < 1e-3


@pytest.mark.slow
def test_far_apart_rows_cancel_a_source_along_their_own_direction():
    rows = [sb.Array((0, y), 0, 1, 0.02) for y in (0, 41)]
    solution = sb.solve(sb.Scenario(rows, sb.LineSource(2, (5, 3))), n=0)
    value, error = solution.far_field([0.0], with_error=True)
    assert abs(value[0] + np.exp(-10j)) < error[0] < 1e-3


def test_the_far_field_converges_where_a_tips_rays_land_on_another_array():
    arrays = [sb.Array((0, 0), 0, 1, 0.015), sb.Array((0.4, 1.45), 1.3, 1, 0.015)]
    there, back = (
        sb.solve(sb.Scenario(arrays, sb.PlaneWave(4, a)), n=0).far_field([b], with_error=True)
        for a, b in ((4.0, 2.6), (2.6, 4.0))
    )
    assert abs(there[0] - back[0]) < there[1] + back[1] < 1e-8


def test_wiener_hopf_says_when_a_stack_is_too_wide_to_be_exact():
    scenario = sb.Scenario([hard(), hard((0, 41))], sb.PlaneWave(2, 2))
    with pytest.warns(sb.ScatterbenchWarning, match="too far apart for one factorisation"):
        sb.solve(scenario, "wiener-hopf:order=3", n=5)


def test_staggered_rows_launch_the_same_mode_when_they_are_factorised_apart(monkeypatch):
    scenario = sb.Scenario([hard(), hard((25, 1.2))], sb.LineSource(2.4, (5, 3)))
    whole = sb.solve(scenario, n=0, tol=1e-6).guided_waves()
    monkeypatch.setattr(half_stack, "MOST_EMPTY", 10)
    parts = sb.solve(scenario, n=0, tol=1e-4).guided_waves()
    assert ((whole.amplitude - parts.amplitude).abs() < whole.error + parts.error).all()
    assert parts.error.max() < 1e-3


def test_without_an_order_wiener_hopf_says_that_one_would_solve_the_real_cylinders():
    (note,) = sb.solve("hard-wedge", "wiener-hopf", n=5).notes
    assert "wiener-hopf:order=" in note
    assert not sb.solve("wedge", "wiener-hopf", n=5).notes


@pytest.mark.slow
def test_a_default_comparison_gives_wiener_hopf_an_order_for_shapes():
    array = sb.Array((0, 0), 0, 1, shape=sb.Ellipse(0.3, 0.15), turn=0.5, material="hard")
    runs = sb.compare(sb.Scenario([array], sb.PlaneWave(2, 1)), n=10, pdb=True).runs
    errors = runs.set_index("solver").max_error
    assert errors["wiener-hopf"] < 1e-4 < errors["t-matrix"]
