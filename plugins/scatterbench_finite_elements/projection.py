"""Multipoles from the field and its radial derivative on a circle round each cylinder.

There a harmonic is u = A H_m(kr) + B J_m(kr), and the Wronskian gives
A = (iπkr/2) (u J_m' - J_m ∂u/∂(kr)).
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import fft, special

from scatterbench.numerics import Complex

from .domain import Domain

if TYPE_CHECKING:
    from .helmholtz import Field

# The derivative jumps between elements, so the result is averaged over many points and circles.
POINTS, CIRCLES = 128, 6


def project(k: float, domain: Domain, field: "Field", order: int) -> Complex:
    """Shape (cylinders, 2 order + 1)."""
    m, count = np.arange(-order, order + 1), max(POINTS, 4 * order)
    unit = np.exp(2j * np.pi * np.arange(count) / count).view(float).reshape(-1, 2)
    room = np.minimum(domain.gaps / 2, domain.radii)
    nodes, weights = special.roots_jacobi(CIRCLES, 1, 1)
    multipoles = np.zeros((len(room), len(m)), dtype=complex)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        radii = domain.radii + room * (1 + node) / 2
        points = domain.centres[:, None] + radii[:, None, None] * unit
        values = field.value(points.reshape(-1, 2)).reshape(-1, count)
        slopes = (field.gradient(points.reshape(-1, 2)).reshape(points.shape) * unit).sum(
            axis=2
        ) / k
        u, du = (fft.fft(part, norm="forward")[:, m] for part in (values, slopes))
        x = k * radii[:, None]
        multipoles += weight * 0.5j * np.pi * x * (u * special.jvp(m, x) - du * special.jv(m, x))
    return multipoles
