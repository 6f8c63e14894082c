"""What scatterers are made of."""

import cmath
import math
import sys
from dataclasses import KW_ONLY, InitVar, dataclass, replace
from typing import Literal, NamedTuple

from .. import limits
from ..checks import finite_complex
from ..errors import InputError, brief, unknown_name

CONVENTION = "with the time factor exp(-iωt) used here; for exp(+iωt) take the conjugate"
_NAMES = {
    "soft": "soft",
    "sound-soft": "soft",
    "hard": "hard",
    "sound-hard": "hard",
    "rigid": "hard",
}
# Rounding may leave a lossless material this far, in relative terms, on the side of gain.
_SLACK = 1e-14
# Rayleigh's wave has at least this share of the shear speed, unless Poisson's ratio is negative.
RAYLEIGH = 0.87
# A wave on a surface can resonate sharply if the reactance is this many times the resistance.
SHARP_SURFACE = 10.0


@dataclass(frozen=True)
class Fluid:
    """A material that waves enter, given by its ratios to the host round it.

    For light, a relative permittivity ε is a fluid of speed 1/√ε. Its density is 1 if the electric
    field lies along the rods, and ε if the magnetic field does. So a metal has a nearly imaginary
    speed, and may have a negative density.

    Args:
        density: Its density over the host's.
        speed: Its speed of sound over the host's. A negative imaginary part absorbs.
        shear_speed: Its speed of shear waves over the host's speed of sound, which makes it an
            elastic solid. Only circles and their layers may be solid.

    Example:
        >>> steel_in_water = sb.Fluid(7800 / 1000, 5900 / 1480, shear_speed=3200 / 1480)
        >>> rods = sb.Array((0, 0), 0, spacing=2.5, radius=1, material=steel_in_water)
    """

    density: complex
    speed: complex
    shear_speed: complex | None = None
    _: KW_ONLY
    #: arg k of the host. Beside a host that absorbs, the ratios of a lossless material look like
    #: gain, by up to twice this angle.
    _host_loss: InitVar[float] = 0.0

    def __post_init__(self, host_loss: float) -> None:
        _keep_host_loss(self, host_loss)
        if self.shear_speed is not None and not finite_complex("shear_speed", self.shear_speed):
            object.__setattr__(self, "shear_speed", None)
        for key in ("density", "speed", "shear_speed")[: 2 + (self.shear_speed is not None)]:
            value = finite_complex(key, getattr(self, key))
            if not 1e-12 <= abs(value) <= 1e12:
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
        if any(_gains(x, host_loss) for x in (self.density, compressibility)):
            raise InputError(
                f"density = {self.density:g} and speed = {self.speed:g} would give out energy: "
                f"loss needs Im density >= 0 and Im 1/(density speed²) >= 0, so Im speed < 0, "
                f"{CONVENTION}"
            )
        if self.shear_speed is not None:
            self._check_solid(self.shear_speed, host_loss)

    def __repr__(self) -> str:
        shear = f", shear_speed={self.shear_speed!r}" if self.shear_speed else ""
        return f"Fluid(density={self.density!r}, speed={self.speed!r}{shear})"

    def _check_solid(self, shear_speed: complex, host_loss: float) -> None:
        shear = self.density * shear_speed**2
        bulk = self.density * self.speed**2 - shear
        if min(self.density.real, shear.real, bulk.real) <= 0:
            raise InputError(
                f"shear_speed = {shear_speed:g}: a solid needs a positive density, and a shear "
                f"speed below speed = {self.speed:g}, which is that of its pressure waves"
            )
        if any(_gains(1 / modulus, host_loss) for modulus in (shear, bulk)):
            raise InputError(
                f"shear_speed = {shear_speed:g} would give out energy: loss needs Im <= 0 in both "
                f"density shear_speed² and density (speed² - shear_speed²), {CONVENTION}"
            )


