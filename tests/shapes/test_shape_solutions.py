"""Rows and clusters of shapes: their coefficients, fields, forces and power."""

import cmath
import dataclasses

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.errors import quietly
from scatterbench.scatterers.shape import rectangle
from scatterbench.scatterers.shaped import forget_boundary_solves
from support import MATERIALS, assert_honest, distance, flat

WAVE, P = sb.PlaneWave(2, 2.2), (-1.5, 0.5)
OVAL, RING = sb.Ellipse(0.3, 0.15), sb.SplitRing(0.35, 0.25, 0.9)
TRIANGLE = sb.Polygon([(-0.3, -0.2), (0.3, -0.1), (0, 0.35)])


def row(count=None, material="hard", wave=WAVE, **body):
    array = sb.Array((0, 0), 0, 1, count=count, material=material, **body)
    return sb.Scenario([array], wave, model="cylinders")


def scattered_points(count, low, high):
    return np.random.default_rng(2).uniform(low, high, (count, 2))


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (
            row(shape=OVAL, turn=0.5),
            [-0.003738357 - 0.133871702j, -0.048650032 + 0.111876211j, -0.774853399 - 0.440591159j],
        ),
        (
            row(4, shape=rectangle(0.5, 0.5), turn=0.3),
            [-0.002868344 - 0.224775759j, -0.034246258 + 0.191956877j, -0.756464401 - 0.487862363j],
        ),
    ],
)
def test_rows_match_a_separate_implementation(scenario, expected):
    solution = sb.solve(scenario, n=3, tol=1e-9)
    found = [*solution.coefficients[0][[0, 3]], solution.field(P)]
    assert np.abs(np.subtract(found, expected)).max() < 1e-8


@pytest.mark.parametrize("material", MATERIALS)
def test_a_round_ellipse_has_the_field_and_forces_of_a_circle(material):
    circle = sb.solve(row(2, material, radius=0.3))
    ellipse = sb.solve(row(2, material, shape=sb.Ellipse(0.3, 0.3), turn=1))
    edges = [(0, 0), (0.3, 0), (0.6, 0), (0.5, 0), (0, 0.3 - 1e-7), (1, 0.3 + 1e-11)]
    points = np.vstack([edges, scattered_points(30, (-0.7, -0.7), (1.7, 0.7))])
    assert np.abs(circle.field(points) - ellipse.field(points)).max() < 1e-10
    assert np.abs(circle.forces()[0] - ellipse.forces()[0]).max() < 1e-10


def test_the_field_vanishes_on_a_soft_outline_and_has_no_step_at_the_enclosing_circle():
    solution = sb.solve(row(2, "soft", shape=RING), tol=1e-7)
    turns = np.exp(1j * np.linspace(0.45, 2 * np.pi - 0.45, 7))
    outline = np.concatenate([0.25 * turns, 0.35 * turns, [0.3 * turns[0]]])
    values, errors = solution.field(outline, with_error=True)
    assert (np.abs(values) <= errors).all() and errors.max() < 1e-6
    for radius in (0.35, 0.7):
        inner, outer = solution.field(radius * np.exp(0.4j) * (1 + np.array([-1e-10, 1e-10])))
        assert abs(inner - outer) < 1e-7 < abs(inner)


def mixed(factor=1, shift=0, nudge=1):
    """Unlike scatterers, with every point z moved to factor z + shift."""
    scale, turn = cmath.polar(factor)
    centres = factor * np.array([0, 1.3 + 0.1j, 0.1 + 1.3j, -1.2 + 0.4j]) + shift
    groups = [
        sb.Cluster(
            centres[:2], None, sb.Fluid(2, 0.6), shape=OVAL.scaled(scale), turn=np.add([0, 2], turn)
        ),
        sb.Cluster(centres[2:3], None, "hard", shape=TRIANGLE.scaled(scale), turn=turn),
        sb.Cluster(centres[3:], 0.3 * scale, sb.Fluid(0.5, 0.7), layers=[(0.1 * scale, "hard")]),
    ]
    wave, phase = dataclasses.replace(WAVE, k=2 * nudge).moved(factor, shift)
    return sb.Scenario(groups, wave), phase


