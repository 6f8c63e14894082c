"""Reads a file of optical constants, of either kind."""

from dataclasses import replace
from pathlib import Path

from .... import limits
from ....checks import located
from ..tables.reading import is_workbook, read_stacked_tables
from ..text import read_text
from .database import is_record, read_record
from .headings import meaning
from .measured import MeasuredIndex
from .plain import from_tables


def read_index(path: Path, unit: str = "") -> MeasuredIndex:
    """A `unit` is that of a plain table's wavelengths. A record of the database has its own."""
    text = "" if is_workbook(path) else read_text(path, limits.OPTICAL_BYTES)
    is_yaml = path.suffix.lower() in (".yml", ".yaml") or is_record(text)
    tables = [] if is_yaml else read_stacked_tables(path, meaning)
    with located(path):
        index = read_record(text) if is_yaml else from_tables(tables, unit)
    if any(curve.was_unsorted for curve in index.curves):
        doubt = "its wavelengths run both up and down, and were sorted; check that it is one set"
        return replace(index, doubts=[*index.doubts, doubt])
    return index
