"""Real cylinders of every material."""

import dataclasses
import importlib.util
import os
from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from scatterbench.numerics.finite import cloud, scattering
from support import (
    BORN,
    MATERIALS,
    assert_honest,
    distance,
    infinite,
    reference,
    row_of,
    write,
)

CASES = {"soft-wedge": lambda: sb.load_scenario("wedge", radius=0.02, model="cylinders")}
CIRCLE = np.exp(2j * pi * (np.arange(24) + 0.3) / 24)


def mixed(material, wave):
    groups = [
        sb.Array((0, 0), 0.3, 0.1, 0.025, 3, material),
        sb.Cluster([(0, -0.12), (0.1, -0.1)], [0.02, 0.01], material),
    ]
    return sb.Scenario(groups, wave, model="cylinders")


@pytest.mark.parametrize(("case", "rows"), list(reference("cylinders").groupby("case")))
def test_reference_values(case, rows):
    solution = sb.solve(CASES[case]() if case in CASES else case, n=10)
    order = solution.multipoles[0].shape[1] // 2
    for row in rows.itertuples():
        place = list(map(float, row.where.split()))
        if row.quantity == "field":
            assert abs(solution.field(place) - row.value) < 1e-9
        elif row.quantity == "guided amplitude":
            assert abs(solution.guided_waves().amplitude[0] - row.value) < 1e-7
        else:
            found = solution.multipoles[int(place[0])][int(place[1]), order + int(row.quantity[-1])]
            assert abs(found - row.value) < 1e-9


def value_and_slope(solution, centres, radius, side):
    """The field and ∂/∂(kr) on these boundaries, from Chebyshev points on one side of them."""
    steps = (
        side * 0.06 * radius * (1 - np.cos(np.linspace(0, pi, 11))) / 2
        + (side < 0) * -2e-9 * radius
    )
    values = solution.field(np.add.outer(centres, np.outer(CIRCLE, radius + steps)))
    series = np.polynomial.polynomial.polyfit(steps / (0.06 * radius), values.reshape(-1, 11).T, 10)
    return series[0], series[1] / (0.06 * radius * solution.scenario.k)


@pytest.mark.parametrize(
    ("material", "k", "radius"),
    [("soft", 2, 0.45), ("hard", 2, 0.25), (MATERIALS[2], 4, 0.3), (MATERIALS[3], 25, 0.4)],
)
def test_the_boundary_condition_holds_near_the_tip_and_far_out(material, k, radius):
    solution, centres = sb.solve(row_of(material, k, radius, 2.2), n=0), np.array([0, 1, 150])
    if material == "soft":
        assert np.abs(solution.field(np.add.outer(centres, radius * CIRCLE))).max() < 1e-8
        return
    value, slope = value_and_slope(solution, centres, radius, 1)
    if isinstance(material, sb.Fluid):
        inner_value, inner_slope = value_and_slope(solution, centres, radius, -1)
        assert np.abs(value - inner_value).max() < 1e-8
        assert np.abs(slope - inner_slope / material.density).max() < 1e-8
    else:
        assert np.abs(slope + (0 if material == "hard" else 1j / material.z * value)).max() < 1e-8


def test_the_estimate_covers_the_order_and_the_window():
    scenario = row_of("hard", 2.6, 0.4)
    truth = sb.solve(scenario, n=10, tol=1e-9)
    for options in ({"tol": 1e-2}, {"tol": 1e-5}, {"budget": 120}):
        with quietly():
            assert_honest(sb.solve(scenario, n=10, **options), truth)


def test_a_line_source_by_a_row_and_a_cluster_matches_a_plain_taper():
    groups = [
        sb.Array((0, 0), 0, 0.1, 0.02, None, MATERIALS[2]),
        sb.Cluster([(0.1, 0.2)], 0.03, "hard"),
    ]
    scenario = sb.Scenario(groups, sb.LineSource(20, (0.3, 0.1)))
    row, post = scenario.scatterers(199, 7)
    tapered = numerics.Scattering(
        20, [dataclasses.replace(row, weights=numerics.taper(200, 40)), post]
    )
    solved = tapered.solve(
        scenario.split(scenario.incident.expansion(scenario.positions(199), 7), 199)
    )
    assert (
        np.abs(sb.solve(scenario, n=9).coefficients[0] - solved.multipoles[0][:10, 7]).max() < 1e-9
    )


