"""The estimate at sharp resonances, at high frequencies and under a time limit."""

import doctest
from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
import scatterbench_converged
from scatterbench import memory, numerics
from scatterbench.errors import quietly
from scatterbench.solving.stages import reported_progress
from scatterbench_converged import search
from scatterbench_converged.known import Known
from support import assert_honest, distance, rods


def test_the_walk_through_converged_runs():
    assert doctest.testmod(scatterbench_converged)[:2] == (0, 17)


@pytest.mark.parametrize("k", [2.59493, 2.594930025, 2.5])
def test_a_resonance_inside_a_cylinder_is_seen(k):
    fluid, r, m = sb.Fluid(1, 1 / 6), 0.8, np.arange(-30, 31)
    scenario = sb.Scenario([sb.Cluster([(0, 0)], 1, fluid)], sb.PlaneWave(k, 0))
    with quietly():
        solution = sb.solve(scenario)
        inside, error = solution.field([r, 0], with_error=True)
    # The series in closed form, by the Wronskian.
    gap = special.jv(m, 6 * k) * special.h1vp(m, k) - 6 * special.jvp(m, 6 * k) * special.hankel1(
        m, k
    )
    regular = special.jv(m, 6 * k) * special.jvp(m, k) - 6 * special.jvp(m, 6 * k) * special.jv(
        m, k
    )
    found = numerics.with_order(solution.multipoles[0][0], 30)
    assert np.abs(found + (-1j) ** m * regular / gap).max() <= solution.error_estimate[0][0]
    series = np.sum((-1j) ** m * 2j / (pi * k) / gap * special.jv(m, 6 * k * r))
    assert abs(inside - series) <= error < 0.01 * abs(series)


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    first, material = rng.uniform(0, 2 * pi), ["soft", "hard", sb.Fluid(2, 0.6)][seed % 3]
    radius = 0.01 if material == "soft" else rng.uniform(0.05, 0.15)
    arrays = [
        rods((np.cos(turn), np.sin(turn)), turn, material, radius, rng.uniform(0.8, 1))
        for turn in (first, first + rng.uniform(1.5, 3))
    ]
    return arrays, rng.uniform(0.5, 10), rng


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 9))]
)
def test_up_to_ks_10_it_holds_against_a_tighter_solve_and_reciprocity(seed):
    arrays, k, rng = random_scenario(seed)
    scenario, angles = (
        sb.Scenario(arrays, sb.PlaneWave(k, rng.uniform(0, 2 * pi))),
        np.arange(63) / 10,
    )
    a, b = map(tuple, rng.uniform(-0.5, 0.5, (2, 2)))
    with quietly():
        truth = sb.solve(scenario, n=10, tol=1e-6, budget=2500)
        assert_honest(loose := sb.solve(scenario, n=10, tol=1e-3, budget=1000), truth)
        (rough, wide), (sharp, narrow) = (
            s.far_field(angles, with_error=True) for s in (loose, truth)
        )
        (there, first), (back, second) = (
            sb.solve(sb.Scenario(arrays, sb.LineSource(k, p)), n=0, tol=1e-5).field(
                q, with_error=True
            )
            for p, q in ((a, b), (b, a))
        )
    assert np.concatenate(loose.error_estimate).max() < 1e-2
    assert (np.abs(rough - sharp) <= wide + narrow).all()
    assert np.median(narrow) < 1e-4
    assert abs(there - back) <= first + second < 1e-3


@pytest.mark.slow
def test_the_far_field_allows_for_the_pole_of_a_plane_wave_that_is_not_followed():
    arrays = [sb.Array((0, 0), 0, 1, 0.007), sb.Array((1.03, 0.92), 0.54, 1, 0.007)]

    def far_field(source, observer, tol):
        scenario = sb.Scenario(arrays, sb.PlaneWave(9.1, source))
        return sb.solve(scenario, n=0, tol=tol, budget=2000).far_field(observer, with_error=True)

    with pytest.warns(sb.ScatterbenchWarning, match="near shadow boundaries"):
        rough, wide = far_field(3.85, 5.5, 1e-4)
    with quietly():
        reciprocal, _ = far_field(5.5, 3.85, 1e-6)
    assert 0.01 < abs(rough - reciprocal) < wide < 0.2


@pytest.mark.slow
def test_the_uneven_error_of_plane_waves_that_are_left_out_is_covered():
    with quietly():
        scenario = sb.load_scenario("wedge", k=118.3002)
        loose, truth = (sb.solve(scenario, n=30, tol=tol) for tol in (3.7e-6, 1e-7))
    assert np.concatenate(truth.error_estimate).max() <= 1e-7
    assert_honest(loose, truth)


