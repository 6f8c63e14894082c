"""The coupling along a stack as a sum of exponentials: F_q = read step^(q-1) write, for q >= 1.

F_q takes the multipoles of one cell to the local coefficients q cells further on. Lengths are in
spacings, and both sides of F_q are scaled by the size of each multipole. The slow states are plane
waves near grazing, from Sommerfeld's integral. The fast ones are fitted to what those leave.

An absorbing host damps F_q by exp(-q Im ks). That is taken out before the fit, and put back into
the step, so the error is damped too. A forcing that grows along the stack could else magnify it.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...errors import SolverError
from ..deadline import check_time
from ..types import EPS, Complex, Real
from ..waves.hankel import outgoing_waves
from ..waves.multipoles import lags, powers

# A slow state decays by at most this for each cell, and for each radian of ks. Further along the
# path the integrand of a high order grows too much.
FASTEST_DECAY = 0.3
# Nor may its plane wave grow by more than exp(this) across the stack.
MOST_GROWTH = 3.0
# Rounding could not tell a state that decays more slowly than this from one that grows.
SLOWEST_DECAY = 1e-13
# States are merged once their decay, times this share of the fastest, is below the accuracy.
MERGED_BELOW = 0.03
# The lags are sampled in this ratio at first. Each failed check takes its root.
LAG_RATIO, ATTEMPTS = 1.35, 5
# The fit is not tried again once the sampled Hankel matrix has this many rows, as the next would
# take minutes.
LARGEST_HANKEL = 1000
# That matrix has at least this many rows, which is twice the usual rank for points.
FEWEST_SAMPLES = 48
# Beyond its first block, each block of it is projected on to this share of its rows and columns,
# but on to no fewer than so many. The further a cell is, the less detail it sees.
PROJECTED_SHARE, FEWEST_PROJECTED = 0.2, 12
# The random sketch of that matrix grows by this many columns at a time.
SKETCH_STEP = 32
# The fit passes if no unsampled lag is off by more than this many times the accuracy.
ALLOWED_MISFIT = 10.0
# It is checked out to this many times the longest lag that was sampled.
CHECKED = 4


@dataclass(frozen=True, eq=False)
class States:
    """The first states are the slow ones, with step = exp(iks - decay). The last of them stands for
    all slower ones. `weights` has their shares of an odd and of an even wave that spreads from a
    point, in two rows."""

    step: Complex
    write: Complex
    read: Complex
    decays: Real
    weights: Complex


def coupling_blocks(ks: complex, offsets: Complex, scale: Real, q: np.ndarray) -> Complex:
    """F_q exp(q Im ks) at each lag, shape (lags, size, size). `scale` is (rows, 2M + 1)."""
    order, flat = scale.shape[1] // 2, scale.ravel()
    cells = q[:, None, None]
    waves = outgoing_waves(ks, cells + offsets[:, None] - offsets, 2 * order, ks.imag * cells)
    table = np.moveaxis(waves, 0, -1)[..., lags(order, order)].transpose(0, 1, 3, 2, 4)
    return np.asarray(table.reshape(len(q), len(flat), len(flat)) * np.outer(flat, flat))


def find_states(
    ks: complex, offsets: Complex, scale: Real, accuracy: float, damping: float = 0.0
) -> States:
    """Raises `SolverError` unless the result is right at lags that it was not fitted to.

    With a `damping`, the error at the lag q counts only for exp(-damping q) of itself.
    """
    size = abs(ks)
    width = size * float(np.ptp(offsets.imag))
    fastest = min(FASTEST_DECAY * min(1, size), size * (MOST_GROWTH / max(width, EPS)) ** 2)
    longest = math.ceil(-math.log(accuracy) / fastest / 2)
    slowest = max(SLOWEST_DECAY, accuracy * fastest / MERGED_BELOW)
    # To merge the states that decay by less than a leaves about (aq)² √(a/ks) at the lag q. That
    # must be small both in the damped sum over q, and at the last lag that is checked.
    allowed = accuracy * math.sqrt(min(size, 1)) * min(damping**3, (CHECKED * longest) ** -2)
    slow = _slow_states(ks, offsets, scale, (fastest, max(slowest, allowed**0.4)), accuracy)

    def rest(q: np.ndarray) -> Complex:
        factors = np.exp(1j * ks.real * (q[:, None] - 1)) * np.exp(-np.outer(q - 1, slow.decays))
        return coupling_blocks(ks, offsets, scale, q) - (slow.read * factors[:, None]) @ slow.write

    ratio = min(LAG_RATIO, longest ** (scale.size / (FEWEST_SAMPLES + width)))
    narrow = max(FEWEST_PROJECTED, math.ceil(PROJECTED_SHARE * scale.size), 2 * len(offsets))
    for _ in range(ATTEMPTS):
        samples = _spread_lags(longest, ratio)
        step, write, read = _decaying(*_fast_states(rest, samples, narrow, accuracy), fastest / 4)
        misfit = _misfit(rest, step, write, read, CHECKED * longest)
        # The lags' phases are rounded, and so is the fit in proportion to the sum of its terms.
        if misfit <= ALLOWED_MISFIT * max(accuracy, 100 * EPS * math.sqrt(longest * max(size, 1))):
            factor = math.exp(-ks.imag)
            return States(
                factor * linalg.block_diag(slow.step, step),
                factor * np.vstack([slow.write, write]),
                np.hstack([slow.read, read]),
                slow.decays,
                slow.weights,
            )
        if len(samples) * min(narrow, scale.size) > LARGEST_HANKEL:
            break
        ratio, narrow = math.sqrt(ratio), 2 * narrow
    raise SolverError(
        f"its coupling could be written as exponentials only to "
        f"{misfit:.0e}, and {accuracy:.0e} is needed"
    )


def _slow_states(
    ks: complex, offsets: Complex, scale: Real, span: tuple[float, float], accuracy: float
) -> States:
    """The trapezoidal rule in ln t, on the path ks (cos ψ - 1) = i |ks| t². The waves at ψ and -ψ
    make an even and an odd state. The `span` holds the fastest and the slowest decay."""
    fastest, slowest = span
    spacing = math.pi**2 / (2 * math.log(10 / accuracy))
    # The nodes run on until their weights are below rounding, and the slowest are then merged.
    t = math.sqrt(fastest / abs(ks)) * np.exp(-np.arange(0, -math.log(EPS), spacing))
    weights = spacing * t
    centred = offsets - complex(*((x.min() + x.max()) / 2 for x in (offsets.real, offsets.imag)))
    _, odd_read, odd_write = _plane_waves(ks, centred, scale, t)[1]
    odd_sizes = weights * np.linalg.norm(odd_read, axis=1) * np.linalg.norm(odd_write, axis=1)
    counts = (
        int(np.sum(abs(ks) * t**2 > slowest)),
        int(np.sum(odd_sizes > accuracy)),
    )
    parts = []
    for parity in (1, 0):
        if parity and not counts[parity]:
            continue
        # An odd state is as strong as t², which the merged one has to allow for.
        kept, strengths = min(counts[parity], counts[0]), weights * t ** (2 * parity)
        last = math.sqrt(np.average(t[kept:] ** 2, weights=strengths[kept:]))
        nodes = np.append(t[:kept], last)
        shares = np.append(weights[:kept], strengths[kept:].sum() / last ** (2 * parity))
        slope, read, write = _plane_waves(ks, centred, scale, nodes)[parity]
        root = np.sqrt(2 / math.pi * shares * slope)
        spreading = np.outer(root * nodes**parity, [parity, 1 - parity])
        parts.append((abs(ks) * nodes**2, spreading, root[:, None] * read, root[:, None] * write))
    decays, shares, read, write = (np.concatenate(part) for part in zip(*parts, strict=True))
    factors = np.exp(1j * ks.real) * np.exp(-decays)
    return States(np.diag(factors), factors[:, None] * write, read.T, decays, shares.T)


def _plane_waves(
    ks: complex, offsets: Complex, scale: Real, t: Real
) -> list[tuple[Complex, Complex, Complex]]:
    """For the even and the odd wave at each node: dψ/dt, its local coefficients on a cell, and
    how much of it each multipole sends."""
    tilt = np.exp(-0.25j * math.pi - 0.5j * cmath.phase(ks))
    psi = 2 * np.arcsin(t * tilt / math.sqrt(2))[:, None, None]
    order = scale.shape[1] // 2
    along = np.exp(1j * ks * np.cos(psi) * offsets.real[:, None]) * powers(np.array(1j), order)
    across = ks * np.sin(psi) * offsets.imag[:, None] - psi * np.arange(-order, order + 1)
    slope = math.sqrt(2) * tilt / np.cos(psi.ravel() / 2)
    return [
        (
            slope,
            (scale * along * shape).reshape(len(t), -1),
            (scale / along * shape).reshape(len(t), -1),
        )
        for shape in (np.cos(across), np.sin(across))
    ]


def _spread_lags(longest: int, ratio: float) -> np.ndarray:
    """0, and then lags in about this ratio."""
    return np.union1d(0, np.round(ratio ** np.arange(math.log(longest, ratio) + 1)).astype(int))


def _fast_states(
    rest: Callable[[np.ndarray], Complex], samples: np.ndarray, narrow: int, accuracy: float
) -> tuple[Complex, Complex, Complex]:
    """Kung's realisation, from the block Hankel matrix and the same shifted by one lag. A sample
    counts for more if it stands for more lags, but not in full, or its rounding would too."""
    sums = samples[:, None] + samples + 1
    needed = np.union1d(sums, sums + 1)
    blocks, weights = rest(needed), np.gradient(samples) ** 0.25
    size = blocks.shape[1]
    narrow = min(size, narrow)
    across = np.linalg.qr(np.random.default_rng(0).standard_normal((size, narrow)))[0]
    across = (across * math.sqrt(size / narrow)).astype(complex)
    thin = blocks @ across
    small, scales = across.T @ thin, np.repeat(weights, [size] + [narrow] * (len(samples) - 1))

    def hankel(shift: int) -> Complex:
        where = np.searchsorted(needed, sums + shift)
        corner = small[where[1:, 1:]].transpose(0, 2, 1, 3).reshape(len(scales) - size, -1)
        top, side = np.hstack(thin[where[0, 1:]]), np.vstack(across.T @ blocks[where[1:, 0]])
        return np.block([[blocks[where[0, 0]], top], [side, corner]]) * np.outer(scales, scales)

    # Rounding in the blocks has singular values too, which grow with their weights and number.
    least = max(accuracy, 4 * EPS * float(np.sum(scales**2)) / math.sqrt(len(scales)) * weights[-1])
    left, values, right = _truncated_svd(hankel(0), least)
    root = np.sqrt(values)
    step = left.conj().T @ hankel(1) @ right.conj().T / np.outer(root, root)
    return step, root[:, None] * right[:, :size], left[:size] * root


def _truncated_svd(matrix: Complex, least: float) -> tuple[Complex, Real, Complex]:
    """The singular values above `least`, from a seeded sketch that grows until it holds them."""
    random, basis = np.random.default_rng(0), np.empty((len(matrix), 0), dtype=complex)
    while basis.shape[1] < len(matrix):
        check_time()
        columns = min(SKETCH_STEP, len(matrix) - basis.shape[1])
        sketch = matrix @ random.standard_normal((len(matrix), columns))
        sketch -= basis @ (basis.conj().T @ sketch)
        new, triangle = linalg.qr(sketch, mode="economic", check_finite=False)
        new -= basis @ (basis.conj().T @ new)
        basis = np.hstack([basis, linalg.qr(new, mode="economic", check_finite=False)[0]])
        if np.abs(triangle.diagonal()[-4:]).max() < least:
            break
    left, values, right = linalg.svd(basis.conj().T @ matrix, False, lapack_driver="gesvd")
    kept = values > least
    return basis @ left[:, kept], values[kept], right[kept]


def _decaying(
    step: Complex, write: Complex, read: Complex, least_decay: float
) -> tuple[Complex, Complex, Complex]:
    """Without the states that decay too slowly to be anything but noise. Some would grow."""
    if not len(step):
        return step, write, read
    form, basis, count = linalg.schur(
        step, "complex", sort=lambda z: abs(z) < math.exp(-least_decay)
    )
    write, read = basis.conj().T @ write, read @ basis
    if 0 < count < len(step):
        own, shared, others = form[:count, :count], form[:count, count:], form[count:, count:]
        write[:count] += linalg.solve_sylvester(own, -others, shared) @ write[count:]
    return form[:count, :count], write[:count], read[:, :count]


def _misfit(
    rest: Callable[[np.ndarray], Complex],
    step: Complex,
    write: Complex,
    read: Complex,
    longest: int,
) -> float:
    """The largest error at the lags 1 + 2^j and 1 + 3 2^j, few of which were sampled."""
    q, fitted, power = [1], [read @ write], step
    while (lag := 2 ** (len(q) // 2)) <= longest:
        square, onward = power @ power, power @ write
        q += [1 + lag, 1 + 3 * lag]
        fitted += [read @ onward, read @ (square @ onward)]
        power = square
    return float(np.abs(rest(np.array(q)) - fitted).max())
