"""The field of many multipoles at many points, in bounded memory."""

import math

import numpy as np

from ..casts import as_points
from ..types import Complex, Real
from ..waves.hankel import CHUNK, as_complex, chunks, outgoing_waves
from ..waves.multipoles import powers
from .exponential_sums import FourierSum
from .fmm import box_size, fmm_obstacle, fmm_sum
from .row import Row

# Sources this many radii from a patch of targets enter its expansion; terms fall as 2.5^-n.
SEPARATION = 2.5
# Below this many pairs the direct sum is quickest.
DIRECT_PAIRS = 400_000
# fmm2d wins above this many pairs, on domains up to this many radians wide.
FMM_PAIRS, FMM_BOX = 5_000_000, 400.0
# An expansion is used on a patch only if an absorbing host damps a wave by less than exp(-this)
# over its radius, since its terms cancel by the square of that.
MOST_DAMPING = 2.0


def radiated_field(k: complex, targets: Real, sources: Real, charges: Complex) -> Complex:
    """Sum the field Σ_q Σ_n charges[q, n] H_n(k r_q) exp(inθ_q) of many multipoles.

    Here (r_q, θ_q) is measured from source q. A source adds nothing at its own position.

    Args:
        k: The wavenumber.
        targets, sources: Points (x, y), each in the shape (count, 2).
        charges: The shape is (sources,) for monopoles, or (sources, 2M + 1) for n from -M to M.

    Returns:
        A complex value for each target.
    """
    targets, sources = as_points(targets), as_points(sources)
    if charges.ndim == 1:
        charges = charges[:, None]
    if len(targets) * len(sources) <= DIRECT_PAIRS or len(targets) <= 16:
        return _direct(k, as_complex(targets), as_complex(sources), charges)
    centre = as_complex((targets.min(axis=0) + targets.max(axis=0)) / 2)
    to, origin = as_complex(targets) - centre, as_complex(sources) - centre
    # The lower bound keeps high-order Hankel functions from overflowing.
    radius = max(float(np.abs(to).max()), 0.5 / abs(k))
    order = math.ceil(abs(k) * radius + 10 * (abs(k) * radius) ** (1 / 3)) + 28
    far = np.abs(origin) > SEPARATION * radius
    field = np.zeros(len(targets), dtype=complex)
    if 3 * min(far.sum(), len(targets)) > order and k.imag * radius < MOST_DAMPING:
        field += _regular_sum(k, to, _local_expansion(k, -origin[far], charges[far], order))
        sources, charges = sources[~far], charges[~far]
    if (
        charges.shape[1] == 1
        and len(targets) * len(sources) > FMM_PAIRS
        and not k.imag
        and box_size(k.real, targets, sources) < FMM_BOX
        and not fmm_obstacle()
    ):
        return field + fmm_sum(k.real, targets, sources, charges[:, 0])
    for patch in (
        q for half in halves(targets, np.arange(len(targets))) for q in halves(targets, half)
    ):
        field[patch] += radiated_field(k, targets[patch], sources, charges)
    return field


def halves(points: Real, indices: np.ndarray) -> list[np.ndarray]:
    """`indices`, split at the median of the points' longer side."""
    chosen = points[indices]
    along = chosen[:, np.ptp(chosen, axis=0).argmax()]
    return np.array_split(indices[np.argpartition(along, len(along) // 2)], 2)


def _direct(k: complex, targets: Complex, sources: Complex, charges: Complex) -> Complex:
    width = charges.shape[1]
    field = np.zeros(len(targets), dtype=complex)
    for columns in chunks(len(sources), width):
        for rows in chunks(len(targets), charges[columns].size):
            waves = outgoing_waves(k, targets[rows, None] - sources[columns], width // 2)
            field[rows] += np.einsum("ntq,qn->t", waves, charges[columns])
    return field


def _local_expansion(k: complex, offsets: Complex, charges: Complex, order: int) -> Complex:
    """Coefficients of J_n(kr) exp(inθ), n = -order .. order, by Graf's addition theorem."""
    width = charges.shape[1]
    coefficients = np.zeros(2 * order + 1, dtype=complex)
    for part in chunks(len(offsets), 2 * order + width, 8 * CHUNK):
        sums = outgoing_waves(k, offsets[part], order + width // 2) @ charges[part]
        for m in range(width):
            coefficients += sums[m : m + 2 * order + 1, m][::-1]
    return coefficients


def _regular_sum(k: complex, offsets: Complex, coefficients: Complex) -> Complex:
    """Σ_n coefficients[n] J_n(kr) exp(inθ), by Miller's recurrence in Horner form.

    Only the ratios J_n/J_{n-1} appear, so nothing underflows. 1 = J_0 + 2 Σ J_2n fixes the scale.
    """
    order = len(coefficients) // 2
    field = np.empty(len(offsets), dtype=complex)
    for part in chunks(len(offsets), 16):
        x, unit = k * np.abs(offsets[part]), np.exp(1j * np.angle(offsets[part]))
        ratio, norm = np.zeros_like(x), np.zeros_like(x)
        up, down, back = np.zeros_like(unit), np.zeros_like(unit), -unit.conj()
        for n in range(order, 0, -1):
            denominator = 2 * n - x * ratio
            ratio = x / np.where(denominator == 0, 1e-30, denominator)
            up = ratio * unit * (coefficients[order + n] + up)
            down = ratio * back * (coefficients[order - n] + down)
            norm = ratio * (norm + 2 * (n % 2 == 0))
        field[part] = (coefficients[order] + up + down) / (1 + norm)
    return field


def radiated_pattern(k: float, angles: Real, sources: Real | Row, charges: Complex) -> Complex:
    """Sum the far field g(θ) = Σ_q Σ_n charges[q, n] (-i)ⁿ exp(inθ) exp(-ik R_q·θ̂).

    Far away the multipoles' field is g(θ) √(2/πkr) exp(i(kr - π/4)), with r from the origin.

    Args:
        k: The real wavenumber.
        angles: The directions θ, in radians.
        sources: The points R_q in the shape (count, 2), or a `Row`.
        charges: As for `radiated_field`.

    Returns:
        A complex value for each angle.
    """
    charges = charges.reshape(len(charges), -1)
    heading = np.exp(-1j * angles)
    if isinstance(sources, Row):
        middle = sources.start + sources.count // 2 * sources.step
        sums = FourierSum(-k * (heading * sources.step).real, sources.count, charges.shape[1])
        by_order = sums.analyse(np.ascontiguousarray(charges.T)).reshape(-1, len(angles)).T
        by_order = by_order * np.exp(-1j * k * (heading * middle).real)[:, None]
    else:
        z, by_order = as_complex(sources), np.empty((len(angles), charges.shape[1]), dtype=complex)
        for part in chunks(len(angles), len(z)):
            by_order[part] = np.exp(-1j * k * (heading[part, None] * z).real) @ charges
    return np.asarray((by_order * powers(-1j / heading, charges.shape[1] // 2)).sum(axis=1))
