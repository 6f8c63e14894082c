"""What the columns of the runs table are called on an axis, in the user's terms."""

import math
import re

from ...bench.measurements.power import OF_MODES, Power, is_fraction
from ...bench.measurements.transmission import Transmission
from ..groups import Group, plain

QUANTITIES = {
    "insertion_loss": "insertion loss (dB)",
    "probe": "|field|",
    "force": "|force|",
    "relative_force": "force / lone force",
    "transmission": "fraction of incident power",
}
_NAMES = {
    "n": "truncation n",
    "k": "wavenumber k",
    "angle": "incident angle",
    "seconds": "time (s)",
    "max_error": "largest error",
    "tip_error": "error at the tips",
    "max_difference": "largest difference",
    "insertion_loss_error": "insertion loss error (dB)",
    "level_db": "level (dB re amplitude 1)",
}
_PARTS = {"abs": "|{}|", "real": "Re {}", "imag": "Im {}"}
_SYMBOLS = {
    "probe": "field",
    "far_field": "g",
    "coefficient": "A",
    "guided": "amplitude",
    "mode": "phase",
    "lattice": "Bloch phase",
}


def swept_name(column: str, unit: str) -> str:
    name = _NAMES.get(column, plain(column).replace("_", " "))
    return f"{name} ({unit})" if unit else name


def column_name(group: Group, column: str) -> str:
    own = column.removeprefix("reference_")
    if measured := measured_name(group, own):
        return " ".join(filter(None, ["reference" * (own != column), *measured]))
    name = swept_name(column, group.scale(column)[1])
    return name if group.is_scored else name.replace("error", "difference")


def measured_name(group: Group, column: str) -> tuple[str, str] | None:
    """For a measured value: the quantity, and where it was measured."""
    if match := re.fullmatch(rf"({'|'.join(_SYMBOLS)})_([0-9]+)_(abs|real|imag)", column):
        return _PARTS[match[3]].format(_SYMBOLS[match[1]]), _place(group, match[1], int(match[2]))
    if match := re.fullmatch(r"insertion_loss_([0-9]+)", column):
        return QUANTITIES["insertion_loss"], _place(group, "insertion_loss", int(match[1]))
    if match := re.fullmatch(r"((?:relative_)?force)_([0-9]+)_([0-9]+)", column):
        return QUANTITIES[match[1]], place_text(match[1], int(match[2]), int(match[3]))
    if match := re.fullmatch(rf"({'|'.join(Power.words)})(?:_([0-9]+)_([0-9]+))?", column):
        name = power_name(is_fraction(group.scenario()), group.length_unit)
        return name, place_text(match[1], *map(int, filter(None, match.groups()[1:])))
    if column in Transmission.words[:3] and group.settings["transmission"] is not None:
        return QUANTITIES["transmission"], column
    return None


def power_name(as_fraction: bool, length_unit: str) -> str:
    if as_fraction:
        return "fraction of incoming power"
    return f"cross section ({length_unit or 'length'})"


def place_text(quantity: str, first: float = 0, second: float = 0) -> str:
    """Where a quantity was measured: at an angle or a point, or at an array's index or mode."""
    if quantity == "far_field":
        return f"at {math.degrees(first):.4g}°"
    if quantity == "coefficient" or "force" in quantity:
        return f"at index {second:.0f} of array {first:.0f}"
    if quantity in OF_MODES:
        return f"{quantity.removeprefix('power_')}, mode {second:.0f} of array {first:.0f}"
    if quantity.startswith("power_") or quantity in Transmission.words:
        return quantity.removeprefix("power_")
    return f"at ({first:g}, {second:g})"


def _place(group: Group, word: str, item: int) -> str:
    table = group.results.measurements
    own = table[
        (table.study == group.study) & (table.measurement == word) & (table["item"] == item)
    ]
    if own.empty or word == "lattice":
        return ""
    if word in ("guided", "mode"):
        return f"of mode {item}"
    return place_text(word, own.x.iloc[0], own.y.iloc[0])
