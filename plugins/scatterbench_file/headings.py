"""What a column's heading, or a variable's name, says that it holds."""

import re
from dataclasses import dataclass

_ROLES = {
    "array": ("array", "j", "arr", "arrayindex", "arraynumber", "arrayno", "arrayid"),
    "index": ("index", "indices", "idx", "m", "n", "signedindex", "cylinder"),
    "x": ("x",),
    "y": ("y",),
    "value": ("value", "values", "complex", "coefficient", "coefficients", "coeff", "coeffs", "a"),
}
_PARTS = {
    "real": "realpart|real part of|real part|real|re|ℜ",
    "imag": "imaginarypart|imaginary part of|imaginary part|imagpart|imag part|imaginary|imag|im|ℑ",
    "modulus": "modulus|magnitude|amplitude|abs|mag|mod|amp",
    "phase": "phase|argument|angle|arg",
}
_UNIT = re.compile(
    r"\s*(?:[(\[]\s*|/\s*|\bin |_| (?=deg|rad|db)|(?=°))"
    r"(pa|m|cm|mm|1|-|a\.?u\.?|rad(?:ians?)?|deg(?:rees?|s)?|°|db)\s*[)\]]?$"
)
# What makes a column some function of the values: arithmetic, or a word for a scale or a transform.
_TRANSFORM = re.compile(
    r"^-|[*/^×·²%]|[0-9]e[-+]?[0-9]|(?<![a-z])(?:log|ln|db[a-z]?|sq|sqrt|squared?|conj|conjugate|neg"
    r"|minus|err|error|std|diff|residual|normali[sz]ed|scaled|percent|[kmuµμn]pa|mrad|pi|π|cycles?"
    r"|turns?)(?![a-z])"
)
_QUALIFIER = re.compile(r"(?:(?<=[\w|)\]}])\s+|(?<=[|)\]}]))[(\[](.*)[)\]]$")
NUMBERING = ("array", "index", "x", "y")
#: A label is a column that says nothing of the values or their order.
ROLES = (*_ROLES, *_PARTS, "label")


@dataclass(frozen=True)
class Heading:
    """In "real(A1) (Pa)" the role is real, the stem is a1 and the unit is pa."""

    role: str
    stem: str = ""
    unit: str = ""
    #: Any part of it that is not understood, and may change what the numbers mean.
    doubt: str = ""


def read_heading(text: str) -> Heading:
    # Splitting at capitals shows the words in ReA and realPart.
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.partition("@")[0]).lower().strip()
    name, unit = name.lstrip("#% ").replace("\\", "").replace("$", ""), ""
    if (found := _UNIT.search(name)) and found.start() and found[0] not in ("_1", "_m"):
        name, unit = name[: found.start()], found[1].replace("°", "deg")[:3]
    doubt = "dB" if unit == "db" else _doubt(name)
    if bars := re.fullmatch(r"\|(.*)\|", name):
        return Heading("modulus", _stem(bars[1]), unit, doubt)
    words = " ".join(re.findall(r"[^\W_]+", name))
    for role, spellings in _PARTS.items():
        if part := re.search(rf"(?:^| )(?:{spellings})(?= |$|[0-9])", words):
            return Heading(role, _stem(words[: part.start()] + words[part.end() :]), unit, doubt)
    stem = _stem(words)
    return Heading(next((role for role in _ROLES if stem in _ROLES[role]), ""), stem, unit, doubt)


def _doubt(name: str) -> str:
    """`name` is without any unit that is known."""
    if transform := _TRANSFORM.search(name):
        return transform[0]
    qualifier = _QUALIFIER.search(name)
    return qualifier[1] if qualifier and not is_value_name(_stem(qualifier[1])) else ""


def is_value_name(stem: str) -> bool:
    return re.sub("(?<=.)[jmn]$", "", stem.rstrip("0123456789")) in _ROLES["value"]


def _stem(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def is_known(text: str) -> bool:
    heading = read_heading(text)
    return bool(heading.role) or heading.stem.rstrip("0123456789") in _ROLES["value"]


def in_array_order(stems: list[str]) -> list[int] | None:
    """If the names differ only in consecutive numbers from 0 or 1, as A1 and A2 do: their order."""
    parts = [re.fullmatch(r"(\D*)([0-9]{1,4})(\D*)", stem) for stem in stems]
    found = [part for part in parts if part]
    if len(found) < len(stems) or len({(part[1], part[3]) for part in found}) > 1:
        return None
    numbers = [int(part[2]) for part in found]
    if min(numbers) > 1 or sorted(numbers) != list(range(min(numbers), min(numbers) + len(stems))):
        return None
    return sorted(range(len(stems)), key=numbers.__getitem__)
