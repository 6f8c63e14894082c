"""Every quantity lies within its estimate of the many-digit series, at loose tolerances too."""

from math import pi

import numpy as np
import pytest
from scipy import optimize, special

import scatterbench as sb
from scatterbench.errors import quietly
from series import Series
from support import multipole_errors

STEEL, WATER = sb.Fluid(7.8, 4, 2.2), sb.Fluid(1, 1)


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def thin(rng):
    """A pipe, a coat or a film, or a rod far thinner than its waves."""
    walls = [STEEL, sb.Fluid(1.2, 1.5 - 0.03j, 0.7 - 0.01j), sb.Fluid(1.2e-3, 0.23)]
    cores = [WATER, "soft", "hard", sb.Fluid(1.2e-3, 0.23), STEEL, None]
    core = cores[rng.integers(len(cores))]
    layers = [] if core is None else [(1 - between(rng, 1e-6, 0.1), core)]
    return between(rng, 1e-5, 2), walls[rng.integers(len(walls))], layers


def slow(rng):
    loss = 1 - 1j * rng.choice([0, 1e-9, 1e-4])
    speed = between(rng, 1e-5, 0.1) * loss
    shear = speed / 2.5 if rng.random() < 0.3 else None
    return between(rng, 0.03, 3), sb.Fluid(between(rng, 1e-3, 1e3), speed, shear), []


def faint(rng):
    density, speed, loss = between(rng, 1e-12, 1e-4) * rng.choice([0, 1, 0.3], 3)
    return between(rng, 0.01, 6), sb.Fluid(1 + density, 1 + speed - 1j * loss), []


def resonant(rng):
    """On or just beside a whispering mode of a slow rod."""
    order, index, density = int(rng.integers(1, 9)), rng.uniform(3, 12), rng.choice([1, 0.2])

    def detuning(x):
        inner = index / density * special.jvp(order, index * x) * special.yv(order, x)
        return inner - special.jv(order, index * x) * special.yvp(order, x)

    ends = special.jnp_zeros(order, 1)[0] / index, special.jn_zeros(order, 1)[0] / index
    ka = optimize.brentq(detuning, *ends, xtol=1e-16) * (1 + rng.choice([0, 1e-12, 1e-8, 1e-4]))
    return ka, sb.Fluid(density, (1 - 1j * rng.choice([0, 1e-12, 1e-7])) / index), []


def comparisons(kind, seed, as_ellipse=False):
    """For each quantity, its errors and their estimates."""
    rng = np.random.default_rng([seed, len(kind.__name__)])
    (ka, material, layers), radius = kind(rng), between(rng, 1e-3, 1e3)
    k, layers = ka / radius, [(edge * radius, inner) for edge, inner in layers]
    source = radius * rng.uniform(1.7, 4) * np.exp(2j * pi * rng.random())
    waves = sb.PlaneWave(k, rng.uniform(0, 2 * pi)), sb.LineSource(k, (source.real, source.imag))
    wave, tol = waves[rng.integers(2)], rng.choice([1e-2, 1e-4, 1e-7, 1e-10])
    truth = Series(wave, radius, material, layers, order=24 if wave is waves[0] else 66)
    made = {"shape": sb.Ellipse(radius, radius)} if as_ellipse else {"radius": radius}
    alone = sb.Cluster([(0, 0)], material=material, layers=layers, **made)
    turns = np.exp(2j * pi * rng.random(5))
    points = (radius * np.array([0.3, 0.89, 1.001, 1.5, 30]) * turns).view(float).reshape(-1, 2)
    angles, fields = rng.uniform(0, 2 * pi, 4), np.array([truth.field(p) for p in points])
    with quietly():
        solution = sb.solve(sb.Scenario([alone], wave), tol=tol)
        far, far_error = solution.far_field(angles, with_error=True)
        power = solution.power().set_index("channel")
        (force,), (force_error,) = solution.forces(with_error=True)
        field, field_error = np.transpose([solution.field(p, with_error=True) for p in points])
        loss, loss_error = solution.insertion_loss(points[2:], with_error=True)
    true_loss = 20 * np.log10(np.abs(wave.field(points) / np.where(fields, fields, 1)))[2:]
    return {
        "multipoles": (multipole_errors(solution, truth.multipoles()), solution.error_estimate[0]),
        "far field": (abs(far - truth.far_field(angles)), far_error),
        "radiated": (abs(power.power["radiated"] - truth.radiated()), power.error["radiated"]),
        "absorbed": (abs(power.power["absorbed"] - truth.absorbed()), power.error["absorbed"]),
        "force": (abs(force - truth.force()), force_error),
        "field": (abs(field - fields), field_error.real),
        "insertion loss": (abs(loss - true_loss), loss_error),
    }


