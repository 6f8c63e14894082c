"""The guided modes of a scenario, and how strongly a solution launches them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..checks import positive
from ..errors import InputError, warn
from ..numerics.periodic.modes import Mode, guided_modes
from ..numerics.periodic.stack import Stack
from ..numerics.periodic.tail import MEASURED_DECAY, SHORTEST, Launched, mode_amplitudes
from ..numerics.sums.taper import taper
from ..numerics.threads import one_blas_thread
from ..numerics.types import Complex
from ..numerics.waves.multipoles import with_order
from ..problem.scenario import Scenario, require_lossless_host
from ..problem.waves.guided_wave import SYMMETRIES
from ..problem.waves.plane_wave import PlaneWave
from .frames import frame
from .scattered import ScatteredWaves

if TYPE_CHECKING:
    import pandas as pd

# The error on the boundaries for which the order is chosen. Phases are then right to its square.
MODE_ERROR = 1e-7
# Beyond this decay for each cylinder, the sums along a row lose their digits.
MOST_SOUGHT_DECAY = 2.0
# Two waves along an array are told apart to 1e-12 once their phases part by this many radians.
PARTING = 120.0
# Newton's method leaves no more than this error in the phase of a mode.
PHASE_ERROR = 1e-13
NO_MODES = "guided modes are not sought"


def stacks_of(scenario: Scenario) -> list[tuple[list[int], Stack]]:
    """At an order that is high enough for their modes."""
    require_lossless_host(scenario, NO_MODES)
    is_real = scenario.model == "cylinders"
    return scenario.stacks(scenario.multipole_order(MODE_ERROR) if is_real else None)


def stack_modes(
    scenario: Scenario, decay: float | None = None
) -> list[tuple[list[int], Stack, list[Mode]]]:
    if decay is not None and positive("decay", decay) > MOST_SOUGHT_DECAY:
        raise InputError(f"decay = {decay:g}: the limit is {MOST_SOUGHT_DECAY:g} for each cylinder")
    found: list[tuple[list[int], Stack, list[Mode]]] = []
    for own, stack in stacks_of(scenario):
        alike = [modes for _, other, modes in found if stack.is_like(other)]
        with one_blas_thread():
            found.append((own, stack, alike[0] if alike else guided_modes(stack, decay=decay)))
    return found


def mode_table(
    scenario: Scenario, decay: float | None = None, once: bool = False
) -> "pd.DataFrame":
    """A stack's modes are listed for each of its arrays; or `once`, under the first."""
    rows = []
    for members, stack, modes in stack_modes(scenario, decay):
        numbers = np.cumsum([mode.carries_power for mode in modes]) - 1
        rows += [
            [
                j,
                mode.phase,
                mode.kind,
                SYMMETRIES[mode.parity],
                mode.binding / abs(stack.step),
                number if mode.carries_power else None,
                propagation_length(stack, mode),
            ]
            for j in members[: 1 if once else None]
            for number, mode in zip(numbers, modes, strict=True)
        ]
    kinds = {"array": int, "phase": complex, "kind": str, "symmetry": str, "binding": float}
    return _with_real_phases(frame(rows, {**kinds, "mode": "Int64", "length": float}))


def guided_wave_table(waves: Sequence[Launched]) -> "pd.DataFrame":
    rows = []
    for wave in waves:
        shapes = with_order(wave.stack.in_plane(wave.mode.wave.amplitudes), 1)
        for j, (_, monopole, dipole) in zip(wave.members, shapes, strict=True):
            error = wave.error * np.abs(wave.mode.wave.amplitudes).max()
            amplitudes = wave.amplitude * monopole, wave.amplitude * dipole
            length = propagation_length(wave.stack, wave.mode)
            rows.append([j, wave.mode.phase, *amplitudes, error, launched_power(wave)[0], length])
    kinds = {"array": int, "phase": complex, "amplitude": complex, "dipole": complex}
    return _with_real_phases(
        frame(rows, kinds | dict.fromkeys(("error", "power", "length"), float))
    )


def propagation_length(stack: Stack, mode: Mode) -> float:
    """The distance over which the mode's power falls by the factor e."""
    return abs(stack.step) / (2 * mode.phase.imag) if mode.phase.imag > 0 else math.inf


