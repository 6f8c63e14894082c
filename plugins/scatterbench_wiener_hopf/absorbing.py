"""K+ for an absorbing host, where the kernel has no singularity on the unit circle to take out.

A row of points is a half stack with one unknown in each cell. The factors of that stack are
rational, and the one that sweeps away from the tip is 1/K+, but for a constant.
"""

import cmath

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Complex

# Rounding allows the factors little better than this.
ACCURACY = 1e-13


class RationalFactorisation:
    """It has the methods of `numerics.Factorisation`, for a complex ks."""

    def __init__(self, ks: complex, self_term: complex) -> None:
        stack = numerics.Stack(ks, 1 + 0j, np.zeros(1, complex), np.array([[-1 / self_term]]))
        (half,) = numerics.HalfStack.of([([0], stack)], ACCURACY)
        self._ks, self._outwards = ks, half.factors.outwards
        # The balanced symbol is -K/|C|, and λ_0² is the constant between its two factors.
        self._first = cmath.sqrt(-half.factors.inverse.item() / abs(self_term))

    def plus(self, detuning: complex) -> complex:
        """K+(z) at z = exp(i(ks + detuning))."""
        z, part = cmath.exp(1j * (self._ks + detuning)), self._outwards
        states = np.linalg.solve(np.eye(len(part.step)) - z * part.step, part.write)
        return 1 / (self._first * complex(1 + z * (part.read @ states).item()))

    def inverse_series(self, count: int) -> Complex:
        """λ_0 .. λ_{count-1}, the Taylor coefficients of 1/K+."""
        impulse = np.eye(count, 1, dtype=complex)
        return self._first * self._outwards.from_rest(impulse)[0][:, 0]