def test_stacks_conserve_energy_and_lossy_ones_account_for_it():
    rng = np.random.default_rng(1)
    lossy = [MATERIALS[2], "soft", MATERIALS[3]]  # A soft row in front would shield the others.
    for materials in (["hard", sb.Fluid(2, 0.7), sb.Impedance(1.5j)], lossy):
        rows = [
            a
            for j, m in enumerate(materials)
            for a in infinite((0.03 * j, -0.11 * j), 0.1, 0.03, m)
        ]
        for k, angle in zip(rng.uniform(5, 90, 4), rng.uniform(-3, 3, 4), strict=True):
            energy = sb.solve(sb.Scenario(rows, sb.PlaneWave(k, angle)), "exact", 0).diagnostics
            assert abs(sum(energy.values()) - 1) < 1e-12
            assert (
                abs(energy["absorbed"]) < 1e-13
                if materials[0] == "hard"
                else energy["absorbed"] > 1e-3
            )


def test_thin_soft_cylinders_tend_to_points_as_ka_squared():
    gaps = []
    for radius in (4e-4, 1e-4):
        real = sb.load_scenario("wedge", radius=radius, model="cylinders")
        points = dataclasses.replace(real, model="points", self_term="t-matrix")
        gaps.append(distance(sb.solve(real, n=10), sb.solve(points, n=10)))
    assert np.log(gaps[0] / gaps[1]) / np.log(4) == pytest.approx(2, abs=0.1)


def test_reciprocity_with_mixed_materials():
    groups = [
        sb.Array((0, 0), 2.4, 0.1, 0.02, None, MATERIALS[2]),
        sb.Array((0, -0.1), -2, 0.12, 0.03, None, MATERIALS[3]),
        sb.Cluster([(0.2, 0), (0.3, 0.05)], 0.02, "hard"),
    ]
    a, b = (0.3, 0.4), (-0.4, 0.02)
    there, back = (
        sb.solve(sb.Scenario(groups, sb.LineSource(18, p)), n=0).field(q)
        for p, q in ((a, b), (b, a))
    )
    assert abs(there - back) < 1e-9


@pytest.mark.slow
@pytest.mark.skipif(
    not importlib.util.find_spec("ngsolve") and not os.environ.get("CI"), reason="needs [fem]"
)
@pytest.mark.parametrize("material", MATERIALS, ids=str)
def test_finite_elements_agree_with_the_multipole_methods(material):
    wave = sb.LineSource(20, (0.1, 0.15)) if material in MATERIALS[::3] else sb.PlaneWave(20, 0.5)
    scenario, points = mixed(material, wave), [[0.05, 0.05], [0.3, 0.1], [3, 1], [0.001, 0.01]]
    elements, series = (
        sb.solve(scenario, "finite-elements:order=8"),
        sb.solve(scenario, "t-matrix:order=12"),
    )
    for ours, theirs in zip(elements.multipoles, series.multipoles, strict=True):
        assert np.abs(numerics.with_order(ours, 12) - theirs).max() < 1e-6
    assert np.abs(elements.field(points) - series.field(points)).max() < 1e-6
    assert distance(sb.solve(scenario, "collocation:order=10"), series) < 1e-10
    assert distance(sb.solve(scenario), series) < 1e-10


@pytest.mark.skipif(
    not importlib.util.find_spec("ngsolve") and not os.environ.get("CI"), reason="needs [fem]"
)
@pytest.mark.parametrize("height", [0.21, 0.203])
def test_finite_elements_resolve_a_source_close_to_a_cylinder(height):
    scenario = sb.Scenario([sb.Cluster([(0, 0)], 0.2, "hard")], sb.LineSource(2, (0, height)))
    ((found,),) = sb.solve(scenario, "finite-elements:order=8").multipoles
    m = np.arange(len(found)) - len(found) // 2
    incident = special.hankel1(m, 2 * height) * (-1j) ** m
    assert np.abs(found + incident * special.jvp(m, 0.4) / special.h1vp(m, 0.4)).max() < 1e-7


