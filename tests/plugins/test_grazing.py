"""The true answer at and beside grazing, resonance and ks = mπ."""

from math import acos, pi

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from scatterbench.files.expression import evaluate
from support import assert_honest, distance, flat, reference, variant

# At k = 45 the first order grazes an array of spacing 0.1 that is lit from this angle off it.
WOOD = acos(1 - 2 * pi / 4.5)
POINTS = [[0.52, 0.2], [-3.03, 0.02]]


def one_array(k, angle):
    return sb.Scenario([sb.Array((0, 0), 0, 0.1, 0.001)], sb.PlaneWave(k, angle))


@pytest.mark.parametrize(("angle", "rows"), list(reference("bloch").groupby("angle")))
def test_reference_values(angle, rows):
    solution = sb.solve(variant("wedge", angle=evaluate(angle)))
    assert solution.diagnostics["window_cylinders"] < 500
    for row in rows.itertuples():
        place = list(map(evaluate, row.where.split()))
        if row.quantity == "coefficient":
            assert abs(solution.coefficients[int(place[0])][int(place[1])] - row.value) < 1e-9
        elif row.quantity == "field":
            assert abs(solution.field(place) - row.value) < 1e-9
        else:
            assert abs(solution.far_field(place[0]) - row.value) < 1e-8


@pytest.mark.parametrize("angle", [0.1, 1e-3, 1e-6, 1e-8, -1e-8])
def test_a_grazed_row_has_the_closed_form(angle):
    scenario = variant("line", angle=angle)
    ks, solution = pi / 2, sb.solve(scenario, n=50)
    kernel = numerics.Kernel(ks, scenario.self_coupling(scenario.arrays[0]))
    (amplitude,) = -1 / kernel.beside_branch(np.array([-2 * ks * np.sin(angle / 2) ** 2]))
    expected = amplitude * scenario.incident.field(scenario.positions(50))
    assert np.abs(flat(solution) - expected).max() < 1e-12
    assert np.abs(flat(sb.solve(scenario, "exact", 50)) / expected - 1).max() < 1e-6


@pytest.mark.parametrize(("k", "angle"), [(15, 1e-5), (45, WOOD + 1e-8), (45, WOOD - 1e-8)])
def test_one_grazed_array_matches_its_factorisation(k, angle):
    solution, truth = (sb.solve(one_array(k, angle), name) for name in ("converged", "wiener-hopf"))
    assert distance(solution, truth) < 1e-10
    assert_honest(solution, truth)


@pytest.mark.parametrize(("k", "angle"), [(15, 1e-8), (45, WOOD + 1e-8), (45, WOOD)])
def test_a_grazed_stack_matches_exact_and_conserves_energy(k, angle):
    scenario = variant("lattice-pass", None, "t-matrix", k=k, angle=angle)
    solution, truth = sb.solve(scenario, n=20), sb.solve(scenario, "exact", 20)
    assert distance(solution, truth) < 1e-10
    assert np.abs(solution.field(POINTS) - truth.field(POINTS)).max() < 1e-9
    assert abs(sum(truth.diagnostics.values()) - 1) < 1e-12


def test_a_grazing_reflection_matches_a_long_plain_taper():
    # The wave from array 1 meets array 0 at 0.06 rad, beside a finite array.
    arrays = [
        sb.Array((0, 0), 0, 0.1, 1e-3),
        sb.Array((0, 0.1), 2.5, 0.1, 1e-3),
        sb.Array((1, 1), 1, 0.1, 1e-3, 4),
    ]
    scenario = sb.Scenario(arrays, sb.PlaneWave(28, 5 - 0.06 - pi))
    tapered = sb.solve(scenario, "foldy", 20, method="fast", window=4000)
    assert distance(sb.solve(scenario, n=20), tapered) < 1e-9


def test_the_limit_at_outward_resonance():
    scenario = variant("wedge", k=45, angle=5 * pi / 6 - WOOD)
    solution = sb.solve(scenario, n=5)
    tips = [part[0] for part in solution.coefficients]
    assert tips == pytest.approx([-0.004307 + 0.00093444j, -0.18911643 - 0.09449852j], abs=1e-8)
    assert solution.field([0.5, 0.2]) == pytest.approx(0.70220065 + 0.43701316j, abs=1e-8)
    assert "array 0 is in outward resonance" in solution.notes[0]
    assert "travels at -0.523599 rad and is -1" in solution.notes[0]
    with pytest.raises(sb.Unsupported, match="outward resonance"):
        sb.solve(scenario, "wiener-hopf")


