"""Reads a T-matrix from a .npy, .npz or .mat file, or from TMATROM's text."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...checks import located, positive
from ...errors import InputError, inform
from ...scatterers.given_matrix import GivenMatrix, with_signed_orders
from .text import read_text

Variables = dict[str, np.ndarray]
_MATRIX_NAMES = ("matrix", "t", "t_matrix", "tmatrix", "tmat")
_K_NAMES = ("k", "kwave", "k0", "wavenumber")
# A variable with more entries than this is no T-matrix, and is not read.
LARGEST = 1_000_000


def read_matrix(path: Path) -> GivenMatrix:
    """A file with `matrix` and `kwave` is TMATROM's, and any other is in our own convention."""
    with located(path):
        variables = {name.lower(): value for name, value in _variables(path).items()}
        name = _matrix_name(variables)
        t, is_tmatrom = variables[name], name == "matrix" and "kwave" in variables
        stated = [_scalar(variables, key) for key in _K_NAMES if key in variables]
        if len(set(stated)) > 1:
            raise InputError(f"gives several wavenumbers, {stated}; keep one")
        t = t.ravel() if t.ndim == 2 and 1 in t.shape else t
        if "order" in variables and 2 * variables["order"].astype(complex).sum() + 1 != len(t):
            raise InputError(f"its order does not fit its matrix, which has {len(t)} rows")
        if is_tmatrom and t.ndim == 2 and t.shape[0] == t.shape[1]:
            t = with_signed_orders(t)
        matrix = GivenMatrix.checked(t, stated[0] if stated else None)
    convention = "TMATROM's convention" if is_tmatrom else "signed orders"
    made_for = f"for k = {stated[0]:g}" if stated else "with no k to check"
    inform(f"{path.name}: read a T-matrix of order {matrix.order} in {convention}, {made_for}")
    return matrix


def _matrix_name(variables: Variables) -> str:
    named = [name for name in _MATRIX_NAMES if name in variables]
    found = named or [name for name, value in variables.items() if value.size > 1]
    if len(found or variables) != 1:
        held = ", ".join(variables) or "no numbers"
        raise InputError(f"must hold one matrix, or one named T; it holds {held}")
    return next(iter(found or variables))


def _scalar(variables: Variables, name: str) -> float:
    value = variables[name]
    if value.size != 1 or value.imag.any():
        raise InputError(f"{name} must be one real number")
    return positive(name, value.real.item())


def _variables(path: Path) -> Variables:
    if not path.is_file():
        raise InputError("cannot be read: there is no such file")
    if path.stat().st_size > limits.DATA_BYTES:
        raise InputError(f"is larger than the limit of {limits.DATA_BYTES / 1e6:g} MB")
    try:
        content = path.read_bytes()
        if content.startswith((b"\x93NUMPY", b"PK")):
            found = _from_numpy(content)
        elif b"\x89HDF\r\n" in (content[:6], content[512:518]):
            found = _from_hdf5(content)
        elif content.startswith(b"MATLAB"):
            found = _from_matlab(content)
        else:
            found = _from_text(path)
    except InputError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"cannot be read: {error}") from None
    return {
        name: value
        for name, value in found.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
    }


def _from_numpy(content: bytes) -> dict[str, Any]:
    if not content.startswith(b"PK"):
        return {"t": np.load(io.BytesIO(content), allow_pickle=False)}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        small = [m.filename for m in archive.infolist() if m.file_size <= 16 * LARGEST]
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        return {name.removesuffix(".npy"): file[name] for name in small}


def _from_matlab(content: bytes) -> dict[str, Any]:
    from scipy.io import matlab

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        listed = matlab.whosmat(io.BytesIO(content))
        small = [
            name
            for name, shape, kind in listed
            if np.prod(shape) <= LARGEST and kind not in ("cell", "struct", "object")
        ]
        found = matlab.loadmat(io.BytesIO(content), variable_names=small)
    return {name: x.toarray() if hasattr(x, "toarray") else x for name, x in found.items()}


def _from_hdf5(content: bytes) -> dict[str, Any]:
    """MATLAB's -v7.3 and Octave's -hdf5, which both store matrices transposed."""
    import h5py

    found = {}
    with h5py.File(io.BytesIO(content), "r") as file:
        for name in file:
            node = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if isinstance(node, h5py.Group) and "OCTAVE_NEW_FORMAT" in node.attrs:
                node = node["value"]
            elif node is None or node.attrs.get("MATLAB_class", b"char") == b"char":
                continue
            if isinstance(node, h5py.Dataset) and node.size <= LARGEST and not node.external:
                values = np.asarray(node[()]).T
                is_complex = values.dtype.names == ("real", "imag")
                found[name] = values["real"] + 1j * values["imag"] if is_complex else values
    return found


def _from_text(path: Path) -> dict[str, Any]:
    """TMATROM's .tmat: the order, k and the origin's two parts; then the real parts by columns,
    and the imaginary parts."""
    try:
        words = read_text(path, limits.DATA_BYTES).split()
        width = 2 * int(words[0]) + 1
        parts = np.array(words[4 : 4 + 2 * width**2], dtype=float).reshape(2, width, width)
        return {"matrix": (parts[0] + 1j * parts[1]).T, "kwave": np.array(float(words[1]))}
    except (ValueError, IndexError, InputError):
        raise InputError(
            "is not a .npy, .npz, .mat or TMATROM .tmat file; from Octave, save it with -v7"
        ) from None
