"""A host that absorbs, against separate codes, series, plain sums and the lossless limit."""

import cmath
import dataclasses
from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench import numerics
from series import Series
from support import assert_honest, distance, flat, infinite, interleaved, moved, write

STEEL = sb.Fluid(7.8, 4, 2.2)
LOSSLESS_RODS = """
host = { index = "1 + 0.05i" }
incident = { k = 1.2, angle = 0.05, polarisation = "E" }
array = { start = [0, 0], direction = 0, spacing = 1, radius = 0.3, material = { index = 3.3 } }
"""


def hard_row(wave):
    return sb.Scenario([sb.Array((0, 0), 0, 1, 0.25, material="hard")], wave)


def corner(wave):
    arrays = [
        sb.Array((0, 0), 2.6, 1, 0.12, material="hard"),
        sb.Array((0.2, -0.9), 3.9, 1.1, 0.1, material=sb.Fluid(2.5, 0.6)),
        sb.Cluster([(1, 0.7)], 0.15, sb.Impedance(2 + 1j)),
    ]
    return sb.Scenario(arrays, wave)


# These are from a separate implementation: the scenario, the tolerance and (array, index, A).
REFERENCES = {
    "hard row": (
        lambda: hard_row(sb.LineSource(2.78 * (1 + 1e-4j), (1, -2))),
        1e-9,
        [(0, 0, -0.08560511711 - 0.06369423669j)],
    ),
    "wedge": (
        lambda: sb.load_scenario("wedge", k="5*pi*(1 + 0.01i)"),
        1e-10,
        [(0, 0, -0.188645691465 - 0.390305243666j), (1, 10, 0.050385265188 + 0.090541033124j)],
    ),
    "hard wedge": (
        lambda: sb.load_scenario("hard-wedge", k="20 + 0.4i"),
        1e-9,
        [(0, 0, 0.0130877138 - 0.1808014607j), (1, 0, 0.1420418731 + 0.0795755526j)],
    ),
    "cage": (
        lambda: sb.Scenario(
            sb.load_scenario("cage").arrays, sb.LineSource(80.6 * (1 + 0.01j), (0.5, 0.1))
        ),
        1e-10,
        [(0, 0, 0.027198073778 - 0.026086738926j)],
    ),
}


@pytest.mark.parametrize(
    "name", ["hard row", "wedge", "hard wedge", pytest.param("cage", marks=pytest.mark.slow)]
)
def test_values_of_a_separate_implementation(name):
    scenario, tolerance, values = REFERENCES[name]
    solution = sb.solve(scenario(), n=10)
    for array, index, value in values:
        assert abs(solution.coefficients[array][index] - value) < tolerance


@pytest.mark.parametrize(
    ("material", "layers", "wave"),
    [
        ("hard", [], sb.PlaneWave(2 + 0.3j, 1.0)),
        (sb.Impedance(2 + 1j), [], sb.LineSource(2 + 2j, (1.5, 0.4))),
        (sb.Fluid(2.5, 0.6), [], sb.PlaneWave(3 + 0.5j, 4.0)),
        (STEEL, [(0.3, sb.Fluid(0.8, 0.7))], sb.LineSource(2 + 0.1j, (0, -1.6))),
        (sb.Fluid(2, 0.5), [(0.2, sb.Impedance(1 + 1j))], sb.PlaneWave(2 + 0.4j, 0.3)),
    ],
)
def test_one_circle_against_its_series(material, layers, wave):
    series = Series(wave, 0.5, material, layers, order=24)
    circle = sb.Cluster([(0, 0)], 0.5, material, layers=layers)
    solution = sb.solve(sb.Scenario([circle], wave))
    ours = numerics.with_order(solution.multipoles[0], 24)[0]
    assert np.abs(ours - series.multipoles()).max() <= solution.error_estimate[0][0] < 1e-10
    points = [(0.9, 0.2), (-3, 2), (0.1, 0.4), (0.05, 0.1)]
    field, error = solution.field(points, with_error=True)
    # The series itself stops at about 1e-12.
    assert (np.abs(field - list(map(series.field, points))) <= error + 1e-11).all()
    assert error.max() < 1e-8
    np.testing.assert_allclose(solution.forces()[0][0], series.force(), atol=1e-10)
    loss = 20 * np.log10(abs(wave.field(points[0]) / series.field(points[0])))
    assert solution.insertion_loss(points[0]) == pytest.approx(loss, abs=1e-8)


@pytest.mark.parametrize("material", ["hard", sb.Fluid(2.5, 0.6), sb.Impedance(2 + 1j)])
def test_a_round_ellipse_and_its_matrix_are_the_circle(material):
    wave, points = sb.PlaneWave(2 + 0.3j, 1.0), [(0.6, 0.1), (0.1, 0.2)]
    series, shape = Series(wave, 0.5, material, order=16), sb.Ellipse(0.5, 0.5)
    solution = sb.solve(sb.Scenario([sb.Cluster([(0, 0)], shape=shape, material=material)], wave))
    np.testing.assert_allclose(solution.field(points), list(map(series.field, points)), atol=1e-9)
    np.testing.assert_allclose(solution.forces()[0][0], series.force(), atol=1e-9)
    given = sb.Cluster([(0, 0)], 0.5, t_matrix=sb.t_matrix(shape, material, wave.k, 14))
    assert abs(sb.solve(sb.Scenario([given], wave)).field((2, 1)) - series.field((2, 1))) < 1e-9


