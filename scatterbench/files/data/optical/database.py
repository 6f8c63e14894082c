"""A record of the database of refractiveindex.info, which is YAML."""

import math
import re
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ....checks import located
from ....errors import InputError, brief
from .formulas import FORMULAS, MOST_COEFFICIENTS, index_by_formula
from .measured import Curve, MeasuredIndex

#: The columns that follow the wavelength in each kind of table.
TABULATED = {"tabulated nk": "nk", "tabulated n": "n", "tabulated k": "k"}
# A sweep reads its tables again at every point, and a long record takes a second to parse.
KEPT_RECORDS = 8


def is_record(text: str) -> bool:
    return bool(re.search(r"^\s*DATA\s*:", text, re.M) and re.search(r"\btype\s*:", text))


@lru_cache(KEPT_RECORDS)
def read_record(text: str) -> MeasuredIndex:
    curves: dict[str, Curve] = {}
    doubts = []
    for entry in _entries(text):
        kind = " ".join(str(entry.get("type", "")).lower().split())
        with located(kind or "DATA"):
            for name, curve in _curves(kind, entry).items():
                if curves.setdefault(name, curve) is not curve:
                    doubts.append(f"it gives {name} twice, and that of its {kind} was left unused")
    if "n" not in curves:
        raise InputError("gives no refractive index n" + ", but only k" * bool(curves))
    return MeasuredIndex(curves["n"], curves.get("k"), doubts)


def _entries(text: str) -> list[dict[str, Any]]:
    import yaml

    try:
        # This loader keeps every value as text, and builds no object.
        record = yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{place}is not valid YAML: {getattr(error, 'problem', error)}") from None
    entries = record.get("DATA") if isinstance(record, dict) else None
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise InputError("has no list DATA, as a record of refractiveindex.info does")
    return entries


def _curves(kind: str, entry: dict[str, Any]) -> dict[str, Curve]:
    if kind in TABULATED:
        names = TABULATED[kind]
        lines = [line for line in _text(entry, "data").splitlines() if line.strip()]
        table = np.reshape([_numbers(line, 1 + len(names)) for line in lines], (-1, 1 + len(names)))
        return {name: Curve.through(table[:, 0], table[:, i]) for i, name in enumerate(names, 1)}
    if kind not in FORMULAS:
        raise InputError(
            "is not a kind of linear refractive index; those are tabulated n, k or nk, and formula "
            "1 to 9"
        )
    coefficients = _numbers(_text(entry, "coefficients"))
    if not 0 < len(coefficients) <= MOST_COEFFICIENTS:
        raise InputError(f"must have from 1 to {MOST_COEFFICIENTS} coefficients")
    # Older records have the shorter key.
    ends = _numbers(_text(entry, "range" if "range" in entry else "wavelength_range"), 2)
    return {"n": Curve(min(ends), max(ends), partial(index_by_formula, kind, coefficients))}


def _text(entry: dict[str, Any], key: str) -> str:
    if not isinstance(text := entry.get(key), str):
        raise InputError(f"{key} is missing, or is not numbers with spaces between")
    return text


def _numbers(line: str, count: int | None = None) -> list[float]:
    try:
        numbers = [float(word) for word in line.split()]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)) or count not in (None, len(numbers)):
        raise InputError(f"{brief(line.strip())}: must be {count or 'finite'} numbers")
    return numbers
