"""Beams, and the insertion loss."""

from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from support import assert_honest, distance, flat, moved, rods


def plane_waves(beam, count):
    """The angles and weights of the plane waves whose sum it is."""
    angles, kb = beam.angle + 2 * pi * np.arange(count) / count, (beam.k * beam.waist) ** 2 / 2
    weights = np.exp(kb * (np.cos(angles - beam.angle) - 1)) / special.ive(0, kb) / count
    return [
        (wave := sb.PlaneWave(beam.k, angle), weight / wave.field(beam.focus))
        for angle, weight in zip(angles, weights, strict=True)
    ]


def test_a_beam_is_its_plane_waves_and_a_gaussian_at_its_waist():
    beam = sb.Beam(2, 0.7, 1.5, (0.3, -1))
    # The last lies on the ring where the complex distance from the beam's centre is 0.
    ring = np.array(beam.focus) + 2.25 * np.array([-np.sin(0.7), np.cos(0.7)])
    points = np.array([beam.focus, (4, 2), (-9, 0.1), ring])
    total = sum(weight * wave.expansion(points, 5) for wave, weight in plane_waves(beam, 128))
    assert np.abs(beam.expansion(points, 5) - total).max() < 1e-13
    wide = sb.Beam(1, pi, 300).field([(0, 0), (0, 300)])
    assert wide == pytest.approx([1, np.exp(-1)], abs=1e-5)


def test_the_reference_beam_on_the_rods():
    solution = sb.solve(sb.Scenario([rods()], sb.Beam(1.5, pi, 4)), n=0, tol=1e-9)
    assert solution.coefficients[0][0] == pytest.approx(-0.389281659 + 0.655235108j, abs=1e-8)
    fractions = solution.power().fraction
    assert fractions[0] == pytest.approx(0.547038916, abs=1e-8)
    assert fractions.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("angle", [0, 0.3, pi / 2])
def test_a_beam_along_an_array_is_the_integral_of_the_published_closed_form(angle):
    row, beam = sb.Array((0, 0), 0, 1, 0.01), sb.Beam(1.5, angle, 2, (3, 1))
    # The solution has a kink at grazing, so the integral runs from there to there.
    nodes, weights = np.polynomial.legendre.leggauss(60)
    total, kb = 0, (beam.k * beam.waist) ** 2 / 2
    for source, weight in zip(pi * (1 + nodes), weights / 2, strict=True):
        wave = sb.PlaneWave(beam.k, source)
        share = (
            weight * np.exp(kb * np.cos(source - angle)) / special.i0(kb) / wave.field(beam.focus)
        )
        total += share * flat(sb.solve(sb.Scenario([row], wave), "wiener-hopf", 3))
    solution = sb.solve(sb.Scenario([row], beam), n=3, tol=1e-8, budget=3000)
    assert (np.abs(flat(solution) - total) <= solution.error_estimate[0] + 1e-11).all()


def test_a_beam_that_falls_far_from_the_tip_is_held_in_the_window():
    arrays = [sb.Array((0, 0), 0, 1, 0.01)]
    # Its axis meets the array at the index 300, and is reflected away.
    scenario = sb.Scenario(
        arrays, sb.Beam(2, 2, 20, (300 + 600 * np.cos(2), 600 * np.sin(2))), "log"
    )
    solution = sb.solve(scenario, n=0, tol=1e-6)
    assert solution.power().fraction.sum() == pytest.approx(1, abs=1e-6)
    assert abs(solution.far_field(pi - 2)) > 0.5


@pytest.mark.parametrize("solver", ["foldy", "wiener-hopf", "hybrid", "collocation", "t-matrix"])
def test_every_solver_of_line_sources_takes_a_beam(solver):
    scenario = sb.Scenario([sb.Array((0, 0), 0, 0.1, 1e-3)], sb.Beam(15, 1.5, 0.5, (0.5, 0)))
    solution, truth = sb.solve(scenario, solver, 40), sb.solve(scenario, n=40, tol=1e-6)
    assert distance(solution, truth) < 5e-3 < np.abs(flat(truth)).max() / 20


def test_beams_and_insertion_loss_are_the_same_when_moved():
    scenario, points = sb.Scenario([rods()], sb.Beam(1.5, 1.6, 4, (2, 0))), np.array([3 - 2j, 1j])
    factor, shift = 0.3 * np.exp(2j), 5 + 1j
    here, there = (
        sb.solve(s, n=5, tol=1e-7) for s in (scenario, moved(scenario, factor, shift)[0])
    )
    assert distance(here, there) < 1e-7
    assert_honest(sb.solve(scenario, n=5, tol=1e-3), here)
    loss, error = here.insertion_loss(points, with_error=True)
    assert loss == pytest.approx(there.insertion_loss(factor * points + shift), abs=1e-5)
    ratio = np.abs(here.field(points) / scenario.incident.field(points))
    assert 10 ** (-loss / 20) == pytest.approx(ratio)
    assert 0 < error.max() < 1e-4


@pytest.mark.parametrize("shift", [0, 3e4])
def test_the_sources_are_right_at_the_far_edge_of_a_footprint(shift):
    def lit(count, x=0):
        beam = sb.Beam(1.6, 0.85, 12.6, (x + 400, 0))
        return sb.Scenario([sb.Array((x, 0), 0, 1, 0.01, count)], beam, "t-matrix")

    # A row of 1500 differs from this one by 3e-16.
    expected = sb.solve(lit(1000), "foldy", method="dense").coefficients[0][:601]
    solution = sb.solve(lit(None, shift), n=600)
    assert (np.abs(solution.coefficients[0] - expected) <= solution.error_estimate[0]).all()


def test_the_estimate_covers_the_interpolation_of_the_sources():
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.01)], sb.Beam(1.45, 0.79, 8), "t-matrix")
    expected = sb.solve(scenario, "foldy", 100, window=3000, method="fast").coefficients[0]
    solution = sb.solve(scenario, n=100, tol=1e-2)
    assert (np.abs(solution.coefficients[0] - expected) <= solution.error_estimate[0]).all()


def test_a_footprint_beyond_the_budget_is_named_as_the_cause():
    scenario = sb.Scenario([sb.Array((0, 0), 0, 1, 0.01)], sb.Beam(2, 1.2, 5, (5000, 0)))
    with pytest.warns(sb.ScatterbenchWarning, match="a footprint of the beam"):
        sb.solve(scenario, n=5, budget=1000)


def test_weak_grazing_waves_of_a_beam_are_kept_at_a_loose_tolerance():
    arrays = [sb.Array(start, 4.0, 1, 0.02) for start in ((0, 0), (2.48, 0.05))]
    scenario = sb.Scenario(arrays, sb.Beam(1.65, 1.92, 1.64, (-1.26, 0.45)), "t-matrix")
    points = np.random.default_rng(0).uniform(-8, 8, (6, 2))
    field, error = sb.solve(scenario, n=20, tol=1e-2).field(points, with_error=True)
    assert (np.abs(field - sb.solve(scenario, n=20, tol=1e-9).field(points)) <= error).all()
