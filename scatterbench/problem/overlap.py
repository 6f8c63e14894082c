"""Finds overlapping cylinders anywhere along two arrays, without visiting each one."""

import math

from .array import Array

# Beyond this index, rounding moves a centre by more than 1e-4 spacings.
HORIZON = 10**12
# Positions along an array are compared as integers, in this many parts of its spacing.
PARTS = 2**100


def find_overlap(first: Array, second: Array) -> tuple[int, int] | None:
    """Indices of two cylinders, one on each array, that touch or overlap; else None."""
    # In these units the second array's centres are the integers 0 .. last.
    row, other = first.row(0), second.row(0)
    start = (row.start - other.start) / other.step
    turn = first.direction - second.direction
    along, across = (first.spacing / second.spacing * f(turn) for f in (math.cos, math.sin))
    if abs(math.sin(turn)) < 1e-14:
        across = 0.0
    contact = (first.radius + second.radius) / second.spacing * (1 + 1e-12)
    last = (second.count or HORIZON) - 1
    low, high = 0, (first.count or HORIZON) - 1
    low, high = _within(start.imag, across, -contact, contact, low, high)
    low, high = _within(start.real, along, -contact, last + contact, low, high)
    pending = [(low, high)]
    while pending:
        low, high = pending.pop()
        if low > high:
            continue
        ends = start.imag + low * across, start.imag + high * across
        nearest = 0.0 if ends[0] * ends[1] <= 0 else min(map(abs, ends))
        reach = int(math.sqrt(max(contact**2 - nearest**2, 0)) * PARTS)
        step = int(along * PARTS)
        position = int(start.real * PARTS) + low * step
        skip = _first_residue_below(step % PARTS, (position + reach) % PARTS, PARTS, 2 * reach)
        if skip is None or low + skip > high:
            continue
        m, position = low + skip, position + skip * step
        q = min(max((position + PARTS // 2) // PARTS, 0), last)
        if math.hypot((position - q * PARTS) / PARTS, start.imag + m * across) <= contact:
            return m, q
        # A near miss. Shorter ranges have tighter bounds.
        middle = (m + 1 + high) // 2
        pending += [(middle + 1, high), (m + 1, middle)]
    return None


def _within(start: float, step: float, a: float, b: float, low: int, high: int) -> tuple[int, int]:
    """Narrow low .. high to the m with a <= start + m step <= b."""
    if step == 0:
        return (low, high) if a <= start <= b else (1, 0)
    first, last = sorted(min(max((edge - start) / step, -1), HORIZON) for edge in (a, b))
    return max(low, math.ceil(first)), min(high, math.floor(last))


def _first_residue_below(step: int, start: int, modulus: int, bound: int) -> int | None:
    """The least m >= 0 with (start + m step) mod modulus <= bound, by Euclid's descent."""
    if start <= bound:
        return 0
    if step == 0:
        return None
    if 2 * step > modulus:
        return _first_residue_below(modulus - step, (bound - start) % modulus, modulus, bound)
    # A hit can only come just after a wrap, and wrap number w + 1 lands on
    # (start - (w + 1) modulus) mod step.
    wraps = _first_residue_below(-modulus % step, (start - modulus) % step, step, bound)
    return None if wraps is None else -((start - (wraps + 1) * modulus) // step)
