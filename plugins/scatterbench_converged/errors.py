"""The error of a quantity, as a sum over the stages of the work; and the warning of a large one.

The stages are the T-matrices, the incident wave, the window and resolution, the linear solve, and
the measurement. Each error keeps its own cause, so a warning names that of the largest.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Real

from .structure import Structure


class Error(NamedTuple):
    """One stage's error, for all the values or for each. `cause` is what keeps it from being
    smaller, or empty if that is not known."""

    size: Real | float
    cause: str


def total(errors: Sequence[Error]) -> Real:
    return np.atleast_1d(np.asarray(sum(error.size for error in errors), dtype=float))


def leading_causes(errors: Sequence[Error]) -> list[str]:
    """For each value, the cause of its largest error."""
    sizes = np.broadcast_arrays(*(np.atleast_1d(error.size) for error in errors))
    return [errors[stage].cause for stage in np.argmax(sizes, axis=0)]


def at_worst(errors: Sequence[Error]) -> list[Error]:
    """Each stage's error in the least accurate value."""
    sums = total(errors)
    worst = sums.argmax()
    return [Error(np.broadcast_to(size, sums.shape)[worst], cause) for size, cause in errors]


def worst_cause(errors: Sequence[Error]) -> str:
    """The cause of the largest error in the least accurate value."""
    return leading_causes(at_worst(errors))[0]


def report(structure: Structure, what: str, errors: Sequence[Error], slack: float = 1) -> None:
    """Warn if the errors add up to more than `slack` times the tolerance that was asked for."""
    tolerance = slack * structure.asked_tolerance
    if (error := total(errors).max()) > tolerance:
        # One digit would make a near miss look like the tolerance itself.
        digits = int(f"{error:.0e}" == f"{tolerance:.0e}")
        cause = structure.blamed(worst_cause(errors), error / slack)
        warnings.warn(
            f"converged has {what} to about {error:.{digits}e}, not {tolerance:.0e}"
            + f": {cause}" * bool(cause),
            sb.ScatterbenchWarning,
            stacklevel=2,
        )