@pytest.mark.parametrize(
    ("name", "k", "angle", "solver"),
    [
        ("wedge-obstacle", 15, 5 * pi / 6, "converged"),
        ("parallel", 45, WOOD, "converged"),
        ("hard-row", 4.5, WOOD, "converged"),
        ("lattice-pass", 45, WOOD, "exact"),
        ("line", 20 * pi, pi / 2, "exact"),
    ],
)
def test_neighbouring_angles_tend_to_the_limit_from_both_sides(name, k, angle, solver):
    limit = sb.solve(variant(name, k=k, angle=angle), solver, 5)
    assert "resonance" in limit.notes[0]
    for side in (1, -1):
        far, near = (
            distance(limit, sb.solve(variant(name, k=k, angle=angle + side * step), solver, 5))
            for step in (1e-6, 1e-8)
        )
        assert near < far / 9 < 1e-2


def test_double_resonance_cancels_the_wave_on_one_array():
    solution = sb.solve(one_array(20 * pi, pi / 2), n=20, tol=1e-8)
    assert "double resonance" in solution.notes[0]
    assert np.abs(flat(solution)).max() < 1e-9
    x, y = point = POINTS[0]
    assert abs(solution.field(point) - np.exp(-20j * pi * y) + np.exp(-20j * pi * x)) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("k", "angle", "power", "steps"),
    [
        (20 * pi, pi / 2, 4, [0.015, 0.025, 0.04, 0.06]),
        # Here the shadow boundary of array 1 runs along array 0.
        (10 * pi, pi, 2, [0.04, 0.06, 0.09, 0.13]),
    ],
)
def test_neighbouring_angles_extrapolate_to_the_limit_at_double_resonance(k, angle, power, steps):
    arrays = [sb.Array((0, 0), 0, 0.1, 1e-3), sb.Array((0.03, 0.1), 1.3, 0.037, 1e-3)]

    def solve(offset):
        with quietly():
            return sb.solve(sb.Scenario(arrays, sb.PlaneWave(k, angle + offset)), n=2, tol=1e-5)

    limit = solve(0)
    (note,) = limit.notes
    assert "double resonance" in note
    assert np.concatenate(limit.error_estimate).max() < 1e-5
    assert not limit.plane_waves().drop(columns="amplitude").round(9).duplicated().any()
    for side in (1, -1):
        values = [flat(solve(side * step**power)) for step in steps]
        assert np.abs(np.polyfit(steps, values, 3)[-1] - flat(limit)).max() < 4e-4


@pytest.mark.parametrize(
    ("k", "angle", "error"),
    [
        (10 * pi, 0.7, 1e-9),
        (10.0001 * pi, 0.7, 1e-9),
        (20 * pi, pi / 2 + 1e-7, 1e-2),
        (20 * pi, pi / 2 + 1e-12, 1e-2),
        (10 * pi, pi + 1e-6, 1e-2),
    ],
)
def test_at_a_multiple_of_pi_one_array_matches_its_factorisation(k, angle, error):
    with quietly():
        solution = sb.solve(one_array(k, angle), budget=700)
    truth = sb.solve(one_array(k, angle), "wiener-hopf")
    assert distance(solution, truth) < error
    assert_honest(solution, truth)


@pytest.mark.slow
def test_beside_a_multiple_of_pi_the_closed_form_matches_a_long_plain_taper():
    scenario = variant("wedge", k=10 * pi - 0.0049)
    solution = sb.solve(scenario, n=20, budget=1300)
    truth = sb.solve(scenario, "foldy", 20, method="fast", window=90_000)
    assert distance(solution, truth) < 1e-10
    assert_honest(solution, truth)


def test_where_no_answer_exists_it_says_so_and_the_solvers_are_compared():
    scenario = variant("cage", k=80.6, angle=-1.633)
    runs = sb.compare(scenario, ["foldy", "wiener-hopf"], n=3, pdb=True).runs
    assert "no reference applies" in runs.reference_note[1]
    assert "do not weaken" in runs.reference_note[1]
    assert runs.max_error.isna().all()
    assert runs.max_difference[1] > 0
