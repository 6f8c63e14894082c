"""What the multipoles of a semi-infinite stack come to far from its tip.

Less the Bloch waves, they are guided modes, and waves from the tips: exp(iφq) times a series
in q^(-3/2), q^(-5/2), ... Each power is a sum of decaying exponentials,

    q^-p = ∫ t^(p - 1) exp(-qt) dt / Γ(p),

so once the series is fitted, its sum to infinity is geometric. A pole of the stack's matrix close
to the light line would spoil the series, and has the term t^(1/2)/(t - pole) to itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..sums.taper import taper
from ..types import Complex, Real
from ..waves.hankel import chunks
from ..waves.multipoles import powers
from .modes import Mode
from .phase import Phase, reduced
from .stack import Stack

# The terms for the tip's own wave; and for each of at most so many that other tips send.
TERMS, OTHER_TERMS, MOST_OTHERS = 7, 3, 12
# The rates t, times the first index fitted. The trapezoidal rule in ln t leaves exp(-π²/0.35), and
# the sum along the array misses the root of the lowest.
RATES = np.exp(np.arange(math.log(1e-22), math.log(70), 0.35))
# A pole further than this from the light line, in radians over the first index, needs no term.
NEAR_POLE, MOST_POLES = 40.0, 3
# Two waves are fitted apart if their phases part by this many radians over the values.
PARTED = 6.0
# A mode that has decayed by exp(-this) where the fit starts is left out.
FADED = 25.0
# A leaky mode is measured before it has decayed by exp(-this), and the tip's wave hides it.
MEASURED_DECAY, SHORTEST = 12.0, 100
# The fit is under a bump of this sharpness, which filters out waves that it does not hold.
SHARPNESS = 8.0


@dataclass(frozen=True, eq=False)
class Tail:
    """A stack's multipoles far from its tip, as a series of exponentials and its modes.

    At cell q the series is Σ_f Σ_i weights[f, i] exp((i phases[f] - rates[i]) q), with θ from +x.
    Make one with `fitted`.

    Args:
        stack: The `Stack`.
        phases: The radians that each wave gains at each cell.
        rates: The rates of decay for each cell.
        weights: The coefficients, in the shape (phases, rates, rows, 2M + 1).
        modes: A list of `Mode`.
        amplitudes: The amplitude of each mode.
    """

    stack: Stack
    phases: Real
    rates: Real
    weights: Complex
    modes: Sequence[Mode]
    amplitudes: Complex

    @classmethod
    def fitted(
        cls,
        stack: Stack,
        values: Complex,
        first: int,
        modes: Sequence[Mode],
        others: Sequence[float] = (),
        grazing: Sequence[complex] = (),
    ) -> "Tail":
        """Fit a tail to the multipoles on a stack.

        Args:
            stack: The `Stack`.
            values: Its multipoles, in the shape (cells, rows, 2M + 1).
            first: The first cell to fit.
            modes: The list of each `Mode` that they may hold.
            others: The phases of further waves, strongest first.
            grazing: The detunings ks - φ of any Bloch waves that were taken out of the values.

        Returns:
            The `Tail`.
        """
        q, rates = np.arange(first, len(values)), RATES / max(first, 1)
        poles = [mode.wave.phase.ahead for mode in modes]
        if all(abs(pole) * first > NEAR_POLE for pole in poles):
            poles.append(_nearest_pole(stack))
        poles = sorted({*grazing, *poles}, key=abs)
        poles = [pole for pole in poles if abs(pole) * first < NEAR_POLE][:MOST_POLES]
        phases = [stack.ks]
        for phase in others:
            if all(abs(reduced(phase - known)) * len(q) > PARTED for known in phases):
                phases.append(phase)
        phases = phases[: 1 + min(MOST_OTHERS, len(q) // (8 * OTHER_TERMS))]
        series = RATES[:, None] ** (1.5 + np.arange(min(TERMS, len(q) // 4)))
        own = np.column_stack([series, *(RATES**1.5 / (rates - 1j * pole) for pole in poles)])
        densities = [own, *[series[:, :OTHER_TERMS]] * (len(phases) - 1)]

        root = np.sqrt(-np.diff(taper(len(q) + 1, 0, SHARPNESS)))[:, None]
        envelopes = np.exp(-np.outer(q, rates))
        basis = root * np.hstack(
            [
                np.exp(1j * p * q)[:, None] * (envelopes @ d)
                for p, d in zip(phases, densities, strict=True)
            ]
        )
        norms = np.linalg.norm(basis, axis=0)
        left, singular, right = np.linalg.svd(basis / norms, full_matrices=False)
        kept = singular > 1e-13 * singular.max(initial=0)
        left, singular, right = left[:, kept], singular[kept], right[kept]

        rest = root * values[first:].reshape(len(q), -1)
        amplitudes = np.zeros(len(modes), dtype=complex)
        if felt := [i for i, mode in enumerate(modes) if mode.phase.imag * first < FADED]:
            shapes = np.array([stack.in_plane(modes[i].wave.amplitudes).ravel() for i in felt])
            waves = root * np.exp(1j * np.outer(q, [modes[i].wave.phase.value for i in felt]))
            amplitudes[felt] = mode_amplitudes(waves - left @ (left.conj().T @ waves), shapes, rest)
            rest = rest - (waves * amplitudes[felt]) @ shapes
        parts = left.conj().T @ rest
        # Terms that the misfit would swamp are damped, or they would run wild beyond the values.
        misfit = np.linalg.norm(rest - left @ parts) / max(float(np.linalg.norm(rest)), 1e-300)
        gains = singular / (singular**2 + misfit**2)
        terms = right.conj().T @ (gains[:, None] * parts) / norms[:, None]
        each = np.split(terms, np.cumsum([d.shape[1] for d in densities])[:-1])
        weights = np.array([d @ part for d, part in zip(densities, each, strict=True)])
        shape = (*weights.shape[:2], *values.shape[1:])
        return cls(stack, np.array(phases), rates, weights.reshape(shape), modes, amplitudes)

    def series(self, q: np.ndarray) -> Complex:
        """The waves from the tips; shape (indices, rows, 2M + 1)."""
        values = np.zeros((len(q), *self.weights.shape[2:]), dtype=complex)
        for part in chunks(len(q), len(self.rates)):
            envelopes = np.exp(-np.outer(q[part], self.rates))
            for phase, weights in zip(self.phases, self.weights, strict=True):
                turns = np.exp(1j * phase * q[part])[:, None, None]
                values[part] += turns * np.tensordot(envelopes, weights, 1)
        return values

    def values(self, q: np.ndarray) -> Complex:
        """`series`, and the modes."""
        values = self.series(q)
        for mode, amplitude in zip(self.modes, self.amplitudes, strict=True):
            shape = amplitude * self.stack.in_plane(mode.wave.amplitudes)
            values += np.exp(1j * mode.wave.phase.value * q)[:, None, None] * shape
        return values

    def pattern(self, angles: Real, first: int) -> Complex:
        """The far field of the cylinders from the index `first` on."""
        stack = self.stack
        lag = 2 * stack.ks * np.sin((angles - stack.direction) / 2) ** 2
        sums = np.zeros((len(angles), *self.weights.shape[2:]), dtype=complex)
        for part in chunks(len(angles), len(self.rates)):
            for phase, weights in zip(self.phases, self.weights, strict=True):
                exponents = 1j * (lag[part, None] + reduced(phase - stack.ks).real) - self.rates
                sums[part] += np.tensordot(_geometric(exponents, first), weights, 1)
        for mode, amplitude in zip(self.modes, self.amplitudes, strict=True):
            shape = amplitude * stack.in_plane(mode.wave.amplitudes)
            sums += _geometric(1j * (lag - mode.wave.phase.ahead), first)[:, None, None] * shape
        shifts = np.exp(-1j * stack.k * (np.exp(-1j * angles)[:, None] * stack.starts).real)
        factors = powers(-1j * np.exp(1j * angles), stack.order)
        return np.asarray(np.einsum("ajm,aj,am->a", sums, shifts, factors))


def _nearest_pole(stack: Stack) -> complex:
    """Its detuning ks - φ, from the matrix on the light line. It need not be a mode's: one whose
    wave would grow away from the rows shapes the series just as much."""
    matrix = stack.matrices([Phase(stack.ks, 0, 2 * stack.ks)])[0]
    response = np.linalg.lstsq(matrix[:-1, :-1], matrix[:-1, -1], rcond=None)[0]
    return complex(2 * (matrix[-1, :-1] @ response) ** 2 / stack.ks)


def _geometric(exponents: Complex, first: int) -> Complex:
    return np.asarray(-np.exp(first * exponents) / np.expm1(exponents + 1e-300))


def mode_amplitudes(waves: Complex, shapes: Complex, values: Complex) -> Complex:
    """Least squares for values[q, :] = Σ_j amplitude_j waves[q, j] shapes[j, :]."""
    # In orthonormal bases for the waves and for the shapes, the problem is small.
    (along, waves), (across, shapes) = np.linalg.qr(waves), np.linalg.qr(shapes.T)
    columns = (waves[:, None] * shapes).reshape(-1, waves.shape[1])
    norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    small = along.conj().T @ values @ across.conj()
    return np.asarray(np.linalg.lstsq(columns / norms, small.ravel(), rcond=1e-12)[0] / norms)


@dataclass(frozen=True)
class Launched:
    """A guided mode that leaves along a stack.

    Args:
        members: The numbers of the stack's arrays.
        stack: The `Stack`.
        mode: The `Mode`.
        amplitude: Far out, the stack holds this multiple of the mode's wave.
        error: The estimated error of the amplitude.
    """

    members: Sequence[int]
    stack: Stack
    mode: Mode
    amplitude: complex
    error: float


def launched(
    members: Sequence[int],
    stack: Stack,
    values: Complex,
    first: int,
    modes: Sequence[Mode],
    others: Sequence[float] = (),
    grazing: Sequence[complex] = (),
) -> list[Launched]:
    """Find the amplitude of each mode that leaves along a stack, by fitting a `Tail`.

    A shorter fit gives the error.

    Args:
        members: The numbers of the stack's arrays.
        stack, values, first, modes, others, grazing: As for `Tail.fitted`.

    Returns:
        A `Launched` for each mode.
    """
    found, fits = [], {}
    for i, mode in enumerate(modes):
        lasts = math.ceil(max(MEASURED_DECAY / max(mode.phase.imag, 1e-12), SHORTEST))
        last = min(len(values), first + lasts)
        for stop in (stops := (last, first + 3 * (last - first) // 4)):
            if stop not in fits:
                start = max(first, stop // 4)
                fits[stop] = Tail.fitted(
                    stack, values[: max(stop, start + 1)], start, modes, others, grazing
                )
        amplitude, check = (complex(fits[stop].amplitudes[i]) for stop in stops)
        found.append(Launched(members, stack, mode, amplitude, abs(amplitude - check)))
    return found
