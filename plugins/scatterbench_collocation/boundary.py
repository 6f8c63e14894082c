"""The boundary condition at equally spaced points on each cylinder."""

import numpy as np
from scipy import fft, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real


class Boundary:
    """p ∂u/∂(kr) + v u, at `count` points that are turned from angle 0 by `shift` of their step.

    For a fluid p and v depend on the harmonic, so they are applied to the points' Fourier series.
    """

    def __init__(self, scenario: sb.Scenario, n: int, count: int, shift: float) -> None:
        self._scenario, self.count = scenario, count
        self.centres, self._radii = scenario.positions(n), scenario.radii(n)
        self._normals = np.exp(2j * np.pi * (np.arange(count) + shift) / count)
        self._is_soft = all(array.material == "soft" for array in scenario.arrays)
        conditions = [
            np.broadcast_to(
                scenario.boundary_condition(a, count // 2), (2, a.size(n), count // 2 * 2 + 1)
            )
            for a in scenario.arrays
        ]
        p, v = np.concatenate(conditions, axis=1)[..., count // 2 :]
        # On a thin cylinder a ∂u/∂r is the slope that compares with u. With ∂u/∂(kr) in its
        # place, what a low order leaves unfitted on a hard cylinder would bend the soft ones.
        weight = np.hypot(abs(p) / np.minimum(abs(scenario.k) * self._radii, 1)[:, None], abs(v))
        self._p, self._v = p / weight, v / weight
        self._harmonics = np.abs(fft.fftfreq(count, 1 / count)).round().astype(int)

    def own_sizes(self, order: int) -> Real:
        """Its size for each multipole on its own cylinder; shape (orders, cylinders)."""
        m, x = np.abs(np.arange(-order, order + 1))[:, None], self._scenario.k * self._radii
        p, v = self._p.T[m[:, 0]], self._v.T[m[:, 0]]
        slope = 0 if self._is_soft else p * special.h1vp(m, x)
        return np.asarray(np.abs(slope + v * special.hankel1(m, x)))

    def harmonics(self, highest: int, order: int) -> tuple[Complex, Complex]:
        """What J_m exp(imθ) gives it up to |m| = `highest`, and what a cylinder's own H_m exp(imθ)
        gives it up to `order`. Each has a line for every cylinder."""
        x, which = np.unique(self._scenario.k * self._radii, return_inverse=True)
        parts = []
        for top, value, slope in (
            (highest, special.jv, special.jvp),
            (order, special.hankel1, special.h1vp),
        ):
            m = np.arange(-top, top + 1)
            p, v = (each[:, self._harmonics[m % self.count]] for each in (self._p, self._v))
            parts.append(p * slope(m, x[:, None])[which] + v * value(m, x[:, None])[which])
        return parts[0], parts[1]

    def points(self, cylinders: slice) -> Complex:
        """As x + iy, in the shape (cylinders, count)."""
        centres = numerics.as_complex(self.centres[cylinders])
        return centres[:, None] + self._radii[cylinders, None] * self._normals

    def of_incident(self) -> Complex:
        points = self.points(slice(None))
        local = self._scenario.incident.expansion(points.reshape(-1, 1).view(float), 1)
        below, value, above = local.T.reshape(3, *points.shape)
        slope = (above * self._normals - below / self._normals) / 2
        return self._combined(slice(None), value[..., None], slope[..., None]).ravel()

    def of_multipoles(self, cylinders: slice, order: int) -> Complex:
        """On these cylinders, for every multipole; shape (points, orders × all cylinders)."""
        offsets = self.points(cylinders)[..., None] - numerics.as_complex(self.centres)
        rows = offsets.shape[0] * self.count
        waves = numerics.outgoing_waves(self._scenario.k, offsets, order + (not self._is_soft))
        waves = waves.transpose(1, 2, 0, 3)
        if self._is_soft:
            return waves.reshape(rows, -1)
        normals = self._normals[:, None, None]
        slope = (waves[:, :, :-2] * normals - waves[:, :, 2:] / normals) / 2
        value, slope = (x.reshape(*offsets.shape[:2], -1) for x in (waves[:, :, 1:-1], slope))
        return self._combined(cylinders, value, slope).reshape(rows, -1)

    def _combined(self, cylinders: slice, value: Complex, slope: Complex) -> Complex:
        if self._is_soft:
            return value
        p, v = (x[cylinders][:, self._harmonics, None] for x in (self._p, self._v))
        return np.asarray(fft.ifft(p * fft.fft(slope, axis=1) + v * fft.fft(value, axis=1), axis=1))
