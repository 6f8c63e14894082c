"""The plane waves that semi-infinite arrays send out, and the resonances of those waves."""

import cmath
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.periodic.phase import Phase
from ..numerics.periodic.stack import BlochWave, Stack
from ..problem.scenario import Scenario
from ..problem.waves.plane_wave import PlaneWave
from .frames import frame
from .guided import stacks_of

if TYPE_CHECKING:
    import pandas as pd


# An order is not sent out if the parts that make it up cancel to this share of the Bloch wave.
CANCELLED = 1e-12
# A Bloch wave below this is rounding error, as on a row that is made of the host's own fluid.
FAINTEST = 1e-14


def _size(wave: BlochWave) -> float:
    return float(max(np.abs(wave.amplitudes).max(), abs(wave.along), abs(wave.against)))


def scatters_for_ever(
    scenario: Scenario, bloch: Sequence[tuple[Stack, Sequence[BlochWave]]]
) -> bool:
    """Whether a plane wave is scattered all along some array, so that the power is infinite.

    That is so even if it meets the array head on, when the scattered wave fills no sector.
    """
    is_lit = any(_size(wave) > FAINTEST for _, waves in bloch for wave in waves)
    return is_lit and isinstance(scenario.incident, PlaneWave)


def _is_undamped(phase: Phase) -> bool:
    """To rounding. The waves that make up a beam decay as slowly as they graze."""
    return abs(phase.behind.imag) <= min(1e-13, 1e-3 * abs(phase.behind))


def plane_wave_table(bloch: Sequence[tuple[Stack, Sequence[BlochWave]]]) -> "pd.DataFrame":
    sectors: list[tuple[float, complex, float, float]] = []
    for stack, waves in bloch:
        for wave in waves:
            orders = wave.phase.orders(0)
            angles = 2 * np.arctan2(orders.sine.real, orders.cosine.real)
            for side in (1, -1) if _is_undamped(wave.phase) else ():
                for psi, value in zip(angles, stack.radiated(wave, orders, side), strict=True):
                    heading = stack.direction + side * psi
                    shift = (stack.starts[0] * cmath.exp(-1j * heading)).real
                    first = min(stack.direction, heading) % math.tau
                    if psi > 1e-14 and abs(value) > CANCELLED * _size(wave) > CANCELLED * FAINTEST:
                        _add_sector(
                            sectors,
                            heading % math.tau,
                            value * cmath.exp(-1j * stack.k * shift),
                            first,
                            first + psi,
                        )
    kinds = {"direction": float, "amplitude": complex, "sector_from": float, "sector_to": float}
    return frame(sorted(sectors, key=lambda row: (row[0], row[2])), kinds)


def _add_sector(
    sectors: list[tuple[float, complex, float, float]],
    heading: float,
    value: complex,
    first: float,
    last: float,
) -> None:
    """The two halves of an infinite row send one wave into sectors that adjoin."""

    def same(a: float, b: float) -> bool:
        return abs(math.remainder(a - b, math.tau)) < 1e-10

    for i, (direction, amplitude, start, stop) in enumerate(sectors):
        if (
            same(direction, heading)
            and abs(amplitude - value) < 1e-9
            and (same(stop, first) or same(last, start))
        ):
            origin = start if same(stop, first) else first
            sectors[i] = direction, amplitude, origin, origin + (stop - start) + (last - first)
            return
    sectors.append((heading, value, first, last))


def resonance_table(scenario: Scenario) -> "pd.DataFrame":
    """Where an order of the incident wave runs along an array towards its tip: the angles at this
    k, and the wavenumbers up to twice this k, or else the first, at this angle. A stack is listed
    once, under its first array."""
    rows: list[tuple[object, ...]] = []
    for (j, *_), _ in scenario.stacks(None):
        array = scenario.rows[j]
        if isinstance(wave := scenario.incident, PlaneWave):
            ks = wave.k * array.spacing
            for order in range(math.floor(ks / math.pi) + 1):
                turn = math.acos(max(1 - math.tau * order / ks, -1))
                angles = {(array.direction + side * turn) % math.tau for side in (1, -1)}
                rows += [(j, order, "angle", wave.k, angle) for angle in sorted(angles)]
            if (gap := 1 - math.cos(array.direction - wave.angle)) > 1e-12:
                first = math.tau / (array.spacing * gap)
                rows += [
                    (j, m, "k", m * first, wave.angle)
                    for m in range(1, max(1, int(2 * wave.k / first)) + 1)
                ]
    return frame(rows, {"array": int, "order": int, "varied": str, "k": float, "angle": float})


def shadow_boundaries(scenario: Scenario) -> list[float]:
    """The directions of the stronger plane waves that the semi-infinite arrays send out."""
    if not isinstance(scenario.incident, PlaneWave):
        return []
    stacks = stacks_of(scenario)
    traced = scenario.incident.bloch_waves(stacks, 1e-2, 50).waves
    waves = plane_wave_table([(stack, own) for (_, stack), own in zip(stacks, traced, strict=True)])
    return sorted(set(waves.direction[waves.amplitude.abs() > 1e-2].round(9)))
