"""Fast products with Vandermonde matrices z_j^m, and with their transposes."""

import math

import finufft
import numpy as np

from ..types import Complex, Real

# Below this size a second finufft thread costs more than it saves.
THREADED_MODES = 200_000
# exp(-NEGLIGIBLE) is below rounding.
NEGLIGIBLE = 36.0


class FourierSum:
    """Sums of the powers z_j^p of numbers z_j = exp(i t_j), by non-uniform FFT.

    Args:
        frequencies: The angles t_j, in radians.
        count: The number of powers. They are p = m - count // 2, for m from 0 to count - 1.
        sets: The number of sums to take at once. With several, the values and strengths have them
            along a first axis.
        accuracy: The relative error, unless that of rounding is larger.
    """

    def __init__(self, frequencies: Real, count: int, sets: int = 1, accuracy: float = 0.0) -> None:
        self._plan = finufft.Plan(
            1,
            (count,),
            n_trans=sets,
            # Phase rounding limits accuracy to about 1e-16 count, and finufft refuses to go lower.
            eps=max(accuracy, 2e-14, 2e-17 * count),
            allow_tol_too_small=1,
            showwarn=0,
            isign=1,
            upsampfac=2.0,
            nthreads=0 if count * sets > THREADED_MODES else 1,
        )
        self._plan.setpts(frequencies)

    def analyse(self, values: Complex) -> Complex:
        """Sum over the powers.

        Args:
            values: A coefficient for each power.

        Returns:
            Σ_p values[p] z_j^p, for every j.
        """
        result = self._plan.execute_adjoint(values.conj())
        return np.asarray(np.conjugate(result, out=result))

    def synthesise(self, strengths: Complex) -> Complex:
        """Sum over the frequencies.

        Args:
            strengths: A coefficient for each frequency.

        Returns:
            Σ_j strengths[j] z_j^p, for every power p.
        """
        return np.asarray(self._plan.execute(strengths))


class DecayingSum:
    """z_j = exp(exponents[j]) and powers m < count, of which none is far above 1.

    Writing z^(Bi + b) = z^(Bi) z^b with B near sqrt(count) turns the product into a small matrix
    product. Nodes are grouped by the power at which they vanish, and stop there.
    """

    def __init__(self, exponents: Complex, count: int) -> None:
        self._count, self._nodes = count, len(exponents)
        # Clipping keeps the tables clear of subnormal numbers, which are very slow.
        exponents = np.maximum(exponents.real, -NEGLIGIBLE - 4) + 1j * exponents.imag
        self._tiers: list[tuple[np.ndarray, Complex, Complex]] = []
        remaining = np.arange(self._nodes)
        length = count
        while len(remaining):
            shorter = length // 4 if length > 16 else 0
            lasts = -exponents.real[remaining] * shorter < NEGLIGIBLE
            nodes, remaining = remaining[lasts], remaining[~lasts]
            if len(nodes):
                block = math.isqrt(length - 1) + 1
                inner = _powers(exponents[nodes], block)
                outer = _powers(block * exponents[nodes], -(-length // block))
                self._tiers.append((nodes, inner, outer))
            length = shorter

    def analyse(self, values: Complex) -> Complex:
        """Σ_m values[m] z_j^m for every j."""
        sets = values.shape[:-1]
        result, padded = np.empty((*sets, self._nodes), dtype=complex), self._zeros(sets)
        padded[..., : self._count] = values
        for nodes, inner, outer in self._tiers:
            blocks = padded[..., : len(outer) * len(inner)].reshape(-1, len(inner)) @ inner
            blocks = blocks.reshape(*sets, *outer.shape)
            blocks *= outer
            result[..., nodes] = blocks.sum(axis=-2)
        return result

    def synthesise(self, strengths: Complex) -> Complex:
        """Σ_j strengths[j] z_j^m for every m."""
        sets = strengths.shape[:-1]
        result = self._zeros(sets)
        for nodes, inner, outer in self._tiers:
            blocks = (outer * strengths[..., None, nodes]).reshape(-1, len(nodes)) @ inner.T
            result[..., : len(outer) * len(inner)] += blocks.reshape(*sets, -1)
        return result[..., : self._count]

    def _zeros(self, sets: tuple[int, ...]) -> Complex:
        return np.zeros((*sets, self._count + math.isqrt(self._count) + 1), dtype=complex)


def _powers(exponents: Complex, count: int) -> Complex:
    """exp(m exponents) for m < count, shape (count, nodes), by repeated doubling."""
    table = np.empty((count, len(exponents)), dtype=complex)
    table[0] = 1
    done, factor = 1, np.exp(exponents)
    while done < count:
        more = min(done, count - done)
        np.multiply(table[:more], factor, out=table[done : done + more])
        done += more
        if done < count:
            factor = factor * factor
    return table
