"""Far fields, plane waves, guided modes and Bloch waves."""

import dataclasses
from math import pi

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from support import MATERIALS, infinite, row_of, variant


def test_the_far_field_of_one_array_has_the_closed_form():
    scenario, ks = sb.Scenario([sb.Array((0, 0), 0, 0.1, 0.001)], sb.PlaneWave(5 * pi, 1)), pi / 2
    factors = numerics.Factorisation(ks, scenario.self_coupling(scenario.arrays[0]))
    angles = np.radians([5, -5, 20, 100, 180, 3, 1, 0.1])
    plus = np.array([factors.plus(-ks * (1 + np.cos(angle))) for angle in [*angles, 1]])
    expected = -1 / (plus[:-1] * plus[-1] * (1 - np.exp(-1j * ks * (np.cos(angles) + np.cos(1)))))
    solution = sb.solve(scenario)
    assert np.abs(solution.far_field(angles[:5]) - expected[:5]).max() < 1e-8
    values, estimate = solution.far_field(angles, with_error=True)
    assert (np.abs(values - expected) <= np.maximum(estimate, 1e-11)).all()
    assert estimate.max() < 1e-6


@pytest.mark.parametrize("name", ["wedge-obstacle", "hard-wedge"])
def test_the_far_field_is_reciprocal(name):
    there, back = (
        sb.solve(sb.load_scenario(name, angle=a), n=0).far_field(b)
        for a, b in ((0.4, -1.1), (-1.1, 0.4))
    )
    assert abs(there - back) < 1e-8


