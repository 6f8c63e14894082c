"""The exact series for one circle of any layers, in many digits. It uses none of our numerics.

A solid's displacement is grad φ + curl ψ, and its stresses follow from Hooke's law. All the
conditions of one harmonic are solved together, as one linear system.
"""

from functools import cache

import mpmath as mp
import numpy as np

import scatterbench as sb

DIGITS = 60


class Series:
    """The circle at the origin with this radius, material and layers, under a plane wave or a line
    source. Harmonics are summed up to `order`."""

    def __init__(self, wave, radius, material, layers=(), order=30):
        self.wave, self.order = wave, order
        self.radii = [radius, *(layer[0] for layer in layers)]
        self.materials = [material, *(layer[1] for layer in layers)]
        with mp.workdps(DIGITS):
            self._amplitudes = [self._solved(m) for m in range(order + 1)]
            self._arriving = {m: self._incident(m) for m in range(-order, order + 1)}

    def t(self, m):
        return complex(self._amplitudes[abs(m)]["host", "H"])

    def multipoles(self):
        return np.array([complex(self._multipole(m)) for m in self._arriving])

    def far_field(self, angles):
        m = np.arange(-self.order, self.order + 1)
        return np.exp(1j * np.outer(np.asarray(angles) - np.pi / 2, m)) @ self.multipoles()

    def radiated(self):
        """The power, with that of a line source's own outgoing wave."""
        with mp.workdps(DIGITS):
            own = dict.fromkeys(self._arriving, 0)
            if isinstance(self.wave, sb.LineSource):
                z = mp.mpc(*self.wave.source)
                own = {m: mp.besselj(m, self.wave.k * abs(z)) * (abs(z) / z) ** m for m in own}
            terms = (abs(self._multipole(m) + a) ** 2 - abs(a) ** 2 for m, a in own.items())
            return float(4 / self.wave.k * (sum(terms) + isinstance(self.wave, sb.LineSource)))

    def absorbed(self):
        """It is exactly 0 for a lossless circle, to far more digits than a float has."""
        with mp.workdps(DIGITS):
            terms = (
                (mp.conj(u) * self._multipole(m)).real + abs(self._multipole(m)) ** 2
                for m, u in self._arriving.items()
            )
            return float(mp.chop(-4 * sum(terms), 1e-40) / self.wave.k)

    def field(self, point):
        """The total field. It is 0 in any material but a fluid."""
        with mp.workdps(DIGITS):
            z = mp.mpc(*point)
            region = sum(abs(z) < radius for radius in self.radii) - 1
            if region >= 0 and not _is_fluid(self.materials[region]):
                return 0j
            name = "host" if region < 0 else region
            x = self.wave.k * abs(z) / (1 if region < 0 else mp.mpc(self.materials[region].speed))
            total = 0
            for m, arriving in self._arriving.items():
                own = self._amplitudes[abs(m)]
                radial = sum(own[name, f] * _wave(f, abs(m), x) for f in "JH" if (name, f) in own)
                total += arriving * radial * (-1) ** min(m, 0) * (z / abs(z)) ** m
            return complex(total + (self._incident_field(z) if region < 0 else 0))

    def force(self):
        """-∮ Φ n ds."""
        with mp.workdps(DIGITS):
            x = mp.mpmathify(self.wave.k) * self.radii[0]
            radial = _wave("J", 1, x) + self._amplitudes[1]["host", "H"] * _wave("H", 1, x)
            above, below = self._arriving[1] * radial, -self._arriving[-1] * radial
            parts = above + below, 1j * (above - below)
            return np.array([complex(-mp.pi * self.radii[0] * part) for part in parts])

    def _multipole(self, m):
        return self._amplitudes[abs(m)]["host", "H"] * self._arriving[m]

    def _incident(self, m):
        if isinstance(self.wave, sb.PlaneWave):
            return mp.expj(-m * (self.wave.angle + mp.pi / 2))
        z = mp.mpc(*self.wave.source)
        return (-1) ** min(m, 0) * _wave("H", abs(m), self.wave.k * abs(z)) * (abs(z) / z) ** m

    def _incident_field(self, z):
        if isinstance(self.wave, sb.PlaneWave):
            return mp.expj(-self.wave.k * (z * mp.expj(-self.wave.angle)).real)
        return mp.hankel1(0, self.wave.k * abs(z - mp.mpc(*self.wave.source)))

    def _solved(self, m):
        """The amplitudes of all waves, by region and kind, under the regular wave of order m."""
        k, rows = mp.mpmathify(self.wave.k), []
        outside, name = sb.Fluid(1, 1), "host"
        for j, (radius, inside) in enumerate(zip(self.radii, self.materials, strict=True)):
            states = _states(name, outside, m, k, radius, "JH")
            if isinstance(inside, sb.Fluid):
                kinds = "JH" if j + 1 < len(self.radii) else "J"
                states |= {w: -s for w, s in _states(j, inside, m, k, radius, kinds).items()}
                solids = sum(not _is_fluid(each) for each in (outside, inside))
                conditions = [{0: 1}, {2: 1}, {3: 1}, {1: 1}][: 2 + solids]
            elif inside == "hard":
                conditions = [{0: 1}, {1: 1}][: 1 + (not _is_fluid(outside))]
            else:
                z = 0 if inside == "soft" else inside.z
                conditions = [{0: z, 2: -1j * k}, {3: 1}][: 1 + (not _is_fluid(outside))]
            for weights in conditions:
                rows.append(
                    {w: sum(c * s[i] for i, c in weights.items()) for w, s in states.items()}
                )
            outside, name = inside, j
        unknowns = list({w: 0 for row in rows for w in row if w != ("host", "J")})
        sizes = [max(abs(row.get(w, 0)) for row in rows) for w in unknowns]
        matrix = [[row.get(w, 0) / s for w, s in zip(unknowns, sizes, strict=True)] for row in rows]
        found = mp.lu_solve(matrix, [-row.get(("host", "J"), 0) for row in rows])
        return {w: found[i] / sizes[i] for i, w in enumerate(unknowns)}


