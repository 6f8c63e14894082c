"""Least squares for the amplitudes of a half stack's grazing waves, from samples of their sum."""

from typing import Literal

import numpy as np
from scipy import linalg

from scatterbench.numerics import Complex, HalfStack, Real

# A wave is gone once it has decayed by exp(-this). It is fitted by itself if it is still there at
# the first sample, and gone by the last.
GONE = 30.0
# The terms of the series in 1/q, for each parity: if it stands for all the waves, and if only for
# those that outlast the samples.
SERIES_TERMS, SLOW_TERMS = 8, 4
Form = Literal["series", "ends as series", "any"]


class GrazingFit:
    """`envelopes` has each wave's size at every sample, and the first samples, at the cells
    `starts`, are fitted. Samples are sources, in the shape (samples, rows, 2M + 1).

    The `form` says what the sum may be. A wave that spreads from near the tip is a "series" in
    q^(-1/2), q^(-3/2), ... Across a shadow boundary it only "ends as series", and each wave that
    dies within the samples has an amplitude of its own. "any" sum may also end as a plane wave.
    """

    def __init__(
        self, half: HalfStack, starts: np.ndarray, envelopes: Real, noise: Real, form: Form
    ) -> None:
        decays, sources, spreading = half.grazing_waves
        self._t, self._envelopes, used = half.stack.response, envelopes, len(starts)
        self._shapes = self._t.unknowns(sources).reshape(len(decays), -1)
        reach = starts[0] if form == "series" else starts[-1]
        is_slow, alone = (decays * reach < GONE) | (form == "series"), np.eye(len(decays))
        slow, may_last = spreading * is_slow * np.exp(-decays * starts[0]), form == "any"
        terms = {"series": SERIES_TERMS, "ends as series": SLOW_TERMS, "any": 1}[form]
        series = [slow * (decays * reach) ** n for n in range(terms)]
        is_alone = ~is_slow & (decays * starts[0] < GONE)
        mixtures = np.vstack([alone[is_alone], *series, may_last * alone[-1]]).T
        # The waves span few of a cell's unknowns, and the fit is made in those.
        span, sizes, _ = linalg.svd(self._shapes.T, False, lapack_driver="gesvd")
        self._span = span[:, sizes > 1e-15 * sizes[0]].conj()
        self._trust = noise[0] / noise[:used, None]
        columns = (self._trust * envelopes[:used])[:, None] * (self._shapes @ self._span).T
        columns = columns.reshape(-1, len(decays)) @ mixtures
        norms = np.linalg.norm(columns, axis=0)
        norms[norms == 0] = 1
        self._left, sizes, right = linalg.svd(columns / norms, False, lapack_driver="gesvd")
        # Tikhonov's damping keeps the amplitudes of waves that are nearly alike from running wild.
        damping = noise[0] * starts[0] ** 0.5
        shares = right.conj().T * (sizes / (sizes**2 + damping**2)) / norms[:, None]
        self._expand, self._squares = mixtures @ shares, sizes**2 + damping**2
        self._lasting = may_last * np.abs(sources[-1]).max() * shares[-1]

    def coordinates(self, samples: Complex, cautious: bool = False) -> Complex:
        """The fit's coordinates, which are linear in the samples unless it is `cautious`. Then any
        that the misfit would swamp is damped, or it would run wild between the samples."""
        balanced = self._t.unknowns(samples[: len(self._trust)]).reshape(len(self._trust), -1)
        weighted = (self._trust * balanced @ self._span).ravel()
        coordinates: Complex = weighted @ self._left.conj()
        if not cautious or not weighted.any():
            return coordinates
        misfit = np.linalg.norm(weighted - self._left @ coordinates) / np.linalg.norm(weighted)
        return np.asarray(coordinates * self._squares / (self._squares + misfit**2))

    def amplitudes(self, coordinates: Complex) -> Complex:
        """The amplitudes of the grazing waves at the first sample."""
        return self._expand @ coordinates

    def lasting(self, coordinates: Complex) -> complex:
        """The largest source of the plane wave."""
        return complex(self._lasting @ coordinates)

    def misfit(self, samples: Complex) -> Real:
        """The misfit at every sample, fitted or not, for a field of size 1."""
        fitted = self._envelopes * self.amplitudes(self.coordinates(samples)) @ self._shapes
        difference = fitted - self._t.unknowns(samples).reshape(fitted.shape)
        return np.asarray(np.abs(difference).max(axis=1) / max(self._t.scale.max(), 1e-300))
