"""Units as they are written in headings and in cells."""

import math
import re

from ....errors import unknown_name

_SPELLINGS = {
    "m": "m|met(?:re|er)s?",
    "km": "km|kilomet(?:re|er)s?",
    "cm": "cm|centimet(?:re|er)s?",
    "mm": "mm|millimet(?:re|er)s?",
    "µm": "[uµμ]m|microns?|micromet(?:re|er)s?",
    "nm": "nm|nanomet(?:re|er)s?",
    "Å": "å|[aå]ngstr[oö]ms?",
    "inches": "inch(?:es)?",
    "ft": "ft|feet",
    "px": "px|pixels?",
    "deg": "[°º˚]|deg(?:rees?|s)?",
    "rad": "rad(?:ians?|s)?",
    "mrad": "mrad",
    "gon": "gon|gradians?",
    "turns": "turns|rev(?:olution)?s?|cycles?",
    "π": r"(?:pi|π)(?: rad)?",
}
#: The units of angle, in radians. The other known units are of length.
ANGLES = {
    "deg": math.pi / 180,
    "rad": 1.0,
    "mrad": 1e-3,
    "gon": math.pi / 200,
    "turns": math.tau,
    "π": math.pi,
}
LENGTHS = _SPELLINGS.keys() - ANGLES.keys()
#: Those units of length that have a size, in metres.
METRES = {
    **{"Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3},
    **{"inches": 0.0254, "ft": 0.3048},
}
_KNOWN = "|".join(_SPELLINGS.values())
_AFTER_HEADING = re.compile(
    rf"(?<=\S)\s*(?:[(\[]([^()\[\]]*)[)\]]|/\s*(\w+)|(?:(?:\bin |[ _,.])\s*|(?=[°º˚]))({_KNOWN}))$",
    re.IGNORECASE,
)
# In a cell, pi would be a factor and not a unit.
_AFTER_NUMBER = re.compile(rf"(.*[0-9.])\s*(?!pi|π)({_KNOWN})\s*", re.IGNORECASE)


def known_unit(text: str) -> str | None:
    """The usual spelling of a unit of length or angle, with or without brackets."""
    text = text.strip("()[] ").lower().removeprefix("in ")
    return next((unit for unit, spelt in _SPELLINGS.items() if re.fullmatch(spelt, text)), None)


def length_unit(given: object) -> str:
    """The usual spelling of a scenario's unit of length, or "" if it has none."""
    if given == "":
        return ""
    if (unit := known_unit(str(given))) not in METRES:
        raise unknown_name("unit of length", str(given), METRES)
    return str(unit)


def split_heading(heading: str) -> tuple[str, list[str]]:
    """A heading's name, and all that follows it as a unit would, whether that is known or not.

    So "x_nm", "x [nm]" and "x in nm" all give "x" and ["nm"].
    """
    name, units = heading.strip(), []
    while found := _AFTER_HEADING.search(name):
        name, unit = name[: found.start()], "".join(filter(None, found.groups())).strip()
        # Only in brackets is "in" known to be a unit.
        units.append("inches" if unit == "in" else known_unit(unit) or unit)
    return name, [unit for unit in units if unit.strip("-")]


def split_cell(cell: object) -> tuple[object, str]:
    """A cell such as "30°" or "1.5 mm" as its number and its unit; any other as it is, with ""."""
    if isinstance(cell, str) and len(cell) < 50 and (found := _AFTER_NUMBER.fullmatch(cell)):
        return found[1], known_unit(found[2]) or ""
    return cell, ""
