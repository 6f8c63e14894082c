"""A symmetric shape sends out some orders far more than others, and the estimate allows for it."""

from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb

ORDERS = np.arange(-40, 41)
POINTS = [0.61j, -0.45 + 0.45j, 0.7, 1.3 * np.exp(0.1j * pi), 0.8 * np.exp(0.125j * pi)]


def regular(corners):
    return sb.Polygon(0.3 * np.exp(2j * pi * np.arange(corners) / corners))


def summed_field(t, k, point):
    """Under the wave exp(-iky), by all the multipoles that the T-matrix gives."""
    multipoles = t @ (-1.0) ** ORDERS
    outgoing = special.hankel1(ORDERS, k * abs(point)) * np.exp(1j * ORDERS * np.angle(point))
    return np.exp(-1j * k * point.imag) + multipoles @ outgoing


@pytest.mark.parametrize("is_given_by_matrix", [False, True])
@pytest.mark.parametrize(
    ("shape", "material", "k"),
    [
        (sb.Ellipse(0.3, 0.01), "hard", 0.3),
        (regular(4), "soft", 0.01),
        (regular(5), "hard", 0.01),
        (regular(6), "soft", 0.01),
        pytest.param(regular(12), "soft", 1, marks=pytest.mark.slow),
    ],
)
def test_the_estimate_covers_the_orders_that_are_left_out(shape, material, k, is_given_by_matrix):
    t, made = sb.t_matrix(shape, material, k, ORDERS[-1]), {"shape": shape, "material": material}
    if is_given_by_matrix:
        made = {"radius": shape.radius, "t_matrix": t}
    scenario = sb.Scenario(
        [sb.Cluster([(0, 0)], **made)], sb.PlaneWave(k, pi / 2), model="cylinders"
    )
    for tol in (1e-2, 1e-4):
        for z in map(complex, POINTS):
            found, error = sb.solve(scenario, tol=tol).field([(z.real, z.imag)], with_error=True)
            assert abs(found - summed_field(t, k, z)) <= error < 10 * tol
