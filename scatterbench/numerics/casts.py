"""Conversions to arrays that refuse to change a value in silence, as numpy's own would."""

import numpy as np

from ..errors import InputError, brief
from .types import Complex, Real


def _numbers(name: str, given: object) -> np.ndarray:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries")
    try:
        values = np.asarray(given)
        if values.dtype == object and all(hasattr(x, "imag") for x in values.flat):
            values = values.astype(complex)
            values = values if values.imag.any() else values.real
    except (TypeError, ValueError, OverflowError):
        values = np.array(None)
    if values.dtype.kind not in "biufc":
        raise InputError(f"{name} is {brief(given)}, not an array of numbers")
    return values


def complex_array(name: str, given: object) -> Complex:
    return _numbers(name, given).astype(complex, copy=False)


def real_array(name: str, given: object) -> Real:
    values = _numbers(name, given)
    if values.dtype.kind == "c" and values.imag.any():
        raise InputError(f"{name} must be real, but has an imaginary part")
    return values.real.astype(float, copy=False)


def as_points(given: object) -> Real:
    """Shape (..., 2), from pairs x, y or from complex numbers x + iy."""
    values = _numbers("points", given)
    if values.dtype.kind == "c":
        values = np.stack([values.real, values.imag], axis=-1)
    if values.shape[-1:] != (2,) or not np.isfinite(values).all():
        raise InputError(
            "points must be finite, and either complex or in shape (..., 2); "
            f"the shape is {values.shape}"
        )
    return values.astype(float, copy=False)
