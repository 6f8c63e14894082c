"""The sources of a half stack beyond its window, as a sum of the stack's own grazing waves.

Far along a stack, what reaches it from everywhere else is exp(iksq) times a smooth function. That
is sampled at indices in a fixed ratio, and fitted by least squares. The half stack then answers the
fitted waves in closed form, so that no sum over them has to be tapered.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from scatterbench import numerics
from scatterbench.numerics import Complex, HalfStack, Real, Scatterers

from ..bloch import EPS
from ..sources import Sources
from .grazing_fit import GrazingFit

# Beyond this index, rounding in the phases swamps a sample.
FARTHEST = 1e9
# The ratio between the indices of successive samples. It is less than that between the decays of
# successive waves, so that the samples pin every wave down.
SAMPLE_RATIO = 1.2
# The fit is tried on this many samples, which span a ratio of 80, and then on as many more.
SAMPLES_AT_ONCE = 24
# It is accepted once it predicts all the further samples to within this many times their noise.
PREDICTED = 10.0
# Where rays cross the stack, a sample is the mean over this many cells, under a bump of this
# sharpness. That filters out any wave whose phase differs from ks by more than 0.7.
PATCH, PATCH_SHARPNESS = 48, 16.0
# The rays from a window have landed within this many times its length.
RAYS_REACH = 10


class Continuation:
    """The sources beyond the window, on a half stack whose cells have the weights `received`.

    The sources that are `known` beforehand are fitted at once. Those from the other groups are
    given later, as `samples`; they are a series unless other half stacks send waves for ever.
    """

    def __init__(
        self,
        half: HalfStack,
        known: Sources,
        groups: Sequence[Scatterers],
        received: Real,
        has_rays: bool,
        is_series: bool,
    ) -> None:
        self.half, self.cells, self._received = half, len(received), received
        decays, ks = half.grazing_waves[0], half.stack.ks
        self._first = (max(half.delays) + int(np.sum(received == 1))) // 2
        furthest = min(FARTHEST, 0.1 / decays[-1]) / self._first
        count = max(math.ceil(math.log(furthest, SAMPLE_RATIO)), SAMPLES_AT_ONCE)
        starts = np.round(self._first * SAMPLE_RATIO ** np.arange(count)).astype(int)
        is_crossed = has_rays and len(known.bloch.rows) > len(half.members)
        cells, means = _patches(starts, is_crossed * RAYS_REACH * self.cells)
        self._means = (means.sum(axis=0) * np.exp(-1j * ks * cells))[:, None]
        self._edges = (means != 0).argmax(axis=1)
        self.places = [
            known.place(j, cells - delay)
            for j, delay in zip(half.members, half.delays, strict=True)
        ]
        # Plane waves cancel out of the sources, but the rounding in their phases does not. And the
        # slowest grazing wave stands for all slower ones only until it decays.
        size = starts**-0.5
        rounding = EPS * ks * starts * (1 if known.bloch.lit else size)
        noise = rounding + size * (half.accuracy + (starts * decays[-1]) ** 2.5)
        envelopes = means @ np.exp(-np.outer(cells - self._first, decays))
        samples = np.stack([self.mean(part) for part in known.at(self.places)], axis=1)
        balanced = np.abs(half.stack.response.unknowns(samples)).max(axis=(1, 2))
        samples[balanced < rounding * half.stack.response.scale.max()] = 0
        # The nearest samples that tell the whole are those that rounding spoils least.
        for used in range(SAMPLES_AT_ONCE, count, SAMPLES_AT_ONCE):
            fit = GrazingFit(half, starts[:used], envelopes, noise, "ends as series")
            if (fit.misfit(samples) <= PREDICTED * noise).all():
                break
        else:
            fit = GrazingFit(half, starts, envelopes, noise, "any")
        coordinates = fit.coordinates(samples, cautious=True)
        self._known, self._lasting = fit.amplitudes(coordinates), fit.lasting(coordinates)
        self._fit = GrazingFit(half, starts, envelopes, noise, "series" if is_series else "any")
        self._shape = samples.shape
        self._others = [j for j in range(len(groups)) if j not in half.members]
        self._weights = [groups[j].taper()[:, None] for j in self._others]
        centres = np.concatenate([np.empty((0, 2)), *(groups[j].centres() for j in self._others)])
        self._waves = [self._mean_waves(place.points(), centres) for place in self.places]

    def mean(self, values: Complex) -> Complex:
        """The samples, from values of shape (..., cylinders, 2M + 1) at one of the `places`."""
        return np.add.reduceat(self._means * values, self._edges, axis=-2)

    def samples(self, multipoles: Sequence[Complex]) -> Complex:
        """The samples of the sources that these multipoles give, from the other groups' windows."""
        if not self._others:
            return np.zeros(self._shape, dtype=complex)
        parts = [w * multipoles[j] for j, w in zip(self._others, self._weights, strict=True)]
        charges, width = np.concatenate(parts), self._shape[2]
        rows = []
        for place, waves in zip(self.places, self._waves, strict=True):
            # The multipole m gives the local coefficient n its wave of order m - n.
            products = waves @ charges
            local = [np.trace(products, n + 1 - width, 0, 2) for n in range(width)]
            rows.append(place.t(np.stack(local, axis=1)))
        return np.stack(rows, axis=1)

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.coordinates(np.zeros(self._shape, dtype=complex)))

    def coordinates(self, samples: Complex, cautious: bool = False) -> Complex:
        """The fit to these samples, in a basis in which its size is theirs."""
        return self._fit.coordinates(samples, cautious)

    def solve(self, coordinates: Complex, is_lit: bool = True) -> tuple[Complex, Complex]:
        """As `HalfStack.solve`, for the part of the fitted sources that the window leaves out. If
        it `is_lit`, the known ones are added."""
        decays, sources, _ = self.half.grazing_waves
        cells = np.arange(self.cells + 1)[:, None]
        waves = np.exp(-np.maximum(cells - self._first, 0) * decays)
        waves = waves * np.exp(1j * self.half.stack.ks * cells)
        waves *= self._fit.amplitudes(coordinates) + is_lit * self._known
        faded = np.tensordot((1 - self._received)[:, None] * waves[:-1], sources, 1)
        return self.half.solve(faded, arriving=waves[-1])

    def lasting(self, coordinates: Complex) -> float:
        """The size of the fitted sources that do not decay at all."""
        return abs(self._fit.lasting(coordinates) + self._lasting)

    def _mean_waves(self, points: Real, centres: Real) -> Complex:
        """Shape (4M + 1, samples, centres)."""
        stack, targets = self.half.stack, numerics.as_complex(points)[:, None]
        waves = np.empty((4 * stack.order + 1, len(self._edges), len(centres)), dtype=complex)
        for part in numerics.chunks(len(centres), targets.size * (stack.order + 1)):
            offsets = targets - numerics.as_complex(centres[part])
            waves[:, :, part] = self.mean(
                numerics.outgoing_waves(stack.k, offsets, 2 * stack.order)
            )
        return waves


def _patches(starts: np.ndarray, crossed: int) -> tuple[np.ndarray, Real]:
    """The cells to sample, and each sample's weights on them. Rays cross the first `crossed`."""
    bump = -np.diff(numerics.taper(PATCH + 1, 0, PATCH_SHARPNESS))
    weights = [bump / bump.sum() if start < crossed else np.ones(1) for start in starts]
    cells = [start + np.arange(len(own)) for start, own in zip(starts, weights, strict=True)]
    return np.concatenate(cells), linalg.block_diag(*weights)
