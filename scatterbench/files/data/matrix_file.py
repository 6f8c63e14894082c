"""Reads a T-matrix from a file of variables, or from TMATROM's text."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ... import limits
from ...checks import located, positive, wavenumber
from ...errors import InputError, inform, warn
from ...scatterers.given_matrix import GivenMatrix, with_signed_orders
from .text import read_text
from .variables.reading import read_variables

Arrays = dict[str, np.ndarray]
# Names count in any letter case, but one that is spelt as here comes first: t and K are often a
# time and a kernel.
_MATRIX_NAMES = ("T", "matrix", "t_matrix", "tmatrix", "tmat")
_K_NAMES = ("k", "kwave", "k0", "wavenumber")
# These may give the wavenumber, but have other meanings too.
_LIKE_K = ("k_0", "kappa", "wavelength", "lambda", "lam")
# A variable with more entries than this is no T-matrix.
LARGEST = 1_000_000


class _Likeness(NamedTuple):
    """The signs that a variable is the T-matrix, the strongest first.

    One that is fit is complex, and square or a vector, of an odd size.
    """

    is_named_and_fit: bool
    is_fit_array: bool
    is_named: bool
    is_array: bool
    is_outside_structs: bool
    is_spelt_exactly: bool


def read_matrix(path: Path) -> GivenMatrix:
    """A file with `matrix` and `kwave` is TMATROM's, and any other is in our own convention."""
    arrays = _arrays(path)
    with located(path):
        name, rivals = _matrix_name(arrays)
        t, (parent, _, own) = arrays[name], name.rpartition(".")
        beside = _beside(arrays, parent)
        stated = [_wavenumber(beside, key) for key in _K_NAMES if key in beside]
        if len(set(stated)) > 1:
            raise InputError(f"gives several wavenumbers, {stated}; keep one")
        t = t.ravel() if not t.ndim or (t.ndim == 2 and 1 in t.shape) else t
        if "order" in beside and 2 * beside["order"].astype(complex).sum() + 1 != len(t):
            raise InputError(f"its order does not fit its matrix, which has {len(t)} rows")
        is_tmatrom = own.lower() == "matrix" and "kwave" in beside
        if is_tmatrom and t.ndim == 2 and t.shape[0] == t.shape[1]:
            t = with_signed_orders(t)
        matrix = GivenMatrix.checked(t, stated[0] if stated else None)
    if rivals:
        monopole = matrix.values[matrix.order, matrix.order]
        warn(
            f"{path.name}: {name} was taken as the T-matrix, with T(0, 0) = {monopole:.6g}, and "
            f"{', '.join(rivals)} was left unused; to settle it, save the matrix as T, with k alone"
        )
    if not stated and (like := [key for key in _LIKE_K if key in beside]):
        warn(
            f"{path.name}: {like[0]} was left unused, so nothing checks that the matrix was made "
            "for this wave; to settle it, save its wavenumber as k"
        )
    convention = "TMATROM's convention" if is_tmatrom else "signed orders"
    made_for = f"for k = {stated[0]:g}" if stated else "with no k to check"
    inform(f"{path.name}: read a T-matrix of order {matrix.order} in {convention}, {made_for}")
    return matrix


def _arrays(path: Path) -> Arrays:
    if (variables := read_variables(path)) is None:
        with located(path):
            return _from_text(path)
    others: dict[str, Any] = variables.others
    found = variables.arrays | {name: x for name, x in others.items() if sparse.issparse(x)}
    unread = [name for name in others if name in _MATRIX_NAMES and name not in found]
    if unread and not any(np.iscomplexobj(value) for value in found.values()):
        raise InputError(
            f"{path}: {unread[0]} is not a plain matrix; if it is sparse, save it full"
        )
    return {
        name: value if name in variables.arrays else sparse.csr_array(value).toarray()
        for name, value in found.items()
        if np.prod(value.shape) <= LARGEST
    }


def _matrix_name(arrays: Arrays) -> tuple[str, list[str]]:
    """The likeliest variable, and any others that could be meant."""

    def likeness(name: str) -> _Likeness:
        value, own = arrays[name], name.rpartition(".")[2]
        sides = set(value.shape) - {1} or {1}
        is_fit = np.iscomplexobj(value) and len(sides) == 1 and sides.pop() % 2 == 1
        is_named = own.lower() in map(str.lower, _MATRIX_NAMES)
        return _Likeness(
            is_named and is_fit and (value.size > 1 or own in _MATRIX_NAMES),
            is_fit and value.size > 1,
            is_named,
            value.size > 1,
            own == name,
            own in _MATRIX_NAMES,
        )

    ranked = sorted((name for name in arrays if name not in _K_NAMES), key=likeness, reverse=True)
    if not ranked or (len(ranked) > 1 and likeness(ranked[0]) == likeness(ranked[1])):
        held = ", ".join(arrays) or "no numbers"
        raise InputError(f"must hold one matrix, or one named T; it holds {held}")
    best, *rest = ranked
    if not likeness(best).is_named:
        return best, [name for name in rest if likeness(name).is_named]
    # A lone number may be a matrix of order 0, but also a transmission coefficient.
    fitting = [name for name in rest if likeness(name).is_fit_array]
    return best, [name for name in fitting if likeness(name).is_named or arrays[best].size == 1]


def _beside(arrays: Arrays, parent: str) -> Arrays:
    """By their names in lower case: the variables of one struct, or else of the whole file."""
    found: dict[str, tuple[tuple[bool, bool], np.ndarray]] = {}
    for name, value in arrays.items():
        owner, _, own = name.rpartition(".")
        rank, key = (owner == parent, own.islower()), own.lower()
        may_count = owner in ("", parent) and (own.islower() or value.size == 1)
        if may_count and (key not in found or rank > found[key][0]):
            found[key] = rank, value
    return {key: value for key, (_, value) in found.items()}


def _wavenumber(arrays: Arrays, name: str) -> complex:
    if (value := arrays[name]).size != 1:
        raise InputError(f"{name} must be one number")
    k = complex(value.item())
    return complex(wavenumber(k)) if k.imag else positive(name, k.real)


def _from_text(path: Path) -> Arrays:
    """TMATROM's .tmat: the order, k and the origin's two parts; then the real parts by columns,
    and the imaginary parts."""
    try:
        words = read_text(path, limits.DATA_BYTES).split()
        width = 2 * int(words[0]) + 1
        parts = np.array(words[4 : 4 + 2 * width**2], dtype=float).reshape(2, width, width)
        return {"matrix": (parts[0] + 1j * parts[1]).T, "kwave": np.array(float(words[1]))}
    except (ValueError, IndexError, InputError):
        raise InputError("is not a .npy, .npz, .mat or TMATROM .tmat file") from None
