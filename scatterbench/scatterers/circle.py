"""A circle of one material, or of several in layers. Each harmonic scatters by itself."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from .. import limits
from ..errors import InputError
from ..numerics.shapes.concentric import Concentric, Medium
from ..numerics.shapes.interior import interior_field
from ..numerics.types import KA_ROUNDING, Complex, Real
from ..numerics.waves.hankel import as_complex, chunks, hankel0
from .interface import Contour, OutsideField, Scatterer, Sites
from .material import (
    Fluid,
    Layer,
    Material,
    check_passive,
    describe_material,
    is_elastic,
    is_lossless,
    material_table,
    resonant_order,
    surface_condition,
    without_rounding,
)

# Dipoles give the force unless the field on the boundary is this many times their own.
TRANSPARENT = 30.0
# Slow waves are sought at so many wavenumbers, whose ends have this ratio. Each order of such a
# wave resonates once and then stays past its resonance, so few are needed.
SCANNED, SCANNED_RANGE = 24, 1e4


@dataclass(frozen=True, eq=False)
class Circle(Scatterer):
    """`material` is the outermost, and any `layers` lie within it, from the outside in."""

    material: Material = "soft"
    layers: tuple[Layer, ...] = ()
    is_circle = has_outline = True

    def __post_init__(self) -> None:
        whole = Layer(float(self.radii.min()), self.material)
        for outer, inner in pairwise([whole, *self.layers]):
            if not isinstance(outer.material, Fluid):
                raise InputError(
                    f"layers: nothing can lie inside {describe_material(outer.material)}, which "
                    "no wave enters; material is the outermost, and layers run from the outside in"
                )
            if inner.radius >= outer.radius:
                raise InputError(
                    f"layers: radius = {inner.radius:g} must be less than the {outer.radius:g} "
                    "round it; layers run from the outside in"
                )

    @property
    def _materials(self) -> list[Material]:
        return [self.material, *(layer.material for layer in self.layers)]

    @property
    def _shift(self) -> float:
        """The share by which a perturbed circle moves each argument, as rounding might."""
        return KA_ROUNDING * self.is_perturbed

    @property
    def is_lossless(self) -> bool:
        return all(map(is_lossless, self._materials))

    def describe(self) -> str:
        return ", round ".join(map(describe_material, self._materials))

    def table(self) -> dict[str, Any]:
        table = {"radius": np.asarray(self.radius).tolist()}
        if self.material != "soft":
            table["material"] = material_table(self.material)
        if self.layers:
            table["layers"] = [{"radius": r, "material": material_table(m)} for r, m in self.layers]
        return table

    def check(self, k: complex) -> None:
        """A circle may have any size."""
        for material in self._materials:
            check_passive(material, k)

    def self_coupling(self, k: complex, self_term: str) -> Complex:
        if self.material != "soft":
            return super().self_coupling(k, self_term)
        ka = k * self.radii
        if self_term == "log":
            return np.asarray(1 + 2j / math.pi * (np.log(ka / 2) + np.euler_gamma))
        terms = hankel0(ka)
        if self_term == "hankel":
            return terms
        return np.asarray(terms / (special.jv(0, ka) if k.imag else terms.real))

    def t_matrix(self, k: complex, order: int) -> Complex:
        """T_m = -(p J_m' + v J_m) / (p H_m' + v H_m), at ka."""
        p, v = self.boundary_condition(k, order)
        m, x = np.abs(np.arange(-order, order + 1)), k * (1 + self._shift) * self.radii[:, None]
        with np.errstate(all="ignore"):
            regular = p * special.jvp(m, x) + v * special.jv(m, x)
            if k.imag:
                # J and iY then cancel, where H is damped.
                t = -regular / (p * special.h1vp(m, x) + v * special.hankel1(m, x))
            else:
                t = -regular / (regular + 1j * (p * special.yvp(m, x) + v * special.yv(m, x)))
        return np.where(np.isfinite(t), t, 0)

    def boundary_condition(self, k: complex, order: int) -> tuple[Complex, Complex]:
        """The larger of p and v has modulus 1."""
        m = np.abs(np.arange(-order, order + 1))
        if not isinstance(self.material, Fluid):
            p, v = np.multiply.outer(
                surface_condition(self.material), np.ones((len(self.radii), len(m)))
            )
            return p, v
        radii, places = np.unique(self.radii, return_inverse=True)
        parts = chunks(len(radii), len(m) * len(self._materials) ** 2)
        p, slope = np.hstack([self._concentric(k, radii[at], order).boundary() for at in parts])
        slope = slope * (abs(k) / k)
        condition = np.array([p, -slope]) / np.where(np.abs(p) > np.abs(slope), p, slope)
        if self.is_lossless and not k.imag:
            # Rounding in the complex Bessel functions must not pass for loss.
            condition = condition.real.astype(complex)
        else:
            condition[1] *= 1 + 1j * self._shift
        p, v = condition[:, places][..., m]
        return p, v

    def _concentric(self, k: complex, radii: Real, order: int) -> Concentric:
        """Its layers, within each of these outer radii. Their speeds are made ratios to that of a
        lossless host with the wavenumber |k|."""
        fluids = [material for material in self._materials if isinstance(material, Fluid)]
        host_speed = abs(k) / k

        def rescaled(speed: complex) -> complex:
            return without_rounding(speed * host_speed) if k.imag else speed

        # Rounding in the complex Bessel functions acts as a slight change in the loss too.
        damping = 1 - 1j * self._shift * (not self.is_lossless)
        media = [
            Medium(own.density, rescaled(own.speed) * damping, rescaled(own.shear_speed or 0))
            for own in fluids
        ]
        innermost, core = self._materials[-1], None
        if not isinstance(innermost, Fluid):
            p, v = surface_condition(innermost)
            core = p * host_speed, v
        edges = [radii, *(np.full(len(radii), layer.radius) for layer in self.layers)]
        return Concentric(media, abs(k) * np.array(edges), core, order, self._shift)

    def resonant_gain(self, k: complex) -> Real:
        """An order that the outside hardly reaches may resonate inside, or on an impedance surface.

        The gain is over the stronger of a soft and a hard circle, and may be below 1.
        """
        if (gains := self._last_gains.get(k)) is None:
            self._last_gains.clear()
            gains = self._last_gains[k] = self._resonant_gain(k)
        return gains.copy()

    @cached_property
    def _last_gains(self) -> dict[complex, Real]:
        """A search asks for the gains many times at one k, and they take every order."""
        return {}

    def _resonant_gain(self, k: complex) -> Real:
        gains, radii = super().resonant_gain(k), np.unique(self.radii)
        if self.material in ("soft", "hard"):
            return gains
        gains[:] = 0
        for part in chunks(len(radii), len(gains)):
            own, soft, hard = (
                np.abs(Circle(radii[part], *made).t_matrix(k, len(gains))[:, -len(gains) :])
                for made in ((self.material, self.layers), ("soft", ()), ("hard", ()))
            )
            usual = np.maximum(np.maximum(soft, hard), 1e-280)
            gains = np.maximum(gains, (own / usual).max(axis=0))
        return gains

    def resonant_order(self, highest: float) -> int:
        """Beside the waves in each material, a thin wall or a surface carries slower ones. An order
        of those has resonated once p Y_m' + v Y_m has changed its sign."""
        radius = float(self.radii.max())
        layers = [(radius, self.material), *self.layers]
        orders = [resonant_order(highest * edge, material) for edge, material in layers]
        m, signs = np.arange(limits.ORDER + 1), []
        for k in np.geomspace(highest / SCANNED_RANGE, highest, SCANNED):
            p, v = (part[-1, limits.ORDER :].real for part in self.boundary_condition(k, m[-1]))
            # Y_m falls as x^-m in those orders that the host itself does not excite.
            signs.append(np.sign(p * (v * k * radius - p * m)) * (m > highest * radius))
        return max(*orders, int(m[np.ptp(signs, axis=0) > 0].max(initial=0)))

    @property
    def is_penetrable(self) -> bool:
        return any(map(_is_fluid, self._materials))

    def field_inside(
        self, k: complex, points: Real, sites: Sites, outside: OutsideField, holds_inside: bool
    ) -> tuple[Complex, Real]:
        if not self.is_penetrable:
            return np.zeros(len(points), dtype=complex), np.zeros(len(points))
        _, first, owners = np.unique(sites.indices, return_index=True, return_inverse=True)
        return interior_field(
            k,
            lambda radii, order: self._concentric(k, radii, order),
            as_complex(sites.centres[first]),
            sites.radii[first],
            owners,
            as_complex(points),
            outside,
            holds_inside,
        )

    def forces(self, k: complex, arriving: Complex, sites: Sites) -> Complex:
        on_boundary, arrived, _ = replace(self, radius=sites.radii)._dipole_parts(k)
        return _force(sites.radii, on_boundary / arrived * arriving[:, ::2])

    def forces_from_dipoles(self, k: complex, dipoles: Complex) -> tuple[Complex, Real] | None:
        on_boundary, _, scattered = self._dipole_parts(k)
        own = np.abs(scattered * special.hankel1(1, k * self.radii[:, None]))
        if not (np.abs(on_boundary) < TRANSPARENT * own).all():
            return None
        gains = on_boundary / scattered
        return _force(self.radii, gains * dipoles), np.pi * self.radii * np.abs(gains).sum(axis=1)

    def _dipole_parts(self, k: complex) -> tuple[Complex, Complex, Complex]:
        """For m = -1 and 1, in proportion: the harmonic on the boundary, the coefficient of J_m
        that arrives, and the multipole. The first follows from the Wronskian."""
        p, v = (part[:, ::2] for part in self.boundary_condition(k, 1))
        m, x = np.array([-1, 1]), k * self.radii[:, None]
        arriving = p * special.h1vp(m, x) + v * special.hankel1(m, x)
        return 2j * p / (np.pi * x), arriving, -(p * special.jvp(m, x) + v * special.jv(m, x))

    def contours(self) -> list[Contour]:
        radii: list[float | Real] = [self.radii, *(layer.radius for layer in self.layers)]
        # Filling a wall would hide any fluid within it.
        return [
            Contour(radius, "fluid" if any(map(_is_fluid, self._materials[j:])) else "solid")
            for j, radius in enumerate(radii)
        ]


def _is_fluid(material: Material) -> bool:
    return isinstance(material, Fluid) and not is_elastic(material)


def _force(radii: Real, harmonics: Complex) -> Complex:
    """-∮ Φ n ds on circles, from the harmonics -1 and 1 of the field on their boundaries."""
    below, above = harmonics.T
    return -np.pi * radii[:, None] * np.column_stack([above + below, 1j * (above - below)])
