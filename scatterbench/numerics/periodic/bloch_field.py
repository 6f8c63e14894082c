"""The field that Bloch waves on a stack radiate, from its half rows or from its whole rows."""

from collections.abc import Sequence

import numpy as np

from ..sums.partition import equal_steps
from ..sums.row import Row
from ..types import EPS, Complex, Real
from ..waves.hankel import as_complex, chunks
from ..waves.multipoles import lags, powers
from .half_row import RowSums
from .phase import grazing_wave
from .stack import BlochWave, Stack

# Entries of the sums held at once.
ENTRIES_AT_ONCE = 1 << 21
# Waves are taken this many at a time, so that the tables of their orders stay in cache.
WAVES_AT_ONCE = 256
#: Points; a row; or a row with the indices of those of its cylinders that are wanted.
Targets = Real | Row | tuple[Row, np.ndarray]


def bloch_field(
    stack: Stack,
    waves: Sequence[BlochWave],
    targets: Sequence[Targets],
    order: int = 0,
    whole: bool = False,
    each: bool = False,
) -> Complex:
    """Compute the field of Bloch waves on a stack, as local coefficients.

    Args:
        stack: The `Stack`, whose rows run from their starts onwards.
        waves: A list of `BlochWave`.
        targets: Each is points of shape (count, 2), a `Row`, or a row with the indices wanted on
            it.
        order: The highest order M of the local coefficients.
        whole: Whether the rows run both ways.
        each: Whether to keep the waves apart, along a new first axis.

    Returns:
        The coefficients of J_m(kr) exp(imθ) about all the targets, in the shape (points, 2M + 1).
    """
    places = [
        [*map(np.concatenate, zip(*(_local(t, start, stack.step) for t in targets), strict=True))]
        for start in stack.starts
    ]
    field = _grazing_part(stack, waves, np.add(*places[0]), order, whole, each)
    where = lags(order, stack.order)
    for some in chunks(len(waves), 1, WAVES_AT_ONCE):
        sums = RowSums([wave.phase for wave in waves[some]], order + stack.order)
        amplitudes = np.array([wave.amplitudes for wave in waves[some]])
        for row, (cells, offsets) in enumerate(places):
            if not amplitudes[:, row].any():
                continue
            weights = np.zeros((len(amplitudes), where.max() + 1, len(where)), dtype=complex)
            weights[:, where, np.arange(len(where))[:, None]] = amplitudes[:, row, None]
            for part in chunks(len(cells), weights[..., 0].size, ENTRIES_AT_ONCE):
                values = (sums.whole if whole else sums.half)(cells[part], offsets[part]) @ weights
                if each:
                    field[some, part] += values
                else:
                    field[0, part] += values.sum(axis=0)
    field = field if each else field[0]
    return np.asarray(field * powers(np.array(abs(stack.step) / stack.step), order))


def _grazing_part(
    stack: Stack, waves: Sequence[BlochWave], z: Complex, order: int, whole: bool, each: bool
) -> Complex:
    values = np.array([[wave.against, wave.along * whole] for wave in waves])
    values = values if each else values.sum(axis=0, keepdims=True)
    field = np.zeros((len(values), len(z), 2 * order + 1), dtype=complex)
    for sense, column in zip((-1, 1), values.T, strict=True):
        if column.any():
            field += column[:, None, None] * grazing_wave(stack.ks, z, order, sense)[:, ::-1]
    return field


def _local(target: Targets, start: complex, step: complex) -> tuple[np.ndarray, Complex]:
    """Whole spacings along the row, and the rest. A row of equal step has one rest for all."""
    if isinstance(target, np.ndarray):
        return np.zeros(len(target)), (as_complex(target) - start) / step
    row, indices = (target, np.arange(target.count)) if isinstance(target, Row) else target
    offset = (row.start - start) / step
    if not (sense := equal_steps(row, Row(start, step, 1))):
        return np.zeros(len(indices)), (row.start + indices * row.step - start) / step
    # Far along the row itself, rounding must not part a cylinder from its own centre.
    if abs(offset - round(offset.real)) < 8 * EPS * (abs(offset) + abs(start / step)):
        offset = complex(round(offset.real))
    return sense * indices, np.full(len(indices), offset)


def bloch_pattern(stack: Stack, waves: Sequence[BlochWave], angles: Real) -> Complex:
    """Compute the far field of Bloch waves on a semi-infinite stack.

    Args:
        stack, waves: As for `bloch_field`.
        angles: The directions θ, in radians.

    Returns:
        Their part of g(θ), whose poles are the shadow boundaries.
    """
    turn, pattern = angles - stack.direction, np.zeros(len(angles), dtype=complex)
    shifts = np.exp(-1j * stack.k * (np.exp(-1j * angles)[:, None] * stack.starts).real)
    factors = powers(-1j * np.exp(1j * turn), stack.order)
    cell = (shifts[:, :, None] * factors[:, None]).reshape(len(angles), stack.response.scale.size)
    is_behind = (np.cos(turn) < 0)[:, None]
    lag = np.where(is_behind, -(np.cos(turn[:, None] / 2) ** 2), np.sin(turn[:, None] / 2) ** 2)
    for part in chunks(len(waves), len(angles)):
        ahead, behind = np.array([[w.phase.ahead, w.phase.behind] for w in waves[part]]).T
        series = -np.expm1(1j * (np.where(is_behind, behind, -ahead) + 2 * stack.ks * lag))
        sent = cell @ np.array([wave.amplitudes.ravel() for wave in waves[part]]).T
        pattern += (sent / np.where(series == 0, 1e-300, series)).sum(axis=1)
    return pattern
