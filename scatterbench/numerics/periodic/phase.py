"""The phase of a Bloch wave, held so that no digit is lost as it comes to graze its row."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..types import EPS, Complex, Real, Wavenumber
from ..waves.multipoles import powers

# An order grazes if its detuning is below this fraction of min(ks, 100): within 0.014 rad.
GRAZING = 1e-4
# The detuning, over ks, that stands for none. The solution is then its limit, to 1e-20.
AT_RESONANCE = 1e-40
# A detuning below this many rounding errors of its terms is taken as none.
ROUNDINGS = 16


def reduced(angle: complex) -> complex:
    return complex(math.remainder(angle.real, math.tau), angle.imag)


def upper_root(square: np.ndarray | complex) -> Complex:
    """The root that is positive for a positive square, and upwards for a negative one.

    Its cut lies along the negative imaginary axis, so both carry over to complex phases.
    """
    root = np.sqrt(np.asarray(square, dtype=complex))
    return np.where(root.real + root.imag < 0, -root, root)


@dataclass(frozen=True)
class Orders:
    """Plane waves exp(i(along x + across |y|)), in spacings, at the angles ψ from the row.

    `sine` and `cosine` are those of ψ/2. `grazes` is 1 for an order that runs along the row in its
    direction, -1 for one that runs against it, and otherwise 0.
    """

    along: Complex
    across: Complex
    sine: Complex
    cosine: Complex
    grazes: np.ndarray

    def __getitem__(self, where: Any) -> "Orders":
        return Orders(*(values[where] for values in vars(self).values()))

    def waves(self, ks: complex, z: Complex, order: int) -> Complex:
        """Their sum at points with y > 0, each times (2/γ)(-i exp(iψ))ⁿ, for a table of orders.

        A grazing order is taken as its difference from the wave that runs exactly along the row.
        The shape is (phases, points, 2 order + 1).
        """
        exponents = self.along[:, None] * z.real[:, None] + self.across[:, None] * z.imag[:, None]
        factors = (2 / self.across * (self.grazes == 0))[..., None] * powers(-1j * self.turn, order)
        sums = np.exp(1j * exponents) @ factors
        for phase, m in np.argwhere(self.grazes).tolist():
            sense, across = int(self.grazes[phase, m]), self.across[phase, m]
            small = (self.sine if sense > 0 else self.cosine)[phase, m]
            change = np.add.outer(
                across * z.imag - 2 * sense * ks * small**2 * z.real,
                2 * sense * np.arcsin(small) * np.arange(-order, order + 1),
            )
            sums[phase] += 2 / across * np.expm1(1j * change) * grazing_wave(ks, z, order, sense)
        return np.asarray(sums)

    @property
    def turn(self) -> Complex:
        """exp(iψ), from whichever of it and its reciprocal is free of cancellation."""
        plus, minus = self.cosine + 1j * self.sine, self.cosine - 1j * self.sine
        is_larger = np.abs(plus) >= np.abs(minus)
        return np.where(is_larger, plus, minus) ** np.where(is_larger, 2, -2)


@dataclass(frozen=True)
class Phase:
    """The phase φ that a wave gains at each cylinder, held so that it stays exact near grazing.

    Make one with `of` or `of_wave`. A wave with Im φ > 0 decays along the row.

    Args:
        ks: The wavenumber times the spacing.
        ahead: The detuning ks - φ, modulo 2π. It vanishes at inward resonance.
        behind: The detuning ks + φ, modulo 2π. It vanishes at outward resonance.
        doubt: The error in γ of the most grazing order, from rounding in the wave's direction.
    """

    ks: Wavenumber
    ahead: complex
    behind: complex
    doubt: float = 0.0

    def __post_init__(self) -> None:
        for key in ("ahead", "behind"):
            detuning = reduced(complex(getattr(self, key)))
            object.__setattr__(self, key, detuning or complex(AT_RESONANCE * self.ks))

    @classmethod
    def of(cls, ks: complex, phase: complex) -> "Phase":
        """Hold a given phase.

        Args:
            ks: The wavenumber times the spacing.
            phase: The radians gained at each cylinder.

        Returns:
            The `Phase`.
        """
        return cls(ks, ks - phase, ks + phase)

    @classmethod
    def of_wave(cls, ks: complex, heading: complex) -> "Phase":
        """Hold the phase that a plane wave gains along a row.

        Args:
            ks: The wavenumber times the spacing.
            heading: The angle in radians between the wave's direction of travel and the row.

        Returns:
            The `Phase`.
        """
        detunings, doubt = [], 0.0
        for part in (cmath.sin(heading / 2) ** 2, cmath.cos(heading / 2) ** 2):
            detuning = reduced(2 * ks * part)
            is_rounding = abs(detuning) <= ROUNDINGS * rounding(ks, part)
            detunings.append(0 if is_rounding else detuning)
            if not is_rounding:
                doubt = max(doubt, rounding(ks, part) * math.sqrt(abs(ks / detuning) / 2))
        return cls(ks, detunings[0], detunings[1], doubt)

    @cached_property
    def value(self) -> complex:
        """φ, with its real part in [-π, π]."""
        return reduced(self.behind - self.ks)

    @cached_property
    def opposite(self) -> "Phase":
        return Phase(self.ks, self.behind, self.ahead)

    @property
    def is_resonant(self) -> bool:
        """Whether it is at outward resonance."""
        return abs(self.behind) <= abs(self.ks) * (ROUNDINGS * EPS) ** 2

    @cached_property
    def strength(self) -> complex:
        """2/γ of the order that grazes against the row's direction; 0 if none does."""
        if not _grazes(self.ks, self.behind):
            return 0j
        return complex(2 / (upper_root(self.behind) * upper_root(2 * self.ks - self.behind)))

    def orders(self, beyond: float) -> Orders:
        """List the diffraction orders that propagate, and the nearest that are evanescent.

        Args:
            beyond: How far past ks the modulus of their phase along the row may lie.

        Returns:
            An object whose arrays `along` and `across` hold their wavenumbers, times the spacing.
        """
        orders, wanted = diffraction_orders([self], beyond)
        return orders[wanted]


