"""Bloch waves across the lattice that is made by repeating one infinite row."""

import numpy as np
from scipy import linalg

from .phase import Phase
from .stack import Stack

# Evanescent orders that fall by more than exp(-FADE) from one row to the next are left out.
FADE, MOST_ORDERS = 40.0, 40


def lattice_phase(row: Stack, shift: complex, phase: Phase) -> complex:
    """q d for the least damped wave, where rows are d apart and the field grows by exp(iqd) a row.

    `shift` leads from one row to the next, in spacings, with the rows along the real axis. The real
    part lies in [0, π], and the imaginary part is positive in a stop band.
    """
    depth = abs(shift.imag)
    orders = phase.orders(min(FADE / depth, MOST_ORDERS * np.pi))
    # Each plane wave is measured half a shift before or after the row, where it is largest.
    half = np.exp(0.5j * orders.across * depth)
    slide = np.exp(1j * (orders.along - phase.value) * shift.real * np.sign(shift.imag))
    waves = row.respond((-1j * np.log(orders.turn)).tolist())
    onwards, back = (
        np.transpose([row.radiated(w, orders, side) for w in waves]) for side in (1, -1)
    )
    identity, zero = np.eye(len(half)), np.zeros((len(half),) * 2)
    transmitted, reflected = (half[:, None] * part * half for part in (onwards + identity, back))
    factors = linalg.eigvals(
        np.block([[slide[:, None] * transmitted, zero], [-reflected, identity]]),
        np.block([[identity, -slide[:, None] * reflected / slide], [zero, transmitted / slide]]),
    )
    logs = np.log(factors[np.isfinite(factors) & (factors != 0)])
    least = logs[np.abs(logs.real).argmin()]
    return complex(abs(least.imag), abs(least.real) if abs(least.real) > 1e-9 else 0)