@pytest.mark.slow
def test_more_plane_waves_are_followed_if_the_tolerance_needs_them():
    scenario = sb.load_scenario("wedge", k=87.4996)
    with pytest.warns(sb.ScatterbenchWarning, match="budget"):
        few = sb.solve(scenario, n=30, budget=20_000)
    many = sb.solve(scenario, n=30)
    assert np.concatenate(many.error_estimate).max() <= 1e-10
    assert_honest(few, many)


@pytest.mark.slow
def test_sources_are_interpolated_where_plane_waves_are_left_out(monkeypatch):
    arrays = [rods((0, 0), 0, "hard", 0.1), rods((0, 1), 0.47, "hard", 0.1)]
    known = Known(sb.Scenario(arrays, sb.PlaneWave(6.68, 3.8)), tolerance=1e-6, most_waves=0)
    sources, count, sampled = known.sources(2), 700, []
    assert any(np.imag(heading) for _, heading, _ in sources.bloch.trace.unfollowed)
    at = sources.at
    direct = at([sources.place(j, np.arange(count)) for j in range(2)])
    monkeypatch.setattr(sources, "at", lambda places: sampled.extend(places) or at(places))
    assert np.abs(np.subtract(sources.first([count, count], 0), direct)).max() < 1e-8
    assert sum(len(place.indices) for place in sampled) < count


@pytest.mark.parametrize(("k", "seconds"), [(10 * pi, 0.12), (45, 0.4), (45, 1e-3)])
def test_with_seconds_it_gives_its_best_and_an_honest_estimate(ticking, k, seconds):
    scenario = sb.load_scenario("wedge", k=k)
    if k != 45:  # For one array the published method is the closed form.
        scenario = sb.Scenario(scenario.arrays[:1], scenario.incident)
    with pytest.warns(sb.ScatterbenchWarning, match=f"seconds = {seconds:g} allows no more"):
        hurried = sb.solve(scenario, n=10, tol=1e-13, seconds=seconds)
    assert ticking.now < seconds + 0.5
    assert_honest(
        hurried, sb.solve(scenario, "converged:tol=1e-9" if k == 45 else "wiener-hopf", 10)
    )


def test_progress_gives_the_error_and_says_how_to_stop_sooner(monkeypatch):
    monkeypatch.setattr(search, "ANNOUNCED_SECONDS", 0)
    monkeypatch.setattr(search, "LONG_WAIT", 0)
    lines = []
    with reported_progress(lines.append):
        sb.solve(sb.load_scenario("wedge", k=45), n=10)
    assert "so far" in lines[0]
    assert "converged:tol=" in lines[0]


def test_a_cluster_whose_preconditioner_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 3_500_000_000)
    cluster = sb.Cluster(np.mgrid[:200, :100].reshape(2, -1).T, 0.3, "hard")
    with pytest.raises(sb.Unsupported, match="preconditioning a cluster of 20,000 cylinders needs"):
        sb.solve(sb.Scenario([cluster], sb.PlaneWave(2, 1)))


def test_a_cluster_preconditioned_in_its_strong_orders_has_the_dense_answer():
    cluster = sb.Cluster(np.mgrid[:12, :12].reshape(2, -1).T, 0.3, "hard")
    scenario = sb.Scenario([cluster], sb.PlaneWave(2, 1))
    fast, dense = (sb.solve(scenario, "t-matrix", order=7, method=m) for m in ("fast", "dense"))
    assert fast.diagnostics["iterations"] > 1
    assert distance(fast, dense) < 1e-10


@pytest.mark.parametrize(
    ("name", "n", "order"), [("wedge", 200, 0), ("hard-wedge", 30, 2), ("waveguide", 20, 1)]
)
def test_fast_collocation_is_the_dense_one(name, n, order):
    fast, dense = (
        sb.solve(name, "collocation", n, order=order, method=m) for m in ("fast", "dense")
    )
    assert np.abs(np.concatenate(fast.multipoles) - np.concatenate(dense.multipoles)).max() < 1e-11
    assert fast.diagnostics == pytest.approx(dense.diagnostics, rel=1e-7)


@pytest.mark.slow
def test_under_a_timeout_the_reference_gives_its_best():
    scenario = sb.load_scenario("cage", k=20 * pi)
    (run,) = sb.compare(scenario, "foldy", 3, timeout=2).runs.itertuples()
    assert (run.status, run.reference) == ("ok", "converged")
    assert "seconds = 2 allows no more" in run.reference_note
    assert "computed again by a command that has none" in run.reference_note
    assert 0 < run.reference_uncertainty <= run.max_error


