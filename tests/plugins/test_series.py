"""Every quantity lies within its estimate of the many-digit series, at loose tolerances too."""

from math import pi

import numpy as np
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
