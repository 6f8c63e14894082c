"""The Fourier integral of a Gaussian pulse, on a path above the real frequencies.

Frequencies z are over the central one, and times are in radians of it. The signal is

    p(t) = ∫ W(z) Φ(z) exp(-izt) dz,      W(z) = τ exp(-(z - 1)²τ²/2) / √(2π),

over z > 0. On the line Im z = σ, the midpoint rule with the step 2π/P gives p(t) plus the *aliases*
p(t + nP) exp(-nσP). So late echoes are damped however long they last, and every Φ is that of an
absorbing host. The price is that an error in Φ is magnified by exp(σt), and so is anything that
arrives before t - P. See "Pulses" in docs/derived.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..types import Complex, Real
from ..waves.hankel import chunks

# The late aliases and the nodes that are left out get these shares of the error that is allowed.
LATE_SHARE, LEFT_OUT_SHARE = 0.6, 0.3
# A period that does not meet the tolerance is lengthened by this factor, up to so many times.
LENGTHENING, MOST_LENGTHENINGS = 1.2, 8
# The path leaves 0 at this share of the steepest angle at which Im k stays below Re k.
STEEPNESS = 0.9
# The path changes the size of the incident wave by at most exp(this), which solvers still take.
MOST_GROWTH = 40.0
# The group velocity is sought this many standard deviations of W to either side of its centre.
BAND = 4.0


def pulse_width(cycles: float) -> float:
    """τ, for an envelope that is so many periods wide at half its height."""
    return math.tau * cycles / math.sqrt(8 * math.log(2))


@dataclass(frozen=True)
class FreePulse:
    """The pulse of this `width` τ, once it has gone a `distance` through the host.

    Nothing in the structure happens sooner, and any signal is a sum of delayed copies of it. So a
    rule that is right for this pulse is right for the signal. The distance may be negative.
    """

    width: float
    wavenumber: Callable[[complex], complex]
    distance: float

    def spectrum(self, z: Complex | Real) -> Complex:
        """W(z)."""
        return np.asarray(self.width * np.exp(-(((z - 1) * self.width) ** 2) / 2) / math.tau**0.5)

    @cached_property
    def peak(self) -> float:
        return math.exp(-self.wavenumber(1).imag * self.distance)

    @cached_property
    def slownesses(self) -> Real:
        """Re dk/dz at the lower end of the band, at its centre and at its upper end."""
        step = 0.01 / self.width
        middles = 1 + 1j * step + np.array([-BAND, 0, BAND]) / self.width
        rises = [self.wavenumber(z + step) - self.wavenumber(z - step) for z in middles.tolist()]
        return np.abs(np.real(rises)) / (2 * step)

    @property
    def arrival(self) -> float:
        """The time at which its first frequencies reach their peak."""
        return float((self.distance * self.slownesses).min())


@dataclass(frozen=True)
class PulsePath:
    """A rule for the `free` pulse and its echoes, at all times up to `last`.

    The path is z = s + i `height` tanh(κs), for s > 0. It starts at 0, since a short pulse has some
    weight there, and no solver takes a wave that decays faster than it travels.
    """

    free: FreePulse
    last: float
    period: float
    height: float
    #: What the nodes that are left out may add up to.
    negligible: float

    @property
    def frequencies(self) -> Complex:
        return self._nodes[0][self._is_used]

    @cached_property
    def weights(self) -> Complex:
        """They include W."""
        return self._nodes[1][self._is_used]

    @property
    def sizes(self) -> Real:
        """The modulus of each node's term in the free pulse, at the last time."""
        return np.abs(self._terms[self._is_used])

    @cached_property
    def free_field(self) -> Complex:
        """Φ of the free pulse, at each frequency."""
        return np.exp(1j * self._nodes[2][self._is_used] * self.free.distance)

    @cached_property
    def error(self) -> float:
        """The error in the free pulse, at any time up to the last."""
        z = self._nodes[0][1::2]
        damped = self.free.spectrum(z.real) * np.exp(-z.imag * self.period)
        late = self.free.peak * math.tau / self.period * np.abs(damped).sum()
        # The midpoint rule and the trapezoidal rule have opposite aliases.
        early = abs(self._terms[1::2].sum() - self._terms[::2].sum()) / 2
        sizes = np.abs(self._terms)
        ends = sizes[-1] + (sizes[0] if self._nodes[0][0] else 0)
        left_out = sizes[1::2][~self._is_used[1::2]].sum() + ends
        return float(late + early + left_out)

    @property
    def clearance(self) -> float:
        """A pole of Φ does no harm if it lies this many times as high as the path."""
        return 2 * self.period / (self.period - self.span)

    def signal(self, times: Real, fields: Complex) -> Complex:
        """p, in the shape (times, points), from Φ in the shape (frequencies, points)."""
        return self._summed(times, self.frequencies, self.weights, fields)

    def bound(self, times: Real, moduli: Real) -> Real:
        """The most that fields of these moduli can add to the `signal`."""
        return self._summed(times, 1j * self.frequencies.imag, np.abs(self.weights), moduli).real

    @staticmethod
    def _summed(times: Real, z: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> Complex:
        total = np.empty((len(times), rows.shape[1]), dtype=complex)
        for part in chunks(len(times), len(z)):
            total[part] = (weights * np.exp(-1j * np.outer(times[part], z))) @ rows
        return total

    @property
    def span(self) -> float:
        """The time from the first arrival to the last."""
        return self.last - self.free.arrival

    def rule(self, parts: int, spare: float) -> tuple[Real, Complex, Complex]:
        """s, z and the weights of the trapezoidal rule, with each step in so many parts.

        It runs `spare` standard deviations of W beyond where the terms are negligible.
        """
        free, step = self.free, math.tau / self.period / parts
        k = free.wavenumber(1)
        # The angle of k is this many times that of z: 2 in deep water.
        power = max(free.slownesses[1] / k.real, 1)
        slope = math.tan(STEEPNESS * (math.pi / 4 - math.atan2(k.imag, k.real)) / power)
        growth = self.height * self.span + (self.height * free.width) ** 2 / 2
        reach = (
            spare + math.sqrt(2 * (growth + math.log(free.peak / self.negligible)))
        ) / free.width
        s = np.arange(max(1 - reach, 0), 1 + reach, step)
        rise = np.tanh(slope * s / self.height)
        z = s + 1j * self.height * rise
        weights = step * (1 + 1j * slope * (1 - rise**2)) * free.spectrum(z)
        weights[0] /= 2
        return s, z, weights

    @cached_property
    def _nodes(self) -> tuple[Complex, Complex, Complex]:
        """z, the weights and k, at every half step. The odd ones make the midpoint rule, and the
        even ones the trapezoidal rule."""
        _, z, weights = self.rule(2, spare=1)
        return z, 2 * weights, np.array([self.free.wavenumber(x) if x else 0j for x in z.tolist()])

    @cached_property
    def _terms(self) -> Complex:
        z, weights, k = self._nodes
        return np.asarray(weights * np.exp(1j * (k * self.free.distance - z * self.last)))

    @cached_property
    def _is_used(self) -> np.ndarray:
        """The midpoints at which a wave travels, less the smallest."""
        k, sizes = self._nodes[2], np.abs(self._terms)
        is_used = (np.arange(len(k)) % 2 == 1) & (k.imag >= 0) & (k.imag <= k.real)
        rising = np.flatnonzero(is_used)[np.argsort(sizes[is_used])]
        is_used[rising[np.cumsum(sizes[rising]) < self.negligible]] = False
        return is_used


@dataclass(frozen=True)
class PathRequest:
    """What a rule must do: leave no more than this `error` in the `free` pulse up to the time
    `last`, and magnify errors in Φ by about `magnification` at most."""

    free: FreePulse
    last: float
    error: float
    magnification: float
    least_period: float = 0.0

    @property
    def damping(self) -> float:
        """σP."""
        return math.log(self.free.peak / (LATE_SHARE * self.error))

    @property
    def period(self) -> float:
        """The shortest that may serve."""
        free, span = self.free, max(self.last - self.free.arrival, 0)
        return max(
            self.least_period,
            self.damping * span / math.log(self.magnification),
            self.damping * abs(free.distance) * float(free.slownesses.max()) / MOST_GROWTH,
            # The Gaussian's early alias gains exp(σP), and must still be far below the late one.
            span + free.width * math.sqrt(4 * self.damping + 6),
        )

    @property
    def count(self) -> float:
        """About the number of nodes."""
        deviations = math.sqrt(2 * (self.damping + math.log(self.magnification)))
        return self.period * deviations / self.free.width / math.pi

    def path(self) -> PulsePath:
        """A rule that meets the request, unless no moderate period does."""
        path = self.with_period(self.period)
        for _ in range(MOST_LENGTHENINGS):
            if path.error > self.error:
                path = self.with_period(LENGTHENING * path.period)
        return path

    def with_period(self, period: float) -> PulsePath:
        last, negligible = max(self.last, self.free.arrival), LEFT_OUT_SHARE * self.error
        return PulsePath(self.free, last, period, self.damping / period, negligible)
