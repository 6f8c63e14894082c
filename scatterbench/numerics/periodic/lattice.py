"""Bloch waves across the lattice that is made by repeating one infinite row."""

import cmath
import math

import numpy as np
from scipy import linalg

from .phase import Phase
from .stack import Stack

# Evanescent orders that fall by more than exp(-FADE) from one row to the next are left out.
FADE, MOST_ORDERS = 40.0, 40
# Waves whose decay differs by less than this are equally damped; and with less they are undamped.
UNDAMPED = 1e-9
# As an order comes to graze the rows, its upward and downward waves become one. The answer is
# smooth there, and is interpolated from phases this far off, as a share of min(ks, 1).
BESIDE_GRAZING = 1e-4


def lattice_phase(row: Stack, shift: complex, phase: Phase) -> complex:
    """q d for the least damped wave, where rows are d apart and the field grows by exp(iqd) a row.

    `shift` leads from one row to the next, in spacings, with the rows along the real axis. The real
    part lies in [0, π], and the imaginary part is positive in a stop band. Of waves that are
    equally damped, it is that with the smallest real part.
    """
    step = BESIDE_GRAZING * min(row.ks, 1)
    if min(abs(phase.ahead), abs(phase.behind)) > step / 4:
        return _least_damped(row, shift, phase)
    near, far = (
        sum(
            cmath.cos(_least_damped(row, shift, Phase.of(row.ks, phase.value + offset)))
            for offset in (distance, -distance)
        )
        for distance in (step, 2 * step)
    )
    return _folded(cmath.acos((4 * near - far) / 6))


def _least_damped(row: Stack, shift: complex, phase: Phase) -> complex:
    depth = abs(shift.imag)
    orders = phase.orders(min(FADE / depth, MOST_ORDERS * np.pi))
    # Each plane wave is measured half a shift before or after the row, where it is largest.
    half = np.exp(0.5j * orders.across * depth)
    slide = np.exp(1j * (orders.along - phase.value) * shift.real * np.sign(shift.imag))
    identity, zero = np.eye(len(half)), np.zeros((len(half),) * 2)
    through, back = {}, {}
    for sense in (1, -1):
        waves = row.respond((-1j * sense * np.log(orders.turn)).tolist())
        onwards, reflected = (
            np.transpose([row.radiated(wave, orders, side) for wave in waves])
            for side in (sense, -sense)
        )
        through[sense] = half[:, None] * (onwards + identity) * half
        back[sense] = half[:, None] * reflected * half
    factors = linalg.eigvals(
        np.block([[slide[:, None] * through[1], zero], [-back[1], identity]]),
        np.block([[identity, -slide[:, None] * back[-1] / slide], [zero, through[-1] / slide]]),
    )
    phases = [_folded(-1j * cmath.log(z)) for z in factors[np.isfinite(factors) & (factors != 0)]]
    least = min(value.imag for value in phases)
    return min((v for v in phases if v.imag <= least + UNDAMPED), key=lambda value: value.real)


def _folded(value: complex) -> complex:
    decay = abs(value.imag)
    turn = abs(math.remainder(value.real, math.tau))
    return complex(*(part if part > UNDAMPED else 0 for part in (turn, decay)))
