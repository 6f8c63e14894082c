"""Quadrature for Sommerfeld's integral H0(k|v|) = (1/π) ∫ exp(ik v·(cos ψ, sin ψ)) dψ.

Between two rows, v = (m step_T) + (-q step_S) + gap. If those three vectors point into a cone
[lo, hi] narrower than π, one contour serves every m and q, and on it each of the three factors
of the integrand is bounded by 1. It has a real segment [lo, hi] and a complex leg at each end.

In an absorbing host, with δ = arg k, the legs keep their shape and each moves inwards by δ. On a
real segment some factors would then grow along the rows. So the segment is *lifted* on to the path
tanh(Im ψ) = tan δ tan(middle - Re ψ), where every plane wave decays along the cone's middle line.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ..types import Complex, Real
from .exponential_sums import NEGLIGIBLE
from .quadrature import WIDE_PANEL_ORDER, WIDE_PANEL_PHASE, gauss_panels, ramped_trapezoid
from .row import Row

# The integrand is bounded in a strip of half-width π/4 about each leg in its own variable, so the
# trapezoidal rule has error exp(-π²/(2 LEG_STEP)) = 4e-14.
LEG_STEP = 0.16
# Where the double-exponential start of a leg has fallen to 1e-14.
LEG_START = -3.4
# Multipoles share a contour only if their gap is this many times the sum of their radii.
SEPARATION = 4.0
# The segment stays real if no factor can then grow by more than exp(this).
HARMLESS_GROWTH = 1.0
# The legs that start from a lifted segment are bounded only in a part of their strip. That costs no
# digits if the square of the clearance is this many times δ.
CLEARANCE_OVER_LOSS = 6.0


@dataclass(frozen=True)
class Nodes:
    """H0 ≈ Σ_j weights[j] exp(i m target_phases[j]) exp(i q source_phases[j])."""

    target_phases: np.ndarray
    source_phases: np.ndarray
    weights: Complex
    #: ψ from the x axis. A multipole of order m is the factor exp(im(ψ - π/2)).
    angles: np.ndarray


@dataclass(frozen=True)
class Cone:
    """The three vectors as lengths times |k|, and angles from the cone's lower edge.

    Multipoles act as points spread over their cylinders. `spread` is k times the sum of the two
    radii, and the cone is widened to hold every gap between such points.
    """

    sizes: tuple[float, float, float]
    angles: tuple[float, float, float]
    counts: tuple[int, int]
    edge: float
    opening: float
    spread: float
    #: δ = arg k.
    loss: float

    @classmethod
    def between(cls, k: complex, target: Row, source: Row, spread: float = 0.0) -> "Cone":
        gap = target.start - source.start
        vectors = [target.step, -source.step, gap]
        x, y, z = (abs(k) * abs(v) for v in vectors)
        if spread:
            blur = cmath.exp(1j * math.asin(spread / max(z, spread)))
            vectors += [gap * blur, gap / blur]
        # The narrowest cone starts at one of the vectors. The slack keeps a vector that is
        # rounded to just below the edge from wrapping to 2π.
        angles = min(
            (
                [(cmath.phase(v * edge.conjugate()) + 1e-9) % math.tau - 1e-9 for v in vectors]
                for edge in vectors
            ),
            key=max,
        )
        a, b, c, *rest = (angle - min(angles) for angle in angles)
        # In a narrower cone, the legs would move past each other.
        rest.append(2 * cmath.phase(k))
        counts, edge = (target.count, source.count), cmath.phase(target.step) - a
        return cls((x, y, z), (a, b, c), counts, edge, max(a, b, c, *rest), spread, cmath.phase(k))

    @property
    def clearance(self) -> float:
        """The width of the half-strips in which the legs may run."""
        return math.pi - self.opening

    def leg_size(self) -> float:
        """The number of nodes on one leg; infinite if there is no contour."""
        if self.clearance < 1e-6 or self.sizes[2] <= SEPARATION * self.spread:
            return math.inf
        if self._is_lifted and self.clearance**2 < CLEARANCE_OVER_LOSS * self.loss:
            return math.inf
        width, gap = self.clearance, self.sizes[2] - self.spread
        height = math.asinh(NEGLIGIBLE / (gap * math.sin(width / 2)))
        height += min(math.sqrt(NEGLIGIBLE / gap), width)
        exponent = math.pi * height / (2 * width)
        log_sinh = exponent + math.log(-math.expm1(-2 * exponent) / 2)
        return (max(log_sinh - self._log_scale(), 1) + 0.5 - LEG_START) / LEG_STEP

    def legs(self) -> Nodes:
        """Both legs, ψ = first - η and ψ = last + η, from the ends of the segment.

        η = (2 clearance/π) arcsin(v exp(-iπ/4)) for v > 0 is the middle line of the half-strip
        under its conformal map to a wedge.
        """
        t = LEG_START + LEG_STEP * np.arange(math.ceil(self.leg_size()))
        log_v = self._log_scale() + t - np.exp(-t)
        # Past v = e^20 the arcsine is a logarithm to rounding, and v itself may overflow.
        capped = np.minimum(log_v, 20)
        z = np.exp(capped - 0.25j * math.pi)
        scale = 2 * self.clearance / math.pi
        eta = scale * (np.arcsin(z) - 1j * (log_v - capped))
        weights = scale * z / np.sqrt(1 - z * z) * (1 + np.exp(-t)) * LEG_STEP
        first, last = self._path(np.array([0, self.opening]))[0]
        nodes = self._nodes(np.concatenate([first - eta, last + eta]), np.tile(weights, 2))
        growth = np.minimum(self.spread * np.sinh(np.minimum(np.abs(nodes.angles.imag), 50)), 600)
        keep = np.abs(nodes.weights) > 1e-19 * np.exp(-growth)
        return Nodes(*(values[keep] for values in vars(nodes).values()))

    def segment(self) -> Nodes:
        """The part between the legs, by whichever rule needs fewer nodes."""
        psi = np.linspace(0, self.opening, 65)
        path, slopes = self._path(psi)
        target, source, gap = (
            size * np.sin(path - angle) * slopes
            for size, angle in zip(self._spans(), self.angles, strict=True)
        )
        # The phase changes fastest for one of the four pairs of end points.
        rate = np.abs([gap, gap + target, gap + source, gap + target + source]).max(axis=0)
        # The second term covers the curvature of the phase where it is stationary.
        rate += 8 * math.sqrt(sum(self._spans()))
        if self.spread:
            rate += self.spread + 12 * self.spread ** (1 / 3) + 10  # J_n(x) fades past this n.
        if self._is_lifted:
            # The path is singular at half the clearance beyond each end.
            rate += WIDE_PANEL_PHASE / self.clearance / 2
        phase = np.concatenate([[0], np.cumsum(np.maximum(rate[1:], rate[:-1]) * np.diff(psi))])
        panels = max(1, math.ceil(phase[-1] / WIDE_PANEL_PHASE))
        fastest = float(rate.max()) * self.opening
        if panels > 4 and len((rule := ramped_trapezoid(fastest))[0]) < panels * WIDE_PANEL_ORDER:
            return self._on_segment(self.opening * rule[0], self.opening * rule[1])
        breaks = np.interp(np.linspace(0, phase[-1], panels + 1), phase, psi)
        nodes, weights = gauss_panels(breaks[:-1], breaks[1:], WIDE_PANEL_ORDER)
        return self._on_segment(nodes.ravel(), weights.ravel())

    @property
    def _is_lifted(self) -> bool:
        return self.loss * sum(self._spans()) > HARMLESS_GROWTH

    def _path(self, places: Real) -> tuple[np.ndarray, np.ndarray]:
        """ψ on the segment, and its slope, for places from 0 to the opening."""
        if not self.loss:
            return places, np.ones(len(places))
        shrink = 1 - 2 * self.loss / self.opening
        from_middle = shrink * (places - self.opening / 2)
        rise = math.tan(self.loss) * self._is_lifted
        height = -rise * np.tan(from_middle)
        slopes = 1 - 1j * rise / np.cos(from_middle) ** 2 / (1 - height**2)
        return self.opening / 2 + from_middle + 1j * np.arctanh(height), shrink * slopes

    def _on_segment(self, places: Real, weights: Real) -> Nodes:
        path, slopes = self._path(places)
        return self._nodes(path, weights * slopes)

    def _spans(self) -> tuple[float, float, float]:
        return self.sizes[0] * self.counts[0], self.sizes[1] * self.counts[1], self.sizes[2]

    def _log_scale(self) -> float:
        """ln v below which the integrand is nearly constant."""
        return min(-1.5, math.log(math.pi / (2 * self.clearance * sum(self._spans())))) - 0.5

    def _nodes(self, psi: Real | Complex, weights: Real | Complex) -> Nodes:
        turn = cmath.exp(1j * self.loss) if self.loss else 1
        target, source, gap = (
            turn * size * np.cos(psi - angle)
            for size, angle in zip(self.sizes, self.angles, strict=True)
        )
        factors = np.asarray(weights * np.exp(1j * gap) / math.pi, dtype=complex)
        return Nodes(target, source, factors, self.edge + psi)
