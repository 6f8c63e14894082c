"""Nothing depends on the unit of length: no value, estimate, order or warning."""

import re
import warnings
from math import pi

import numpy as np
import pytest

import scatterbench as sb
from support import moved

K = 2.3
WAVES = {
    "plane": sb.PlaneWave(K, 2.2),
    "line": sb.LineSource(K, (-0.7, 0.9)),
    "beam": sb.Beam(K, 2.4, 1.5, (0.5, 0)),
    "guided": sb.GuidedWave(K),
}
ROW = sb.Array((0, 0), 0, 1, 0.25, None, "hard")
OBSTACLES = {
    "lossy rod": sb.Cluster([(-1, -1)], 0.3, sb.Fluid(2, 0.6 - 0.03j)),
    "pipe": sb.Cluster([(-1, -1)], 0.3, sb.Fluid(7.8, 4, 2.2), layers=[(0.29, sb.Fluid(1, 1))]),
    "ellipse": sb.Cluster([(-1, -1)], material=sb.Impedance(2), shape=sb.Ellipse(0.3, 0.1)),
}
POINTS = np.array([(0.4, 0.7), (-1, -0.95), (-1.1, -0.8), (3, -6)])
# The first is the plane wave's shadow boundary, and the second lies behind the row. Both may warn.
ANGLES = np.array([2.2 + pi, pi, 0.9, 4.0])


def observed(scenario, scale, tol):
    """The quantities with their errors, in the units of the scenario as it is given; the order and
    the window; and the warnings, less any number that is not whole."""
    scenario, gain = moved(scenario, scale)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = sb.solve(scenario, n=3, tol=tol)
        found = {
            "multipoles": (solution.multipoles[0], solution.error_estimate[0][:, None]),
            "field": solution.field(scale * POINTS, with_error=True),
            "far field": [own[1:] for own in solution.far_field(ANGLES, with_error=True)],
            "force": [own[-1] / scale for own in solution.forces(with_error=True)],
            "guided": solution.guided_waves()[["amplitude", "error"]].to_numpy().T,
        }
        power = solution.power()[["power", "error"]].to_numpy().T / (scale * abs(gain) ** 2)
    found = {name: (value / gain, np.abs(error / gain)) for name, (value, error) in found.items()}
    texts = [re.sub(r"\d(\.\d)?e[-+]\d+", "#", str(warning.message)) for warning in caught]
    return found | {"power": power}, solution.diagnostics, texts


@pytest.mark.parametrize(
    ("wave", "obstacle", "tol"),
    [
        *((wave, "lossy rod", 1e-3) for wave in WAVES),
        ("guided", "pipe", 1e-3),
        ("plane", "ellipse", 1e-3),
        *(pytest.param(wave, "ellipse", 1e-8, marks=pytest.mark.slow) for wave in WAVES),
    ],
)
def test_a_solve_is_the_same_in_any_unit(wave, obstacle, tol):
    scenario = sb.Scenario([ROW, OBSTACLES[obstacle]], WAVES[wave])
    found, work, texts = observed(scenario, 1, tol)
    for scale in (1e-9, 1e6):
        other, other_work, other_texts = observed(scenario, scale, tol)
        assert (other_work, other_texts) == (work, texts)
        for name, (value, error) in found.items():
            # Estimates are differences, so those near rounding are alike only to that.
            assert np.allclose(other[name][0], value, 0, 1e-9 + np.max(error) / 10), name
            assert np.allclose(other[name][1], error, 0.1, 1e-9), name


@pytest.mark.parametrize("scale", [1e-9, pytest.param(1e6, marks=pytest.mark.slow)])
def test_modes_and_bands_are_the_same_in_any_unit(scale):
    rows = [sb.Array((0, y), 0, 1, 0.25, None, "hard") for y in (0, 1)]
    scenario = sb.Scenario(rows, sb.PlaneWave(K, pi / 3))
    other, _ = moved(scenario, scale)
    assert np.allclose(sb.guided_modes(other).phase, sb.guided_modes(scenario).phase, 1e-10, 0)
    assert np.isclose(scale * sb.bloch_wavenumber(other), sb.bloch_wavenumber(scenario), 1e-10, 0)
    assert np.allclose(scale * sb.bands(other, 4 / scale).k, sb.bands(scenario, 4).k, 1e-9, 0)
    given, scaled = (sb.scattering_matrix(own, tol=1e-5) for own in (scenario, other))
    assert np.allclose(scaled, given, 0, 1e-9)
    assert np.isclose(scaled.attrs["error"], given.attrs["error"], 0.1, 0)