def test_finite_elements_are_skipped_with_the_reason(monkeypatch):
    with pytest.raises(sb.Unsupported, match=r"a mesh .* needs about|not installed"):
        sb.solve("wedge", "finite-elements", 20_000)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(sb.Unsupported, match=r"NGSolve is not installed.*fem"):
        sb.solve("wedge", "finite-elements", 1)


@pytest.mark.parametrize("name", ["hard-wedge", "absorber"])
def test_the_fast_t_matrix_is_the_dense_one(name):
    fast, dense = (
        sb.solve(name, "t-matrix", 60, order=3, method=m).multipoles for m in ("fast", "dense")
    )
    assert np.abs(np.concatenate(fast) - np.concatenate(dense)).max() < 1e-11


def test_a_large_cluster_is_solved_in_neighbourhoods(monkeypatch):
    centres = np.random.default_rng(0).permutation(np.mgrid[:30, :30].reshape(2, -1).T)[:400] / 10
    scenario = sb.Scenario([sb.Cluster(centres, 0.001)], sb.PlaneWave(15, 1))
    truth = sb.solve(scenario, "foldy")
    monkeypatch.setattr(cloud, "FMM_PAIRS", 1000)
    for module in (cloud, scattering):
        monkeypatch.setattr(module, "LARGEST_BLOCK", 200)
    solution = sb.solve(scenario, "foldy:method=fast")
    assert solution.diagnostics["iterations"] > 1
    assert distance(solution, truth) < 1e-10


def test_point_solvers_use_the_monopole_of_the_material_or_say_why_not():
    scenario = row_of(sb.Impedance(0.05), 1.5, 0.01, count=30)
    for solver in ("foldy", "wiener-hopf", "hybrid"):
        tolerance = 1e-4 if solver == "hybrid" else 1e-12
        assert (
            distance(sb.solve(scenario, solver), sb.solve(scenario, "t-matrix:order=0")) < tolerance
        )
    for solver in ("wiener-hopf", "hybrid"):
        with pytest.raises(sb.Unsupported, match=r"the row guides a wave.*with an order"):
            sb.solve(row_of(sb.Fluid(1, 0.5), 1.5, 0.3), solver)
        with pytest.raises(sb.Unsupported, match="not a cluster"):
            sb.solve("absorber", solver, 3)


def test_a_plugin_that_declares_nothing_is_skipped_on_new_kinds():
    write("born.py", BORN)
    cluster = sb.Scenario([sb.Cluster([(0, 0)], 0.001)], sb.PlaneWave(3, 0))
    for scenario, kind in (
        ("hard-row", "not sound-soft"),
        (cluster, "clusters"),
        (row_of("soft", 2), "cylinders"),
    ):
        row = sb.compare(
            scenario, "born", 1, plugins="born.py", pdb=True, reference=None
        ).runs.iloc[0]
        assert (row.status, kind in row.message) == ("skipped", True)


def test_a_solver_is_checked_on_what_it_declares():
    class Boastful(sb.Solver):
        name, treats = "boastful", ("materials",)

        def solve(self, scenario, n):
            arrays = [dataclasses.replace(array, material="soft") for array in scenario.arrays]
            return sb.solve(dataclasses.replace(scenario, arrays=arrays), "foldy:method=fast", n)

    with pytest.raises(sb.SolverError, match=r"^materials, convergence"):
        sb.check_solver(Boastful)


def test_under_cylinders_the_point_solvers_carry_the_model_error():
    values = {"radius": 0.03, "model": "cylinders"}
    point, real = sb.compare(
        "wedge", ["foldy", "t-matrix:order=5"], 30, set=values, pdb=True
    ).runs.itertuples()
    with quietly():
        truths = [
            sb.solve(sb.load_scenario("wedge", radius=0.03, model=m), n=30)
            for m in ("points", "cylinders")
        ]
    assert point.model_error == pytest.approx(distance(*truths), abs=1e-9)
    assert (point.truth_model, real.model_error) == ("cylinders", 0)
    assert real.tip_error < point.tip_error / 10
    assert np.isnan(point.multipole_error)
    assert real.multipole_error >= real.max_error
