"""The solvers that cut the arrays off at n."""

import dataclasses

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from support import distance, flat, misfit, reference, variant

TRUNCATED = dict(list(reference("truncated").groupby(["scenario", "solver"])))


@pytest.mark.parametrize(("name", "solver"), TRUNCATED)
def test_reference_values(name, solver):
    for options in [{}] if solver == "collocation" else [{"method": "dense"}, {"method": "fast"}]:
        assert misfit(sb.solve(name, solver, 100, **options), TRUNCATED[name, solver]) < 1e-9


MIXED = sb.Scenario(
    [
        sb.Array((0, 0), 0.3, 0.1, 0.001),
        sb.Array((1.03, -1), 1.2, 0.13, 0.002),
        sb.Array((-0.5, 0.2), 2.0, 0.07, 0.001, count=520),
        sb.Array((0.3, -0.4), 0, 0.1, 0.003, count=1),
    ],
    sb.PlaneWave(21, -2.0),
    "log",
)


@pytest.mark.parametrize(
    "scenario",
    [MIXED, "wedge-crossed", "parallel", "waveguide"],
    ids=lambda s: getattr(s, "name", s),
)
@pytest.mark.parametrize("solver", ["wiener-hopf", "foldy"])
def test_fast_agrees_with_dense(scenario, solver):
    dense, fast = (sb.solve(scenario, solver, 300, method=method) for method in ("dense", "fast"))
    assert distance(dense, fast) < 1e-9


@pytest.mark.parametrize("assembly", ["direct", "fmm"])
def test_assemblies_agree(assembly):
    if assembly == "fmm" and numerics.fmm_obstacle():
        pytest.skip(numerics.fmm_obstacle())
    solutions = [
        sb.solve("wedge-obstacle", "wiener-hopf", 60, assembly=a) for a in ("fft", assembly)
    ]
    assert distance(*solutions) < 1e-11


@pytest.mark.parametrize(
    "name", ["wedge", "wedge-high-frequency", "wedge-crossed", "line", "parallel"]
)
def test_steepest_descent_costs_less_than_truncation_does(name):
    plain, asymptotic = (
        sb.solve(name, "wiener-hopf", 100, assembly=a) for a in ("fft", "asymptotic")
    )
    assert 1e-6 < distance(plain, asymptotic) < distance(plain, sb.solve(name, "converged", 100))


def test_the_iteration_reaches_the_dense_answer():
    iterated = sb.solve("wedge", "wiener-hopf", 100, method="iterative")
    assert misfit(iterated, TRUNCATED["wedge", "wiener-hopf"]) < 1e-9
    radius, sweeps = (iterated.diagnostics[key] for key in ("spectral_radius", "iterations"))
    assert sweeps == pytest.approx(np.log(1e-12) / np.log(radius), abs=3)


def test_a_diverging_iteration_says_so():
    with pytest.raises(sb.SolverError, match="diverges: its spectral radius is"):
        sb.solve("lattice-stop", "wiener-hopf", 30, method="iterative")


def test_a_determinant_lost_in_rounding_is_only_bounded():
    small, large = (
        sb.solve("wedge", "wiener-hopf", n, diagnose=True).diagnostics for n in (2, 400)
    )
    assert small["log10_det"] == pytest.approx(small["log10_det_bound"], abs=1e-6)
    assert "log10_det" not in large
    assert -np.inf < large["log10_det_bound"] < -400
    assert large["log10_lambda0_power"] == pytest.approx(
        401 * np.log10(abs(reference("lambda").value[0]))
    )
    assert 1 < large["condition_number"] < 100


def test_inward_resonance():
    scenario = sb.Scenario([sb.Array((0, 0), 0, 0.1, 0.001)], sb.PlaneWave(5 * np.pi, np.pi))
    for solver in ("wiener-hopf", "converged"):
        values = np.abs(flat(sb.solve(scenario, solver, 10)))
        assert abs(values[0] - 0.38558906) < 1e-8
        assert abs(values[10] - 0.1495867) < 1e-7


def thick_wedge():
    scenario = variant("wedge", {"radius": 0.01})
    arrays = [
        dataclasses.replace(a, count=c) for a, c in zip(scenario.arrays, (21, 20), strict=True)
    ]
    with quietly():
        return dataclasses.replace(scenario, arrays=arrays)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_t_matrix_matches_acoustotreams(order):
    rows = reference("finite-wedge-field").query("order == @order")
    field = sb.solve(thick_wedge(), "t-matrix", order=order).field(rows[["x", "y"]])
    assert np.abs(field - rows.value).max() < 1e-9


@pytest.mark.parametrize("wave", [None, sb.LineSource(5 * np.pi, (0.2, 0.1))])
def test_collocation_and_t_matrix_meet_at_high_order(wave):
    with quietly():
        scenario = dataclasses.replace(thick_wedge(), incident=wave or thick_wedge().incident)
    fitted, expanded = (
        sb.solve(scenario, solver, order=10) for solver in ("collocation", "t-matrix")
    )
    assert distance(fitted, expanded) < 1e-10
    assert fitted.diagnostics["boundary_residual"] < 1e-9
    assert abs(expanded.field([0.01 * np.cos(1), 0.01 * np.sin(1)])) < 1e-9


def test_order_10_on_thin_cylinders_stays_accurate():
    residuals = [
        sb.solve("wedge", "collocation", 5, order=p).diagnostics["boundary_residual"]
        for p in (0, 10)
    ]
    assert residuals[0] > 1e-3
    assert residuals[1] < 1e-12


@pytest.mark.parametrize(
    ("solver", "order"), [("t-matrix", 200), ("collocation", 200), ("t-matrix", 95)]
)
def test_an_order_past_floating_point_is_refused(solver, order):
    with pytest.raises(sb.Unsupported, match="too high for floating point"):
        sb.solve(variant("line", {"radius": 0.03}), solver, 1, order=order)


def test_hybrid_beats_both_parents():
    truth = sb.solve("line", "exact", 150)
    hybrid, *parents = (
        distance(sb.solve("line", s, 150), truth) for s in ("hybrid", "collocation", "wiener-hopf")
    )
    assert hybrid < min(parents) / 5


def test_hybrid_switches_where_told():
    mixed, near, far = (
        sb.solve("line", s, 9).coefficients[1]
        for s in ("hybrid:switch=4", "collocation", "wiener-hopf")
    )
    np.testing.assert_allclose(mixed, [*near[:4], *far[4:]], atol=1e-13)


@pytest.mark.parametrize(
    "solver", ["foldy", "collocation", "t-matrix", "hybrid", "wiener-hopf:method=dense"]
)
def test_a_solve_that_cannot_fit_is_refused(solver):
    with pytest.raises(sb.Unsupported, match=r"needs about [\d.,]+ TB of memory.*; use "):
        sb.solve("wedge", solver, 1_000_000)