def _is_fluid(material):
    return isinstance(material, sb.Fluid) and material.shear_speed is None


@cache
def _wave(kind, m, x):
    if kind == "J":
        return mp.besselj(m, x)
    if m < 2:
        return 2 / (mp.pi * 1j ** (m + 1)) * mp.besselk(m, -1j * x) if x.imag else mp.hankel1(m, x)
    return 2 * (m - 1) / x * _wave(kind, m - 1, x) - _wave(kind, m - 2, x)


def _potential(kind, m, k, r):
    """Z_m(kr), and its first two derivatives in r."""
    value = _wave(kind, m, k * r)
    slope = m / r * value - k * _wave(kind, m + 1, k * r)
    return value, slope, (m**2 / r**2 - k**2) * value - slope / r


def _states(name, material, m, k, r, kinds):
    """For each wave: u_r and u_θ times k², and σ_rr and σ_rθ, in units in which ω = k."""
    r, density, states = mp.mpf(r), mp.mpc(material.density), {}
    shear = density * mp.mpc(material.shear_speed or 0) ** 2
    lame, wavenumber = density * mp.mpc(material.speed) ** 2 - 2 * shear, k / mp.mpc(material.speed)

    def state(u, du, v, dv, divergence):
        stresses = lame * divergence + 2 * shear * du, shear * (dv - v / r + 1j * m * u / r)
        # With this scale a fluid's potential is its pressure.
        return mp.matrix([u, v, *(stress / k**2 for stress in stresses)]) / density

    for kind in kinds:
        f, df, ddf = _potential(kind, m, wavenumber, r)
        turning = 1j * m * f / r, 1j * m * (df / r - f / r**2)
        states[name, kind] = state(df, ddf, *turning, -(wavenumber**2) * f)
        if shear:
            f, df, ddf = _potential(kind, m, k / mp.mpc(material.shear_speed), r)
            turning = 1j * m * f / r, 1j * m * (df / r - f / r**2)
            states[name, kind + "s"] = state(*turning, -df, -ddf, 0)
    return states
