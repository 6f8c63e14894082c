"""MATLAB's -v7.3 and Octave's -hdf5, which both store matrices transposed."""

from pathlib import Path
from typing import Any

import numpy as np

from ..text import require_small
from .octave import NUMERIC, expanded_range

# These attributes mark what is stored as numbers that are not its values.
_ENCODED = {"MATLAB_empty", "MATLAB_sparse", "MATLAB_object_decode", "OCTAVE_EMPTY_MATRIX"}
_CONTAINERS = ("cell", "struct", "scalar struct")


def read_hdf5(path: Path, deepest: int) -> dict[str, object]:
    """Each variable as an array, a dict for a struct, a list for a cell array, or else None."""
    import h5py

    total = 0

    def convert(node: Any, depth: int) -> object:
        nonlocal total
        if depth < 0 or _ENCODED & set(node.attrs):
            return None
        if node.attrs.get("MATLAB_class") in (b"char", b"logical", b"function_handle"):
            return None
        if isinstance(node, h5py.Group):
            # A link to another file is not followed.
            keys = [k for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
            if "OCTAVE_NEW_FORMAT" not in node.attrs or not {"type", "value"} <= set(keys):
                return {k: convert(node[k], depth - 1) for k in keys if not k.startswith("#")}
            kind = node["type"][()].decode() if node["type"].shape == () else ""
            if not (kind in _CONTAINERS or NUMERIC.fullmatch(kind)):
                return None  # Such as a string, or a function handle with what it captured.
            value = convert(node["value"], depth - 1)
            if kind == "cell" and isinstance(value, dict):
                value.pop("dims", None)  # Its shape is no member of it.
            return value
        if node.external or node.is_virtual:
            return None
        total += node.nbytes
        require_small(total)
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            return [convert(node.file[link], depth - 1) for link in values.ravel("F")]
        if values.dtype.names == ("real", "imag"):
            return values["real"] + 1j * values["imag"]
        if values.dtype.names == ("base", "limit", "increment"):
            return expanded_range(*values.item())
        return values

    with h5py.File(path, "r") as file:
        variables = convert(file, deepest)
    return variables if isinstance(variables, dict) else {}
