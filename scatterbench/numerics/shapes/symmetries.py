"""What physics demands of a full T-matrix, of shape (2M + 1, 2M + 1)."""

import numpy as np

from ..types import Complex, Real

# Each step squares the defect in energy, which starts below 1e-3.
STEPS = 3


def reversed_in_time(t: Complex) -> Complex:
    """(-1)^(m + n) T(-n, -m), which is T itself if the scatterer is reciprocal."""
    signs = (-1.0) ** np.arange(len(t))
    return np.asarray(signs[:, None] * t[::-1, ::-1].T * signs)


def gains(t: Complex) -> Real:
    """The eigenvalues of (T + T*)/2 + T* T, rising. None is above 0, and all are 0 without loss."""
    return np.asarray(np.linalg.eigvalsh(_surplus(t)))


def conserving(t: Complex) -> Complex:
    """The nearest matrix that conserves energy, for one that nearly does.

    Newton's iteration makes I + 2T unitary, and keeps the relative accuracy of small entries.
    """
    for _ in range(STEPS):
        surplus = _surplus(t)
        t = t - surplus - 2 * t @ surplus
    return t


def _surplus(t: Complex) -> Complex:
    return (t + t.conj().T) / 2 + t.conj().T @ t
