"""The plane, guided and Bloch waves of a scenario or a solution, as tables."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Unsupported, quietly, warn
from ..numerics.periodic import modes
from ..numerics.periodic.lattice import lattice_phase
from ..numerics.periodic.phase import Phase
from ..numerics.periodic.stack import BlochWave, Stack
from ..numerics.sums.taper import taper
from ..numerics.types import Complex
from ..problem.incident import PlaneWave
from ..problem.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

# The error on the boundaries for which the order is chosen. Phases are then right to its square.
MODE_ERROR = 1e-7
# Two waves along an array are told apart to 1e-12 once their phases part by this many radians.
PARTING = 120.0
# A leaky wave is fitted until it has decayed by exp(-this). Further out the tip's wave hides it.
FITTED_DECAY = 12.0
_SYMMETRIES = {1: "even", -1: "odd", 0: "none"}


def _frame(rows: Sequence[tuple[object, ...]], kinds: dict[str, type]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _stacks(scenario: Scenario) -> list[tuple[list[int], Stack]]:
    is_real = scenario.model == "cylinders"
    return scenario.stacks(scenario.multipole_order(MODE_ERROR) if is_real else None)


def _modes(scenario: Scenario) -> list[tuple[int, modes.Mode]]:
    """With the number of each array that carries it."""
    found = [(members, modes.guided_modes(stack)) for members, stack in _stacks(scenario)]
    pairs = [(j, mode) for members, own in found for j in members for mode in own]
    return sorted(pairs, key=lambda pair: pair[0])


def mode_table(scenario: Scenario) -> "pd.DataFrame":
    rows = [
        (
            j,
            m.phase,
            "bound" if m.binding else "leaky",
            _SYMMETRIES[m.parity],
            m.binding / scenario.rows[j].spacing,
        )
        for j, m in _modes(scenario)
    ]
    phase = complex if any(row[1].imag for row in rows) else float
    rows = [(j, value if phase is complex else value.real, *rest) for j, value, *rest in rows]  # type: ignore[misc]
    return _frame(
        rows, {"array": int, "phase": phase, "kind": str, "symmetry": str, "binding": float}
    )


def guided_wave_table(
    scenario: Scenario, tails: Callable[[int], Sequence[Complex]], has_no_bloch_waves: bool
) -> "pd.DataFrame":
    """Each mode is fitted to the multipoles under a smooth bump, which filters out other waves."""
    table, rows = mode_table(scenario), []
    needs = {}
    for j, own in table.groupby("array"):
        array = scenario.rows[j]
        ks = scenario.k * array.spacing
        others = [ks]
        if isinstance(wave := scenario.incident, PlaneWave) and not has_no_bloch_waves:
            others.append(-ks * math.cos(array.direction - wave.angle))
        needs[j] = [_length(phase, others) for phase in own.phase]
    charges = tails(math.ceil(max(map(max, needs.values())))) if needs else []
    for j, own in table.groupby("array"):
        phases, values = own.phase.to_numpy(complex), charges[j]
        for i, need in enumerate(needs[j]):
            count = min(len(values), math.ceil(max(need, len(values) * (not phases[i].imag))))
            fit, check = (
                _fit(values[:last], phases)[i] for last in (count, max(1, 4 * count // 5))
            )
            error = float(np.abs(fit - check).max())
            if count < need:
                error = max(error, float(np.abs(fit).max()))
                warn(
                    f"array {j}: {len(values)} cylinders cannot tell the mode of phase "
                    f"{phases[i].real:.6g} from the other waves; about {need:.0f} are needed"
                )
            middle = len(fit) // 2
            rows.append(
                (j, own.phase.iloc[i], fit[middle], fit[middle + 1] if middle else 0, error)
            )
    phase = complex if np.iscomplexobj(table.phase) else float
    return _frame(
        rows,
        {"array": int, "phase": phase, "amplitude": complex, "dipole": complex, "error": float},
    )


def _length(phase: complex, others: list[float]) -> float:
    gap = min(abs(math.remainder(phase.real - other, math.tau)) for other in others)
    resolved = PARTING / max(gap, 1e-12) / 0.6 + 100
    return min(resolved, max(FITTED_DECAY / phase.imag, 100)) if phase.imag > 0 else resolved


def _fit(values: Complex, phases: Complex) -> Complex:
    """The amplitude of each phase in each multipole, from the last three quarters of the values."""
    q = np.arange(len(values) // 4, len(values))
    fall = taper(len(q) + 1, 0, min(28, 2 + len(q) / 8))
    root = np.sqrt(np.maximum(-np.diff(fall), 0))[:, None]
    waves = root * np.exp(1j * np.outer(q, phases))
    return np.asarray(np.linalg.lstsq(waves, root * values[q], rcond=1e-13)[0])


def plane_wave_table(bloch: Sequence[tuple[Stack, Sequence[BlochWave]]]) -> "pd.DataFrame":
    sectors: list[tuple[float, complex, float, float]] = []
    for stack, waves in bloch:
        for wave in waves:
            orders = wave.phase.orders(0)
            angles = 2 * np.arctan2(orders.sine.real, orders.cosine.real)
            for side in (1, -1) if abs(wave.phase.value.imag) < 1e-13 else ():
                for psi, value in zip(angles, stack.radiated(wave, orders, side), strict=True):
                    heading = stack.direction + side * psi
                    shift = (stack.starts[0] * cmath.exp(-1j * heading)).real
                    first = min(stack.direction, heading) % math.tau
                    if psi > 1e-14 and abs(value) > 1e-14:
                        _add_sector(
                            sectors,
                            heading % math.tau,
                            value * cmath.exp(-1j * stack.k * shift),
                            first,
                            first + psi,
                        )
    kinds = {"direction": float, "amplitude": complex, "sector_from": float, "sector_to": float}
    return _frame(sorted(sectors, key=lambda row: (row[0], row[2])), kinds)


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


def lattice_wavenumber(scenario: Scenario) -> tuple[complex, float]:
    """Across the lattice of the first evenly spaced stack; and the distance between its rows."""
    if not isinstance(wave := scenario.incident, PlaneWave):
        raise Unsupported(
            "the Bloch wavenumber needs a plane wave, which sets the phase along the rows"
        )
    if scenario.self_term == "hankel":
        # That term does not quite conserve energy, and would make every band slightly complex.
        with quietly():
            scenario = replace(scenario, self_term="t-matrix")
    for _, stack in _stacks(scenario):
        offsets = stack.offsets[np.argsort(stack.offsets.imag)]
        shifts = np.diff(offsets)
        if len(shifts) and shifts[0].imag > 1e-9 and (stack.t == stack.t[0]).all():
            uneven = shifts - shifts[0]
            if np.abs(uneven - np.round(uneven.real)).max() < 1e-9:
                row = Stack(stack.k, stack.step, stack.starts[:1], stack.t[:1])
                phase = Phase.of_wave(stack.ks, wave.angle + math.pi - stack.direction)
                depth = float(shifts[0].imag * abs(stack.step))
                return lattice_phase(row, complex(shifts[0]), phase) / depth, depth
    raise Unsupported(
        "the Bloch wavenumber needs two or more like rows, parallel and evenly spaced"
    )


def resonance_table(scenario: Scenario) -> "pd.DataFrame":
    """Where an order of the incident wave runs along an array towards its tip: the angles at this
    k, and the wavenumbers up to twice this k, or else the first, at this angle."""
    rows: list[tuple[object, ...]] = []
    for j, array in scenario.semi_infinite.items():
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
    return _frame(rows, {"array": int, "order": int, "varied": str, "k": float, "angle": float})


def shadow_boundaries(scenario: Scenario) -> list[float]:
    """The directions of the stronger plane waves that the semi-infinite arrays send out."""
    stacks = _stacks(scenario)
    traced = scenario.incident.bloch_waves(stacks, 1e-2, 50).waves
    waves = plane_wave_table([(stack, own) for (_, stack), own in zip(stacks, traced, strict=True)])
    return sorted(set(waves.direction[waves.amplitude.abs() > 1e-2].round(9)))
