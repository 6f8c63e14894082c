"""The only contact with fmm2d, guarding each of its known faults.

The fmm2dpy package cannot be imported under numpy 2, so its Fortran library is called directly.
"""

import ctypes
import importlib.util
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from ...errors import SolverError, Unsupported
from ..casts import real_array
from ..types import Complex, Real
from ..waves.hankel import hankel_matrix

# fmm2d is silently wrong once k times the side of the bounding square passes 2.8e5.
LARGEST_BOX = 2.5e5


@cache
def _routine(name: str = "hfmm2d_t_c_p_vec_") -> Callable[..., None] | str:
    """A Fortran routine, or the reason why there is none."""
    spec = importlib.util.find_spec("fmm2dpy")
    if spec is None:
        return "fmm2dpy is not installed (it has wheels up to Python 3.11 only)"
    # Read when the library loads. Buffered chatter would otherwise reach standard output at exit.
    os.environ.setdefault("GFORTRAN_UNBUFFERED_PRECONNECTED", "y")
    for folder in spec.submodule_search_locations or ():
        for path in Path(folder).glob("hfmm2d_fortran*.so"):
            try:
                routine = getattr(ctypes.CDLL(str(path)), name)
            except (OSError, AttributeError) as error:
                return f"fmm2dpy's library does not load: {error}"
            routine.restype = None
            return routine
    return "fmm2dpy has no Helmholtz library for this platform"


def fmm_obstacle() -> str | None:
    """Find whether the library fmm2d can be used on this machine.

    Returns:
        The reason that it cannot, or None if it can.
    """
    routine = _routine()
    return routine if isinstance(routine, str) else None


def box_size(k: float, targets: Real, sources: Real) -> float:
    """k times the side of the square that holds all the points."""
    return k * float(np.ptp(np.concatenate([targets, sources]), axis=0).max())


@contextmanager
def _silenced() -> Iterator[None]:
    """fmm2d prints to file descriptor 1 on long domains."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 1)
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def fmm_sum(
    k: float, targets: Real, sources: Real, charges: Complex, tolerance: float = 1e-13
) -> Complex:
    """Sum the monopoles Σ_q charges[q] H0(k r_q) by the fast multipole method.

    Args:
        k, targets, sources: As for `radiated_field`, but k must be real. Points that coincide are
            left out.
        charges: The strengths, in the shape (sources,) or (sources, sets).
        tolerance: The relative error to aim for.

    Returns:
        The field, in the shape (targets,) or (targets, sets).

    Raises:
        Unsupported: Where fmm2d is missing or would be wrong.
    """
    if obstacle := fmm_obstacle():
        raise Unsupported(obstacle)
    targets, sources = (np.ascontiguousarray(real_array("points", p)) for p in (targets, sources))
    charges = np.ascontiguousarray(charges, dtype=complex)
    if targets.shape[1:] != (2,) or sources.shape != (len(charges), 2) or charges.ndim > 2:
        raise ValueError("fmm_sum needs points of shape (count, 2), and a charge for each source")
    if np.imag(k):
        raise Unsupported("fmm2d is used only for a host that does not absorb")
    # It crashes for k = 0 and hangs on NaN.
    if not (0 < k < math.inf and np.isfinite(targets).all() and np.isfinite(sources).all()):
        raise Unsupported("fmm2d needs a finite positive k and finite points")
    # It crashes when the bounding square is a point.
    if (
        min(len(targets), len(sources)) <= 1
        or not charges.size
        or not box_size(k, targets, sources)
    ):
        return hankel_matrix(k, targets, sources) @ charges
    if (size := box_size(k, targets, sources)) > LARGEST_BOX:
        raise Unsupported(
            f"fmm2d is wrong when k times the domain's side passes {LARGEST_BOX:.1e}; "
            f"it is {size:.1e}"
        )
    field = np.zeros((len(targets), *charges.shape[1:]), dtype=complex)
    _call("hfmm2d_t_c_p_vec_", k, targets, sources, charges, tolerance, [field])
    return -4j * field  # Its kernel is (i/4) H0.


def fmm_dipoles(k: float, targets: Real, sources: Real, charges: Complex) -> Complex:
    """The coefficients of J_m(kr) exp(imθ) for m = -1, 0 and 1 in that sum, about each target.

    The caller must have made the checks of `fmm_sum`. `charges` is one vector.
    """
    field, slopes = np.zeros(len(targets), complex), np.zeros((len(targets), 2), complex)
    targets, sources = np.ascontiguousarray(targets), np.ascontiguousarray(sources)
    _call("hfmm2d_t_c_g_vec_", k, targets, sources, charges.copy(), 1e-14, [field, slopes])
    x, y = slopes.T / k
    return -4j * np.column_stack([-x - 1j * y, field, x - 1j * y])


def _call(
    name: str,
    k: float,
    targets: Real,
    sources: Real,
    charges: Complex,
    tolerance: float,
    results: list[Complex],
) -> None:
    routine = _routine(name)
    assert not isinstance(routine, str)
    sets, source_count, target_count, status = (
        np.array([value], dtype=np.int32)
        for value in (charges.size // len(sources), len(sources), len(targets), 0)
    )
    arguments = (sets, np.array([tolerance]), np.array([k], dtype=complex), source_count, sources,
                 charges, target_count, targets, *results, status)  # fmt: skip
    with _silenced():
        routine(*(ctypes.c_void_p(argument.ctypes.data) for argument in arguments))
    if status[0] != 0 or not all(np.isfinite(own).all() for own in results):
        raise SolverError(f"fmm2d failed with status {status[0]}")
