"""The [host] table of a scenario file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...checks import located
from ...errors import InputError
from ..schema import Number
from .substance import OPTICAL_KEYS, Substance


class HostTable(Substance):
    attenuation: Annotated[Number, Field(ge=0)] | None = None


def host_kind(host: dict[str, Any]) -> Literal["sound", "light", ""]:
    """Which wave the keys of [host] are for. With `attenuation` alone they suit any."""
    keys = set(host) - {"attenuation"} - ({"unit"} if "table" in host else set())
    if keys in (set(), {"speed"}, {"speed", "density"}):
        return "sound" if keys else ""
    if len(keys) == 1 and keys <= set(OPTICAL_KEYS):
        return "light"
    with located("host"):
        if "unit" in keys:
            raise InputError("the unit of length belongs at the top of the file, above any [table]")
        HostTable.read({key: host[key] for key in keys - set(HostTable.model_fields)})
        raise InputError(
            "give density and speed, for sound; or one of index, permittivity and table, for light"
        )
