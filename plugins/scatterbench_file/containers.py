"""Opens a file of any kind, and gives what it holds as named tables or arrays."""

import math
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

import scatterbench as sb

from .octave import is_octave, read_octave

# As for text files. It applies to the unpacked size too.
LARGEST_FILE = 300_000_000
DEEPEST_NESTING = 8
# In MATLAB's format 5: the header's length, and the type of a compressed variable.
MAT_HEADER, MAT_COMPRESSED = 128, 15
# Deflate packs at most a thousandfold, so this much unpacks to no more than 16 MB.
PACKED_PIECE = 16_000


@dataclass(frozen=True)
class Contents:
    """Members of structs and cells are named as in MATLAB: out.A, C{2}.

    `order` is the one in which the program that wrote the file flattens a matrix.
    """

    tables: list[sb.DataTable] = field(default_factory=list)
    variables: dict[str, np.ndarray] = field(default_factory=dict)
    #: The names of whatever holds no numbers that can be read.
    others: list[str] = field(default_factory=list)
    order: Literal["C", "F"] = "F"


def open_file(path: Path, knows: Callable[[str], bool]) -> Contents:
    """The kind is told from the content, since Octave saves text under the name .mat."""
    if not path.is_file():
        raise sb.InputError(f"{path}: cannot be read: there is no such file")
    kind, read = path.suffix.lower(), None
    try:
        with path.open("rb") as file:
            start = file.read(4096)
        if b"\x89HDF\r\n" in (start[:6], start[512:518]):
            read = _read_hdf5
        elif start.startswith(b"\x93NUMPY") or kind in (".npy", ".npz"):
            read = _read_numpy
        elif is_octave(start):
            return _flattened(read_octave(sb.read_text(path, LARGEST_FILE)), "F")
        elif start.startswith(b"Octave-1-") or (kind == ".xls" and b"\0" in start):
            raise sb.InputError("this format is not read; save it with -v7, or as .xlsx or CSV")
        elif start.startswith(b"MATLAB") or (kind == ".mat" and b"\0" in start):
            read = _read_mat
        if read:
            _require_small(path.stat().st_size)
            return _flattened(read(path), "C" if read is _read_numpy else "F")
    except sb.InputError as error:
        raise sb.InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise sb.InputError(f"{path}: cannot be read as {kind or 'data'}: {error}") from None
    return Contents(sb.read_tables(path, knows))


def _require_small(size: float) -> None:
    if size > LARGEST_FILE:
        raise sb.InputError(f"holds more than the limit of {LARGEST_FILE / 1e6:g} MB")


def _flattened(variables: Mapping[str, object], order: Literal["C", "F"]) -> Contents:
    contents = Contents(order=order)
    for top, value in variables.items():
        for name, member in _members(top, value, DEEPEST_NESTING):
            if isinstance(member, np.ndarray) and member.dtype.kind in "iufc" and member.size:
                contents.variables[name] = member
            else:
                contents.others.append(name)
    return contents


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
        _require_small(sum(member.file_size for member in archive.infolist()))
    variables: dict[str, object] = {}
    with np.load(path, allow_pickle=False) as file:
        for name in file.files:
            try:
                variables[name] = file[name]
            except ValueError:
                variables[f"{name} (a pickle, which is never loaded)"] = None
    return variables


def _require_small_unpacked(path: Path) -> None:
    """A variable's shape says nothing of what a struct or cell holds, so the bytes are counted."""
    total = 0
    with path.open("rb") as file:
        mark = file.read(MAT_HEADER)[-2:]
        order: Literal["little", "big"] = "little" if mark == b"IM" else "big"
        while mark in (b"IM", b"MI") and len(tag := file.read(8)) == 8:
            kind, size = int.from_bytes(tag[:4], order), int.from_bytes(tag[4:], order)
            packed, unpacker = file.read(size), zlib.decompressobj()
            for start in range(0, len(packed), PACKED_PIECE):
                piece = packed[start : start + PACKED_PIECE]
                total += len(unpacker.decompress(piece) if kind == MAT_COMPRESSED else piece)
                _require_small(total)


def _read_mat(path: Path) -> dict[str, object]:
    from scipy.io import matlab

    _require_small_unpacked(path)
    with warnings.catch_warnings():
        # MATLAB's tables and strings are opaque, and all come under one name.
        warnings.simplefilter("ignore")
        try:
            listed = matlab.whosmat(path)
        except (TypeError, ValueError):  # Some versions of scipy cannot list opaque objects.
            listed = []
        _require_small(sum(8 * math.prod(shape) for _, shape, kind in listed if kind != "sparse"))
        variables = matlab.loadmat(path)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _is_handle(group: Any, keys: list[str]) -> bool:
    """What a function handle captured is no variable of the workspace."""
    if "OCTAVE_NEW_FORMAT" in group.attrs and "type" in keys and group["type"].shape == ():
        return bool(group["type"][()] == b"function handle")
    return bool(group.attrs.get("MATLAB_class") == b"function_handle")


def _read_hdf5(path: Path) -> dict[str, object]:
    """MATLAB's -v7.3 and Octave's -hdf5, which both store matrices transposed."""
    import h5py

    total = 0

    def convert(node: Any, depth: int) -> object:
        nonlocal total
        if depth < 0 or {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode"} & set(node.attrs):
            return None
        if isinstance(node, h5py.Group):
            # A link to another file is not followed.
            keys = [k for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
            if _is_handle(node, keys):
                return None
            if "OCTAVE_NEW_FORMAT" in node.attrs and "value" in keys:
                return convert(node["value"], depth - 1)
            return {key: convert(node[key], depth - 1) for key in keys if not key.startswith("#")}
        if (
            node.attrs.get("MATLAB_class") in (b"char", b"logical")
            or node.external
            or node.is_virtual
        ):
            return None
        total += node.nbytes
        _require_small(total)
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            return [convert(node.file[link], depth - 1) for link in values.ravel("F")]
        if values.dtype.names == ("real", "imag"):
            return values["real"] + 1j * values["imag"]
        return values

    with h5py.File(path, "r") as file:
        variables = convert(file, DEEPEST_NESTING)
    return variables if isinstance(variables, dict) else {}