def test_moving_turning_rescaling_and_renumbering_change_nothing():
    factor, shift = 37 * cmath.exp(2.1j), 50 - 20j
    (scenario, _), (moved, phase) = mixed(), mixed(factor, shift, 1 + 1e-12)
    first = sb.solve(scenario, tol=1e-8)
    second = sb.solve(dataclasses.replace(moved, arrays=moved.arrays[::-1]), tol=1e-8)
    assert np.abs(phase * flat(first) - np.concatenate(second.coefficients[::-1])).max() < 1e-8
    z = np.array([0.1, 0.2j, 0.5, 0.3 + 1.3j, -1 + 0.4j, 3])
    assert np.abs(phase * first.field(z) - second.field(factor * z + shift)).max() < 1e-7
    turned = np.array([[factor.real, factor.imag], [-factor.imag, factor.real]])
    misfit = phase * np.vstack(first.forces()) @ turned - np.vstack(second.forces()[::-1])
    assert np.abs(misfit).max() < 1e-7 * abs(factor)
    # It is lossless, so what it takes from the plane wave is what it radiates.
    forward = first.far_field(WAVE.angle + np.pi)
    assert abs(first.power().power.sum() + 4 / WAVE.k * forward.real) < 1e-7


def test_a_row_is_two_interleaved_rows_with_one_boundary_solve():
    whole = row(shape=sb.Ellipse(0.2, 0.1), turn=0.5, material="soft")
    halves = [dataclasses.replace(whole.rows[0], start=(j, 0), spacing=2) for j in (0, 1)]
    halves[1] = dataclasses.replace(halves[1], turn=0.5 + np.pi)
    forget_boundary_solves()
    one = sb.solve(whole, n=3, tol=1e-6)
    two = sb.solve(sb.Scenario(halves, WAVE), n=1, tol=1e-6)
    assert np.abs(flat(one) - np.column_stack(two.coefficients).ravel()).max() < 1e-6
    solves = {array.scatterer.solved(WAVE.k) for s in (one, two) for array in s.scenario.arrays}
    assert len(solves) == 1


def test_the_fast_and_dense_systems_agree_on_circles_beside_shapes():
    rows = [
        sb.Array((0, -2), 0.1, 1, count=15, shape=OVAL, turn=1, material="hard"),
        sb.Array((0, -3), 0.1, 1, 0.2, 15),
    ]
    scenario = sb.Scenario([*rows, *mixed()[0].arrays[::2]], WAVE)
    dense, fast = (sb.solve(scenario, "t-matrix", order=5, method=m) for m in ("dense", "fast"))
    assert fast.diagnostics["iterations"] and distance(dense, fast) < 1e-10


@pytest.mark.parametrize("material", ["hard", sb.Impedance(3)])
def test_an_infinite_row_of_triangles_accounts_for_all_its_energy(material):
    right = sb.Array((0, 0), 0, 1, shape=TRIANGLE, material=material)
    left = dataclasses.replace(right, start=(-1, 0), direction=np.pi)
    shares = sb.solve(sb.Scenario([right, left], WAVE), "exact", 0).diagnostics
    assert abs(shares["reflected"] + shares["transmitted"] + shares["absorbed"] - 1) < 1e-12


def test_an_infinite_row_conserves_energy_and_is_its_two_halves():
    right = sb.Array((0, 0), 0, 1, shape=sb.Ellipse(0.2, 0.1), turn=1, material=sb.Fluid(2, 0.5))
    left = dataclasses.replace(right, start=(-1, 0), direction=np.pi)
    scenario = sb.Scenario([right, left], WAVE)
    exact, halves = sb.solve(scenario, "exact", 1), sb.solve(scenario, n=1, tol=1e-7)
    assert abs(exact.diagnostics["reflected"] + exact.diagnostics["transmitted"] - 1) < 1e-12
    assert_honest(halves, exact)
    assert abs(exact.field((0.05, 0)) - halves.field((0.05, 0))) < 1e-6
    with pytest.raises(sb.Unsupported, match="turn changes"):
        sb.solve(sb.Scenario([right, dataclasses.replace(left, turn=2)], WAVE), "exact")


