"""A file's host and materials at another frequency, which may be complex. Its lengths stay.

`Medium` takes real parts, and checks that the host is passive. Here each of its formulas is
continued analytically instead, as a ratio to its value at the file's own frequency.
"""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from ...errors import InputError
from ...scatterers.material import Material
from ..expression import names_from
from ..schema import to_complex
from .incident_table import water_wavenumber
from .material_table import MaterialTable, material_for, to_material
from .medium import DECIBELS, Medium
from .parameters import Parameters
from .speeds import Speed, to_speed

TABLE = "a measured table has values only at real frequencies; fit a formula to it, such as Drude's"


@dataclass(frozen=True, eq=False)
class Formulas:
    """What a scenario keeps of its file, so that it can be taken to another frequency."""

    medium: Medium
    parameters: dict[str, object]
    polarisation: str
    #: Each material that was worked out from the file, with the table that it was written as.
    materials: tuple[tuple[Material, object], ...]
    #: The parameters that stand for the wave, each with the key that it stands for.
    followers: Mapping[str, str]
    #: The other parameters that the wave and a material share.
    shared: tuple[str, ...]

    def at(self, ratio: complex) -> "ContinuedMedium":
        """The medium at `ratio` times the file's frequency."""
        own = self.medium
        return ContinuedMedium(
            own.incident, own.first, own.host, own.unit, own.folder, formulas=self, ratio=ratio
        )

    @cached_property
    def unshifted(self) -> "ContinuedMedium":
        return self.at(1)

    def table_of(self, material: Material) -> object:
        """None for a material that was not worked out from this file."""
        return next((table for made, table in self.materials if made is material), None)

    def of_medium(self, attribute: str) -> Any:
        """An attribute of the file's own medium."""
        with names_from(self._own_names()):
            return getattr(self.medium, attribute)

    def of_parameter(self, name: str) -> complex:
        """A parameter's value at the file's own frequency."""
        with names_from(names := self._own_names()):
            return names(name)

    def _own_names(self) -> Parameters:
        names = Parameters(self.parameters, {})
        names.wave = partial(getattr, self.medium)
        return names


class _FollowingParameters(Parameters):
    def __init__(self, medium: "ContinuedMedium") -> None:
        super().__init__(medium.formulas.parameters, {})
        self._medium, self.wave = medium, partial(getattr, medium)

    def _evaluated(self, name: str) -> complex:
        formulas = self._medium.formulas
        if name not in formulas.followers:
            return super()._evaluated(name)
        return formulas.of_parameter(name) * self._medium.factor_on(formulas.followers[name])


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuedMedium(Medium):
    """The medium of `formulas`, at `ratio` times its frequency."""

    formulas: Formulas
    ratio: complex

    def read(self, table: object) -> MaterialTable:
        """A material's table, with its expressions worked out at this frequency."""
        with names_from(self._names):
            given = to_material(table)
        assert isinstance(given, MaterialTable)
        if given.table is not None:
            raise InputError(f"{given.table}: {TABLE}")
        return given

    def material(self, table: object) -> Material:
        return material_for(self, self.formulas.polarisation, self.read(table))

    def factor_on(self, key: str) -> complex:
        """How many times its value at the file's frequency one of the wave's keys has."""
        if key == "frequency" or (key == "wavelength" and self.kind == "light"):
            return self.ratio if key == "frequency" else 1 / self.ratio
        if key == "period":
            return 1 / self.ratio
        factor = self._lossless_k / self.formulas.medium.k.real
        return complex(factor if key == "k" else 1 / factor)

    @cached_property
    def k(self) -> Any:
        if "attenuation" in self.host:
            return self._lossless_k + 1j * self._number("attenuation") / DECIBELS
        slowing = self._relative_slowness / self.formulas.unshifted._relative_slowness
        return self.formulas.medium.k * self.ratio * slowing

    @cached_property
    def wavelength(self) -> Any:
        return self.formulas.of_medium("wavelength") * self.factor_on("wavelength")

    @cached_property
    def frequency(self) -> Any:
        return self.formulas.of_medium("frequency") * self.ratio

    @cached_property
    def sound_speed(self) -> Speed:
        own: Speed = self.formulas.of_medium("sound_speed")
        return own._replace(value=own.value / self._slowing)

    @cached_property
    def density(self) -> complex:
        if "attenuation" in self.host:
            return self._real_part(lambda medium: medium._number("density"))
        return self._number("density")

    @cached_property
    def permittivity(self) -> complex:
        if self.kind != "light":
            return 1
        return complex(self.formulas.of_medium("permittivity") * self._slowing**2)

    @cached_property
    def _names(self) -> Parameters:
        return _FollowingParameters(self)

    @property
    def _slowing(self) -> complex:
        """k/ω, over its value at the file's frequency."""
        return complex(self.k / (self.formulas.medium.k * self.ratio))

    @cached_property
    def _lossless_k(self) -> complex:
        """The continuation of Re k."""
        own = self.formulas.unshifted._relative_slowness.real
        slowness = self._real_part(lambda medium: medium._relative_slowness)
        return complex(self.formulas.medium.k.real * self.ratio * slowness / own)

    @cached_property
    def _relative_slowness(self) -> complex:
        """k/ω with no `attenuation`, in any one unit."""
        if "table" in self.host:
            raise InputError(f"{self.host['table']}: {TABLE}")
        if "index" in self.host:
            return self._number("index")
        if "permittivity" in self.host:
            return cmath.sqrt(self._number("permittivity"))
        if (speed := (self.first | self.incident | self.host).get("speed")) is not None:
            with names_from(self._names):
                return 1 / to_speed(speed).value
        if "depth" not in self.first:
            return 1
        depth, gravity = self.formulas.of_medium("water")
        return _water_wavenumber(math.tau * self.frequency, depth, gravity) / self.ratio

    def _number(self, key: str) -> complex:
        with names_from(self._names):
            return to_complex(self.host[key])

    def _real_part(self, value: Callable[["ContinuedMedium"], complex]) -> complex:
        """The analytic function that is the real part of this one at real frequencies."""
        return (value(self) + value(self.formulas.at(self.ratio.conjugate())).conjugate()) / 2


def _water_wavenumber(frequency: complex, depth: float, gravity: float) -> complex:
    """The root of ω² = g k tanh(k depth) that continues the real one.

    Newton's method follows it round from |ω|, in steps of angle that are short beside the distance
    to any other root.
    """
    x = complex(water_wavenumber(math.tau / abs(frequency), depth, gravity) * depth)
    if math.isinf(depth):
        return frequency**2 / gravity
    steps = max(math.ceil(abs(cmath.phase(frequency)) / 0.1), 1)
    for step in range(1, steps + 1):
        turned = cmath.rect(abs(frequency), cmath.phase(frequency) * step / steps)
        for _ in range(6):
            slope = cmath.tanh(x)
            x -= (x * slope - turned**2 * depth / gravity) / (slope + x * (1 - slope**2))
    return x / depth
