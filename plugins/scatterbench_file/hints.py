"""What imported coefficients look like: a bundled method's, or those of another problem."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex

# Above these numbers of cylinders, the dense and then the fast methods would take too long.
MOST_DENSE, MOST_FAST = 2100, 20_000
# A hint is given if it cuts the typical misfit to this fraction.
FAR_BETTER = 0.2
# Thin cylinders differ from points by less than this, relative to the coefficients.
MODEL_GAP = 0.05


def hints(scenario: sb.Scenario, parts: list[Complex], n: int) -> list[str]:
    if not 1 < scenario.size(n) <= MOST_FAST:
        return []
    with sb.quietly():
        values, foldy = np.concatenate(parts), _solve(scenario, "foldy:method=fast", n)
        if foldy is None:
            return []
        rounding = _rounding(values)
        gaps = {
            name: np.abs(values - other).max()
            for name, other in _methods(scenario, n, values, foldy)
        }
        if gaps[name := min(gaps, key=gaps.__getitem__)] <= rounding:
            return [
                f"the values equal those of {name} at n = {n}, to their rounding "
                f"({gaps[name]:.0e}): any error is that method's own, and not a fault in your code"
            ]
        bar = FAR_BETTER * min(np.median(np.abs(values - foldy)), np.median(np.abs(foldy)))
        return [
            text
            for text, a, b in _slips(scenario, parts, n, foldy)
            if np.median(np.abs(a - b)) < bar
        ][:1]


def _solve(scenario: sb.Scenario, spec: str, n: int) -> Complex | None:
    with suppress(sb.ScatterbenchError):
        return np.concatenate(sb.solve(scenario, spec, n).coefficients)
    return None


def _methods(
    scenario: sb.Scenario, n: int, values: Complex, foldy: Complex
) -> Iterator[tuple[str, Complex]]:
    yield "foldy", foldy
    gap, rounding = np.abs(values - foldy).max(), _rounding(values)
    if gap <= rounding:
        return
    trials = [("wiener-hopf", scenario, "wiener-hopf")]
    if gap < MODEL_GAP * np.abs(foldy).max() or scenario.model == "cylinders":
        trials += [
            (
                f'foldy with self_term = "{term}"',
                dataclasses.replace(scenario, self_term=term),
                "foldy:method=fast",
            )
            for term in ("hankel", "t-matrix", "log")
            if term != scenario.self_term
        ]
        for spec, width in (("collocation", 1), ("t-matrix", 3)):
            if width * scenario.size(n) <= MOST_DENSE:
                trials.append((spec, scenario, spec))
    for name, problem, spec in trials:
        if (other := _solve(problem, spec, n)) is not None:
            yield name, other


def _slips(
    scenario: sb.Scenario, parts: list[Complex], n: int, foldy: Complex
) -> Iterator[tuple[str, Complex, Complex]]:
    """Each with two vectors that agree if the slip was made."""
    values, ours = np.concatenate(parts), scenario.split(foldy, n)
    if len(set(map(len, parts))) == 1 < len(parts):
        order = [int(np.argmin([np.median(np.abs(p - own)) for p in parts])) for own in ours]
        if len(set(order)) == len(parts):
            text = f"the arrays seem to be swapped: the file's, from 0, fit in the order {order}"
            yield text, np.concatenate([parts[j] for j in order]), foldy
        interleaved = values.reshape(-1, len(parts)).T.ravel()
        yield (
            "the values fit if they alternate between the arrays; save a matrix",
            interleaved,
            foldy,
        )
    if len(parts) == 2:
        signed = np.concatenate([ours[1][::-1], ours[0]])
        yield "the values fit in the order of the signed index: give layout=signed", values, signed
    if isinstance(wave := scenario.incident, sb.PlaneWave):
        reverse = dataclasses.replace(scenario, incident=sb.PlaneWave(wave.k, wave.angle + math.pi))
        if np.median(np.abs(values - foldy)) < FAR_BETTER * np.median(np.abs(foldy)):
            return
        for spec in (
            "foldy:method=fast",
            "wiener-hopf",
            f"converged:tol=1e-3,budget={2 * MOST_FAST}",
        ):
            if (other := _solve(reverse, spec, n)) is None:
                continue
            text = (
                "the values fit a wave from the opposite side: here the angle is where the wave "
                "comes from, not its direction of travel"
            )
            yield text, values, other
            yield text + "; they also need conjugate=true", values.conj(), other


def _rounding(values: Complex) -> float:
    """The error of printing these numbers with as few digits as they show, and of a solve."""
    parts = values.view(float)[:400]
    scale = float(np.abs(values).max())
    if (parts == parts.astype(np.float32)).all():
        return 1e-6 * scale
    for digits in range(3, 10):
        if all(float(f"{part:.{digits}g}") == part for part in parts):
            return 10 ** (math.ceil(math.log10(scale)) - digits)
    return 1e-9 * scale