def plain_sum(scenario, n):
    """Foldy's system, whose cut ends the host hides."""
    z = numerics.as_complex(scenario.positions(n))
    gaps = np.abs(z[:, None] - z) + np.diag(scenario.radii(n))
    field = scenario.incident.field(scenario.positions(n))
    return scenario.split(np.linalg.solve(special.hankel1(0, scenario.k * gaps), -field), n)


@pytest.mark.parametrize(
    ("spec", "loss"),
    [
        ("converged", 1),
        ("wiener-hopf:method=dense", 1),
        ("wiener-hopf:method=fast", 1),
        ("foldy", 1),
        ("foldy:method=fast", 1),
        ("converged", 15),
    ],
)
def test_the_point_solvers_agree_with_a_plain_sum(spec, loss):
    scenario = sb.load_scenario("wedge", k=complex(15, loss))
    solution = sb.solve(scenario, spec, 20 if spec == "converged" else 250)
    for ours, theirs in zip(solution.coefficients, plain_sum(scenario, 250), strict=True):
        assert np.abs(ours[:21] - theirs[:21]).max() < 1e-10


@pytest.mark.parametrize(
    "spec",
    [
        "t-matrix:order=6",
        "t-matrix:order=6,method=fast",
        "collocation:order=6",
        "collocation:order=6,method=fast",
        "wiener-hopf:order=6",
    ],
)
def test_the_solvers_of_cylinders_agree_at_the_tip(spec):
    scenario = hard_row(sb.LineSource(2 + 0.4j, (1, -2)))
    ours, truth = sb.solve(scenario, spec, 30), sb.solve(scenario, n=3)
    assert np.abs(ours.coefficients[0][:4] - truth.coefficients[0]).max() < 1e-8


@pytest.mark.parametrize("angle", [pi / 2, 1.0, pi])
def test_infinite_rows_in_closed_form(angle):
    """At π the wave runs along them, and is as strong as the host's damping is."""
    rows = infinite((0, 0), 1, 0.1, "soft") + infinite((0.3, 0.8), 1, 0.1, "soft")
    scenario = sb.Scenario(rows, sb.PlaneWave(0.9 + 0.05j, angle), "t-matrix", model="cylinders")
    exact = sb.solve(scenario, "exact", 10)
    if angle == pi:
        assert np.abs(flat(exact)).max() < 1e-12
        return
    solution = sb.solve(scenario, n=10, tol=1e-8)
    assert_honest(solution, exact)
    points = [(0.4, 0.4), (-3, 5), (6, -2)]
    np.testing.assert_allclose(solution.field(points), exact.field(points), atol=1e-7)


@pytest.mark.parametrize("name", ["wedge", "hard-row"])
def test_the_answer_tends_to_the_lossless_one(name):
    """A guided wave on the hard row must go outwards, however slight the loss is."""
    lossless = sb.solve(name, n=10)
    for loss in (1e-6, 1e-9, 1e-14):
        lossy = sb.solve(sb.load_scenario(name, k=lossless.scenario.k * (1 + 1j * loss)), n=10)
        assert distance(lossy, lossless) < 30 * loss + 2e-10


def test_a_growing_wave_has_errors_in_proportion():
    """The row points towards where the wave comes from."""
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.01)], sb.PlaneWave(2 + 0.2j, 1.2))
    solution, envelope = sb.solve(scenario, n=200), np.exp(0.2 * np.cos(1.2) * np.arange(201))
    (truth,) = plain_sum(scenario, 450)
    assert (np.abs(solution.coefficients[0] - truth[:201]) < 1e-9 * envelope).all()
    assert (solution.error_estimate[0] < 1e-10 * envelope).all()
    assert abs(solution.coefficients[0][200]) > 1e5


@pytest.mark.parametrize("starts", [[(0, 0), (0, 60)], [(0, 60)]])
def test_a_solver_with_no_estimate_warns_of_a_wave_of_very_uneven_strength(starts):
    direction = 0 if len(starts) == 2 else -pi / 2
    rows = [sb.Array(start, direction, 1, 0.01) for start in starts]
    with pytest.warns(sb.ScatterbenchWarning, match="may swamp the coefficients"):
        sb.solve(sb.Scenario(rows, sb.PlaneWave(2 + 0.3j, pi / 2 + 0.2)), "wiener-hopf", 80)


def test_the_fields_estimate_covers_rounding_in_a_strong_incident_wave():
    scenario = sb.Scenario(infinite((0, 0), 1, 0.01, "soft"), sb.PlaneWave(2 + 0.5j, pi / 2))
    field, error = sb.solve(scenario, "exact", 0).field((0, 80.3), with_error=True)
    assert abs(field) * 2.2e-16 * 160 < error < abs(field) * 1e-12


