"""The waves that a stack of infinite rows guides: the zeros of its determinant in the phase.

The phase is written as ks cos ψ. In ψ the matrix is smooth through the light line, ψ = 0, so a
mode is found however weakly it is bound.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..types import Complex
from ..waves.multipoles import with_order
from .phase import Phase, grazing_wave
from .stack import Stack

# A mode that loses more than this for each cylinder is gone within a few dozen, and is not listed.
MOST_DECAY = 0.1
# At its cut-off a mode is a double zero, which an error of 1e-8 in k moves by about this much.
CUT_OFF = 1e-4
SUBSPACE = 8
# The scan keeps the orders whose T-matrix is above this.
SCAN_STRENGTH = 1e-5


@dataclass(frozen=True)
class Mode:
    """`phase` is that of the wave which carries energy along the rows' direction.

    Away from the rows it falls as exp(-binding |y|/s); `binding` is 0 if it leaks. `parity` is 1 or
    -1 if it is even or odd about the stack's middle line, and 0 if the stack has no such line.
    """

    phase: complex
    binding: float
    parity: int


def guided_modes(stack: Stack, leaky: bool = True) -> list[Mode]:
    """The bound modes, and unless told otherwise the `leaky` ones."""
    strong = np.flatnonzero(
        np.abs(stack.t).max(axis=0)[stack.order :] > SCAN_STRENGTH * np.abs(stack.t).max()
    )
    if not len(strong):
        return []
    coarse = replace(stack, t=with_order(stack.t, min(stack.order, int(strong[-1]) + 2)))
    zeros: list[complex] = []
    for seed in _seeds(coarse, leaky):
        psi = _polished(coarse, seed)
        if psi is not None and all(abs(psi - known) > 1e-9 * abs(psi) for known in zeros):
            zeros.append(psi)
    if coarse.order < stack.order:
        zeros = list(filter(None, (_polished(stack, psi) for psi in zeros)))
    modes: list[Mode] = []
    for mode in filter(None, (_mode(stack, psi) for psi in zeros)):
        # Both directions of travel are zeros, and near a cut-off they meet.
        reach = CUT_OFF if abs(abs(mode.phase) - math.pi) < CUT_OFF else 1e-9
        if not any(
            m.parity == mode.parity
            and abs(m.phase - mode.phase) < reach
            and abs(m.binding - mode.binding) <= 10 * reach * m.binding
            for m in modes
        ):
            modes.append(mode)
    return sorted(modes, key=lambda mode: (mode.phase.imag > 0, -abs(mode.phase.real)))


def _phase(ks: float, psi: complex) -> Phase:
    return Phase(ks, 2 * ks * cmath.sin(psi / 2) ** 2, 2 * ks * cmath.cos(psi / 2) ** 2)


def _matrices(stack: Stack, angles: Sequence[complex]) -> Complex:
    """As `Stack.matrices`, but with the wave along the rows always an unknown of its own."""
    phases = [_phase(stack.ks, psi) for psi in angles]
    matrices, size = stack.matrices(phases), stack.t.size
    local = stack.response.scale * grazing_wave(stack.ks, stack.offsets, stack.order, 1)[:, ::-1]
    local = local.ravel()
    for psi, phase, matrix in zip(angles, phases, matrices, strict=True):
        if phase.strength:
            matrix[:size, :size] -= phase.strength * np.outer(
                matrix[:size, size], matrix[size, :size]
            )
            matrix[size], matrix[:, size], matrix[size, size] = 0, 0, 1
        own = 2 / (stack.ks * cmath.sin(psi))
        if not (phase.opposite.strength and abs(psi) < 0.1):
            matrix[:size, :size] += (own - phase.opposite.strength) * np.outer(local, local.conj())
        matrix[:size, -1], matrix[-1, :size], matrix[-1, -1] = -local, -local.conj(), 1 / own
    return matrices


def _steps(stack: Stack, angles: Sequence[complex]) -> list[Complex]:
    """From each ψ, the steps to the zeros of the matrix's tangent."""
    nudges = [1e-6 * cmath.exp(0.25j * math.pi) * max(abs(psi), 1e-2) for psi in angles]
    here, there = np.split(_matrices(stack, [*angles, *np.add(angles, nudges)]), 2)
    steps: list[Complex] = []
    for matrix, nudged, nudge in zip(here, there, nudges, strict=True):
        try:
            ratio = np.linalg.solve(matrix, nudged - matrix)
            if len(angles) == 1 and len(ratio) > SUBSPACE:
                # Close to a zero, only the few largest eigenvalues matter.
                basis = np.exp(1j * np.outer(np.arange(len(ratio)) ** 2.0, 1 + np.arange(SUBSPACE)))
                for _ in range(6):
                    basis = np.linalg.qr(ratio @ basis)[0]
                ratio = basis.conj().T @ ratio @ basis
            rates = np.linalg.eigvals(ratio)
        except np.linalg.LinAlgError:
            rates = np.array([1e300])
        steps.append(np.asarray(-nudge / rates[np.abs(rates) > 1e-30], dtype=complex))
    return steps


