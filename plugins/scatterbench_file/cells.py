"""Numbers as MATLAB, Fortran, Python and spreadsheets write them."""

import cmath
import re

import scatterbench as sb

_REAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_COMPLEX = re.compile(rf"[-+]?{_REAL}|(?:[-+]?{_REAL}[-+]|[-+]?)(?:{_REAL})?j")
_PAIR = re.compile(r"\(([^,]*\.[^,]*),([^,]*\.[^,]*)\)")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "d": "e", "\xa0": " "})


def to_complex(cell: object) -> complex:
    """A finite number from text or from a stored value. A comma is a decimal comma."""
    value = None
    if isinstance(cell, int | float | complex) and not isinstance(cell, bool):
        value = complex(cell) if abs(cell.real) < 1e308 else None
    elif isinstance(cell, str) and len(cell) <= 200:
        text = cell.lower().translate(_SPELLINGS).strip().removeprefix("'")
        if pair := _PAIR.fullmatch(text):
            return complex(to_real(pair[1]), to_real(pair[2]))
        if text.startswith("(") and text.endswith(")"):
            if not re.search("[ij]", text):
                raise sb.InputError(f"{cell!r} is ambiguous: brackets may mean a negative number")
            text = text[1:-1].strip()
        text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-").replace(",", ".")
        text = re.sub(r"\s*\*?\s*(im|i|j)$", "j", text)
        value = complex(text) if _COMPLEX.fullmatch(text) else None
    if value is None or not cmath.isfinite(value):
        raise sb.InputError(
            "is empty" if cell in ("", None) else f"{str(cell)[:40]!r} is not a finite number"
        )
    return value


def to_real(cell: object) -> float:
    value = to_complex(cell)
    if value.imag:
        raise sb.InputError(f"{cell!r} must be real")
    return value.real


def to_whole(cell: object) -> int:
    value = to_real(cell)
    if value < 0 or not value.is_integer():
        raise sb.InputError(f"{cell!r} must be a whole number, 0 or more")
    return int(value)
