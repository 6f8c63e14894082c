"""Whether a formula for a medium may be taken along a `PulsePath`.

The path gives a signal that is wrong if the formula has a singularity below it, or one so little
above it that the early alias is not small. Both show in the signal of the formula's own values.
"""

import math
from collections.abc import Callable

import numpy as np

from ..types import EPS, Complex
from .pulse_path import PathRequest

# A pole is taken to be on the real axis if its wave grows by less than this share in the time.
NEAR_AXIS = 1e-4
# A formula's value may change by this share through rounding alone.
ROUNDING = 1e-14
# So many nodes to each step keep the signal and the early alias apart from the late aliases, which
# do no harm. They run so many spare standard deviations further, so that their ends add nothing.
PARTS, SPARE = 3, 3.0
# The pulse has an early alias of its own, which a causal formula magnifies by up to this many times
# its usual change.
ALIAS_GAIN = 100.0
# The adaptive rule starts with an interval for so many nodes, and may add so many more intervals.
NODES_IN_INTERVAL, MOST_INTERVALS = 48, 300


def is_causal(request: PathRequest, function: Callable[[complex], Complex]) -> bool:
    """Whether the properties that `function` gives at each frequency allow the request to be met.

    They are tried on the highest path that may serve it, so any lower one is safe too.
    """
    from scipy import integrate

    path = request.with_period(request.period)
    free, span = path.free, path.span
    s, z, weights = (own[1:] for own in path.rule(PARTS, SPARE))
    values, central = np.array(list(map(function, z.tolist()))), function(1 + 1j * path.height)
    if np.allclose(values, central, ROUNDING, 0):
        return True
    # A median is not swayed by the huge values that such a formula may have on the path.
    sizes = np.maximum(np.median(np.abs(values), axis=0), np.finfo(float).tiny)
    # A relative change in the medium shifts the phase by as much for each radian that is travelled.
    travelled = span + free.width + abs(free.distance) * free.slownesses.max()
    allowed = max(request.error / free.peak / travelled, ROUNDING * math.exp(path.height * span))

    def factor(z: np.ndarray) -> Complex:
        """The power of z takes out a pole at 0, such as a metal has, and the path's end there."""
        return np.asarray(z**4 * np.exp(-1j * z * span))

    def near_axis(x: float) -> Complex:
        z = np.array(x * ray)
        return np.asarray(
            ray * free.spectrum(z) * factor(z) * (function(x * ray) - central) / sizes
        )

    # Lossless poles may lie on the axis itself.
    ray = 1 + 1j * NEAR_AXIS / (span + free.width)
    edges = np.linspace(2 * s[0] - s[1], s[-1], 2 + len(s) // NODES_IN_INTERVAL)
    exact, doubt = integrate.quad_vec(
        near_axis,
        *edges[[0, -1]],
        allowed,
        0,
        limit=len(edges) + MOST_INTERVALS,
        points=edges[1:-1],
    )
    terms, changes = weights * factor(z), (values - central) / sizes
    early = terms * np.exp(1j * path.period * s)
    # Beside a lossless pole, rounding is magnified by the inverse of the ray's height.
    floor = (ALIAS_GAIN * abs(early.sum()) + EPS / ray.imag) * np.median(np.abs(changes), axis=0)
    misfit = np.abs(terms @ changes - exact) + np.abs(early @ changes)
    return bool((misfit <= 2 * allowed + doubt + floor).all())
