"""The keys that say what a material or the host is, for sound or for light."""

import cmath
import os
from pathlib import Path
from typing import Annotated

from ...checks import located
from ...errors import InputError, warn
from ...scatterers.material import CONVENTION, number_text
from ..data.optical.headings import spectral_unit
from ..data.optical.reading import read_index
from ..data.tables.units import METRES
from ..schema import ComplexNumber, Table, reader
from .speeds import SpeedKey

#: Any one of these keys describes a substance for light.
OPTICAL_KEYS = ("permittivity", "index", "table")


def beside(folder: Path, name: str) -> Path:
    """A file that a scenario names."""
    return folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111


def _to_spectral_unit(given: object) -> str:
    if not (unit := spectral_unit(str(given))):
        raise InputError('must be the unit of the table\'s first column: "nm", "µm", "eV" or so')
    return unit


class Substance(Table):
    density: ComplexNumber = None
    speed: SpeedKey = None
    permittivity: ComplexNumber = None
    index: ComplexNumber = None
    table: str | None = None
    unit: Annotated[str, reader(_to_spectral_unit)] = ""

    def given_permittivity(self) -> complex:
        """From the key `permittivity` or `index`."""
        if self.index is not None:
            return permittivity_of(self.index, "index")
        return complex(_passive(self.permittivity, "permittivity"))

    def measured_index(self, folder: Path, wavelength: float, unit: str) -> complex:
        """From the key `table`, at this wavelength in vacuum, which is in this unit."""
        assert self.table is not None
        if not unit:
            raise InputError(
                'a table needs the unit of length; put one at the top of the file, as unit = "nm"'
            )
        path = beside(folder, self.table)
        measured = read_index(path, self.unit)
        with located(path.name):
            index = measured.at(wavelength, unit, METRES[unit] / METRES["µm"])
            for doubt in measured.doubts:
                warn(f"{path.name}: {doubt}")
            permittivity_of(index, f"at {wavelength:.6g} {unit}, n + ik")
        return index


def permittivity_of(index: complex, name: str) -> complex:
    if index.real < 0:
        raise InputError(f"{name} = {number_text(index, 6)}: must not have a negative real part")
    return complex(_passive(index, name)) ** 2


def index_of(permittivity: complex) -> complex:
    """The root in the first quadrant, whatever the sign of a zero imaginary part."""
    return cmath.sqrt(complex(permittivity.real, abs(permittivity.imag)))


def _passive(value: complex, name: str) -> complex:
    if value.imag < 0 or not value:
        raise InputError(
            f"{name} = {number_text(value, 6)}: it may not be 0, or give out energy: loss needs a "
            f"positive imaginary part, {CONVENTION}"
        )
    return value
