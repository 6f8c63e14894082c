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
    r"(pa|m|cm|mm|[uµμ]m|nm|1|-|a\.?u\.?|rad(?:ians?)?|deg(?:rees?|s)?|°|db)\s*[)\]]?$"
)
# What makes a column some function of the values: arithmetic, or a word for a scale or a transform.
_SCALE = (
    r"%|[0-9]e[-+]?[0-9]|10\^|(?<![a-z])(?:log|ln|db[a-z]?|sqrt|squared|conj|conjugate|percent"
    r"|[kmuµμn]pa|mrad|cycles?|turns?|revs?|gon|grad)(?![a-z])|[x×*] ?10"
)
_ARITHMETIC = r"^-|[*^×·²]|(?<![a-z])[0-9]\s*/|/\s*[0-9]"
_PI = r"(?<![a-z])(?:pi|π)(?![a-z])"
# What may do so, but may as well be a part of a name, or a scale that the incident wave shares.
_SUSPECT = re.compile(
    rf"/|{_PI}|(?<![a-z])(?:sq|square|neg|minus|err|error|std|diff|residual|normali[sz]ed|scaled)"
    r"(?![a-z])"
)
# Names that suggest a role in the numbering, without being known to have it.
_SUGGESTIVE = {
    "index": "inds?|ix|cyl|cylinder(no|number|index|id)|site|rod|post|element|scatterer",
    "array": "arm|side|branch|wing",
}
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
    #: Any part of it that says that the numbers are scaled or transformed.
    transform: str = ""
    #: Any other part that is not understood, and may change what the numbers mean.
    doubt: str = ""


def read_heading(text: str) -> Heading:
    # Splitting at capitals shows the words in ReA and realPart.
    name = (
        re.sub(r"(?:(?<=[a-z]{2})|(?<=^Re)|(?<=^Im))(?=[A-Z])", " ", text.partition("@")[0])
        .lower()
        .strip()
    )
    name = name.replace("º", "°").replace("˚", "°")
    name, unit = name.lstrip("#% ").replace("\\", "").replace("$", ""), ""
    if (found := _UNIT.search(name)) and found.start() and found[0] not in ("_1", "_m"):
        name, unit = name[: found.start()], found[1].replace("°", "deg")[:3]
    role, stem = _role_and_stem(name)
    transform = "dB" if unit == "db" else _transform(name, role)
    return Heading(role, stem, unit, transform, _doubt(name))


def _role_and_stem(name: str) -> tuple[str, str]:
    if bars := re.fullmatch(r"\|(.*)\|", name):
        return "modulus", _stem(bars[1])
    words = " ".join(re.findall(r"[^\W_]+", name))
    for role, spellings in _PARTS.items():
        if part := re.search(rf"(?:^| )(?:{spellings})(?= |$|[0-9])", words):
            return role, _stem(words[: part.start()] + words[part.end() :])
    stem = _stem(words)
    return next((role for role in _ROLES if stem in _ROLES[role]), ""), stem


def _transform(name: str, role: str) -> str:
    """`name` is without any unit that is known. A setting such as (k = 1e-3) transforms nothing."""
    name = re.sub(r"\w+\s*=[^,;)\]]*", "", name)
    scale = re.search(f"{_SCALE}|{_PI}" if role == "phase" else _SCALE, name)
    # A unit in brackets, such as N/m^2, has arithmetic of its own.
    found = scale or re.search(_ARITHMETIC, _QUALIFIER.sub("", name))
    return found[0] if found else ""


def _doubt(name: str) -> str:
    qualifier = _QUALIFIER.search(name)
    if qualifier and not is_value_name(_stem(qualifier[1])):
        return qualifier[1]
    return found[0] if (found := _SUSPECT.search(name)) else ""


def option_items(option: str | None) -> list[tuple[str, str]]:
    """The option `columns` as pairs of a role, which may be "", and a name or number."""
    items = (item.rpartition(":") for item in option.split(",")) if option else ()
    return [(role.strip().lower(), name.strip()) for role, _, name in items]


def numbering_role(name: str) -> str:
    """The role, index or array, that a name has or suggests; or none."""
    heading = read_heading(name.rpartition(".")[2])
    roles = (role for role, names in _SUGGESTIVE.items() if re.fullmatch(names, heading.stem))
    return heading.role if heading.role in _SUGGESTIVE else next(roles, "")


def is_value_name(stem: str) -> bool:
    return re.sub("(?<=.)[jmn]$", "", stem.rstrip("0123456789")) in _ROLES["value"]


def _stem(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def is_known(text: str) -> str:
    """The role of a heading that means something here; else ""."""
    heading = read_heading(text)
    return heading.role or "value" * (heading.stem.rstrip("0123456789") in _ROLES["value"])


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
