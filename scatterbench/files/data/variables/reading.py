"""Opens a file of variables, whichever program saved it."""

import os
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .... import limits
from ....errors import InputError
from ..text import read_text, require_small
from .hdf5 import read_hdf5
from .matlab import read_matlab
from .octave import is_octave, read_octave

# Structs and cells are followed this deep.
DEEPEST_NESTING = 8


@dataclass(frozen=True)
class Variables:
    """What a file holds. Members of structs and cells are named as in MATLAB: out.A, C{2}."""

    #: The arrays of numbers that are not empty.
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    #: Everything else, as far as it was read: strings and sparse matrices, say, or None.
    others: dict[str, object] = field(default_factory=dict)
    #: The order in which the program that wrote the file flattens a matrix.
    order: Literal["C", "F"] = "F"


def read_variables(path: str | os.PathLike[str]) -> Variables | None:
    """Read the variables of a .mat, .npy, .npz or HDF5 file.

    The kind of file is told from its content, since Octave saves text under the name .mat.

    Args:
        path: The file.

    Returns:
        None for a file of any other kind; or else an object with three attributes. Its `arrays` are
        the arrays of numbers by name, such as "out.A" for a member of a struct. Its `others` are
        the remaining variables. Its `order` is "C" or "F", as the program that wrote the file
        flattens a matrix.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: cannot be read: there is no such file")
    try:
        return _read(path)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"{path}: cannot be read as {path.suffix or 'data'}: {error}") from None


def _read(path: Path) -> Variables | None:
    require_small(path.stat().st_size)
    with path.open("rb") as file:
        start, kind = file.read(4096), path.suffix.lower()
    # MATLAB puts 512 bytes of its own in front of the signature of HDF5.
    if b"\x89HDF\r\n" in (start[:6], start[512:518]):
        return _flattened(read_hdf5(path, DEEPEST_NESTING), "F")
    if start.startswith(b"\x93NUMPY") or kind in (".npy", ".npz") or _is_npz(start):
        return _flattened(_read_numpy(path), "C")
    if is_octave(start):
        return _flattened(read_octave(read_text(path, limits.DATA_BYTES)), "F")
    if start.startswith(b"Octave-1-") or (kind == ".xls" and b"\0" in start):
        raise InputError("this format is not read; save it with -v7, or as .xlsx or CSV")
    if b"\0" in start and (start.startswith(b"MATLAB") or kind == ".mat"):
        return _flattened(read_matlab(path), "F")
    return None


def _is_npz(start: bytes) -> bool:
    """Whether it is a zip archive whose first member is an array, unlike a spreadsheet."""
    return start.startswith(b"PK") and b".npy" in start[:300]


def _flattened(found: Mapping[str, object], order: Literal["C", "F"]) -> Variables:
    variables = Variables(order=order)
    for top, value in found.items():
        for name, member in _members(top, value, DEEPEST_NESTING):
            if isinstance(member, np.ndarray) and member.dtype.kind in "iufc" and member.size:
                variables.arrays[name] = member
            else:
                variables.others[name] = member
    return variables


def _members(name: str, value: Any, depth: int) -> Iterator[tuple[str, object]]:
    if isinstance(value, np.ndarray) and value.dtype.names and not value.dtype.hasobject:
        value = {key: value[key] for key in value.dtype.names}
    elif type(value) is np.ndarray and value.dtype.names:
        structs = [dict(zip(value.dtype.names, item, strict=True)) for item in value.ravel("F")]
        value = structs[0] if len(structs) == 1 else structs
    elif type(value) is np.ndarray and value.dtype == object:
        value = list(value.ravel("F"))
    if isinstance(value, dict) and depth:
        for key, member in value.items():
            yield from _members(f"{name}.{key}", member, depth - 1)
    elif isinstance(value, list) and depth:
        for number, member in enumerate(value, 1):
            yield from _members(f"{name}{{{number}}}", member, depth - 1)
    else:
        yield name, value


def _read_numpy(path: Path) -> dict[str, object]:
    if not zipfile.is_zipfile(path):
        return {"the array": np.load(path, allow_pickle=False)}
    with zipfile.ZipFile(path) as archive:
        require_small(sum(member.file_size for member in archive.infolist()))
    variables: dict[str, object] = {}
    with np.load(path, allow_pickle=False) as file:
        for name in file.files:
            try:
                variables[name] = file[name]
            except ValueError:
                variables[f"{name} (a pickle, which is never loaded)"] = None
    return variables