def test_a_wave_that_outgrows_a_guided_mode_has_no_answer():
    """The mode lies mostly in the rods, which do not absorb."""
    path = write("rods.toml", LOSSLESS_RODS)
    with pytest.raises(sb.Unsupported, match=r"there is no answer.*guided mode"):
        sb.solve(path, n=5)
    assert sb.solve(sb.load_scenario(path, angle=1.5), n=5).error_estimate[0].max() < 1e-10


@pytest.mark.parametrize(
    "wave", [sb.PlaneWave(2 + 0.05j, 0.4), sb.LineSource(2 + 0.05j, (-2, 0.1))]
)
def test_the_same_physics_written_otherwise(wave):
    scenario, point = corner(wave), 0.5 - 2j

    def measured(own, at=point):
        solution = sb.solve(own, n=4, tol=1e-8)
        return solution, solution.field((at.real, at.imag))

    first, field = measured(scenario)
    factor, shift = 1e3 * cmath.exp(0.7j), 2e3 - 5e3j
    other, gain = moved(scenario, factor, shift)
    second, again = measured(other, factor * point + shift)
    assert np.abs(flat(second) / gain - flat(first)).max() < 2e-8
    assert abs(again / gain - field) < 2e-7
    forces = [np.linalg.norm(np.concatenate(s.forces()), axis=1) for s in (first, second)]
    np.testing.assert_allclose(forces[1] / abs(factor * gain), forces[0], atol=2e-7)

    row, slow, cluster = scenario.arrays
    nudged = dataclasses.replace(wave, k=wave.k * (1 + 1e-12))
    third, again = measured(sb.Scenario([slow, *interleaved(row), cluster], nudged))
    assert np.abs(third.coefficients[1][:3] - first.coefficients[0][::2]).max() < 2e-8
    assert abs(again - field) < 2e-7


@pytest.mark.parametrize("question", ["far_field", "power", "plane_waves", "guided_waves"])
def test_what_has_no_meaning_is_refused(question):
    solution = sb.solve(sb.load_scenario("line", k="15 + 0.1i"), "exact", 1)
    with pytest.raises(sb.Unsupported, match=r"absorbing host, and k = 15\+0.1i"):
        getattr(solution, question)(*[0.0] * (question == "far_field"))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sb.PlaneWave(2 - 0.1j, 0), "would give out energy"),
        (lambda: sb.LineSource(1 + 2j, (0, 0)), "no wave travels"),
        (lambda: sb.Beam(2 + 0.1j, 0, 3), "a beam needs a host that does not absorb"),
        (lambda: sb.GuidedWave(2 + 0.1j), "needs a host that does not absorb"),
        (lambda: sb.guided_modes(hard_row(sb.PlaneWave(2 + 0.1j, 2))), "absorbing host"),
        (lambda: sb.solve(hard_row(sb.PlaneWave(2 + 1j, 0.5)), n=500), "use a smaller n"),
        (lambda: sb.sweep("wedge", {"k": [14 + 1j, 15 + 1j]}, probes=[1, 1]), "attenuation"),
    ],
)
def test_other_refusals(make, words):
    with pytest.raises(sb.ScatterbenchError, match=words):
        make()


def test_a_real_k_stays_a_float():
    assert type(sb.load_scenario("wedge", k=15 + 0j).k) is float


def test_a_comparison_is_scored_stored_and_reported():
    sweep = {"k": [15, "15 + 0.5i"]}
    sb.compare("line", ["foldy", "wiener-hopf"], 20, sweep=sweep, out="out", pdb=True)
    runs = sb.load_results("out").runs
    assert runs.status.eq("ok").all()
    assert runs.k_imag.tolist() == [0, 0, 0.5, 0.5]
    truth, foldy = (
        sb.solve(sb.load_scenario("line", k=15 + 0.5j), s, 20) for s in ("exact", "foldy")
    )
    assert runs.max_error[2] == pytest.approx(distance(truth, foldy))


def test_a_sweep_under_a_line_source():
    arrays = "array = { start = [0, 0], direction = 0, spacing = 1, radius = 0.01 }\n"
    path = write("s.toml", arrays + "host.attenuation = 2\nincident = { k = 1, source = [1, 1] }")
    table = sb.sweep(path, {"k": [2]}, insertion_loss=[1, -1], pdb=True)
    same = sb.Scenario(sb.load_scenario(path).arrays, sb.LineSource(2 + 0.1j * np.log(10), (1, 1)))
    assert abs(table.value[0] - sb.solve(same).insertion_loss([1, -1])) <= table.error[0] < 0.01


def test_a_solver_that_does_not_list_lossy_is_skipped():
    class Plain(sb.Solver):
        name = "plain"

        def solve(self, scenario, n):
            raise AssertionError

    with pytest.raises(sb.Unsupported, match="an absorbing host"):
        sb.solve(sb.load_scenario("line", k=15 + 0.5j), Plain)