@dataclass(frozen=True)
class Impedance:
    """A surface that waves do not enter, with a given ratio of pressure to normal velocity.

    Args:
        z: That ratio over the host's density times its speed. A positive real part absorbs.
    """

    z: complex
    _: KW_ONLY
    #: As for `Fluid`.
    _host_loss: InitVar[float] = 0.0

    def __post_init__(self, host_loss: float) -> None:
        _keep_host_loss(self, host_loss)
        object.__setattr__(self, "z", finite_complex("impedance", self.z))
        # The argument of the host's ρc lies within ± arg k.
        if _gains(1j * self.z * cmath.exp(-1j * host_loss), host_loss):
            raise InputError(
                f"impedance = {self.z:g} would give out energy: loss needs a positive real part, "
                "both with the time factor exp(-iωt) used here and with exp(+iωt)"
            )


Material = Literal["soft", "hard"] | Fluid | Impedance


class Layer(NamedTuple):
    """What lies within `radius`, as far as the next layer."""

    radius: float
    material: Material


def _keep_host_loss(material: Fluid | Impedance, host_loss: float) -> None:
    """It is no field, so it takes no part in comparing or listing a material's values."""
    if host_loss:
        vars(material)["_host_loss"] = host_loss


def _gains(value: complex, host_loss: float) -> bool:
    """Whether a ratio whose imaginary part stands for loss has less than a lossless material's."""
    return max(value.imag, (value * cmath.exp(2j * host_loss)).imag) < -_SLACK * abs(value)


def check_passive(material: Material, k: complex) -> None:
    """Raise `InputError` if it was made for a host that absorbs more, and would gain in this."""
    made_for = getattr(material, "_host_loss", 0)
    if isinstance(material, Fluid | Impedance) and made_for > cmath.phase(k):
        replace(material, _host_loss=cmath.phase(k))


def is_elastic(material: Material) -> bool:
    return isinstance(material, Fluid) and material.shear_speed is not None


def checked_material(given: object) -> Material:
    if isinstance(given, Fluid | Impedance):
        return given
    name = str(given).strip().lower().replace(" ", "-").replace("_", "-")
    if name not in _NAMES:
        hint = (
            "a fluid is { density = ..., speed = ... }, a surface { impedance = ... }, and a "
            "dielectric or a metal { permittivity = ... }, { index = ... } or { table = ... }"
        )
        raise unknown_name("material", str(given), ("soft", "hard"), hint)
    return "soft" if _NAMES[name] == "soft" else "hard"


def is_lossless(material: Material) -> bool:
    """Whether it absorbs nothing at all. Its T-matrix is then made to conserve energy exactly."""
    if isinstance(material, Fluid):
        squares = material.speed**2, (material.shear_speed or 0) ** 2
        return not any(x.imag for x in (material.density, *squares))
    return not (isinstance(material, Impedance) and material.z.real)


def resonant_order(kr: float, material: Material) -> int:
    """No higher order can resonate in this material, within a circle of this k times radius."""
    if isinstance(material, Impedance) and material.z.imag > SHARP_SURFACE * abs(material.z.real):
        # Such a surface guides a wave, unless it is so nearly soft that nothing excites that.
        order = kr * math.hypot(1, 1 / material.z.imag)
        return int(order) if order <= limits.ORDER else 0
    if not isinstance(material, Fluid):
        return 0
    # A wave of order m goes round in m wavelengths. A solid's slowest is Rayleigh's on its surface.
    speed = RAYLEIGH * material.shear_speed if material.shear_speed else material.speed
    return int(kr * abs((1 / speed).real))


def surface_condition(material: Literal["soft", "hard"] | Impedance) -> tuple[complex, complex]:
    """p and v in p ∂u/∂(kn) + v u = 0, along the outward normal n. The larger has modulus 1."""
    if isinstance(material, Impedance):
        size = max(abs(material.z), 1)
        return material.z / size, 1j / size
    return (0j, 1 + 0j) if material == "soft" else (1 + 0j, 0j)


def material_table(material: Material) -> object:
    """The value of `material` in a scenario file."""
    if isinstance(material, Fluid):
        values = {key: getattr(material, key) for key in ("density", "speed", "shear_speed")}
        return {key: number_text(x) for key, x in values.items() if x is not None}
    return {"impedance": number_text(material.z)} if isinstance(material, Impedance) else material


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


def number_value(value: complex) -> float | str:
    """As a scenario file holds it."""
    return number_text(value) if value.imag else value.real
