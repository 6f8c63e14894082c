"""The force on each scatterer, against published values and the field itself."""

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from support import MATERIALS, row_of


def lone_force(k, radius):
    scenario = row_of("hard", k, radius, count=1)
    return np.linalg.norm(sb.solve(scenario).forces()[0])


@pytest.mark.parametrize(
    ("radius", "expected"),
    [(0.1, (0.875, 0.495)), (0.2, (0.902, 0.481)), (0.3, (0.953, 0.459)), (0.4, (1.046, 0.435))],
)
def test_two_columns_in_long_waves_match_linton_and_evans(radius, expected):
    """J. Fluid Mech. 215 (1990), Table 1, which has three decimals."""
    k = 1e-3 / radius
    pair = sb.Cluster([(0, 0.5), (0, -0.5)], radius, "hard")
    (forces,) = sb.solve(sb.Scenario([pair], sb.PlaneWave(k, np.radians(210)))).forces()
    assert np.abs(np.abs(forces) / lone_force(k, radius) - expected).max() < 1e-3


def test_a_hundred_columns_nearly_trap_a_wave():
    scenario = row_of("hard", 2.7814, angle=np.pi, count=100)
    (forces,) = sb.solve(scenario, tol=1e-6).forces()
    assert np.linalg.norm(forces, axis=1).max() / lone_force(2.7814, 0.25) == pytest.approx(
        34.9, abs=0.05
    )


@pytest.mark.parametrize(
    "body",
    [
        *({"radius": 0.3, "material": material} for material in MATERIALS),
        # It scatters nothing, so its dipoles say nothing of the force.
        {"radius": 0.3, "material": sb.Fluid(1, 1)},
        {"radius": 0.3, "material": sb.Fluid(7.8, 4, 2.2), "layers": [(0.27, "soft")]},
        {"shape": sb.Ellipse(0.3, 0.15), "turn": 0.7, "material": sb.Impedance(2 + 1j)},
    ],
)
def test_the_force_is_the_integral_of_the_field(body):
    solution = sb.solve(
        sb.Scenario(
            [sb.Array((0, 0), 0, 1, count=2, **body)], sb.PlaneWave(2, 1), model="cylinders"
        )
    )
    (forces,), (errors,) = solution.forces(with_error=True)
    t, b = 2 * np.pi * np.arange(48) / 48, 0.15 if "shape" in body else 0.3
    turn = np.exp(1j * body.get("turn", 0))
    outline, normals = (
        turn * (x * np.cos(t) + 1j * y * np.sin(t)) for x, y in ((0.3, b), (b, 0.3))
    )
    integral = -np.array([normals.real, normals.imag]) @ solution.field(1 + outline) * t[1]
    assert forces.shape == errors.shape == (2, 2)
    assert np.abs(forces[1] - integral).max() < 1e-9 and errors.max() < 1e-8


def test_forces_on_a_half_row_are_those_of_the_same_circles_as_shapes():
    circles = row_of("hard", 1.2, 0.15)
    ovals = sb.Array((0, 0), 0, 1, shape=sb.Ellipse(0.15, 0.15), material="hard")
    first, second = (
        sb.solve(scenario, n=2, tol=1e-6).forces(with_error=True)
        for scenario in (circles, sb.Scenario([ovals], circles.incident))
    )
    assert (np.abs(first[0][0] - second[0][0]) <= first[1][0] + second[1][0]).all()


def test_clear_circles_of_any_size_feel_only_the_gradient_of_the_wave():
    """-∮ Φ n ds is then minus the integral of the gradient, which J_1 gives."""
    radii, wave = np.array([0.01, 1.0]), sb.PlaneWave(2, 0)
    cluster = sb.Cluster([(0, 0), (0, 2)], radii, sb.Fluid(1, 1))
    (forces,) = sb.solve(sb.Scenario([cluster], wave)).forces()
    assert (
        np.abs(forces - np.outer(2j * np.pi * radii * special.j1(2 * radii), [1, 0])).max() < 1e-12
    )


def test_points_have_no_forces():
    with pytest.raises(sb.Unsupported, match="points"):
        sb.solve("wedge", "foldy", 2).forces()
