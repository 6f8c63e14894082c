"""The factorisation K(z) = K+(z) K+(1/z) of the lattice kernel."""

import math

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from ...errors import Unsupported
from ..sums.exponential_sums import FourierSum
from ..sums.quadrature import WIDE_PANEL_ORDER, WIDE_PANEL_PHASE, gauss_panels
from ..types import Complex, Real
from ..waves.hankel import chunks
from .kernel import TAU, Kernel

ORDER = 16
# At inward resonance the integrand is offset^(-1/2), so the last panel leaves out 1e-14.
SMALLEST_PANEL = 1e-28
# The phase change that a panel of ORDER points can follow on top of ln G itself.
NARROW_PANEL_PHASE = 8.0


class Factorisation:
    """The Wiener-Hopf factor K+ of the kernel of one row of points.

    The singularity is taken out in closed form: K+(z) = G+(z) (1 - z exp(iks))^(-1/2), and ln G is
    integrated on Gauss panels graded towards the branch point. Angles are held as offsets from that
    point.

    Args:
        ks, self_term: As for `Kernel`.
    """

    def __init__(self, ks: float, self_term: complex) -> None:
        self.kernel = Kernel(ks, self_term)
        self._breaks = self._resolving_breaks()

    def plus(self, detuning: float) -> complex:
        """Evaluate K+(z) at z = exp(i(ks + detuning)).

        Args:
            detuning: An angle in radians, which is exactly 0 at inward resonance.

        Returns:
            The complex value.
        """
        phase, branch = self.kernel.phase, self.kernel.branch
        detuning = math.remainder(detuning, TAU)
        angle = math.remainder(phase + detuning, TAU)
        if angle == phase + detuning and angle * phase >= 0 and phase != 0:
            at = detuning * math.copysign(1, phase)
        else:
            at = abs(angle) - branch
        at = at or SMALLEST_PANEL**2
        # A break at the removable singularity keeps every node clear of it.
        breaks = self._breaks
        if np.abs(breaks - at).min() > 1e-9 * abs(at):
            breaks = np.union1d(breaks, [at])
        offsets, weights = gauss_panels(breaks[:-1], breaks[1:], ORDER)
        here = self._log_regular(np.array([at]))[0]
        cosine_gap = -2 * np.sin(branch + (offsets + at) / 2) * np.sin((offsets - at) / 2)
        integral = np.sum(weights * (self._log_regular(offsets) - here) / cosine_gap)
        regular = here / 2 + 1j * math.sin(angle) / TAU * integral
        singular = -np.expm1(1j * math.remainder(2 * phase + detuning, TAU))
        return complex(np.exp(regular) / np.sqrt(singular))

    def inverse_series(self, count: int) -> Complex:
        """Compute the Taylor series of 1/K+.

        Args:
            count: The number of terms.

        Returns:
            The coefficients λ_p, for p from 0 to count - 1.
        """
        size = max(count, 64)
        n = np.arange(size)
        log_series = self._cosine_coefficients(size)
        log_series[0] /= 2
        log_series[1:] += np.exp(1j * self.kernel.phase * n[1:]) / (2 * n[1:])
        # On the circle with r^size = e^-3, rounding grows by e^3 at most. Coefficients are below
        # 1/size where they alias, so this length brings the aliases under e^-36.
        damping = np.exp(-3 * n / size)
        length = fft.next_fast_len(math.ceil(size * (36 - math.log(size)) / 3))
        values = fft.fft(-log_series * damping, length)
        series = fft.ifft(np.exp(values, out=values), overwrite_x=True)
        return np.asarray(series[:count] / damping[:count])

    def _log_regular(self, offset: Real) -> Complex:
        """ln G at t = branch + offset, with arg K in (-3π/2, π/2]."""
        phase, branch = self.kernel.phase, self.kernel.branch
        value = np.log(1j * self.kernel.beside_branch(offset)) - 0.5j * math.pi
        for angle in (math.remainder(phase + branch, TAU) + offset,
                      math.remainder(phase - branch, TAU) - offset):  # fmt: skip
            # ½ ln(1 - exp(i angle)), in real arithmetic.
            angle = angle - TAU * np.round(angle / TAU)
            value.real += np.log(2 * np.abs(np.sin(angle / 2))) / 2
            value.imag += (angle - np.copysign(math.pi, angle)) / 4
        return np.asarray(value)

    def _resolving_breaks(self) -> Real:
        """Panels on which ln G is a polynomial to quadrature accuracy."""
        branch = self.kernel.branch
        grading = 4.0 ** -np.arange(math.ceil(-math.log(SMALLEST_PANEL, 4)))
        sides = [side * grading for side in (-branch, math.pi - branch) if side != 0]
        breaks = np.unique(np.concatenate([[0.0], *sides]))
        nodes, weights = gauss_panels(np.array([-1.0]), np.array([1.0]), ORDER)
        last_terms = legvander(nodes[0], ORDER - 1)[:, -2:] * weights.T * ORDER
        for _ in range(12):
            left, right = breaks[:-1], breaks[1:]
            values = self._log_regular(gauss_panels(left, right, ORDER)[0])
            rough = np.abs(values @ last_terms).max(axis=1) > 1e-8
            rough &= (left != 0) & (right != 0)
            # A jump of 2π in arg K means that K has passed round the origin.
            if np.abs(np.diff(values.imag.ravel())).max() > 1.5 * math.pi:
                break
            if not rough.any():
                return breaks
            breaks = np.union1d(breaks, (left[rough] + right[rough]) / 2)
        raise Unsupported(
            f"the kernel for ks = {self.kernel.ks:.6g} passes through or winds round zero, so it "
            "has no factorisation: the row guides a wave, or its cylinders are too large for points"
        )

    def _cosine_coefficients(self, count: int) -> Complex:
        """(1/π) ∫_0^π ln G cos(nt) dt for n < count."""
        left, right = self._breaks[:-1], self._breaks[1:]
        wide = (right - left) * count > NARROW_PANEL_PHASE
        rules = [gauss_panels(left[~wide], right[~wide], ORDER)]
        for a, b in zip(left[wide], right[wide], strict=True):
            cuts = np.linspace(a, b, math.ceil((b - a) * count / (0.9 * WIDE_PANEL_PHASE)) + 1)
            rules.append(gauss_panels(cuts[:-1], cuts[1:], WIDE_PANEL_ORDER))
        offsets = np.concatenate([nodes.ravel() for nodes, _ in rules])
        strengths = np.concatenate([weights.ravel() for _, weights in rules]).astype(complex)
        for part in chunks(len(offsets), 8):
            strengths[part] *= self._log_regular(offsets[part])
        modes = FourierSum(self.kernel.branch + offsets, 2 * count - 1).synthesise(strengths)
        return (modes[count - 1 :] + modes[count - 1 :: -1]) / TAU
