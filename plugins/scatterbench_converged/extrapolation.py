"""Richardson's extrapolation in the window's length M, for ks at a multiple of π.

There the sum over a tip's wave does not oscillate, and the taper leaves an error that falls only as
powers of M.
"""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from .level import Level, combined

POWERS = (1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5)


def multiples() -> Iterator[int]:
    """2, 3, 4, 6, 8, 12, ..."""
    return (start << doublings for doublings in count() for start in (2, 3))


def extrapolated(levels: Sequence[Level], terms: int) -> Level:
    """From the last `terms` + 1 levels."""
    used = levels[-terms - 1 :]
    inverse = np.array([used[-1].window.times / level.window.times for level in used])
    basis = inverse ** np.array([0, *POWERS[:terms]])[:, None]
    return combined(used, np.linalg.solve(basis, np.eye(terms + 1)[0]))
