"""What cylinders are made of, and the T-matrix that follows from it."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from ..checks import finite_complex
from ..errors import InputError, brief, unknown_name
from ..numerics.shapes.concentric import Concentric, Medium
from ..numerics.types import Complex, Real

_CONVENTION = "with the time factor exp(-iωt) used here; for exp(+iωt) take the conjugate"
_NAMES = {
    "soft": "soft",
    "sound-soft": "soft",
    "hard": "hard",
    "sound-hard": "hard",
    "rigid": "hard",
}
# Rounding may leave a lossless material this far, in relative terms, on the side of gain.
_SLACK = 1e-14


@dataclass(frozen=True)
class Fluid:
    """Its density and sound speed, each over the host's. A speed with Im < 0 absorbs.

    A `shear_speed` makes it an elastic solid. A metal has Re density < 0, or an imaginary speed.
    """

    density: complex
    speed: complex
    shear_speed: complex | None = None

    def __post_init__(self) -> None:
        if self.shear_speed is not None and not finite_complex("shear_speed", self.shear_speed):
            object.__setattr__(self, "shear_speed", None)
        for key in ("density", "speed", "shear_speed")[: 2 + (self.shear_speed is not None)]:
            value = finite_complex(key, getattr(self, key))
            if not 1e-12 < abs(value) < 1e12:
                raise InputError(f"{key} = {brief(value)}: must be from 1e-12 to 1e12 in modulus")
            if key != "density" and value.real < -_SLACK * abs(value):
                raise InputError(f"{key} = {brief(value)}: must not have a negative real part")
            object.__setattr__(self, key, value)
        compressibility = 1 / (self.density * self.speed**2)
        if self.density.real < 0 and compressibility.real < 0:
            raise InputError(
                f"density = {self.density:g}: may be negative only for a metal, where 1/(density "
                "speed²) is positive, so that the speed is nearly imaginary"
            )
        if any(x.imag < -_SLACK * abs(x) for x in (self.density, compressibility)):
            raise InputError(
                f"density = {self.density:g} and speed = {self.speed:g} would give out energy: "
                f"loss needs Im density >= 0 and Im 1/(density speed²) >= 0, so Im speed < 0, "
                f"{_CONVENTION}"
            )
        if self.shear_speed is not None:
            self._check_solid(self.shear_speed)

    def __repr__(self) -> str:
        shear = f", shear_speed={self.shear_speed!r}" if self.shear_speed else ""
        return f"Fluid(density={self.density!r}, speed={self.speed!r}{shear})"

    def _check_solid(self, shear_speed: complex) -> None:
        shear = self.density * shear_speed**2
        bulk = self.density * self.speed**2 - shear
        if min(self.density.real, shear.real, bulk.real) <= 0:
            raise InputError(
                f"shear_speed = {shear_speed:g}: a solid needs a positive density, and a shear "
                f"speed below speed = {self.speed:g}, which is that of its pressure waves"
            )
        if any(modulus.imag > _SLACK * abs(modulus) for modulus in (shear, bulk)):
            raise InputError(
                f"shear_speed = {shear_speed:g} would give out energy: loss needs Im <= 0 in both "
                f"density shear_speed² and density (speed² - shear_speed²), {_CONVENTION}"
            )


@dataclass(frozen=True)
class Impedance:
    """A surface whose impedance is z times the host's ρc. Re z > 0 absorbs."""

    z: complex

    def __post_init__(self) -> None:
        object.__setattr__(self, "z", finite_complex("impedance", self.z))
        if self.z.real < -_SLACK * abs(self.z):
            raise InputError(
                f"impedance = {self.z:g} would give out energy: loss needs a positive real part, "
                "both with the time factor exp(-iωt) used here and with exp(+iωt)"
            )


Material = Literal["soft", "hard"] | Fluid | Impedance


class Layer(NamedTuple):
    """What lies within `radius`, as far as the next layer."""

    radius: float
    material: Material


def is_elastic(material: Material) -> bool:
    return isinstance(material, Fluid) and material.shear_speed is not None


def checked_material(given: object) -> Material:
    if isinstance(given, Fluid | Impedance):
        return given
    name = str(given).strip().lower().replace(" ", "-").replace("_", "-")
    if name not in _NAMES:
        hint = "a fluid is { density = ..., speed = ... } and a surface { impedance = ... }"
        raise unknown_name("material", str(given), ("soft", "hard"), hint)
    return "soft" if _NAMES[name] == "soft" else "hard"


