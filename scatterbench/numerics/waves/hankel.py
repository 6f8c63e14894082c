"""Outgoing cylindrical waves, evaluated directly."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..casts import as_points, complex_array, real_array
from ..deadline import check_time
from ..types import Complex, Real
from .damped import damped_hankel, damped_hankels

# Temporaries of this many entries stay in cache and bound the memory of every direct sum.
CHUNK = 1 << 17
# A downward recurrence forgets its start within this many orders past the turning point.
MILLER_MARGIN = 16


def chunks(count: int, width: int, size: int = CHUNK) -> Iterator[slice]:
    """Split the rows of a matrix into slices, to bound the memory of work on it.

    Args:
        count: The number of rows.
        width: The number of entries in each row.
        size: About how many entries a slice should hold.

    Returns:
        An iterator of slices.
    """
    rows = max(1, size // max(1, width))
    for first in range(0, count, rows):
        check_time()
        yield slice(first, first + rows)


def hankel0(x: ArrayLike) -> Complex:
    """Evaluate H0, the Hankel function of the first kind and order 0.

    Args:
        x: Real or complex arguments in the first quadrant.

    Returns:
        Complex values in the same shape.
    """
    if np.iscomplexobj(x) and np.any(np.imag(x)):
        return damped_hankel(0, complex_array("x", x))
    x = real_array("x", x)
    value = np.empty(x.shape, dtype=complex)
    value.real = special.j0(x)
    value.imag = special.y0(x)
    return value


def hankel0_apart(x: Real | Complex) -> Complex:
    """H0(x), but 0 at x = 0: a point does not act on itself."""
    value = hankel0(x)
    value[x == 0] = 0
    return value


def as_complex(points: Real) -> Complex:
    """Write points as complex numbers.

    Args:
        points: The points (x, y), in the shape (..., 2).

    Returns:
        The numbers x + iy.
    """
    points = as_points(points)
    return points[..., 0] + 1j * points[..., 1]


def hankel_matrix(k: complex, targets: Real, sources: Real) -> Complex:
    """Evaluate H0(kr) for the distance r between each target and each source.

    Args:
        k: The wavenumber.
        targets, sources: Points (x, y), each in the shape (count, 2).

    Returns:
        A matrix of shape (targets, sources), which is 0 where two points coincide.
    """
    matrix = np.empty((len(targets), len(sources)), dtype=complex)
    to, origin = as_complex(targets), as_complex(sources)
    for rows in chunks(len(to), len(origin)):
        matrix[rows] = hankel0_apart(k * np.abs(to[rows, None] - origin))
    return matrix


def outgoing_waves(k: complex, offsets: Complex, order: int, gain: Real | float = 0) -> Complex:
    """Evaluate the outgoing waves H_n(kr) exp(inθ), for n from -order to order.

    The upward recurrence is stable because the modulus of H_n grows with n.

    Args:
        k: The wavenumber.
        offsets: The complex numbers x + iy = r exp(iθ), from the source. A zero offset gives 0.
        order: The highest order.
        gain: If k is complex, the waves are multiplied by exp(gain), which may undo their damping.

    Returns:
        Complex values, with the orders along a new first axis.
    """
    distance = np.abs(offsets)
    coincident = distance == 0
    distance[coincident] = 1
    x = (k if k.imag else k.real) * distance
    if k.imag:
        lowest = list(damped_hankels([0, 1] if order else [0], k, distance, gain))
    else:
        lowest = [hankel0(x), special.j1(x) + 1j * special.y1(x)] if order else [hankel0(x)]
    below, current = lowest[0], lowest[-1]
    below[coincident] = 0
    if order == 0:
        return below[None]
    waves = np.empty((2 * order + 1, *offsets.shape), dtype=complex)
    waves[order], unit = below, offsets / distance
    current[coincident] = 0
    turn = unit
    for n in range(1, order + 1):
        if n > 1:
            below, current = current, (2 * (n - 1) / x) * current - below
            turn = turn * unit
        waves[order + n] = current * turn
        waves[order - n] = current * turn.conj() if n % 2 == 0 else -current * turn.conj()
    return waves


def regular_waves(k: complex, offsets: Complex, order: int) -> Complex:
    """J_n(kr) exp(inθ), laid out as `outgoing_waves`, by Miller's downward recurrence.

    It runs on the ratios J_n/J_{n-1}, so nothing overflows. 1 = J_0 + 2 Σ J_2n fixes the scale.
    That sum cancels if k is complex, and loses the factor exp(r Im k).
    """
    x = k * np.abs(offsets)
    largest = float(np.abs(x).max(initial=0))
    start = int(max(order, largest) + 10 * largest ** (1 / 3)) + MILLER_MARGIN
    ratios = np.zeros((start + 1, *x.shape), dtype=x.dtype)
    for n in range(start - 1, 0, -1):
        denominator = 2 * n - x * ratios[n + 1]
        ratios[n] = x / np.where(denominator == 0, 1e-30, denominator)
    ratios[0] = 1
    radial = np.cumprod(ratios, axis=0)
    radial = radial[: order + 1] / (1 + 2 * radial[2::2].sum(axis=0))
    m = np.arange(order + 1).reshape(-1, *[1] * x.ndim)
    turns = np.exp(1j * m * np.angle(offsets))
    return np.concatenate([((-1) ** m * radial * turns.conj())[:0:-1], radial * turns])