@pytest.mark.parametrize("solver", ["converged", "t-matrix:order=3", "foldy"])
def test_the_optical_theorem(solver):
    groups = [
        sb.Array((0, 0), 0.3, 0.1, 0.025, 5, "hard"),
        sb.Cluster([(0, -0.2), (0.3, -0.1)], 0.04, sb.Fluid(2, 0.6)),
    ]
    solution = sb.solve(sb.Scenario(groups, sb.PlaneWave(20, 1)), solver)
    power = np.mean(np.abs(solution.far_field(np.linspace(0, 2 * pi, 200, endpoint=False))) ** 2)
    assert power == pytest.approx(-solution.far_field(1 + pi).real, rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wedge", "hard-wedge"])
def test_far_away_the_field_is_the_plane_waves_and_the_far_field(name):
    solution, angles = sb.solve(name, n=0), np.array([0.1, 1.5, 2.0, 3.1, 4.4, 5.5])
    scenario, r = solution.scenario, 2e5 / solution.scenario.k
    rest = solution.field(r * np.exp(1j * angles)) - scenario.incident.field(
        r * np.exp(1j * angles)
    )
    for wave in solution.plane_waves().itertuples():
        within = (angles - wave.sector_from) % (2 * pi) < wave.sector_to - wave.sector_from
        rest -= within * wave.amplitude * np.exp(2e5j * np.cos(angles - wave.direction))
    g = solution.far_field(angles)
    assert np.abs(rest * np.sqrt(pi * 1e5) * np.exp(-1j * (2e5 - pi / 4)) / g - 1).max() < 1e-3


def test_an_infinite_row_sends_out_plane_waves_alone():
    scenario = variant("line", None, "t-matrix")
    exact = sb.solve(scenario, "exact")
    for solution in (exact, sb.solve(scenario)):
        waves = solution.plane_waves()
        assert waves.direction.tolist() == pytest.approx([3 * pi / 4, 5 * pi / 4])
        assert (waves.sector_to - waves.sector_from).tolist() == pytest.approx([pi, pi])
        assert abs(waves.amplitude[0]) ** 2 == pytest.approx(exact.diagnostics["reflected"])
        assert abs(solution.far_field(1.0)) < 1e-10
    assert sb.solve(scenario, "foldy", 5).plane_waves().empty


@pytest.mark.parametrize(
    ("material", "radius", "k", "phase", "tolerance"),
    [
        ("hard", 0.25, 2, 2.0267967461, 1e-9),
        ("hard", 0.25, 2.5, 2.5855262785, 1e-9),
        ("hard", 0.25, 2.7, 2.8697076963, 1e-9),
        # Ten digits of k fix only five of the phase at the cut-off, a square-root branch point.
        ("hard", 0.25, 2.7826269088, pi, 1e-5),
        (sb.Fluid(1, 0.5), 0.3, 1.5, 1.7393848288, 1e-9),
    ],
)
def test_rayleigh_bloch_waves(material, radius, k, phase, tolerance):
    (mode,) = sb.guided_modes(row_of(material, k, radius)).itertuples()
    assert (mode.array, mode.kind, mode.symmetry) == (0, "bound", "even")
    assert abs(mode.phase - phase) < tolerance


def test_which_modes_exist():
    assert sb.guided_modes(row_of("hard", 2.79)).empty
    assert sb.guided_modes(row_of("soft", 2)).empty
    assert sb.guided_modes(row_of("hard", 3.05, 0.45)).symmetry.tolist() == ["odd"]
    pair = [sb.Array((0, y), 0, 1, 0.3, None, sb.Fluid(1, 0.5)) for y in (0, 3)]
    modes = sb.guided_modes(sb.Scenario(pair, sb.PlaneWave(1.5, 2))).query(
        "array == 0 and kind == 'bound'"
    )
    assert modes.symmetry.tolist() == ["even", "odd"]
    assert np.real(modes.phase.iloc[0]) > 1.7393848288 > np.real(modes.phase.iloc[1])


@pytest.mark.parametrize("radius", [1e-2, 1e-3, 1e-5])
def test_a_weakly_bound_mode_is_not_missed(radius):
    # A thin hard row is a sheet of dipoles and monopoles, which binds at the rate π k² a²/2s.
    (binding,) = sb.guided_modes(row_of("hard", 0.5, radius)).binding
    assert binding == pytest.approx(pi * 0.25 * radius**2 / 2, rel=2e-3)


def test_the_leaky_mode_predicts_the_decay_along_the_waveguide():
    solution = sb.solve("waveguide", n=400)
    (wave,) = solution.guided_waves().query("array == 0").itertuples()
    q = np.arange(100, 401)
    predicted = wave.amplitude * np.exp(1j * wave.phase * q)
    assert wave.phase.imag > 1e-3
    assert np.abs(solution.coefficients[0][q] / predicted - 1).max() < 0.02


def test_the_launched_wave_is_what_is_left_far_along_the_row():
    scenario = dataclasses.replace(row_of("hard", 2.5), incident=sb.LineSource(2.5, (-0.7, 0.4)))
    solution = sb.solve(scenario, n=1000, tol=1e-7)
    (wave,) = solution.guided_waves().itertuples()
    assert solution.coefficients[0][1000] == pytest.approx(
        wave.amplitude * np.exp(1000j * wave.phase), rel=1e-3
    )
    with pytest.warns(sb.ScatterbenchWarning, match="cannot tell the mode"):
        assert (
            sb.solve(scenario, "t-matrix", 20).guided_waves().error[0] >= abs(wave.amplitude) / 10
        )


@pytest.mark.parametrize(("shift", "material"), [(0, "hard"), (0.03, "soft"), (0.05, MATERIALS[2])])
def test_the_bloch_wavenumber_sets_how_transmission_falls(shift, material):
    def slab(rows):
        arrays = [
            a for j in range(rows) for a in infinite((shift * j, -0.1 * j), 0.1, 0.03, material)
        ]
        return sb.Scenario(arrays, sb.PlaneWave(30, 1.4), model="cylinders")

    depths = (2, 4) if material == "soft" else (6, 8)  # Six soft rows transmit less than rounding.
    thin, thick = (sb.solve(slab(rows), "exact", 0).diagnostics["transmitted"] for rows in depths)
    decay = sb.bloch_wavenumber(slab(2)).imag
    assert np.log(thin / thick) / (2 * 0.2) == pytest.approx(
        decay, rel=0.01 if material == "soft" else 0.1
    )


def test_pass_bands_are_real_and_other_geometries_have_none():
    assert sb.bloch_wavenumber("lattice-pass").imag == 0 < sb.bloch_wavenumber("lattice-stop").imag
    with quietly():
        empty = sb.load_scenario("sonic-crystal", radius=1e-6, frequency=500)
    assert sb.bloch_wavenumber(empty) == pytest.approx(empty.k, rel=1e-6)
    with pytest.raises(sb.Unsupported, match="evenly spaced"):
        sb.bloch_wavenumber("wedge")
