import cmath
import dataclasses
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scatterbench as sb
from support import distance, misfit, reference, variant


@pytest.mark.parametrize("name", ["line", "line-grazing", "lattice-stop", "lattice-pass"])
def test_reference_values(name):
    rows = reference("converged").query("scenario == @name")
    assert misfit(sb.solve(name, "exact", 1000), rows) < 1e-10


@settings(max_examples=25)
@given(st.floats(-pi, pi), st.complex_numbers(max_magnitude=50), st.permutations(range(12)))
def test_any_position_orientation_and_order(turn, shift, order):
    scenario = sb.load_scenario("lattice-pass")
    wave = sb.PlaneWave(scenario.k, scenario.incident.angle + turn)
    arrays = []
    for array in (scenario.arrays[j] for j in order):
        start = complex(*array.start) * cmath.exp(1j * turn) + shift
        arrays.append(
            dataclasses.replace(
                array, start=(start.real, start.imag), direction=array.direction + turn
            )
        )
    expected = np.array(sb.solve(scenario, "exact", 5).coefficients)[order] * wave.field(
        [shift.real, shift.imag]
    )
    assert (
        np.abs(sb.solve(sb.Scenario(arrays, wave), "exact", 5).coefficients - expected).max()
        < 1e-10
    )


def test_interleaved_and_pieced_rows_match_the_tapered_sum():
    pieces = [((0.3, 0), 0, 1e-3, None), ((0, 0), 0, 1e-3, 3), ((-0.1, 0), pi, 1e-3, None)]
    pieces += [((0.04, 0), 0, 2e-3, None), ((-0.06, 0), pi, 2e-3, None)]
    scenario = sb.Scenario(
        [sb.Array(s, d, 0.1, a, c) for s, d, a, c in pieces], sb.PlaneWave(14, -2)
    )
    exact, tapered = (
        sb.solve(scenario, "exact", 20),
        sb.solve(scenario, "foldy", 20, method="fast", window=600),
    )
    points = [[0.02, 0], [0.5, 0.01], [-0.3, 0.4], [0.2, -1.1]]
    assert distance(exact, tapered) < 1e-10
    assert np.abs(exact.field(points) - tapered.field(points)).max() < 1e-10


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("wedge", "not parallel"),
        ("line-defect", "gap"),
        ("parallel", "an end"),
        ("waveguide", "line source"),
    ],
)
def test_other_geometries_are_unsupported(name, reason):
    with pytest.raises(sb.Unsupported, match=reason):
        sb.solve(name, "exact")


@pytest.mark.parametrize(
    ("scenario", "reflected", "transmitted", "tolerance"),
    [
        (variant("lattice-stop"), 0.99983038, 0.00023885, 1e-8),
        (variant("lattice-pass"), 0.01695317, 0.98383285, 1e-8),
        (variant("line", {"radius": 0.01}, "t-matrix"), 0.9643590349, 1 - 0.9643590349, 1e-10),
        (
            variant("line", {"radius": 0.01}, "t-matrix", k=15 * pi),
            0.5236502145,
            1 - 0.5236502145,
            1e-10,
        ),
    ],
)
def test_energy_matches_outside_values(scenario, reflected, transmitted, tolerance):
    energy = sb.solve(scenario, "exact", 0).diagnostics
    assert energy == pytest.approx(
        {"reflected": reflected, "transmitted": transmitted}, abs=tolerance
    )


@pytest.mark.parametrize("self_term", ["t-matrix", "log"])
def test_energy_is_conserved(self_term):
    rng = np.random.default_rng(3)
    for k, angle in zip(rng.uniform(1, 200, 25), rng.uniform(-pi, pi, 25), strict=True):
        energy = sb.solve(
            variant("lattice-stop", None, self_term, k=k, angle=angle), "exact", 0
        ).diagnostics
        assert abs(sum(energy.values()) - 1) < 1e-12
