"""A material, as a scenario file gives it."""

from typing import Annotated, Any

from ...errors import InputError, warn
from ...scatterers.material import Fluid, Impedance, Material, checked_material
from ..schema import ComplexNumber, Table, reader

# No material is this much faster than its host; it is a speed in metres a second.
SUSPECT_SPEED = 50


class _Material(Table):
    density: ComplexNumber = None
    speed: ComplexNumber = None
    shear_speed: ComplexNumber = None
    impedance: ComplexNumber = None


def _to_material(value: object) -> Material:
    if not isinstance(value, dict):
        return checked_material(value)
    table = _Material.read(value)
    if table.model_fields_set == {"impedance"}:
        return Impedance(table.impedance)
    if table.model_fields_set - {"shear_speed"} != {"density", "speed"}:
        raise InputError("give density and speed, and for a solid shear_speed; or impedance alone")
    if abs(table.speed) > SUSPECT_SPEED:
        warn(f"a fluid's density and speed are ratios to the host's, and speed = {table.speed:g}")
    return Fluid(table.density, table.speed, table.shear_speed)


MaterialKey = Annotated[Any, reader(_to_material)]
