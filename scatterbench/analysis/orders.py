"""What infinite rows reflect and transmit of a plane wave, in each diffraction order."""

import cmath
import math
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Unsupported
from ..numerics.periodic.stack import BlochWave, Stack
from ..numerics.types import EPS
from ..problem.scenario import Scenario, require_lossless_host
from ..problem.waves.plane_wave import PlaneWave
from .frames import frame
from .scattered import ScatteredWaves

if TYPE_CHECKING:
    import pandas as pd

# A wave within this many radians of the rows runs along them, to rounding.
ALONG_THE_ROWS = 1e-14
# An amplitude or a power is a sum over a cell, whose rounding is no more than this share of 1.
ROUNDING = 200 * EPS
# An order that magnifies the multipoles' error by more than this nearly grazes. Their errors then
# cancel in it, and the error of the field is the sharper bound.
NEARLY_GRAZING = 100.0
_COLUMNS = {
    "side": str,
    "order": int,
    "direction": float,
    "amplitude": complex,
    "fraction": float,
    "error": float,
}


def slab_wave(scenario: Scenario) -> PlaneWave:
    """Raise `Unsupported` unless a plane wave crosses infinite rows, in a lossless host."""
    if not isinstance(wave := scenario.incident, PlaneWave):
        raise Unsupported(f"diffraction orders need a plane wave, not a {wave.noun}")
    require_lossless_host(scenario, "no order carries a fixed fraction of the power")
    scenario.infinite_rows("diffraction orders need")
    if abs(math.sin(wave.angle - scenario.rows[0].direction)) < ALONG_THE_ROWS:
        raise Unsupported("the wave runs along the rows, so nothing is reflected or transmitted")
    return wave


def order_table(solution: ScatteredWaves) -> "pd.DataFrame":
    """The table of `Solution.orders`."""
    incident, (stack, wave) = slab_wave(solution.scenario), _bloch_wave(solution)
    orders, heading = wave.phase.orders(0), incident.angle + math.pi - stack.direction
    numbers = np.round((orders.along.real - stack.ks * math.cos(heading)) / math.tau).astype(int)
    flux = np.abs(orders.across.real)
    shares, onwards = flux / flux[numbers == 0], int(math.copysign(1, math.sin(heading)))
    angles = 2 * np.arctan2(orders.sine.real, orders.cosine.real)
    # An order is the sum of a cell's multipoles, times 2/γ.
    errors = 2 / np.abs(orders.across) * _cell_error(solution, wave)
    if errors.max() > NEARLY_GRAZING * _cell_error(solution, wave):
        errors = np.minimum(errors, _field_error(solution, stack))
    errors += ROUNDING * (1 + stack.k * np.abs(stack.starts).max())
    numbers *= round(math.cos(stack.direction - solution.scenario.rows[0].direction))
    rows = []
    for side, sign in (("reflected", -onwards), ("transmitted", onwards)):
        values = stack.radiated(wave, orders, sign)
        for i in np.argsort(numbers).tolist():
            direction = (stack.direction + sign * angles[i]) % math.tau
            to_origin = -stack.k * (stack.starts[0] * cmath.exp(-1j * direction)).real
            amplitude = values[i] * cmath.exp(1j * to_origin) + (sign == onwards and not numbers[i])
            size, error = abs(amplitude), errors[i]
            error *= max(1, shares[i] * (2 * size + error))
            rows.append([side, numbers[i], direction, amplitude, shares[i] * size**2, error])
    return frame(rows, _COLUMNS)


def absorbed_fraction(solution: ScatteredWaves) -> tuple[float, float]:
    """The fraction that stays in the scatterers, from their own multipoles; and its error."""
    scenario, (stack, wave) = solution.scenario, _bloch_wave(solution)
    order = stack.order if solution.multipoles else None
    if all(scenario.is_lossless(array, order) for array in scenario.rows):
        return 0.0, 0.0
    flux = stack.ks * abs(math.sin(slab_wave(scenario).angle - stack.direction))
    fraction = 4 * float(stack.response.absorbed(wave.amplitudes).sum()) / flux
    # It is what the orders lack of 1, so its error is no more than theirs and the imbalance.
    orders = order_table(solution)
    balance = abs(orders.fraction.sum() + fraction - 1)
    return fraction, float(balance + orders.error[orders.fraction > 0].sum(skipna=False))


def _bloch_wave(solution: ScatteredWaves) -> tuple[Stack, BlochWave]:
    """One half of the rows has it all."""
    for stack, waves in solution.bloch:
        if len(waves) == 1:
            return stack, waves[0]
    raise Unsupported("diffraction orders need a solver that gives the Bloch wave of endless rows")


def _cell_error(solution: ScatteredWaves, wave: BlochWave) -> float:
    """The sum of the errors in the multipoles of one cell; NaN if the solver gives none."""
    if solution.estimates is None:
        return math.nan
    return wave.amplitudes.size * max(float(own[0]) for own in solution.estimates)


def _field_error(solution: ScatteredWaves, stack: Stack) -> float:
    """On each side of the rows. The orders are that field's Fourier coefficients."""
    heights = stack.offsets.imag
    places = stack.starts[0] + stack.step * 1j * np.array([heights.min() - 1, heights.max() + 1])
    return float(solution.scattered_field(np.column_stack([places.real, places.imag]))[1].max())
