"""Numbers as MATLAB, Octave, numpy, Julia, Mathematica, Fortran, C++ and Excel print them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....numerics.types import Complex
from .units import split_cell

_REAL = r"(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf(?:inity)?)"
_PLAIN = re.compile(r"[-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?")
_COMPLEX = re.compile(rf"[-+]?{_REAL}|(?:[-+]?{_REAL}[-+]|[-+]?)(?:{_REAL})?j")
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]+\.?[0-9a-f]*p[-+]?[0-9]{1,3}")
_PAIR = re.compile(
    r"(?:complex\w*)?[(\[]([^;]*);([^;]*)[)\]]|(?:complex\w*)?[(\[]([^,]*),([^,]*)[)\]]"
)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "×": "*"})
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"`+[0-9.]*", ""),  # Mathematica's precision marks
        (r"\s*\*\s*(?:10)?\^\(?([-+]?[0-9]+)\)?", r"e\1"),  # 1.5*^-3 and 1.5*10^-3
        (r"(?<=[0-9.])[dfq](?=[-+]?[0-9])", "e"),
        (r"^([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})$", r"\1e\2"),  # Fortran drops the E of E-100.
        (r"\s*([-+])\s*", r"\1"),
        (r"\+-", "-"),
        (r"(^|[-+])(?:im|i|j)\s*\*\s*([0-9.].*)$", r"\1\2j"),
        (r"\s*\*?\s*(?:im|i|j)$", "j"),
    )
]
LONGEST_CELL = 200
# Arrow rounds as Python does and is five times as quick, which from here on repays its import.
LONG_COLUMN = 100_000
_REAL_CHARACTERS = b"0123456789+-.eE\n"
# What Python reads and `parse` does not: a bare j, and brackets round a real number.
_LAX = re.compile(r"j(?<![0-9.]j)|\)(?<!j\))")


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def parse(cell: object) -> complex | None:
    """The number in a cell, which may not be finite; or None. A lone comma is a decimal comma."""
    if not isinstance(cell, str):
        if isinstance(cell, int | float | complex) and not isinstance(cell, bool):
            return complex(cell) if abs(cell.real) < 1e308 or cell != cell else None
        return None
    if len(cell) > LONGEST_CELL:
        return None
    if _PLAIN.fullmatch(cell):
        return complex(float(cell))
    text = cell.lower().translate(_TYPOGRAPHY).strip().removeprefix("'")
    if typed := re.fullmatch(r"np\.(?:complex|float|int)[0-9]+\((.*)\)", text):
        text = typed[1]
    if text.endswith((")", "]")):
        if text.startswith("(") and re.search(r"(?:[ij]|im)\s*\)$", text):
            return _scalar(text[1:-1].strip())
        if pair := _PAIR.fullmatch(text):
            real, imag = (_scalar(part.strip()) for part in pair.groups() if part is not None)
            if real is None or imag is None or real.imag or imag.imag:
                return None
            return complex(real.real, imag.real)
    return _scalar(text)


def is_number(cell: object) -> bool:
    """Whether it holds a number, with or without a unit."""
    if parse(cell) is not None:
        return True
    number, unit = split_cell(cell)
    return bool(unit) and parse(number) is not None


def parse_alike(cells: Sequence[Any] | np.ndarray) -> tuple[Complex, str] | None:
    """What `parse` gives for each, and their decimal mark, if Python can read them all at once."""
    try:
        text = "\n".join(cells)
        others = set(text.encode().translate(None, _REAL_CHARACTERS).decode())
    except (TypeError, UnicodeError):
        return None
    mark = "," if "," in others else "." * ("." in text)
    if mark == ",":
        if others - set(",ij") or "." in text or re.search(",(?![0-9])", text):
            return None
    elif others - set("ij()"):
        return None
    if others:
        text = text.replace(",", ".").replace("i", "j")
        if others != {","} and _LAX.search(text):
            return None
    plain = text.split("\n") if others else cells
    try:
        values = np.fromiter(map(complex, plain), complex) if others - {","} else _reals(plain)
    except ValueError:
        return None
    return (values, mark) if len(values) == len(cells) else None


def _reals(cells: Sequence[str] | np.ndarray) -> Complex:
    if len(cells) < LONG_COLUMN:
        return np.array(list(map(float, cells)), complex)
    import pyarrow as pa

    return np.asarray(pa.array(cells, pa.string()).cast(pa.float64()).to_numpy(), complex)


def _scalar(text: str) -> complex | None:
    if _HEXADECIMAL.fullmatch(text):
        return complex(float.fromhex(text))
    # A bare i or j is a heading, and a comma with no digit after it is a separator.
    if not re.search("[0-9]|nan|inf", text) or re.search(",(?![0-9])", text):
        return None
    text = text.replace(",", ".")
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return complex(text) if _COMPLEX.fullmatch(text) else None


def fault(cell: object) -> str:
    """Why a cell holds no finite number."""
    if is_blank(cell):
        return "is empty"
    if re.fullmatch(r"\s*\([^()]*\)\s*", str(cell)) and parse(str(cell).strip()[1:-1]) is not None:
        return f"{cell!r} is ambiguous: brackets may mean a negative number"
    return f"{str(cell)[:40]!r} is not a finite number"


def decimal_mark(cell: object) -> str:
    """ "." or ",", if the cell shows which it uses; else ""."""
    if not isinstance(cell, str):
        return ""
    if "." in cell:
        return "."
    return "," if "," in cell and not cell.rstrip().endswith((")", "]")) else ""
