"""What the heading of a column in a table of optical constants says that it holds."""

import re

from scipy import constants

from ..tables.units import METRES, known_unit, split_heading

#: For each unit that is inverse to a length: the wavelength in micrometres at 1 of it.
INVERSE_UNITS = {
    "eV": 1e6 * constants.h * constants.c / constants.e,
    "meV": 1e9 * constants.h * constants.c / constants.e,
    "Hz": 1e6 * constants.c,
    "GHz": 1e-3 * constants.c,
    "THz": 1e-6 * constants.c,
    "1/cm": 1e4,
}
_EPSILON = "(?:eps|epsilon|ε|ϵ|e|permittivity)"
_INDEX = "(?:n|index|refractiveindex|indexofrefraction)"
_REAL, _IMAGINARY = "(?:re|real|realpart(?:of)?)", "(?:im|imag|imaginary|imaginarypart(?:of)?)"
# Headings are matched in lower case, with no spaces or punctuation.
_ROLES = {
    "wavelength": "wl|wvl|wave|lam|lambda|λ|(?:vacuum)?wavelengths?",
    "energy": "e|hν|ħω|(?:photon)?energy",
    "frequency": "f|freq|frequency|wavenumber",
    "n": f"{_INDEX}n?|{_REAL}{_INDEX}|{_INDEX}(?:{_REAL}|r|1|')",
    "k": f"k|κ|kappa|extinction(?:coeff|coefficient)?k?|{_IMAGINARY}{_INDEX}"
    f"|{_INDEX}(?:{_IMAGINARY}|i|'')",
    "Re ε": f"eps|epsilon|ε|permittivity|{_REAL}{_EPSILON}|{_EPSILON}(?:{_REAL}|r|1|')",
    "Im ε": f"{_IMAGINARY}{_EPSILON}|{_EPSILON}(?:{_IMAGINARY}|i|2|'')",
}
_PRIMES = str.maketrans({"′": "'", "’": "'", "″": "''", '"': "''", "₁": "1", "₂": "2"})
_PER_CENTIMETRE = re.compile(r"1/cm|cm\^?[-−⁻][1¹]", re.IGNORECASE)
_AFTER_NAME = re.compile(r"(.*?)(?:\s+in\s+|[\s_,/(\[]+)(m?ev|[gt]?hz|percm)[)\]]?", re.IGNORECASE)
#: The roles of the column that the others are a function of.
ARGUMENTS = ("wavelength", "energy", "frequency")


def spectral_unit(text: str) -> str | None:
    """The usual spelling of a unit of wavelength, photon energy or frequency."""
    text = _PER_CENTIMETRE.sub("percm", text.strip("()[] ")).lower().replace("percm", "1/cm")
    text = "å" if text == "a" else text
    inverse = next((unit for unit in INVERSE_UNITS if unit.lower() == text), None)
    return inverse or (unit if (unit := known_unit(text)) in METRES else None)


def meaning(heading: str) -> tuple[str, str] | None:
    """The role of a column, and any unit that its heading gives; None if it is not understood."""
    heading = _PER_CENTIMETRE.sub("percm", heading.strip())
    if re.fullmatch(r"\(?n\s*[-−]\s*1\)?", heading):
        return "n", "- 1"  # The refractivity of a gas, which must not pass for n1.
    if role := _role(heading):
        return role, ""
    if heading.lower() != "a" and (unit := spectral_unit(heading)):
        return ("energy" if unit in INVERSE_UNITS else "wavelength"), unit
    found = _AFTER_NAME.fullmatch(heading)
    name, units = (found[1], [found[2]]) if found else split_heading(heading)
    role = _role(name)
    return (role, " ".join(units)) if role else None


def unit_in(heading: str) -> str:
    """Whatever follows the name as a unit would, whether or not the name is understood."""
    heading = _PER_CENTIMETRE.sub("percm", heading.strip())
    if known := meaning(heading):
        return known[1]
    found = _AFTER_NAME.fullmatch(heading)
    return found[2] if found else " ".join(split_heading(heading)[1])


def is_negated(heading: str) -> bool:
    """As in "-eps1", under which a metal has positive values."""
    return heading.lstrip("([ ").startswith(tuple("-−–"))


def _role(name: str) -> str | None:
    word = re.sub(r"[-−–\s_.,()\[\]{}]", "", name.translate(_PRIMES).lower())
    return next((role for role, spelt in _ROLES.items() if re.fullmatch(spelt, word)), None)
