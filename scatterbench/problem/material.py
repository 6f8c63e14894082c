"""What cylinders are made of, and the T-matrix that follows from it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ..errors import InputError, brief, unknown_name
from ..numerics.types import Complex, Real
from .checks import finite_complex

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
    """Its density and sound speed, each over the host's. A speed with Im < 0 absorbs."""

    density: complex
    speed: complex

    def __post_init__(self) -> None:
        for key in ("density", "speed"):
            value = finite_complex(key, getattr(self, key))
            if not (value.real > 0 and 1e-12 < abs(value) < 1e12):
                raise InputError(f"{key} = {brief(value)}: must be from 1e-12 to 1e12, with Re > 0")
            object.__setattr__(self, key, value)
        compressibility = 1 / (self.density * self.speed**2)
        if any(x.imag < -_SLACK * abs(x) for x in (self.density, compressibility)):
            raise InputError(
                f"density = {self.density:g} and speed = {self.speed:g} would give out energy: "
                f"loss needs Im density >= 0 and Im 1/(density speed²) >= 0, so Im speed < 0, "
                f"{_CONVENTION}"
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


def checked_material(given: object) -> Material:
    if isinstance(given, Fluid | Impedance):
        return given
    name = str(given).strip().lower().replace(" ", "-").replace("_", "-")
    if name not in _NAMES:
        hint = "a fluid is { density = ..., speed = ... } and a surface { impedance = ... }"
        raise unknown_name("material", str(given), ("soft", "hard"), hint)
    return "soft" if _NAMES[name] == "soft" else "hard"


def boundary_condition(material: Material, ka: Real, order: int) -> tuple[Complex, Complex]:
    """p and v in p ∂u/∂(kr) + v u = 0, which holds outside for each harmonic exp(imθ).

    The shape is (radii, 2 order + 1), and the larger of each pair has modulus 1.
    """
    m, ones = np.abs(np.arange(-order, order + 1)), np.ones((len(ka), 2 * order + 1), complex)
    if isinstance(material, Fluid):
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
    size = np.maximum(np.abs(p), np.abs(v))
    return p / size, v / size


def t_matrix(material: Material, ka: Real, order: int) -> Complex:
    """T_m = -(p J_m' + v J_m) / (p H_m' + v H_m), at ka; shape (radii, 2 order + 1)."""
    p, v = boundary_condition(material, ka, order)
    m, x = np.abs(np.arange(-order, order + 1)), ka[:, None]
    with np.errstate(all="ignore"):
        regular = p * special.jvp(m, x) + v * special.jv(m, x)
        t = -regular / (regular + 1j * (p * special.yvp(m, x) + v * special.yv(m, x)))
    return np.where(np.isfinite(t), t, 0)


def describe_material(material: Material) -> str:
    if isinstance(material, Fluid):
        density, speed = (number_text(value, 4) for value in (material.density, material.speed))
        return f"fluid of density {density} and speed {speed}"
    return (
        f"impedance {number_text(material.z, 4)}" if isinstance(material, Impedance) else material
    )


def number_text(value: complex, digits: int = 17) -> str:
    return f"{value.real:.{digits}g}" + (f"{value.imag:+.{digits}g}i" if value.imag else "")