@pytest.mark.parametrize(("index", "tol"), [(360, 1e-4), (1500, 1e-10), (5000, 1e-6)])
def test_a_beam_that_lands_far_from_the_tip_is_not_lost(index, tol):
    def lit_at(index):
        beam = sb.Beam(2.5, pi / 2, waist=4, focus=(index, 0))
        return sb.Scenario([sb.Array((0, 0), 0, 1, 0.03)], beam)

    # The beam is so narrow that the ends of a row of 200 change it by less than 1e-8.
    expected = sb.solve(lit_at(100), "foldy", n=200).coefficients[0][100]
    found = sb.solve(lit_at(index), n=index, tol=tol).coefficients[0][index]
    assert abs(expected) > 0.7
    assert found == pytest.approx(expected, abs=max(tol, 1e-8))


@pytest.mark.parametrize("order", [1, -1])
def test_a_beam_on_a_wide_stack_is_the_same_whichever_row_comes_first(order):
    beam = sb.Beam(2.8, 0.65, waist=7, focus=(400, 0))

    def rows(count):
        return [sb.Array(start, 0, 1, 0.01, count) for start in [(0, 0), (-300, -150)]][::order]

    points = [(400.3, 0.4), (203.3, -149.6)]
    found, estimate = sb.solve(sb.Scenario(rows(None), beam), n=0, tol=1e-5).field(
        points, with_error=True
    )
    # What the rows reflect to and fro is below 1e-4 by the end of these finite ones.
    assert found == pytest.approx(sb.solve(sb.Scenario(rows(900), beam)).field(points), abs=1e-4)
    assert estimate.max() < 1e-4


def dome(radius):
    """An arch of cylinders over the x axis, which closes a cavity with a row there."""
    angles = pi * np.arange(1, 19) / 19
    return sb.Cluster(np.c_[9 + 6 * np.cos(angles), 6 * np.sin(angles)], radius)


@pytest.mark.parametrize(
    ("radius", "k", "angle", "tol"),
    [(0.159, 0.638561866, 2, 1e-2), (0.156, 0.63796579, 0.5, 1e-4), (0.05, 0.6049, -0.5, 1e-2)],
)
def test_a_cavity_between_a_row_and_a_cluster_is_seen_at_a_loose_tolerance(radius, k, angle, tol):
    with quietly():
        arrays = [sb.Array((0, 0), 0, 1, radius), dome(radius)]
        scenario = sb.Scenario(arrays, sb.PlaneWave(k, angle), "t-matrix")
        # LU on a tapered row has no residual. A window of 1200 changes it by 6e-6 at most.
        truth = sb.solve(scenario, "foldy", 20, window=800, method="dense")
    solution = sb.solve(scenario, n=20, tol=tol)
    assert_honest(solution, truth)
    field, error = solution.field([9, 3], with_error=True)
    assert abs(field - truth.field([9, 3])) <= error


@pytest.mark.parametrize("count", [None, 400])
def test_a_cavity_is_seen_when_a_beam_lands_far_beside_it(count):
    with quietly():
        arrays = [sb.Array((-200 if count else 0, 0), 0, 1, 0.159, count), dome(0.159)]
        scenario = sb.Scenario(arrays, sb.Beam(0.638561866, -pi / 2, 12, (50, 0)), "t-matrix")
        truth = sb.solve(scenario, "foldy", 200, method="dense", window=None if count else 800)
    solution = sb.solve(scenario, n=200, tol=1e-5)
    assert np.abs(truth.coefficients[1]).max() > 1e-3
    assert_honest(solution, truth)


@pytest.mark.slow
def test_a_resonant_ring_beside_a_row_at_ks_pi():
    k, angles = 0.41914418559073174, 2 * pi * np.arange(36) / 36
    ring = np.c_[np.cos(angles), np.sin(angles)] * 0.5 / np.sin(pi / 36) + (5, 9)
    with quietly():
        arrays = [sb.Array((0, 0), 0, pi / k, 0.3), sb.Cluster(ring, 0.159)]
        scenario = sb.Scenario(arrays, sb.PlaneWave(k, -1), "t-matrix")
        truth = sb.solve(scenario, n=10, tol=1e-8)
    assert_honest(sb.solve(scenario, n=10, tol=1e-6), truth)