def launched_power(wave: Launched) -> tuple[float, float]:
    """The power that goes into a mode, and its error. One that decays leaves a geometric series in
    the scatterers. Where the decay is too slight to divide by, that sum is the mode's own flux."""
    mode, size, rounding = wave.mode, abs(wave.amplitude), 0.0
    if mode.carries_power:
        unit = 1.0
    elif mode.flux:
        unit, rounding = mode.flux, mode.phase.imag
    elif wave.stack.is_lossless or not mode.phase.imag > 0:
        unit = 0.0
    else:
        in_cell = 4 / wave.stack.k * wave.stack.response.absorbed(mode.wave.amplitudes).sum()
        unit, rounding = in_cell / -math.expm1(-2 * mode.phase.imag), PHASE_ERROR / mode.phase.imag
    error = wave.error * (2 * size + wave.error) + rounding * size**2
    return float(unit * size**2), float(abs(unit) * error)


def _with_real_phases(table: "pd.DataFrame") -> "pd.DataFrame":
    """In the order of the arrays; and with real phases, if none decays."""
    phases = table.phase.to_numpy()
    table = table if phases.imag.any() else table.assign(phase=phases.real)
    return table.sort_values("array", kind="stable", ignore_index=True)


def launched_waves(solution: ScatteredWaves) -> Sequence[Launched]:
    require_lossless_host(solution.scenario, NO_MODES)
    if solution.launched:
        return solution.launched()
    charges = solution.charges()
    return _fitted(
        solution.scenario, solution.tails or (lambda count: charges), bool(solution.tails)
    )


def _fitted(
    scenario: Scenario, tails: Callable[[int], Sequence[Complex]], has_no_bloch_waves: bool
) -> list[Launched]:
    """For a solver that does not know its modes: they are fitted to its multipoles."""
    found = []
    for members, stack, modes in stack_modes(scenario):
        others = [stack.ks]
        if isinstance(wave := scenario.incident, PlaneWave) and not has_no_bloch_waves:
            others.append(-stack.ks * math.cos(stack.direction - wave.angle))
        needs = [_length(mode.phase, others) for mode in modes]
        charges = tails(math.ceil(max(needs))) if modes else []
        for i, (mode, need) in enumerate(zip(modes, needs, strict=True)):
            held = min(len(charges[j]) for j in members)
            count = min(held, math.ceil(need)) if mode.phase.imag else held
            values = np.stack([charges[j][:count] for j in members], axis=1)
            fit, check = (
                _fit(stack, modes, values[:last])[i] for last in (count, max(1, 4 * count // 5))
            )
            error = abs(fit - check)
            if count < need:
                error = max(error, abs(fit))
                warn(
                    f"array {members[0]}: {held} cylinders cannot tell the mode of phase "
                    f"{mode.phase.real:.6g} from the other waves; about {need:.0f} are needed"
                )
            # It has only those multipoles that the solver has.
            kept = with_order(with_order(mode.wave.amplitudes, values.shape[2] // 2), stack.order)
            shown = replace(mode, wave=replace(mode.wave, amplitudes=kept))
            found.append(Launched(members, stack, shown, fit, error))
    return found


def _length(phase: complex, others: list[float]) -> float:
    gap = min(abs(math.remainder(phase.real - other, math.tau)) for other in others)
    resolved = PARTING / max(gap, 1e-12) / 0.6 + SHORTEST
    return min(resolved, max(MEASURED_DECAY / phase.imag, SHORTEST)) if phase.imag > 0 else resolved


def _fit(stack: Stack, modes: list[Mode], values: Complex) -> Complex:
    """From the last three quarters, under a smooth bump that filters out other waves."""
    q = np.arange(len(values) // 4, len(values))
    fall = taper(len(q) + 1, 0, min(28, 2 + len(q) / 8))
    root = np.sqrt(np.maximum(-np.diff(fall), 0))[:, None]
    waves = root * np.exp(1j * np.outer(q, [mode.phase for mode in modes]))
    shapes = np.array([stack.in_plane(mode.wave.amplitudes) for mode in modes])
    shapes = with_order(shapes, values.shape[2] // 2).reshape(len(modes), -1)
    return mode_amplitudes(waves, shapes, root * values[q].reshape(len(q), -1))
