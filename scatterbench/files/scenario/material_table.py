"""A material, as a scenario file gives it; and the ratios to the host's that it stands for."""

import cmath
import tomllib
from typing import Annotated, Any

from ...checks import located
from ...errors import InputError, warn
from ...scatterers.material import (
    Fluid,
    Impedance,
    Material,
    checked_material,
    number_text,
    without_rounding,
)
from ..schema import ComplexNumber, reader
from .medium import Medium
from .speeds import Speed, SpeedKey
from .substance import OPTICAL_KEYS, Substance, index_of

# No material is this much faster than its host. A number above it is in metres a second, and one
# below it is a ratio.
SUSPECT_SPEED = 50
# In kg/m³ and m/s, only a gas is lighter than the first of these, and none is faster than the
# second. So a density that is both is in g/cm³, or is a ratio.
DENSEST_GAS, FASTEST_GAS = 25, 1400


class MaterialTable(Substance):
    shear_speed: SpeedKey = None
    impedance: ComplexNumber = None


def inline_table(value: object) -> object:
    """A material as --set gives it, as a file would have it."""
    if not (isinstance(value, str) and value.lstrip().startswith("{")):
        return value
    try:
        return tomllib.loads(f"material = {value}")["material"]
    except tomllib.TOMLDecodeError:
        raise InputError("is not a TOML table; put any expression in it in quotes") from None


def to_material(value: object) -> Material | MaterialTable:
    if not isinstance(value := inline_table(value), dict):
        return checked_material(value)
    table = MaterialTable.read(value)
    keys = table.model_fields_set - ({"unit"} if table.table is not None else set())
    is_alone = len(keys) == 1 and keys <= {"impedance", *OPTICAL_KEYS}
    if not is_alone and keys - {"shear_speed"} != {"density", "speed"}:
        raise InputError(
            "give density and speed, and for a solid shear_speed; or impedance alone; or "
            "permittivity alone, or else index or table"
        )
    return table


MaterialKey = Annotated[Any, reader(to_material)]


def material_for(medium: Medium, polarisation: str, given: Material | MaterialTable) -> Material:
    """The material that a `MaterialKey` stands for."""
    if not isinstance(given, MaterialTable):
        return given
    is_optical = bool(given.model_fields_set & set(OPTICAL_KEYS))
    with located("material"):
        if medium.kind == ("sound" if is_optical else "light"):
            raise InputError(
                f"it is for {'light' if is_optical else 'sound'}, and [host] for {medium.kind}"
            )
        if is_optical:
            return _dielectric(medium, polarisation, given)
        return _fluid(medium, given) if given.impedance is None else _wall(medium, given.impedance)


def _dielectric(medium: Medium, polarisation: str, given: MaterialTable) -> Fluid:
    """Both polarisations have the speed 1/√ε. The density is 1 for E, and ε for H."""
    permittivity, host = medium.permittivity_of(given), medium.permittivity
    if not polarisation:
        raise InputError(
            f'permittivity = {number_text(permittivity, 6)}: it needs polarisation = "E" or "H" in '
            "[incident]: the field along the rods"
        )
    if given.table is not None and medium.kind != "light":
        # A table is never a ratio, so it does not share the loss of the vacuum round it.
        host = (medium.k / medium.k.real) ** 2
    density = permittivity / host if polarisation == "H" else 1
    speed = index_of(host) / index_of(permittivity)
    return Fluid(density, speed, _host_loss=cmath.phase(medium.k))


def _fluid(medium: Medium, given: MaterialTable) -> Fluid:
    loss, speeds = cmath.phase(medium.k), [given.speed, given.shear_speed or Speed(0)]
    if medium.kind != "sound":
        if any(speed.unit for speed in speeds):
            raise InputError("a speed with a unit needs the host's density and speed in [host]")
        if abs(given.speed.value) > SUSPECT_SPEED:
            warn(
                f"a fluid's density and speed are ratios to the host's, and speed = "
                f"{given.speed.value:g}; to give them as they are, add [host] with its own"
            )
        return Fluid(given.density, speeds[0].value, speeds[1].value, _host_loss=loss)
    density, host = medium.density, medium.sound_speed
    speed, shear = (own.in_units_of(host.unit) for own in speeds)
    if shear and "" in (units := {own.unit for own in speeds}) and units - {"", host.unit}:
        warn(f"only one of speed and shear_speed has a unit; the other was taken as {host.unit}/s")
    _warn_of_mixed_units(abs(given.density), abs(speed), abs(density), abs(host.value))
    with located("over the host's"):
        # Beside the host's loss a slight gain would pass, so it is first tried without that.
        Fluid(given.density / abs(density), speed / abs(host.value), shear / abs(host.value))
        ratios = given.density / density, speed / host.value, shear / host.value
        return Fluid(*map(without_rounding, ratios), _host_loss=loss)


def _warn_of_mixed_units(
    density: float, speed: float, host_density: float, host_speed: float
) -> None:
    pair = (density, speed), (host_density, host_speed)
    is_light = [own < DENSEST_GAS for own, _ in pair]
    is_too_light = any(own < DENSEST_GAS and fast > FASTEST_GAS for own, fast in pair)
    is_slow = [fast < SUSPECT_SPEED for _, fast in pair]
    is_far_apart = not 1 / SUSPECT_SPEED < speed / host_speed < SUSPECT_SPEED
    is_in_metres = max(speed, host_speed) < SUSPECT_SPEED * FASTEST_GAS
    mixes_densities = is_in_metres and is_too_light and is_light[0] != is_light[1]
    if mixes_densities or (is_far_apart and (not all(is_slow) or speed > host_speed)):
        warn(
            f"density = {density:g} and speed = {speed:g} are in the units of [host], where they "
            f"are {host_density:g} and {host_speed:g}; one pair looks like ratios, or like other "
            "units"
        )


def _wall(medium: Medium, impedance: complex) -> Impedance:
    loss = cmath.phase(medium.k)
    if medium.kind != "sound":
        return Impedance(impedance, _host_loss=loss)
    Impedance(impedance)
    host = medium.density * medium.sound_speed.value
    if 0 < abs(impedance) < SUSPECT_SPEED < abs(medium.sound_speed.value):
        warn(
            f"impedance = {number_text(impedance, 6)} looks like a ratio; with [host] it is in the "
            f"units of density times speed, which is {abs(host):g} there"
        )
    return Impedance(without_rounding(impedance / host), _host_loss=loss)