@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 40), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.parametrize("kind", [thin, slow, faint, resonant])
def test_every_quantity_of_a_circle_is_within_its_estimate(kind, seeds):
    for seed in seeds:
        assert_covered(comparisons(kind, seed), seed)


@pytest.mark.parametrize(
    ("kind", "seed", "as_ellipse"),
    [
        (slow, 6, False),  # The last harmonic vanishes at one of the points.
        (slow, 68, False),  # The force magnifies the rounding in ka.
        (slow, 105, False),  # An order that was left out is strong inside.
        (resonant, 90, False),  # An order resonates just beyond the two that are compared.
        (resonant, 3001, False),  # A resonance magnifies the rounding in a slight loss.
        (slow, 1078, False),  # The square of this radius is rounded in two ways.
        (resonant, 7, True),  # A shape resonates in an order that the outside hardly reaches.
        (resonant, 53, True),  # Rounding passes for loss.
        (faint, 0, True),
    ],
)
def test_so_it_is_in_the_hardest_cases_and_for_a_round_ellipse(kind, seed, as_ellipse):
    assert_covered(comparisons(kind, seed, as_ellipse), seed)


@pytest.mark.parametrize("material", [sb.Fluid(1, 1 + 1e-9), sb.Fluid(1e-3, 1e-7)])
def test_a_faint_or_slow_point_is_within_its_estimate(material):
    wave = sb.PlaneWave(0.05, 0)
    solution = sb.solve(sb.Scenario([sb.Cluster([(0, 0)], 1, material)], wave, model="points"))
    truth = Series(wave, 1, material, order=0).t(0)
    assert abs(solution.coefficients[0][0] - truth) <= solution.error_estimate[0][0]


def assert_covered(found, seed):
    for name, (errors, estimates) in found.items():
        assert np.all(errors <= estimates), (name, seed)


@pytest.mark.parametrize(
    ("k", "inner", "quadrupole", "field"),
    [
        (0.01, (0.99, WATER), -6.0537e-18 - 2.460432537e-9j, 0.999929723743 + 0.010615496845j),
        (0.05, (0.997, "soft"), -2.99553e-13 - 5.473140292e-7j, 1.020248464294 + 0.015395939887j),
    ],
)
def test_a_thin_pipe_has_the_values_of_farans_series(k, inner, quadrupole, field):
    pipe = sb.Cluster([(0, 0)], 1, STEEL, layers=[inner])
    scenario = sb.Scenario([pipe], sb.PlaneWave(k, pi))
    assert abs(scenario.t_matrix(pipe, 2)[0, -1] / quadrupole - 1) < 1e-9
    found, error = sb.solve(scenario).field((1.001, 0), with_error=True)
    assert abs(found - field) < 1e-12 + error < 1e-9


@pytest.mark.parametrize(
    ("ka", "material", "layers"),
    [
        (1e-7, STEEL, []),
        (1e-3, STEEL, [(0.999, WATER)]),
        (3, STEEL, [(0.8, sb.Fluid(1.1, 0.7 - 0.01j, 0.02 - 0.004j)), (0.5, "hard")]),
        (3, sb.Fluid(2, 0.5), [(0.8, STEEL), (0.4, WATER), (0.3, STEEL), (0.1, sb.Impedance(1j))]),
        (2, sb.Fluid(1, 1 - 0.1j, 1e-6 - 3e-7j), [(0.5, "soft")]),
    ],
)
def test_each_order_of_a_solid_keeps_its_relative_accuracy(ka, material, layers):
    wave, rod = sb.PlaneWave(ka, 0), sb.Cluster([(0, 0)], 1, material, layers=layers)
    truth = Series(wave, 1, material, layers, order=6)
    found = sb.Scenario([rod], wave).t_matrix(rod, 6)[0, 6:]
    assert np.abs(found / [truth.t(m) for m in range(7)] - 1).max() < 1e-11
