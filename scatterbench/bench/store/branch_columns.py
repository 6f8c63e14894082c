"""Numbers the modes of a sweep by their branches, so that a column never jumps to another mode."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..branches import Sighting, branches, numbers_in_array
from ..measurements.power import OF_MODES, Power
from ..measurements.samples import value_columns
from .record import Record

_COLUMN = re.compile(r"(reference_)?(guided|mode)_[0-9]+_(abs|real|imag)")
_POWER_COLUMN = re.compile(r"(reference_)?power_(guided|launched)_[0-9]+_[0-9]+")


def by_branch(records: Sequence[Record]) -> list[Record]:
    """Branches are followed along the last swept number, with all else held."""
    lines: dict[tuple[object, ...], list[tuple[float, int]]] = {}
    for i, record in enumerate(records):
        if any("phase" in item for item in record.items) or _has_no_modes(record):
            row, varied = record.row, record.row["varied"].split(",")
            along = [name for name in varied if isinstance(row.get(name), float)][-1:]
            held = [row.get(name) for name in varied if name not in along]
            key = (row["study"], row["scenario"], *held)
            lines.setdefault(key, []).append((row[along[0]] if along else 0.0, i))
    result = list(records)
    for line in lines.values():
        for i, numbers in _numbers(records, line).items():
            result[i] = _renumbered(records[i], numbers)
        order = [i for _, i in sorted(line)]
        powers = [[item for item in records[i].items if _is_of_mode(item)] for i in order]
        for i, own in zip(order, numbers_in_array(powers), strict=True):
            result[i] = _with_powers_of(result[i], own) if own else result[i]
    return result


def _has_no_modes(record: Record) -> bool:
    """A branch ends at such a run. One of an earlier format does not record its modes' phases."""
    words = {item["measurement"] for item in record.items}
    return record.row["status"] == "ok" and not words & {"guided", "mode"}


def _sightings(record: Record, word: str) -> list[Sighting]:
    return [Sighting.of(item) for item in record.items if item["measurement"] == word]


def _is_of_mode(item: Mapping[str, Any]) -> bool:
    """Whether it is the power of a mode, and says which. Earlier formats do not."""
    return item["measurement"] in OF_MODES and "phase" in item


def _with_powers_of(record: Record, modes: list[int]) -> Record:
    """The record, with its modes' powers under these numbers."""
    numbers = iter(modes)
    items = [{**i, "y": float(next(numbers))} if _is_of_mode(i) else i for i in record.items]
    row = {name: value for name, value in record.row.items() if not _POWER_COLUMN.fullmatch(name)}
    return Record(row | Power().cells(list(filter(_is_of_mode, items))), record.vectors, items)


def _numbers(
    records: Sequence[Record], line: list[tuple[float, int]]
) -> dict[int, dict[str, list[int]]]:
    """For each record and kind of measurement, the branch of each of its items."""
    numbers: dict[int, dict[str, list[int]]] = {}
    for word in ("guided", "mode"):
        found = {i: _sightings(records[i], word) for _, i in line}
        if any(found.values()):
            # Several solvers at one value see the same modes, and so join as steps of no length.
            order = [i for _, i in sorted(line)]
            for i, own in zip(order, branches([found[i] for i in order]), strict=True):
                numbers.setdefault(i, {})[word] = own
    return numbers


def _renumbered(record: Record, numbers: dict[str, list[int]]) -> Record:
    remaining = {word: iter(own) for word, own in numbers.items()}
    items = [
        {**item, "item": next(remaining[word])}
        if (word := item["measurement"]) in numbers
        else item
        for item in record.items
    ]
    row = {name: value for name, value in record.row.items() if not _COLUMN.fullmatch(name)}
    for word in numbers:
        row |= value_columns([item for item in items if item["measurement"] == word])
    return Record(row, record.vectors, items)
