"""The waves that a stack of infinite rows guides: the zeros of its matrix in the phase."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import linalg

from ..types import Complex, Real
from ..waves.multipoles import powers
from .phase import Phase
from .stack import BlochWave, Stack
from .strips import Strip, sectors
from .zeros import TOGETHER, Box, Zero, polished, zeros_in

# A mode that loses more than this for each cylinder is gone within a few dozen.
MOST_DECAY = 0.1
# At its cut-off a mode is a double zero, which an error of 1e-8 in k moves by about this much.
CUT_OFF = 1e-4
# Below this decay its sign may be rounding, and the power says which way a mode travels.
UNDAMPED = 1e-9
# An order is not sent out if the parts that make it up cancel to this fraction.
SILENT = 1e-9
# The search covers x up to SEARCHED. Zeros beyond 1 - MIRRORED have their images in it already.
SEARCHED, MIRRORED = 0.6, 0.5537
# The first samples of the contour are this far apart in the phase, for a single row.
SAMPLING = 0.12


@dataclass(frozen=True)
class Mode:
    """A wave that a stack guides, as `guided_modes` finds it.

    Args:
        phase: The radians that it gains at each cylinder, as it carries energy along the rows'
            direction.
        binding: Away from the rows it falls by the factor exp(-binding) in each spacing. This is 0
            if it leaks.
        parity: 1 or -1 if it is even or odd about the stack's middle line, and 0 if the stack has
            no such line.
        kind: "bound", "leaky", or "evanescent" for one that decays with neither loss nor leak.
        wave: Its `BlochWave`. That has unit power if the mode `carries_power`, and otherwise a
            largest multipole of 1.
        carries_power: Whether it carries power along the rows for ever.
        flux: The power that `wave` carries along the rows, if it is bound and hardly decays; else
            0.
    """

    phase: complex
    binding: float
    parity: int
    kind: str = field(default="", compare=False)
    wave: BlochWave = field(
        default=BlochWave(Phase.of(1, 0), np.zeros((1, 1), complex)), compare=False, repr=False
    )
    carries_power: bool = field(default=False, compare=False)
    flux: float = field(default=0.0, compare=False, repr=False)

    def as_listed(self) -> "Mode | None":
        """Unless a decay is asked for, an evanescent mode is listed only at its cut-off."""
        if self.kind == "evanescent" and self.phase.imag < CUT_OFF:
            return replace(self, phase=complex(abs(self.phase.real)), kind="bound")
        return self if self.kind != "evanescent" and self.phase.imag <= MOST_DECAY else None

    def incoming(self, stack: Stack) -> BlochWave:
        """The conjugate of its field: the same mode on its way to the tip, if it carries power."""
        signs = (-1.0) ** np.arange(-stack.order, stack.order + 1)
        amplitudes = -signs * self.wave.amplitudes[:, ::-1].conj()
        return stack.wave(self.wave.phase.opposite, amplitudes)


def guided_modes(
    stack: Stack, leaky: bool = True, decay: float | None = None, near: Sequence[Mode] = ()
) -> list[Mode]:
    """Find the waves that a stack guides.

    Args:
        stack: The `Stack`.
        leaky: Whether to list leaky modes too.
        decay: The fastest decay to list, for each cylinder. Giving it also lists evanescent modes.
            By default the limit is 0.1.
        near: The modes of much the same stack. Only those are then followed, which is far quicker.

    Returns:
        A list of `Mode`. The bound ones come first, from the most tightly bound.
    """
    most = MOST_DECAY if decay is None else decay
    modes = _modes(stack, most, near)
    if len(modes) < len(near):
        modes = _modes(stack, most, ())
    if decay is None:
        modes = list(filter(None, map(Mode.as_listed, modes)))
    wanted = [mode for mode in modes if mode.phase.imag <= most and (leaky or mode.binding)]
    return sorted(wanted, key=_rank)


def _rank(mode: Mode) -> tuple[object, ...]:
    binding = float(f"{mode.binding:.8g}")  # Rounding must not order an even and an odd twin.
    place = ("bound", "evanescent", "leaky").index(mode.kind)
    return place, -binding, -round(abs(mode.phase.real), 8), -mode.parity, mode.phase.imag


def _modes(stack: Stack, decay: float, near: Sequence[Mode]) -> list[Mode]:
    if not stack.t.any():
        return []
    # Each row is taken from its cylinder that is nearest to the first row's start.
    cells = np.round(stack.offsets.real - 1e-9)
    level = replace(stack, starts=stack.starts - cells * stack.step)
    subspace, modes = 2 * len(cells) + 4, []
    for strip in Strip.both(level):
        evaluate = _Remembered(strip)
        for parity, basis in sectors(level).items():
            matrices = partial(evaluate.within, basis)
            if not near:
                zeros = zeros_in(matrices, _box(strip, decay), subspace, 0.5)
            else:
                zeros = _followed(
                    strip, matrices, [m for m in near if m.parity == parity], subspace
                )
            for phase, multipoles, power in _outgoing(strip, basis, zeros, subspace):
                shifted = (
                    multipoles.reshape(len(cells), -1) * np.exp(1j * phase.value * cells)[:, None]
                )
                modes.append(_mode(stack, phase, shifted, power, parity))
    return modes


class _Remembered:
    """The two parities start from the same contour, and share its matrices."""

    def __init__(self, strip: Strip) -> None:
        self._strip, self._first = strip, (np.empty(0, complex), np.empty(0, complex))

    def within(self, basis: Real, x: Complex) -> Complex:
        points, matrices = self._first
        if not np.array_equal(points, x):
            matrices = self._strip.matrices(x)
            self._first = self._first if len(points) else (x, matrices)
        return np.asarray(basis.T @ matrices @ basis)


def _box(strip: Strip, decay: float) -> Box:
    stack, width = strip.stack, abs(strip.width)
    # Waves that cross a wide stack make its determinant oscillate.
    step = SAMPLING / (1 + stack.ks * float(np.ptp(stack.offsets.imag)) / 15)
    height = 1.07 * max(decay, MOST_DECAY) / width
    return Box(-1j * height, SEARCHED + 1j * height, step / width)


def _followed(
    strip: Strip, matrices: "partial[Complex]", near: list[Mode], subspace: int
) -> list[Zero]:
    seeds = []
    for phase in (mode.wave.phase for mode in near):
        for detuning in (phase.ahead, phase.behind):
            turned = detuning + math.copysign(math.tau, strip.width) * (
                detuning.real * strip.width < 0
            )
            if (x := turned / strip.width).real < SEARCHED:
                # A pair at its cut-off may turn from real to complex.
                seeds.append(x + (x - 0.5) * 1e-3 * (1 + 1j) * (abs(x - 0.5) < 1e-2))
    return polished(matrices, np.array(seeds), subspace) if seeds else []


def _outgoing(
    strip: Strip, basis: Real, zeros: list[Zero], subspace: int
) -> Iterator[tuple[Phase, Complex, float]]:
    """Those zeros, and those of their images, that travel or decay along the rows' direction.

    Each comes with its multipoles and their power, which is 0 if the wave decays or stands.
    """
    for group in _groups([zero for zero in zeros if zero.x.real < MIRRORED]):
        own = list(_leaving(strip, basis, group))
        yield from own
        if len(own) < len(group) and group[0].x.real < 1 - MIRRORED:
            back, seed = _Remembered(strip.reversed()), np.array([group[0].x])
            images = polished(partial(back.within, basis), seed, subspace)
            images = [zero for zero in images if any(zero.is_near(z.x, TOGETHER) for z in group)]
            yield from _leaving(strip.reversed(), basis, images) if images else ()


def _groups(zeros: list[Zero]) -> list[list[Zero]]:
    groups: list[list[Zero]] = []
    for zero in zeros:
        twins = (g for g in groups if any(zero.is_near(z.x, 2 * TOGETHER) for z in g))
        if (group := next(twins, None)) is None:
            groups.append(group := [])
        group.append(zero)
    return groups


def _leaving(
    strip: Strip, basis: Real, group: list[Zero]
) -> Iterator[tuple[Phase, Complex, float]]:
    x = np.array([zero.x for zero in group])
    vectors = np.transpose([zero.vector for zero in group])
    scale = strip.stack.response.scale.reshape(-1, 1)
    multipoles: np.ndarray = scale * (basis @ vectors)[:-2]
    multipoles /= np.linalg.norm(multipoles, axis=0)
    is_double = group[0].is_near(0.5, 2 * TOGETHER)
    if is_double and np.linalg.matrix_rank(multipoles, 1e-3) == 1:
        yield strip.phases(np.array([0.5 + 0j]))[0], multipoles[:, 0], 0.0
        return
    decay = strip.phases(x[:1])[0].value.imag
    # Rounding moves a zero further the nearer it is to its image.
    if abs(decay) > UNDAMPED * min(1, 1e3 * abs(x[0])) and not is_double:
        if decay > 0:
            yield from zip(strip.phases(x), multipoles.T, np.zeros(len(x)), strict=True)
        return
    flows, mixtures = linalg.eigh(strip.power(x[0].real, multipoles))
    if flows.min() > 0:
        # The least change that makes twins carry their power apart.
        mixtures, flows = mixtures / np.sqrt(flows) @ mixtures.conj().T, np.ones(len(x))
    for phase, vector, flow in zip(strip.phases(x), (multipoles @ mixtures).T, flows, strict=True):
        if flow > 0:
            yield phase, vector, float(flow)


def _mode(stack: Stack, phase: Phase, multipoles: Complex, power: float, parity: int) -> Mode:
    phase = replace(phase, ks=stack.ks)
    binding, is_lossless = _binding(stack, phase, multipoles), stack.is_lossless
    carries_power = bool(power and binding and is_lossless)
    if carries_power:
        phase = Phase(phase.ks, phase.ahead.real, phase.behind.real)
    # The leading multipole is i times a positive number, which makes the field real beside it.
    by_order = multipoles.T[np.argsort(np.abs(np.arange(-stack.order, stack.order + 1) - 0.25))]
    leading = by_order.flat[int((np.abs(by_order) > 0.1 * np.abs(multipoles).max()).argmax())]
    size = math.sqrt(power) if carries_power else np.abs(multipoles).max()
    wave = stack.wave(phase, multipoles * (1j * abs(leading) / leading / size))
    value = complex(phase.value.real, max(phase.value.imag, 0))
    if abs(abs(value.real) - math.pi) < 1e-9:
        value = complex(math.pi, value.imag)
    kind = "leaky" if not binding else "evanescent" if is_lossless and value.imag else "bound"
    return Mode(
        value, binding, parity, kind, wave, carries_power, power / size**2 if binding else 0.0
    )


def _binding(stack: Stack, phase: Phase, multipoles: Complex) -> float:
    """The slowest decay among the orders that it sends out; 0 if one of them propagates.

    Rows that are interleaved, or a symmetry, can silence an order.
    """
    orders = phase.orders(math.tau * len(stack.starts))
    x, y = stack.offsets.real[:, None], stack.offsets.imag[:, None]
    is_sent = np.zeros(len(orders.along), dtype=bool)
    for side in (1, -1):
        shifts = np.exp(-1j * (x * orders.along + (side * y - (side * y).max()) * orders.across))
        factors = powers(-1j * orders.turn**side, stack.order)
        terms = shifts[:, :, None] * multipoles[:, None] * factors
        is_sent |= np.abs(terms.sum(axis=(0, 2))) > SILENT * np.abs(terms).sum(axis=(0, 2))
    propagates = ((orders.sine**2).real > 0) & ((orders.cosine**2).real > 0)
    return 0.0 if (is_sent & propagates).any() else float(orders.across.imag[is_sent].min())