def _grazes(ks: complex, detuning: Any) -> Any:
    return abs(detuning) < GRAZING * min(abs(ks), 100)


def diffraction_orders(phases: Sequence[Phase], beyond: float) -> tuple[Orders, np.ndarray]:
    """A table of orders, with a line for each phase; and which have |along| <= ks + beyond."""
    ks = phases[0].ks
    ahead, behind = np.array([[phase.ahead, phase.behind] for phase in phases]).T[..., None]
    turns = np.round((2 * ks - ahead - behind).real / math.tau)
    first = np.ceil((-beyond - ahead.real) / math.tau)
    last = np.floor((2 * ks.real + beyond - ahead.real) / math.tau)
    m = np.arange(first.min(), last.max() + 1)
    minus, plus = ahead + math.tau * m, behind + math.tau * (turns - m)
    # The smaller of the two is exact, and the other follows from it.
    is_ahead = np.abs(minus) < np.abs(plus)
    minus, plus = np.where(is_ahead, minus, 2 * ks - plus), np.where(is_ahead, 2 * ks - minus, plus)
    sine, cosine = upper_root(minus / (2 * ks)), upper_root(plus / (2 * ks))
    grazes = 1 * ((m == 0) & _grazes(ks, ahead)) - ((m == turns) & _grazes(ks, behind))
    orders = Orders((plus - minus) / 2, 2 * ks * sine * cosine, sine, cosine, grazes)
    return orders, (first <= m) & (m <= last)


def grazing_wave(ks: complex, z: Complex, order: int, sense: int) -> Complex:
    """(-i sense)ⁿ exp(i sense ks x): the order at ψ = 0 or π. Shape (points, 2 order + 1)."""
    return np.outer(np.exp(1j * sense * ks * z.real), powers(np.array(-1j * sense), order))


def rounding(ks: complex, part: complex) -> float:
    """The error in the detuning 2 ks part, where part is sin² or cos² of half a rounded angle."""
    return EPS * abs(ks) * (abs(part) + 2 * abs(part * (1 - part)) ** 0.5)


def bloch_orders(ks: float, phase: float, limit: float) -> tuple[Real, Complex]:
    """List the diffraction orders of an infinite row of spacing s.

    Args:
        ks: The wavenumber times the spacing.
        phase: The radians that the row gains at each cylinder.
        limit: The largest modulus of β_m s to list.

    Returns:
        The wavenumbers along the row, β_m s = phase + 2πm, and those across it, γ_m s = sqrt((ks)²
        - (β_m s)²).
    """
    orders = Phase.of(ks, phase).orders(limit - ks)
    return orders.along.real[::-1], orders.across[::-1]
