"""Optical constants in plain tables: side by side, or one below the other as refractiveindex.info
saves them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....errors import InputError, brief
from ....numerics.types import Complex, Real
from ..tables.cells import is_number
from ..tables.table import DataTable
from ..tables.units import METRES
from .headings import ARGUMENTS, INVERSE_UNITS, is_negated, meaning, spectral_unit, unit_in
from .measured import Curve, MeasuredIndex

# Wavelengths that have no unit are likelier to be nanometres if their median is above this.
LEAST_NANOMETRES = 100.0
# A factor or a unit starts with a number, has an operator in it, or is logarithmic.
_SCALE = re.compile(r"^[-+×x*\s]*[0-9.]|[/%^*×⁻]|-[0-9]|\b(?:per|db|ppm|log|ln)\b", re.IGNORECASE)
_NAME_THEM = "head the columns as in: wavelength (nm), n, k"
#: A quantity's wavelengths in micrometres, and its values there.
Samples = tuple[Real, Complex]


def from_tables(tables: Sequence[DataTable], unit: str) -> MeasuredIndex:
    """The `unit` is that of the first column, if the user gave it beside the file's name."""
    found: dict[str, Samples] = {}
    doubts: list[str] = []
    for table in tables:
        table = _with_woollam_headings(table.without_summaries())
        doubts += [*table.doubts, *table.omissions]
        doubts += [f"{brief(text)} has no values" for text in table.blank_headings if meaning(text)]
        for role, samples in _quantities(table, unit, doubts):
            if found.setdefault(role, samples) is not samples:
                raise InputError(f"gives {role} twice; keep one")
    n, k = _index(found)
    curves = [Curve.through(x, y.real) for x, y in filter(None, (n, k))]
    return MeasuredIndex(curves[0], curves[1] if k else None, list(dict.fromkeys(doubts)))


def _with_woollam_headings(table: DataTable) -> DataTable:
    """An ellipsometer's file has no header, but a line with the unit and then "nk" or "e1e2"."""
    *_, unit, kind = ["", "", *table.preamble.values()]
    names = {"nk": ["n", "k"], "e1e2": ["eps1", "eps2"]}.get(kind.lower())
    if names and spectral_unit(unit) and len(table.columns) == 3:
        return replace(table, headings=[unit, *names])
    return table


def _quantities(table: DataTable, unit: str, doubts: list[str]) -> list[tuple[str, Samples]]:
    """Each belongs to the nearest column of wavelengths on its left, or else to the first."""
    roles = _roles(table, doubts)
    arguments = {
        column: _wavelengths(table, column, role, unit, doubts)
        for column, role in roles.items()
        if role in ARGUMENTS
    }
    quantities = []
    for column, role in roles.items():
        if role not in ARGUMENTS:
            _refuse_scale(table, column, doubts)
            x = arguments[max((c for c in arguments if c < column), default=min(arguments))]
            y = table.numbers(column, blanks=True)
            y = 0 - y if is_negated(table.headings[column]) else y
            if (lost := np.isnan(x) & ~np.isnan(y)).any():
                raise InputError(f"{table.places[int(lost.argmax())]}: has no wavelength")
            quantities.append((role, (x[~np.isnan(y)], y[~np.isnan(y)])))
    return quantities


def _roles(table: DataTable, doubts: list[str]) -> dict[int, str]:
    """By column. If too little is understood, two or three columns are read in the usual order."""
    count = len(table.headings)
    roles = {i: found[0] for i, text in enumerate(table.headings) if (found := meaning(text))}
    if count - 1 not in roles and not any(map(is_number, table.columns[-1])):
        count -= 1  # The last column holds remarks.
    kinds = set(roles.values())
    unknown = [table.title(i) for i in range(count) if i not in roles and table.headings[i]]
    is_enough = bool(kinds & set(ARGUMENTS) and kinds - set(ARGUMENTS))
    usual = dict(enumerate(["wavelength", "n", "k"][:count]))
    fits = count in (2, 3) and all(
        role in (usual[i], *ARGUMENTS * (not i)) for i, role in roles.items()
    )
    if is_enough and not (fits and len(roles) < count):
        is_complete = kinds >= {"n", "k"} or kinds >= {"Re ε", "Im ε"}
        if unknown and not is_complete:
            doubts.append(f"{brief(', '.join(unknown))} was left unused; if it is k, head it so")
        return roles
    if not fits:
        raise InputError(f"does not say which columns hold the wavelength, n and k; {_NAME_THEM}")
    roles = usual | roles
    first = ", ".join(f"{role} = {table.columns[i][0]}" for i, role in roles.items())
    doubts.append(f"{table.places[0]} was read as {first}; to settle it, {_NAME_THEM}")
    return roles