def boundary_condition(
    material: Material, ka: Real, order: int, layers: Sequence[Layer] = ()
) -> tuple[Complex, Complex]:
    """p and v in p ∂u/∂(kr) + v u = 0, which holds outside for each harmonic exp(imθ).

    The shape is (radii, 2 order + 1), and the larger of each pair has modulus 1. The radii of
    any `layers` are times k.
    """
    m, ones = np.abs(np.arange(-order, order + 1)), np.ones((len(ka), 2 * order + 1), complex)
    if layers or is_elastic(material):
        p, v = (part[:, m] for part in _layered_condition(material, ka, order, layers))
    elif isinstance(material, Fluid):
        inner = ka[:, None] / material.speed
        p = special.jve(m, inner)
        slope = m / inner * p - special.jve(m + 1, inner)
        # Where J_m underflows, J_m'/J_m is m/x.
        p, slope = (
            np.where(np.abs(p) + np.abs(slope) < 1e-290, limit, x)
            for limit, x in ((1, p), (m / inner, slope))
        )
        v = -slope / (material.density * material.speed)
    elif isinstance(material, Impedance):
        p, v = material.z * ones, 1j * ones
    else:
        p, v = (0 * ones, ones) if material == "soft" else (ones, 0 * ones)
    materials = [material, *(layer.material for layer in layers)]
    if isinstance(material, Fluid) and all(map(_is_lossless, materials)):
        # Rounding in the complex Bessel functions must not pass for loss.
        larger = np.where(np.abs(p) > np.abs(v), p, v)
        p, v = ((part / larger).real.astype(complex) for part in (p, v))
    size = np.maximum(np.abs(p), np.abs(v))
    return p / size, v / size


def concentric(layers: Sequence[Layer], order: int) -> Concentric:
    """For a whole circle, from its outside in. The radii are times k."""
    materials = [layer.material for layer in layers]
    media = [
        Medium(m.density, m.speed, m.shear_speed or 0) for m in materials if isinstance(m, Fluid)
    ]
    core = None
    if not isinstance(materials[-1], Fluid):
        p, v = boundary_condition(materials[-1], np.ones(1), 0)
        core = complex(p.item()), complex(v.item())
    return Concentric(media, [layer.radius for layer in layers], core, order)


def _layered_condition(
    material: Material, ka: Real, order: int, layers: Sequence[Layer]
) -> tuple[Complex, Complex]:
    """For m = 0 .. order."""
    distinct, places = np.unique(ka, return_inverse=True)
    circles = [concentric([Layer(x, material), *layers], order) for x in distinct.tolist()]
    p, slope = np.array([circle.boundary() for circle in circles])[places].swapaxes(0, 1)
    larger = np.asarray(np.where(np.abs(p) > np.abs(slope), p, slope), dtype=complex)
    # Where rounding has left nothing, the order scatters too little to count, and is taken as hard.
    is_lost = larger == 0
    p[is_lost] = larger[is_lost] = 1
    return p / larger, -slope / larger


def _is_lossless(material: Material) -> bool:
    if isinstance(material, Fluid):
        squares = material.speed**2, (material.shear_speed or 0) ** 2
        return not any(x.imag for x in (material.density, *squares))
    return not (isinstance(material, Impedance) and material.z.real)


def t_matrix(material: Material, ka: Real, order: int, layers: Sequence[Layer] = ()) -> Complex:
    """T_m = -(p J_m' + v J_m) / (p H_m' + v H_m), at ka; shape (radii, 2 order + 1)."""
    p, v = boundary_condition(material, ka, order, layers)
    m, x = np.abs(np.arange(-order, order + 1)), ka[:, None]
    with np.errstate(all="ignore"):
        regular = p * special.jvp(m, x) + v * special.jv(m, x)
        t = -regular / (regular + 1j * (p * special.yvp(m, x) + v * special.yv(m, x)))
    return np.where(np.isfinite(t), t, 0)


def describe_material(material: Material) -> str:
    if isinstance(material, Fluid):
        density, speed = (number_text(value, 4) for value in (material.density, material.speed))
        if material.shear_speed is not None:
            shear = number_text(material.shear_speed, 4)
            return f"solid of density {density}, speed {speed} and shear speed {shear}"
        return f"fluid of density {density} and speed {speed}"
    return (
        f"impedance {number_text(material.z, 4)}" if isinstance(material, Impedance) else material
    )


def without_rounding(value: complex) -> complex:
    """A computed number, less any part that is only the rounding error of the other."""
    floor = 8 * sys.float_info.epsilon * abs(value)
    return complex(*(0 if abs(part) < floor else part for part in (value.real, value.imag)))


def number_text(value: complex, digits: int = 17) -> str:
    return f"{value.real:.{digits}g}" + (f"{value.imag:+.{digits}g}i" if value.imag else "")
