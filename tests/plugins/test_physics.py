"""Awkward but legal problems, for every solver."""

import dataclasses
from math import pi

import numpy as np
import pytest

import scatterbench as sb
from support import distance, flat, variant

INFINITE = ["wiener-hopf", "hybrid", "converged", "exact"]
FINITE = ["foldy", "collocation", "t-matrix"]
every_solver = pytest.mark.parametrize("solver", INFINITE + FINITE)


@every_solver
def test_no_jump_at_normal_incidence(solver):
    middle, *sides = (
        sb.solve(variant("line", angle=pi / 2 + d), solver, 12) for d in (0, 1e-12, -1e-12)
    )
    assert max(distance(middle, side) for side in sides) < 1e-10


@every_solver
def test_opposite_staggers_are_mirror_images(solver):
    def staggered(side):
        starts = [((0, 0), 0), ((-0.1, 0), pi), ((0.05, -0.1), 0), ((-0.05, -0.1), pi)]
        arrays = [
            sb.Array((side * x, y), d if side > 0 else pi - d, 0.1, 0.001) for (x, y), d in starts
        ]
        return sb.solve(sb.Scenario(arrays, sb.PlaneWave(5 * pi, pi / 2 - side * 0.4)), solver, 12)

    right, left = staggered(1), staggered(-1)
    assert distance(right, left) < 1e-10
    assert abs(right.field([0.23, -0.04]) - left.field([-0.23, -0.04])) < 1e-9


@every_solver
def test_field_on_centres_and_boundaries(solver):
    solution = sb.solve("line", solver, 60)
    inside, boundary, outside = solution.field(
        [
            [[0.1, 0], [0.1005, 0]],
            [[0.101, 0], [0.1, 0.001]],
            [[0.101 + 1e-9, 0], [0.1, 0.001 + 1e-9]],
        ]
    )
    assert (inside == 0).all()
    # On the boundary the field is the solver's own residual: the limit from outside.
    assert np.abs(boundary - outside).max() < 1e-6


@every_solver
def test_n_zero(solver):
    assert [len(values) for values in sb.solve("line", solver, 0).coefficients] == [1, 1]


@every_solver
def test_the_same_problem_in_millimetres(solver):
    metres = sb.load_scenario("line")
    arrays = [sb.Array((1000 * a.start[0], 0), a.direction, 100, 1) for a in metres.arrays]
    first = sb.solve(metres, solver, 12)
    second = sb.solve(sb.Scenario(arrays, sb.PlaneWave(metres.k / 1000, pi / 4)), solver, 12)
    assert distance(first, second) < 1e-10
    assert abs(first.field([0.2, 0.3]) - second.field([200, 300])) < 1e-9


@every_solver
def test_wavelength_equal_to_spacing(solver):
    scenario = variant("line", k=20 * pi, angle=pi / 2)
    if solver in FINITE:
        assert np.abs(flat(sb.solve(scenario, solver, 12))).min() > 0.01
    elif solver in ("converged", "exact"):  # The kernel is infinite, so the limit is zero.
        assert np.abs(flat(sb.solve(scenario, solver, 12))).max() < 1e-10
    else:
        with pytest.raises(sb.Unsupported, match="outward resonance"):
            sb.solve(scenario, solver, 12)


@pytest.mark.parametrize(
    "solver", ["converged", "foldy", "foldy:method=fast", "t-matrix:order=2", "collocation:order=4"]
)
def test_reciprocity(solver):
    def heard(source, listener):
        scenario = dataclasses.replace(
            sb.load_scenario("wedge-obstacle"), incident=sb.LineSource(5 * pi, source)
        )
        return sb.solve(scenario, solver, 15).field(listener)

    a, b = (0.3, 0.2), (-0.8, 0.1)
    assert abs(heard(a, b) - heard(b, a)) < 1e-9
    assert abs(heard(a, b) - sb.LineSource(5 * pi, a).field(b)) > 0.01


@pytest.mark.parametrize("points", [[1, 2, 3], [np.nan, 0], "here"])
def test_bad_field_points(points):
    with pytest.raises(sb.InputError, match="points"):
        sb.solve("line", "foldy", 1).field(points)
