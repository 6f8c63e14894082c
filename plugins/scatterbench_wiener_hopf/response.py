"""How one array alone responds to the field on it.

For a semi-infinite array this is the discrete Wiener-Hopf solution of Nethercote, Kisil and
Assier: a field u on the array gives the coefficients

    A_m = -Σ_{n=0}^m λ_{m-n} Σ_p λ_p u_{n+p},   or   A = -L U u.
"""

import math
from functools import cache

import numpy as np
from scipy import fft, linalg

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex

from .absorbing import RationalFactorisation

# A longer finite array is left to GMRES, since its LU would cost more than the whole solve.
LARGEST_FACTORISED = 500
# How a message ends that points to the method for real cylinders.
WITH_ORDER = "as in wiener-hopf:order=8"

Factors = numerics.Factorisation | RationalFactorisation


class SemiInfinite:
    """`sources` carries the unknowns, and `targets` is where the field u is needed.

    As published, m, q and p all run over 0 .. n, where `series` holds λ_0 .. λ_n.
    """

    exact_inverse = True

    def __init__(
        self,
        scenario: sb.Scenario,
        array: sb.Array,
        factorisation: Factors,
        series: Complex,
    ) -> None:
        size = len(series)
        self.sources, self.targets = array.row(size - 1), array.row(2 * size - 2)
        self.series, self.factorisation = series, factorisation
        self.self_term = scenario.self_coupling(array)
        self._lower = fft.fft(self.series, fft.next_fast_len(2 * size - 1))
        self._upper = fft.ifft(self.series, fft.next_fast_len(self.targets.count), norm="forward")
        #: The coefficients that the array would have alone.
        self.alone = self._alone(scenario, array)

    def invert(self, field: Complex) -> Complex:
        """L U field, along the last axis."""
        return self.convolve(self.correlate(field))

    def correlate(self, field: Complex) -> Complex:
        return self._filter(field, self._upper)

    def convolve(self, values: Complex) -> Complex:
        return self._filter(values, self._lower)

    def _filter(self, values: Complex, spectrum: Complex) -> Complex:
        transformed = fft.fft(values, len(spectrum))
        transformed *= spectrum
        return np.asarray(fft.ifft(transformed, overwrite_x=True)[..., : self.sources.count])

    def _alone(self, scenario: sb.Scenario, array: sb.Array) -> Complex:
        if not isinstance(wave := scenario.incident, sb.PlaneWave):
            return -self.invert(wave.field(self.targets.points()))
        # For a plane wave the sum over p is 1/K+ in closed form.
        ks, turn = wave.k * array.spacing, array.direction - wave.angle
        plus = self.factorisation.plus(-2 * ks * math.cos(turn / 2) ** 2)
        phases = np.exp(-1j * ks * math.cos(turn) * np.arange(self.sources.count))
        return np.asarray(-wave.field(array.start) / plus * self.convolve(phases))


class Finite:
    """A finite array: the inverse of its own Foldy matrix, or an approximation for a long one."""

    def __init__(self, scenario: sb.Scenario, array: sb.Array, dense: bool) -> None:
        self.sources = self.targets = array.row(0)
        size, ks = self.sources.count, scenario.k * array.spacing
        self.self_term = scenario.self_coupling(array)
        self.exact_inverse = dense or size <= LARGEST_FACTORISED
        if self.exact_inverse:
            column = np.append(self.self_term, numerics.hankel0(ks * np.arange(1, size)))
            factors = linalg.lu_factor(linalg.toeplitz(column, column))
            self.invert = lambda field: linalg.lu_solve(factors, field.T).T
        else:
            inverse = numerics.Preconditioner(
                scenario.k, [self.sources], [self.self_term], [np.ones(size)]
            )
            self.invert = lambda field: inverse([field])[0]
        self.alone: Complex = -self.invert(scenario.incident.field(self.targets.points()))


Response = SemiInfinite | Finite


def responses(scenario: sb.Scenario, n: int, dense: bool = False) -> list[Response]:
    """One for each array. Arrays of equal spacing and self term share a factorisation."""

    @cache
    def factorised(spacing: float, self_term: complex) -> tuple[Factors, Complex]:
        kind = RationalFactorisation if scenario.k.imag else numerics.Factorisation
        try:
            factorisation: Factors = kind(scenario.k * spacing, self_term)
        except sb.Unsupported as error:
            raise sb.Unsupported(f"{error}. It is solved with an order, {WITH_ORDER}") from error
        return factorisation, factorisation.inverse_series(n + 1)

    return [
        Finite(scenario, array, dense)
        if array.count
        else SemiInfinite(
            scenario, array, *factorised(array.spacing, scenario.self_coupling(array))
        )
        for array in scenario.rows
    ]
