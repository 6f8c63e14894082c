"""Opens CSV, .xlsx, .mat and .npz files."""

import csv
import io
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import scatterbench as sb

from .cells import to_complex
from .table import HEADER_DEPTH, NO_HEADER, Entry, Line, is_header, read_entries, role

# Enough for two arrays at n = 1,000,000. It applies to the unpacked size too.
LARGEST_FILE = 300_000_000


def read_text_entries(text: str) -> list[Entry]:
    """The delimiter is the one that splits some early line into a header."""
    for delimiter in ",;\t| ":
        try:
            found = any(
                is_header(cells) for _, cells in islice(_split(text, delimiter), HEADER_DEPTH)
            )
        except sb.InputError:
            continue
        if found:
            return read_entries(_split(text, delimiter))
    raise sb.InputError(NO_HEADER)


def _split(text: str, delimiter: str) -> Iterator[Line]:
    # Each line is split alone, so that a stray quote in a title cannot swallow the table.
    for number, line in enumerate(io.StringIO(text), 1):
        try:
            cells = (
                line.split()
                if delimiter == " "
                else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            )
        except csv.Error as error:
            raise sb.InputError(f"line {number}: {error}") from None
        yield f"line {number}", cells


def read_binary_entries(path: Path, arrays: int) -> list[Entry]:
    """`arrays` is how many the scenario has, which tells the two axes of a matrix apart."""
    kind = path.suffix.lower()
    try:
        if not path.is_file():
            raise sb.InputError("there is no such file")
        _require_small(path.stat().st_size)
        if kind == ".mat":
            return _from_variables(_read_mat(path), arrays)
        with zipfile.ZipFile(path) as archive:
            _require_small(sum(member.file_size for member in archive.infolist()))
        if kind == ".xlsx":
            return _read_workbook(path)
        with np.load(path, allow_pickle=False) as file:
            return _from_variables(dict(file), arrays)
    except sb.ScatterbenchError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise sb.InputError(f"cannot be read as {kind}: {error}") from None


def _require_small(size: int) -> None:
    if size > LARGEST_FILE:
        raise sb.InputError(f"holds more than the limit of {LARGEST_FILE / 1e6:g} MB")


def _read_workbook(path: Path) -> list[Entry]:
    import openpyxl

    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs record them wrongly.
        sheets = [s for s in book.worksheets if any(map(is_header, islice(s.values, HEADER_DEPTH)))]
        if len(sheets) > 1:
            raise sb.InputError(
                f"sheets {sheets[0].title!r} and {sheets[1].title!r} both hold a table; keep one"
            )
        rows = sheets[0].values if sheets else ()
        return read_entries((f"row {number}", cells) for number, cells in enumerate(rows, 1))


def _read_mat(path: Path) -> dict[str, Any]:
    from scipy.io import matlab

    if matlab.matfile_version(path)[0] == 2:
        raise sb.InputError("is a MATLAB 7.3 file; save it again with save(..., '-v7')")
    _require_small(
        sum(8 * int(np.prod(shape, dtype=float)) for _, shape, _ in matlab.whosmat(path))
    )
    variables: dict[str, Any] = {}
    for name, value in matlab.loadmat(path).items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            variables |= {field: value.flat[0][field] for field in value.dtype.names}
        elif not name.startswith("__"):
            variables[name] = value
    return variables


def _from_variables(variables: Mapping[str, Any], arrays: int) -> list[Entry]:
    """Vectors named as the columns are; or one matrix or cell array of a vector per array."""
    named = {name: np.ravel(value) for name, value in variables.items() if role(name)}
    # A script's workspace often has scalars such as n, j or a lying about.
    longest = max(map(len, named.values()), default=0)
    vectors = {name: values for name, values in named.items() if len(values) > 1 or longest == 1}
    if is_header(list(vectors)):
        if any(len(values) != longest for values in vectors.values()):
            raise sb.InputError(
                "the variables differ in length: "
                + ", ".join(f"{k} {len(v)}" for k, v in vectors.items())
            )
        rows = enumerate(zip(*(values.tolist() for values in vectors.values()), strict=True), 1)
        return read_entries(
            [("the variables", list(vectors)), *((f"element {i}", row) for i, row in rows)]
        )
    candidates = {
        name: value for name, value in variables.items() if np.asarray(value).dtype.kind in "cO"
    }
    if len(candidates) != 1:
        raise sb.InputError(
            "needs vectors named array, index, real and imag, or exactly one complex matrix or "
            f"cell array; it has {', '.join(variables) or 'no variables'}"
        )
    name, value = candidates.popitem()
    return [
        Entry(place, j, m, _element(place, cell))
        for j, vector in enumerate(_vectors(name, value, arrays))
        for m, cell in enumerate(vector.tolist())
        for place in [f"{name}, array {j}, index {m}"]
    ]


def _vectors(name: str, value: np.ndarray, arrays: int) -> list[np.ndarray]:
    if value.dtype == object:
        return [np.ravel(cell) for cell in value.flat]
    value = np.atleast_2d(value)
    if value.ndim > 2 or arrays not in value.shape or value.shape[0] == value.shape[1] > 1:
        raise sb.InputError(
            f"{name} has shape {value.shape}; exactly one side must be {arrays}, the "
            "number of arrays"
        )
    return list(value if value.shape[0] == arrays else value.T)


def _element(place: str, cell: object) -> complex:
    try:
        return to_complex(cell)
    except sb.InputError as error:
        raise sb.InputError(f"{place}: {error}") from None