def test_a_line_source_beyond_the_budget_is_named_as_the_cause():
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.01)], sb.LineSource(2, (1e5, 3)))
    with pytest.warns(sb.ScatterbenchWarning, match="the source, or a tip"):
        sb.solve(scenario, n=5, budget=1000)


def test_where_the_error_is_all_that_of_gmres_the_estimate_has_room_to_spare():
    lossy = sb.Fluid(2, 0.6 - 0.03j)
    arrays = [
        sb.Array((0.322, -1.42), 4.1285, 0.8465, 0.158),
        sb.Array((-0.402, -4.513), 4.1285, 0.8465, 0.1226, None, lossy),
        sb.Array((-0.616, -0.964), 3.486, 1, 0.1226, None, lossy),
    ]
    scenario = sb.Scenario(arrays, sb.LineSource(0.0814, (0.07, 0.045)))
    loose, truth = (sb.solve(scenario, n=15, tol=tol) for tol in (1e-4, 1e-7))
    assert 1e-6 < distance(loose, truth) < 0.7 * loose.error_estimate[0][0]


def guiding_row(count, wave, *others, turn=0.0):
    """Its modes are sharp resonances just below the cut-off, which is at k = 1.6849."""
    row = sb.Array((0, 0), turn, 1, 0.2, count, sb.Fluid(1, 0.3))
    with quietly():
        return sb.Scenario([row, *others], wave, "t-matrix", model="points")


@pytest.mark.parametrize("tol", [1e-3, 1e-4])
@pytest.mark.parametrize(("waist", "focus"), [(100, 610), (243, 762)])
def test_the_error_of_gmres_on_a_finite_row_allows_for_its_preconditioner(waist, focus, tol):
    scenario = guiding_row(1500, sb.Beam(1.68489, pi / 2, waist, (focus, 0)))
    assert_honest(sb.solve(scenario, tol=tol), sb.solve(scenario, "foldy", method="dense"))


@pytest.mark.slow
@pytest.mark.parametrize("is_beside_a_half_row", [False, True])
@pytest.mark.parametrize(("count", "k"), [(290, 1.6848709140707612), (310, 1.6848739575003873)])
def test_rounding_that_a_resonant_row_magnifies_is_counted(count, k, is_beside_a_half_row):
    def solve(turn):
        start = (-30 - 20j) * np.exp(1j * turn)
        others = [sb.Array((start.real, start.imag), turn - 2, 1, 0.01)] * is_beside_a_half_row
        scenario = guiding_row(count, sb.PlaneWave(k, 1 + turn), *others, turn=turn)
        with pytest.warns(sb.ScatterbenchWarning, match="rounding"):
            return sb.solve(scenario, n=5, tol=1e-6)

    plain = solve(0.0)
    assert_honest(plain, solve(1.0))
    # Against Hankel functions in 40 digits, the errors are 1.3e-6 and 4.8e-6.
    assert 5e-6 < plain.error_estimate[0].max() < 1e-4


def test_a_wave_mirrored_far_out_on_a_row_reaches_a_far_point():
    k, height, point = 3.0, 3000, 1e6 * np.array([np.cos(0.05), np.sin(0.05)])
    row = sb.Array((0, 0), 0, 1, 0.02)
    scenario = sb.Scenario([row], sb.LineSource(k, (0, height)), "t-matrix")
    value, error = sb.solve(scenario, n=0, tol=1e-6).field(point, with_error=True)
    # The source's image, times the reflection coefficient of an infinite row at that angle.
    angle = np.arctan2(point[1] + height, point[0])
    kernel = numerics.Kernel(k, scenario.self_coupling(row))(np.array([k * np.cos(angle)]))[0]
    image = sb.LineSource(k, (0, -height)).field(point) * -2 / (k * np.sin(angle) * kernel)
    # That leaves out the wave from the tip, and so is right only to a few per cent.
    assert abs(value - scenario.incident.field(point) - image) < 0.05 * abs(image)
    assert error < 1e-5


@pytest.mark.slow
def test_far_from_the_origin_the_rounding_of_a_strong_beam_is_counted():
    def lit(x):
        arrays = [sb.Array((x, x), -1.9, 1, 0.23), sb.Array((x + 3.25, x + 1.25), 0.8, 1, 0.23)]
        return sb.Scenario(
            arrays, sb.Beam(2.11, 1.436, 7.28, (x + 14, x - 38.5)), model="cylinders"
        )

    with quietly():
        far = sb.solve(lit(1e7), n=10, tol=1e-8)
    assert_honest(far, sb.solve(lit(0), n=10, tol=1e-9))
