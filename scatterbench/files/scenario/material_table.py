"""A material, as a scenario file gives it."""

import cmath
import tomllib
from dataclasses import dataclass
from typing import Annotated, Any

from ...errors import InputError, warn
from ...scatterers.material import Fluid, Impedance, Material, checked_material, number_text
from ..schema import ComplexNumber, Table, reader

# No material is this much faster than its host; it is a speed in metres a second.
SUSPECT_SPEED = 50


@dataclass(frozen=True)
class _Dielectric:
    """A permittivity, which becomes a material once the polarisation is known."""

    permittivity: complex

    def fluid(self, polarisation: str) -> Fluid:
        """Both polarisations have the speed 1/√ε. The density is 1 for E, and ε for H."""
        value = self.permittivity
        if not polarisation:
            raise InputError(
                f'permittivity = {number_text(value, 6)}: it needs polarisation = "E" or "H" in '
                "[incident]: the field along the rods"
            )
        speed = 1 / cmath.sqrt(complex(value.real, abs(value.imag)))
        return Fluid(value if polarisation == "H" else 1, speed)


class _Material(Table):
    density: ComplexNumber = None
    speed: ComplexNumber = None
    shear_speed: ComplexNumber = None
    impedance: ComplexNumber = None
    permittivity: ComplexNumber = None


def _to_material(value: object) -> Material | _Dielectric:
    if isinstance(value, str) and value.lstrip().startswith("{"):  # As --set gives it.
        try:
            value = tomllib.loads(f"material = {value}")["material"]
        except tomllib.TOMLDecodeError:
            raise InputError("is not a TOML table; put any expression in it in quotes") from None
    if not isinstance(value, dict):
        return checked_material(value)
    table = _Material.read(value)
    if table.model_fields_set == {"impedance"}:
        return Impedance(table.impedance)
    if table.model_fields_set == {"permittivity"}:
        if table.permittivity.imag < 0 or not table.permittivity:
            raise InputError(
                f"permittivity = {number_text(table.permittivity, 6)}: it may not be 0, or give "
                "out energy: loss needs a positive imaginary part, with the time factor exp(-iωt) "
                "used here; for exp(+iωt) take the conjugate"
            )
        return _Dielectric(complex(table.permittivity))
    if table.model_fields_set - {"shear_speed"} != {"density", "speed"}:
        raise InputError(
            "give density and speed, and for a solid shear_speed; or impedance alone; or "
            "permittivity alone"
        )
    if abs(table.speed) > SUSPECT_SPEED:
        warn(f"a fluid's density and speed are ratios to the host's, and speed = {table.speed:g}")
    return Fluid(table.density, table.speed, table.shear_speed)


def material_for(polarisation: str, given: Material | _Dielectric) -> Material:
    """The material that a `MaterialKey` stands for."""
    return given.fluid(polarisation) if isinstance(given, _Dielectric) else given


MaterialKey = Annotated[Any, reader(_to_material)]
