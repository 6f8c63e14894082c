"""Everything is solved for an incident wave of amplitude 1, and scaled afterwards.

A guided wave comes in with unit power, so its amplitude depends on the unit of length. The
tolerance, and every threshold, would otherwise depend on that too.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import scatterbench as sb
from scatterbench.numerics import Launched


def scaled(solution: sb.Solution, factor: float) -> sb.Solution:
    """The solution for an incident wave that is this many times as strong."""
    if factor == 1:
        return solution
    assert solution.error_estimate and solution.launched
    linear = {
        name: partial(_later, getattr(solution, name), factor)
        for name in ("scattered", "measured", "pattern", "tails", "arriving")
    }
    return replace(
        solution,
        coefficients=_times(solution.coefficients, factor),
        error_estimate=_times(solution.error_estimate, factor),
        multipoles=solution.multipoles and _times(solution.multipoles, factor),
        bloch=[(stack, _times(waves, factor)) for stack, waves in solution.bloch],
        launched=partial(_launched, solution.launched, factor),
        absorbed=partial(_later, solution.absorbed, factor**2),
        **linear,  # type: ignore[arg-type]
    )


def _times(parts: Sequence[Any], factor: float) -> Any:
    return type(parts)(part * factor for part in parts)  # type: ignore[call-arg]


def _later(function: Any, factor: float, *arguments: object) -> Any:
    return _times(function(*arguments), factor)


def _launched(function: Callable[[], Sequence[Launched]], factor: float) -> list[Launched]:
    return [
        replace(wave, amplitude=factor * wave.amplitude, error=factor * wave.error)
        for wave in function()
    ]
