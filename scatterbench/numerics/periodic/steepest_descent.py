"""The sum over a half row, at points away from it, as an integral along the steepest path.

With lengths in spacings, and (r, θ) the polar position from the row's start,

    S_n = (1/π) ∫ f_n(ψ) / (1 - exp(i(φ - ks cos ψ))) dψ + Σ_p share_p (2/γ_p) f_n(ψ_p),
    f_n(ψ) = exp(i ks r cos(ψ - θ) + in(ψ - π/2)).

On the path t = √2 exp(iπ/4) sin((ψ - θ)/2) is real, and f_0 = exp(i ks r (1 + it²)). The poles ψ_p
are the diffraction orders. One that the path has passed has the share 1. Near the path the share
1/(1 + exp(2πi t_p/h)) also removes the error of the midpoint rule with step h, so shadow
boundaries need no special case. If ks is complex, t is turned by half of its argument, so that the
path is still the steepest.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..sums.exponential_sums import NEGLIGIBLE
from ..types import Complex, Real
from ..waves.hankel import chunks
from ..waves.multipoles import powers
from .phase import Phase, diffraction_orders, grazing_wave

# Points must be this many spacings from the row, or behind its start.
CLEARANCE = 2
# The step in t √(kr). The Gaussian then leaves an error of exp(-(π/STEP)²) = 1e-16. Multipoles
# oscillate along the path, and need the finer one.
STEP, MULTIPOLE_STEP = 0.52, 0.4
# The step in t that the branch points at Im t = ±1 allow: exp(-2π/0.17) = 1e-16.
WIDEST_STEP = 0.17
# A pole counts as near the path up to this many steps from it, where its share is exp(-55).
NEAR_STEPS = 8.75
# Beyond this |t| √(kr) from every singularity, eight Gauss-Hermite nodes leave 1e-15.
PLAIN_DISTANCE = 12.0
FEW_PHASES = 8
# The cylinders that are summed one by one span no more damping than exp(-this), since a Bloch wave
# may grow as fast along them.
MOST_DAMPING = 50.0
_HERMITE = [half[4:] for half in np.polynomial.hermite.hermgauss(8)]


def least_distance(ks: complex, order: int) -> int:
    """In spacings: nearer to the start than this, cylinders are better summed one by one.

    At small ks it balances their number against the nodes. Order n loses exp(n²/4kr) to rounding.
    """
    size = abs(ks)
    monopoles = min(10, (50 * size) ** (2 / 3))
    multipoles = min(order**2 / 8, 4 * order) * min(size, 1)
    reach = max(monopoles, multipoles) / size
    if ks.imag:
        reach = min(reach, MOST_DAMPING / ks.imag)
    return max(CLEARANCE, math.ceil(reach))


@dataclass(frozen=True)
class _Points:
    """x + iy with y >= 0; the sine and cosine of θ/2; and the step h in t."""

    z: Complex
    sine: Real
    cosine: Real
    step: Real

    def __getitem__(self, where: slice | np.ndarray) -> "_Points":
        return _Points(self.z[where], self.sine[where], self.cosine[where], self.step[where])

    def place(self, tilt: complex, sine: Complex, cosine: Complex) -> Complex:
        """t/h at the angle whose half has this sine and cosine."""
        return np.asarray((tilt * sine * self.cosine - tilt * cosine * self.sine) / self.step)


class SteepestDescent:
    """S_n for several phases on one row, less the `strength` of each times iⁿ exp(-i ks x).

    That plane wave is unbounded at outward resonance. What is left is finite.
    """

    def __init__(self, phases: Sequence[Phase], order: int) -> None:
        self._ks, self._order = phases[0].ks, order
        self._tilt = cmath.rect(math.sqrt(2), math.pi / 4 + cmath.phase(self._ks) / 2)
        self._ahead, self._behind = np.array([[p.ahead, p.behind] for p in phases]).T
        # An evanescent order of a multipole grows as a power before it decays.
        self._fade = NEGLIGIBLE + 1 + 2.2 * order
        orders, wanted = diffraction_orders(phases, self._fade / CLEARANCE + 2 * self._ks.imag)
        (self._owner, self._place), self._poles = np.nonzero(wanted), orders[wanted]
        self._n = np.arange(-order, order + 1)
        # For each phase: the multipoles of every pole, and then of its mirror image in the row.
        turns = np.where(wanted, orders.turn, 1)
        self._factors = powers(-1j * np.hstack([turns, 1 / turns]), order)

    def __call__(self, z: Complex) -> Complex:
        """Shape (phases, points, 2 order + 1)."""
        above = z.real + 1j * np.abs(z.imag)
        half, kr = np.sqrt(above / np.abs(above)), np.abs(self._ks * above)
        step = np.minimum(
            (MULTIPOLE_STEP if self._order else STEP) / np.sqrt(kr),
            WIDEST_STEP / (1 + self._order / 12),
        )
        points = _Points(above, half.imag, half.real, step)
        # Far enough along the path for the Gaussian to beat the growth of the highest order.
        growth = np.minimum(
            self._order / np.sqrt(2 * kr), np.sqrt(self._order * np.log(3 + self._order / kr))
        )
        nodes = np.ceil((6.1 + growth) / (np.sqrt(kr) * step) / 4).astype(int) * 4
        # With many poles one is always near, and looking for it costs more than it could save.
        if self._order <= 1 and len(self._ahead) <= FEW_PHASES:
            nodes[self._is_plain(points)] = 0
        sums = np.empty((len(self._ahead), len(z), len(self._n)), dtype=complex)
        kinds = 2 * nodes + (z.real < 0)
        for kind in np.unique(kinds).tolist():
            chosen = np.flatnonzero(kinds == kind)
            for part in chunks(len(chosen), (kind + 8) * (len(self._ahead) + len(self._n))):
                sums[:, chosen[part]] = self._integral(points[chosen[part]], kind // 2, kind % 2)
        for part in chunks(len(z), len(self._owner) + len(self._n)):
            self._add_poles(sums[:, part], points[part])
        for pole in np.flatnonzero(self._poles.grazes).tolist():
            sums[self._owner[pole]] += self._grazing_pair(pole, points)
        if self._order:
            sums[:, z.imag < 0] = sums[:, z.imag < 0, ::-1] * (-1.0) ** self._n
        return sums

    def _is_plain(self, points: _Points) -> np.ndarray:
        """Where no pole or branch point is near enough to the saddle to upset Gauss-Hermite."""
        root = np.sqrt(np.abs(self._ks * points.z))
        plain = np.asarray(root > PLAIN_DISTANCE)
        if not plain.any():
            return plain
        # A pole has |t|² >= cosh(Im ψ) - 1, so most lie beyond the branch points at |t| = 1.
        sines, cosines = self._poles.sine, self._poles.cosine
        nearer = np.abs(sines) ** 2 + np.abs(cosines) ** 2 < 2
        for sine, cosine in zip(sines[nearer], cosines[nearer], strict=True):
            upper, lower = self._tilt * sine, self._tilt * cosine
            height = upper.imag * points.cosine - lower.imag * points.sine
            length = upper.real * points.cosine - lower.real * points.sine
            # One that crosses the path is at least so far along it that the Gaussian hides it.
            plain &= (height**2 + length**2) * root**2 > PLAIN_DISTANCE**2
        return plain

    def _integral(self, points: _Points, count: int, is_behind: int) -> Complex:
        """The denominator is taken from the nearer end of the row's line, where it may be small.

        There are `count` nodes on each side of the saddle; 0 stands for Gauss-Hermite.
        """
        phases = self._ks * np.abs(points.z)
        kr = np.abs(phases)
        if count:
            t = points.step[:, None] * (np.arange(count) + 0.5)
            weights = np.exp(-kr[:, None] * t * t) * points.step[:, None]
        else:
            t, weights = (np.outer(kr**-0.5, half) for half in _HERMITE)
        s = t / self._tilt
        c = np.sqrt(1 - s * s)
        weights = weights / c
        s, c, weights = np.hstack([-s, s]), np.hstack([c, c]), np.hstack([weights, weights])
        sine = s * points.cosine[:, None] + c * points.sine[:, None]
        cosine = c * points.cosine[:, None] - s * points.sine[:, None]
        detuning, exponent = (self._behind, -(cosine**2)) if is_behind else (-self._ahead, sine**2)
        exponent *= 2j * self._ks
        np.minimum(exponent.real, 200, out=exponent.real)
        terms = np.expm1(-1j * detuning)[:, None] - np.expm1(exponent)[:, None, :]
        multipoles = powers(-1j * (cosine + 1j * sine) ** 2, self._order)
        sums = np.reciprocal(terms, out=terms) @ (weights[..., None] * multipoles)
        scale = np.outer(np.exp(1j * phases), np.exp(-1j * detuning) * 2 / (math.pi * self._tilt))
        return np.asarray((sums * scale[:, :, None]).transpose(1, 0, 2))

    def _add_poles(self, sums: Complex, points: _Points) -> None:
        poles, count = self._poles, self._factors.shape[1] // 2
        x, y = points.z.real.copy(), points.z.imag.copy()
        residues = np.zeros((len(sums), len(x), 2 * count), dtype=complex)
        # A pole's height above the path, in steps, and its decay are each a sum of two products.
        halves = np.stack([points.cosine, -points.sine]) / points.step
        tilted = np.stack([self._tilt * poles.sine, self._tilt * poles.cosine], axis=1).imag
        rates = np.stack([poles.across.imag, poles.along.imag], axis=1)
        for side in (1, -1):  # Each pole, and then its mirror image in the row.
            felt = (tilted * [side, 1]) @ halves > -NEAR_STEPS
            felt &= (rates * [side, 1]) @ np.stack([y, x]) < self._fade + 10
            felt[poles.grazes != 0] = False
            if not felt.any():
                continue
            p, i = np.divmod(np.flatnonzero(felt), len(x))
            exponent = 1j * (poles.along[p] * x[i] + side * poles.across[p] * y[i])
            near = points[i]
            place = near.place(self._tilt, side * poles.sine[p], poles.cosine[p])
            values = _share(place) * np.exp(exponent)
            values *= 2 / poles.across[p]
            if side < 0:
                # The image is at -ψ or at 2π - ψ, whichever is nearer, with opposite residues.
                values *= -np.sign((poles.cosine[p] * near.cosine - poles.sine[p] * near.sine).real)
            residues[self._owner[p], i, self._place[p] + count * (side < 0)] = values
        sums += residues @ self._factors

    def _grazing_pair(self, pole: int, points: _Points) -> Complex:
        """A pole and its image that pinch the row's line, as differences that do not cancel."""
        poles, sense = self._poles, int(self._poles.grazes[pole])
        sine, cosine, across = poles.sine[pole], poles.cosine[pole], poles.across[pole]
        small = sine if sense > 0 else cosine
        first, image = (points.place(self._tilt, side * sine, cosine) for side in (1, -1))
        large = points.cosine if sense > 0 else points.sine
        gap = 2 * sense * self._tilt * small * large / points.step
        second = sense * image
        is_near = np.minimum(np.abs(first.imag), np.abs(second.imag)) < NEAR_STEPS
        shares = [_share(place, is_near) for place in (first, image, second, -second)]
        step = np.where(
            np.abs(gap) < 0.1,
            -shares[0] * shares[3] * np.expm1(2j * math.pi * np.where(np.abs(gap) < 0.1, gap, 0)),
            shares[0] - shares[2],
        )
        # Each of the two waves differs from the grazing one by exp(a + b) - 1, with a for the point
        # and b for the order. That is (exp(a) - 1) + exp(a) (exp(b) - 1), so the table has rank 3.
        x, y = points.z.real, points.z.imag
        lag, tilt = -2 * sense * self._ks * small**2 * x, 2 * sense * np.arcsin(small) * self._n
        by_point, by_order = [], []
        for side, share in ((1, shares[0]), (-1, -sense * shares[1])):
            exponent = np.where(share != 0, 1j * (lag + side * across * y), 0)
            step += share * np.expm1(exponent)
            by_point.append(share * np.exp(exponent))
            by_order.append(np.expm1(1j * side * tilt))
        by_point.append(step)
        by_order.append(np.ones(len(tilt)))
        along = 2 / across * grazing_wave(self._ks, points.z, 0, sense)
        at_start = grazing_wave(self._ks, np.zeros(1, complex), self._order, sense)
        return np.asarray((along * np.transpose(by_point)) @ (at_start * np.array(by_order)))


def _share(place: Complex, is_near: np.ndarray | None = None) -> Complex:
    share = (place.imag > 0).astype(complex)
    near = (
        np.abs(place.imag) < NEAR_STEPS if is_near is None else is_near & (np.abs(place.imag) < 100)
    )
    share[near] = 1 / (1 + np.exp(2j * math.pi * place[near]))
    return share