def _stated_unit(table: DataTable, column: int) -> str:
    stated = {unit_in(table.headings[column]), table.units[column] if table.units else ""} - {""}
    return " and ".join(sorted({spectral_unit(text) or text for text in stated}))


def _refuse_scale(table: DataTable, column: int, doubts: list[str]) -> None:
    """Any other remark in its heading is likely a label, as in "n (gold)"."""
    unit = _stated_unit(table, column)
    if unit.lower() in ("", "1", "n", "k", "a.u.", "unitless", "dimensionless"):
        return
    if spectral_unit(unit) or _SCALE.search(unit):
        raise InputError(f"{brief(table.title(column))}: must be a pure number, with no {unit!r}")
    doubts.append(f"{brief(unit)} in a heading was taken as a label, and not as a unit or a factor")


def _wavelengths(table: DataTable, column: int, role: str, given: str, doubts: list[str]) -> Real:
    """In micrometres."""
    values, stated = table.numbers(column, blanks=True).real, _stated_unit(table, column)
    title = brief(table.title(column))
    if not (values[~np.isnan(values)] > 0).all():
        raise InputError(f"{table.places[int((values <= 0).argmax())]}: {title} must be positive")
    if stated and given not in ("", stated) and spectral_unit(stated):
        raise InputError(f"{title} is in {stated}, and unit = {given!r}; leave unit out")
    unit = given or stated or _likely_unit(table, column, role, doubts)
    if unit in INVERSE_UNITS:
        return np.asarray(INVERSE_UNITS[unit] / values)
    if unit not in METRES:
        raise InputError(f'{title}: its unit is not known; give it beside table, as unit = "nm"')
    return np.asarray(values * (METRES[unit] / METRES["µm"]))


def _likely_unit(table: DataTable, column: int, role: str, doubts: list[str]) -> str:
    if role != "wavelength":
        return "eV" if role == "energy" else ""
    is_large = np.nanmedian(table.numbers(column, blanks=True).real) > LEAST_NANOMETRES
    if table.headings[column] == "wl" and len(table.headings) == 2 and not is_large:
        return "µm"  # As refractiveindex.info saves it.
    unit = "nm" if is_large else "µm"
    doubts.append(
        f"its wavelengths have no unit, and were taken as {unit}; to settle it, give unit = "
        '"nm", "µm" or "eV" beside table'
    )
    return unit


def _index(found: dict[str, Samples]) -> tuple[Samples, Samples | None]:
    """n and k, from whichever quantities there are."""
    has_lossy_permittivity = "Im ε" in found or ("Re ε" in found and found["Re ε"][1].imag.any())
    if "n" in found:
        x, n = found["n"]
        if n.imag.any() and "k" in found:
            raise InputError("gives k twice, since n is complex; keep one")
        if n.imag.any():
            return found["n"], (x, n.imag.astype(complex))
        if "k" in found or not has_lossy_permittivity:
            return found["n"], found.get("k")
    if "Re ε" not in found or ("k" in found and not has_lossy_permittivity):
        raise InputError(
            f"gives {' and '.join(found)} alone; it needs n and k, or else eps1 and eps2"
        )
    x, permittivity = found["Re ε"]
    at, loss = found.get("Im ε", (x, np.zeros(len(x), complex)))
    if not np.array_equal(x, at):
        raise InputError("must give both parts of the permittivity at the same wavelengths")
    index = np.sqrt(permittivity + 1j * loss.real)
    return (x, index), (x, index.imag.astype(complex))