def _seeds(stack: Stack, leaky: bool) -> list[complex]:
    """From a scan of the real phases, fine enough for the waves that cross the stack."""
    ks = stack.ks
    count = 24 + math.ceil(2 * ks * float(np.ptp(stack.offsets.imag)))
    fractions = (np.arange(count) + 0.5) / count
    last = math.acos(1 - min(math.tau / ks, 1) if ks < math.pi else 1 - math.tau / ks)
    legs = [last, 1j * math.acosh(math.pi / ks)] if ks < math.pi else [last]
    seeds: list[complex] = []
    for leg in legs if leaky else legs[1:]:
        angles = [*(leg * fractions), leg * 1e-2 / count, leg * 1e-5]
        for psi, steps in zip(angles, _steps(stack, angles), strict=True):
            slack = MOST_DECAY / max(abs(ks * cmath.sin(psi)), 0.3)
            near = (np.abs((steps / leg).real) < 1.5 / count) & (
                np.abs((steps / leg).imag * leg) < 2 * slack
            )
            seeds += (psi + steps[near]).tolist()
    return seeds


def _polished(stack: Stack, psi: complex) -> complex | None:
    last = math.inf
    for _ in range(60):
        # Below this line in ψ lie solutions that grow away from the rows, and are not waves.
        if psi.real + psi.imag <= 0 or abs(stack.ks * cmath.cos(psi)) > stack.ks + math.tau:
            return None
        steps = _steps(stack, [psi])[0]
        if not len(steps) or abs((stack.ks * cmath.cos(psi)).imag) > 5 * MOST_DECAY:
            return None
        step = complex(steps[np.abs(steps).argmin()])
        if abs(step) < 1e-14 * abs(psi) or (last <= abs(step) < 1e-7 * abs(psi)):
            return psi
        psi, last = psi + step, abs(step)
    return None


def _mode(stack: Stack, psi: complex) -> Mode | None:
    phase = _phase(stack.ks, psi)
    value, orders = phase.value, phase.orders(math.tau)
    is_bound = (
        abs(value.real) >= stack.ks * (1 - 1e-15)
        and psi.imag > abs(psi.real)
        and stack.ks < math.pi
    )
    is_lossless = bool(
        (np.abs(stack.t.real + np.abs(stack.t) ** 2) <= 1e-12 * np.abs(stack.t)).all()
    )
    if abs(value.imag) > MOST_DECAY or (is_bound and is_lossless and abs(value.imag) > CUT_OFF):
        return None
    matrix = _matrices(stack, [psi])[0]
    left, _, right = np.linalg.svd(matrix)
    decay = value.imag
    if is_bound and is_lossless:
        # A little loss makes a wave decay in the direction in which it carries energy.
        lossy = replace(
            stack, t=stack.t / (1 - 1e-3 * stack.t / np.maximum(np.abs(stack.t), 1e-300))
        )
        nudge = 1e-6j * max(abs(psi), 1e-2)
        by_loss, by_phase = (
            left[:, -1].conj() @ (other - matrix) @ right[-1].conj()
            for other in (_matrices(lossy, [psi])[0], _matrices(stack, [psi + nudge])[0])
        )
        decay = (stack.ks * cmath.sin(psi) * by_loss / by_phase * nudge).imag
        value = complex(value.real)
    if decay < 0:
        if stack.ks >= math.pi:
            return None
        value = -value
    if abs(abs(value) - math.pi) < CUT_OFF:
        value = complex(abs(value))
    binding = float(orders.across.imag.min()) if is_bound else 0.0
    return Mode(value, binding, _parity(stack, right[-1, :-2].conj().reshape(stack.t.shape)))


def _parity(stack: Stack, shape: Complex) -> int:
    offsets = stack.offsets
    mirrored = offsets.conj() + 1j * (offsets.imag.min() + offsets.imag.max())
    partners = np.abs(mirrored[:, None] - offsets).argmin(axis=1)
    if np.abs(offsets[partners] - mirrored).max() > 1e-9 or (stack.t[partners] != stack.t).any():
        return 0
    image = shape[partners, ::-1] * (-1.0) ** np.arange(-stack.order, stack.order + 1)
    overlap = np.vdot(shape, image).real / np.vdot(shape, shape).real
    return int(np.sign(overlap)) if abs(overlap) > 0.9 else 0