@pytest.mark.parametrize("order", [0, 1, 4])
def test_the_order_of_a_given_matrix_sets_a_floor_under_the_estimate(order):
    matrix = sb.t_matrix(OVAL, "soft", 2, order)
    with pytest.warns(sb.ScatterbenchWarning, match="a given T-matrix is known no better"):
        given = sb.solve(row(3, "soft", radius=0.3, t_matrix=matrix, turn=1))
    assert_honest(given, sb.solve(row(3, "soft", shape=OVAL, turn=1)))


def test_the_defect_of_a_given_matrix_does_too_and_its_inside_is_unknown():
    matrix = sb.t_matrix(OVAL, "soft", 2, 20)
    noisy = matrix * (1 + 1e-6 * np.random.default_rng(3).normal(size=(41, 41, 2)) @ [1, 1j])
    with quietly():
        given = sb.solve(row(3, "soft", radius=0.3, t_matrix=noisy))
        values = given.field([(0, 0.2), (0, 0.6)])
    assert_honest(given, sb.solve(row(3, "soft", shape=OVAL)))
    assert np.max(given.error_estimate) < 1e-4
    assert np.isnan(values).tolist() == [True, False]
    with pytest.raises(sb.Unsupported, match="only a T-matrix"):
        given.forces()


@pytest.mark.parametrize("solver", ["foldy", "collocation", "wiener-hopf"])
@pytest.mark.parametrize("body", [{"shape": OVAL}, {"radius": 0.3, "material": sb.Fluid(8, 4, 2)}])
def test_other_solvers_are_skipped(solver, body):
    with pytest.raises(sb.Unsupported, match="treats shapes"):
        sb.solve(row(2, **body), solver)


@pytest.mark.slow
@pytest.mark.parametrize("wave", [sb.Beam(2, 1, 2, (0.3, 0)), sb.LineSource(2, (0.6, 0.6))])
def test_finite_elements_agree_on_a_cluster_of_unlike_shapes(wave):
    pytest.importorskip("ngsolve")
    ring = sb.Cluster([(0, -1.2)], None, sb.Impedance(3 + 1j), shape=RING, turn=1)
    scenario = sb.Scenario([*mixed()[0].arrays, ring], wave)
    truth, meshed = sb.solve(scenario, tol=1e-7), sb.solve(scenario, "finite-elements")
    points = np.vstack([scenario.positions(0), scattered_points(200, -1.6, 1.6)])
    assert distance(truth, meshed) < 1e-5
    assert np.abs(truth.field(points) - meshed.field(points)).max() < 1e-5


@pytest.mark.slow
def test_the_estimate_owns_the_error_of_shapes_that_nearly_touch():
    pytest.importorskip("ngsolve")
    diamond = sb.Polygon([(0.498, 0), (0, 0.2), (-0.498, 0), (0, -0.2)])
    scenario = row(2, "hard", shape=diamond)
    with pytest.warns(sb.ScatterbenchWarning, match="multipoles beyond order"):
        value, estimate = sb.solve(scenario, tol=1e-6).field((0.5, 1), with_error=True)
    assert 1e-3 < abs(value - sb.solve(scenario, "finite-elements").field((0.5, 1))) < estimate


@pytest.mark.slow
def test_a_guided_wave_on_slanted_ellipses_keeps_its_power():
    scenario = row(None, sb.Fluid(1, 0.3), sb.GuidedWave(1.5), shape=OVAL, turn=1)
    assert abs(sb.solve(scenario, n=0, tol=1e-7).power().fraction.sum() - 1) < 1e-6


@pytest.mark.slow
def test_round_ellipses_have_the_bands_of_circles():
    circles, ellipses = (
        sb.bands(
            sb.Scenario([sb.Array((0, y), 0, 1, material="hard", **body) for y in (0, 1)], WAVE), 4
        )
        for body in ({"radius": 0.2}, {"shape": sb.Ellipse(0.2, 0.2)})
    )
    assert np.abs(circles.k - ellipses.k).max() < 1e-8
