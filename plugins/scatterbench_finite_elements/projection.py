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
FEWEST_POINTS, CIRCLES = 128, 6
# A circle that passes a corner crosses many more elements, so it has this many points times its
# radius over the gap that it runs through.
PAST_CORNERS = 200


def point_counts(domain: Domain, degree: int) -> np.ndarray:
    """On a circle round each cylinder, as powers of two, so that few differ.

    The trapezoidal rule folds harmonic m + count onto m. An element of degree p holds about p/2
    waves, so p points to the shortest element put all that the mesh can hold below the fold.
    """
    elements = 2 * np.pi * domain.radii / domain.finest_elements
    needed = np.maximum(degree * elements, FEWEST_POINTS)
    if domain.corners:
        needed = np.maximum(needed, PAST_CORNERS * np.maximum(domain.radii / domain.gaps, 4))
    return np.asarray(2 ** np.ceil(np.log2(needed)).astype(np.int64))


def project(k: float, domain: Domain, field: "Field", order: int) -> Complex:
    """Shape (cylinders, 2 order + 1)."""
    counts = np.maximum(point_counts(domain, field.degree), 4 * order)
    multipoles = np.empty((len(counts), 2 * order + 1), dtype=complex)
    for count in np.unique(counts).tolist():
        multipoles[counts == count] = _project(k, domain, counts == count, field, order, count)
    return multipoles


def _project(
    k: float, domain: Domain, chosen: np.ndarray, field: "Field", order: int, count: int
) -> Complex:
    """For the `chosen` cylinders, from `count` points on each circle."""
    m, centres, sizes = np.arange(-order, order + 1), domain.centres[chosen], domain.radii[chosen]
    unit = np.exp(2j * np.pi * np.arange(count) / count).view(float).reshape(-1, 2)
    room = np.minimum(domain.gaps[chosen] / 2, sizes)
    nodes, weights = special.roots_jacobi(CIRCLES, 1, 1)
    multipoles = np.zeros((len(room), len(m)), dtype=complex)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        radii = sizes + room * (1 + node) / 2
        points = centres[:, None] + radii[:, None, None] * unit
        values = field.value(points.reshape(-1, 2)).reshape(-1, count)
        gradients = field.gradient(points.reshape(-1, 2)).reshape(points.shape)
        slopes = (gradients * unit).sum(axis=2) / k
        u, du = (fft.fft(part, norm="forward")[:, m] for part in (values, slopes))
        x = k * radii[:, None]
        multipoles += weight * 0.5j * np.pi * x * (u * special.jvp(m, x) - du * special.jv(m, x))
    return multipoles
