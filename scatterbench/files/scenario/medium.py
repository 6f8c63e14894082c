"""The wave in its host: k, the wavelength and the frequency, from whichever of them is given.

The keys of [host] and [incident] may themselves use those three names. So each key is read only
when it is needed: a host's `attenuation` may follow the frequency, which may follow from its speed.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from scipy import constants

from ...checks import located, wavenumber
from ...errors import InputError
from ...scatterers.material import CONVENTION, Fluid, number_text
from ..data.tables.units import METRES
from .host_table import HostTable, host_kind
from .incident_table import GRAVITY, WAVENUMBERS, IncidentTable, water_wavenumber
from .speeds import Speed
from .substance import Substance, index_of, permittivity_of

#: A wave of amplitude exp(-x) has lost x times this many decibels.
DECIBELS = 20 / math.log(10)
# A speed within this share of that of light stands for vacuum, as 3e8 m/s does.
NEARLY_VACUUM = 0.01


@dataclass(frozen=True, eq=False)
class Medium:
    """`incident` and `host` are the tables as they stand, with their keys folded. `first` is the
    file's own [incident], whose speed or depth still gives the frequency once k has been set."""

    incident: dict[str, Any]
    first: dict[str, Any]
    host: dict[str, Any]
    unit: str
    folder: Path
    #: The index that each table has given, by the file's name.
    looked_up: dict[str, complex] = field(default_factory=dict)

    @cached_property
    def kind(self) -> str:
        return host_kind(self.host)

    @cached_property
    def k(self) -> Any:
        """The host's wavenumber. An `attenuation` takes the place of any other loss."""
        k = self._wave("k") if self._way == "k" else None
        if k is not None and k.imag and self.host:
            raise InputError(
                f"incident: k = {number_text(k, 6)}: with [host] it must be real, and the loss is "
                "given there"
            )
        if k is None or not k.imag:
            real = self._real_k
            if "attenuation" in self.host:
                k = complex(real, self._of_host("attenuation") / DECIBELS)
            else:
                k = complex(real, real * self._loss_tangent)
        with located("host" if self.host and k.imag else "incident"):
            return wavenumber(k)

    @cached_property
    def wavelength(self) -> float:
        """In the host; but for light, in vacuum."""
        if self._way == "wavelength":
            return float(self._wave("wavelength"))
        if self.kind != "light":
            return math.tau / self._real_k
        if self._way == "frequency":
            return self._light_speed / self.frequency
        if "table" in self.host:
            raise InputError("a host from a table needs the wavelength or the frequency, and not k")
        return math.tau * self._index.real / self._real_k

    @cached_property
    def frequency(self) -> float:
        """In hertz."""
        if self._way == "frequency":
            return float(self._wave("frequency"))
        if self._way == "period":
            return 1 / float(self._wave("period"))
        if self.kind == "light":
            return self._light_speed / self.wavelength
        if "depth" in self.first and not self.kind:
            k, (depth, gravity) = self._real_k, self.water
            return math.sqrt(gravity * k * math.tanh(k * depth)) / math.tau
        return self._real_k / (math.tau * self._slowness.real)

    @property
    def given(self) -> tuple[str, float]:
        """The key that fixes the wavenumber, and its value."""
        return self._way, self._wave(self._way).real

    @property
    def speed(self) -> float | None:
        """That of the wave's crests, in the unit of length, if the file says what it is."""
        if self.kind == "light":
            return self._light_speed / self._index.real if self.unit else None
        return 1 / self._slowness.real if self._has_speed else None

    @property
    def is_timed(self) -> bool:
        """Whether the file gives a frequency or a period, so that its times are in seconds."""
        return bool({"frequency", "period"} & {*self.first, *self.incident})

    @cached_property
    def water(self) -> tuple[float, float]:
        """The depth and gravity, for water waves."""
        standard = GRAVITY / METRES.get(self.unit, 1)
        return self._wave("depth"), self._wave("gravity") if "gravity" in self.first else standard

    # What materials are ratios to

    @cached_property
    def sound_speed(self) -> Speed:
        """The host's, in the unit in which it was written. It is ω/k, and so complex with loss."""
        given = self._given_speed
        if "attenuation" not in self.host:
            return given
        return given._replace(value=self.k.real / self.k / (1 / given.value).real)

    @cached_property
    def density(self) -> complex:
        if "density" not in self.host:
            raise InputError("it needs the host's density, so give that in [host]")
        density = complex(self._of_host("density"))
        if not density.real > 0:
            raise InputError(f"host: density = {number_text(density, 6)}: must be positive")
        if "attenuation" in self.host:
            return density.real
        speed = self._given_speed.value
        try:
            Fluid(density / abs(density), speed / abs(speed))
        except InputError:
            raise InputError(
                f"host: density = {number_text(density, 6)} and speed = {number_text(speed, 6)} "
                "would give out energy: loss needs Im density >= 0 and Im 1/(density speed²) >= 0, "
                f"{CONVENTION}"
            ) from None
        return density

    @cached_property
    def permittivity(self) -> complex:
        """The host's; or 1, if [host] does not describe it."""
        if self.kind != "light":
            return 1
        if "attenuation" in self.host:
            return complex(self._index.real * self.k / self.k.real) ** 2
        return self._given_permittivity

    def permittivity_of(self, substance: Substance) -> complex:
        """From whichever of the keys for light it has."""
        if substance.table is None:
            return substance.given_permittivity()
        speed = self.speed if self.unit and self.kind != "light" else None
        if speed and not math.isclose(speed, self._light_speed, rel_tol=NEARLY_VACUUM):
            raise InputError(
                "a table is for light, in vacuum unless [host] gives an index; but the wave's "
                f"speed is {speed * METRES[self.unit]:.6g} m/s"
            )
        index = substance.measured_index(self.folder, self.wavelength, self.unit)
        self.looked_up[substance.table] = index
        return permittivity_of(index, "n + ik")

    # The keys

    def _wave(self, key: str) -> Any:
        with located("incident"):
            return getattr(IncidentTable.read({key: (self.first | self.incident)[key]}), key)

    def _of_host(self, key: str) -> Any:
        with located("host"):
            return getattr(HostTable.read({key: self.host[key]}), key)

    @cached_property
    def _way(self) -> str:
        """The key that fixes the wavenumber."""
        keys = {key for name, others in WAVENUMBERS.items() for key in (name, *others)}
        given = keys & set(self.incident)
        if self.kind and (rival := given & {"speed", "period"}):
            raise InputError(
                f"incident: {rival.pop()} cannot stand beside [host], which gives the speed; give "
                "frequency, wavelength or k alone"
            )
        if given in ({"k"}, {"wavelength"}, {"frequency", "speed"}):
            return min(given)
        if given == {"frequency"} and (self.kind or self._has_speed):
            return "frequency"
        if given - {"gravity"} == {"period", "depth"}:
            return "period"
        raise InputError(
            "incident: k is missing, or not alone: give either k; wavelength; frequency and speed; "
            "or, for water waves, period and depth, which is inf in deep water"
        )

    @cached_property
    def _real_k(self) -> float:
        if self._way == "k":
            given = self._wave("k")
            with located("incident"):
                return float(wavenumber(given).real)
        if self._way == "period":
            return water_wavenumber(self._wave("period"), *self.water)
        if self.kind == "light":
            return math.tau * self._index.real / self.wavelength
        if self._way == "wavelength":
            return math.tau / self.wavelength
        speed = self._speed_in_unit
        return math.tau * self.frequency / (1 / (1 / speed).real if speed.imag else speed.real)

    @property
    def _loss_tangent(self) -> float:
        """Im k over Re k, by the host's own complex speed or index."""
        slowness = {"light": lambda: self._index, "sound": lambda: self._slowness}
        value = slowness[self.kind]() if self.kind else 1
        return float(value.imag / value.real)

    @property
    def _has_speed(self) -> bool:
        """With a unit of length, a polarisation says that the wave is light in vacuum."""
        is_light = bool(self.unit) and "polarisation" in self.incident
        return self.kind == "sound" or "speed" in self.first or is_light

    @cached_property
    def _given_speed(self) -> Speed:
        if not self._has_speed:
            raise InputError(
                "the frequency needs the wave's speed; give it in [host], or for light give unit "
                "and polarisation"
            )
        if self.kind != "sound" and "speed" not in self.first:
            return Speed(constants.c, "m")
        speed: Speed = self._of_host("speed") if self.kind else self._wave("speed")
        if not speed.value.real > 0 or speed.value.imag > 0:
            raise InputError(
                f"host: speed = {number_text(speed.value, 6)}: must be positive, and for loss have "
                "a negative imaginary part"
            )
        return speed.settled(self.unit)

    @property
    def _speed_in_unit(self) -> complex:
        return self._given_speed.in_units_of(self.unit)

    @property
    def _slowness(self) -> complex:
        return 1 / self._speed_in_unit

    @property
    def _light_speed(self) -> float:
        if not self.unit:
            raise InputError(
                "the frequency of light needs the unit of length; put one at the top of the file, "
                'as unit = "nm"'
            )
        return constants.c / METRES[self.unit]

    @cached_property
    def _given_permittivity(self) -> complex:
        with located("host"):
            keys = {key: value for key, value in self.host.items() if key != "attenuation"}
            permittivity = self.permittivity_of(HostTable.read(keys))
            if permittivity.real <= 0:
                raise InputError(
                    f"its permittivity is {number_text(permittivity, 6)}, and no wave travels in a "
                    "host unless the real part is positive"
                )
        return permittivity

    @property
    def _index(self) -> complex:
        return index_of(self._given_permittivity)
