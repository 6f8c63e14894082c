"""Where a solution's power goes. A plane wave of amplitude 1 carries 1 across unit width."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import quietly, warn
from ..numerics.deadline import allowance, seconds_left
from ..numerics.periodic.tail import Launched
from ..numerics.sums.quadrature import gauss_panels
from ..numerics.types import EPS, Complex, Real
from ..numerics.waves.hankel import as_complex
from ..numerics.waves.t_matrix import TMatrix
from ..problem.scenario import require_lossless_host
from .frames import frame
from .guided import launched_power, launched_waves
from .plane_waves import scatters_for_ever
from .scattered import ScatteredWaves

if TYPE_CHECKING:
    import pandas as pd

# The far field is integrated on panels of this many nodes. One is halved, at most so many times,
# until that changes its share by less than ACCURACY of the whole, or than its own error.
NODES, MOST_HALVINGS, ACCURACY = 12, 24, 1e-11
# No more panels than this are halved at once. The change in the rest counts as error.
MOST_PANELS = 20_000
# A gain, or an error, of this share of all the power is remarked on; and a smaller imbalance.
NOTABLE, UNBALANCED = 0.01, 1e-7
# Under a time limit, each question to the solver gets this share of what is left. It is large since
# the long window that the first one needs will serve the rest too.
TIME_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Powers:
    """The `table` of `Solution.power`, the modes that are `launched`, and the power `incoming`.

    The `extinction` is all that the scatterers take from the incident wave, whether they guide,
    scatter or absorb it; with its error. A guided wave has none.
    """

    table: "pd.DataFrame"
    launched: Sequence[Launched]
    incoming: float
    extinction: tuple[float, float] | None

    @classmethod
    def of(cls, solution: ScatteredWaves, with_extinction: bool = False) -> "Powers":
        scenario = solution.scenario
        require_lossless_host(scenario, "power has no channels to be shared among")
        with_extinction &= scenario.incident.kind != "guided"
        charges, seconds = solution.charges(), solution.seconds or math.inf
        with allowance(seconds):
            with allowance(TIME_SHARE * seconds_left()):
                waves = launched_waves(solution)
                sources = scenario.incident.singular_points
                at_sources = complex(solution.scattered_field(sources)[0].sum())
            with allowance(TIME_SHARE * seconds_left()):
                absorbed = _absorbed(solution, charges)
            incoming = scenario.incident.power(at_sources)
            breaks = _breaks(solution, waves, charges)
            scattered = radiated = _radiated(solution, breaks, with_incident=True)
            if with_extinction and math.isfinite(incoming):
                scattered = _radiated(solution, breaks, with_incident=False)
        table, extinction = _table(solution, waves, radiated, absorbed, incoming), None
        if with_extinction:
            others = table[table.channel != "radiated"]
            error = others.error.sum(skipna=False) + scattered[1]
            extinction = float(others.power.sum() + scattered[0]), float(error)
        return cls(table, waves, incoming, extinction)


def _table(
    solution: ScatteredWaves,
    waves: Sequence[Launched],
    radiated: tuple[float, float],
    absorbed: tuple[float, float],
    incoming: float,
) -> "pd.DataFrame":
    """The channels, whose errors are raised if they do not add up to what comes in."""
    rows: list[list[object]] = []
    numbers: dict[int, int] = {}
    for wave in waves:
        if wave.mode.carries_power:
            array = wave.members[0]
            numbers[array] = numbers.get(array, -1) + 1
            rows.append(["guided", array, numbers[array], *launched_power(wave)])
    rows.append(["radiated", None, None, *radiated])
    rows.append(["absorbed", None, None, *absorbed])
    kinds: dict[str, type | str] = {
        "channel": str,
        "array": "Int64",
        "mode": "Int64",
        "power": float,
        "error": float,
    }
    table = frame(rows, kinds)
    table.insert(4, "fraction", table.power / incoming if math.isfinite(incoming) else math.nan)
    finite = table.power[np.isfinite(table.power)].abs().sum()
    if table.power.iloc[-1] + table.error.iloc[-1] < -NOTABLE * finite:
        cure = "so check the T-matrices"
        if solution.multipoles is None:
            cure = 'as points with the self term "hankel" can; self_term = "t-matrix" conserves it'
        warn(f"the absorbed power is negative: the scatterers give out energy, {cure}")
    if solution.estimates is None:
        return table.assign(error=math.nan)
    missing = abs(incoming - table.power.sum()) if math.isfinite(incoming) else 0.0
    if missing > table.error.sum() + UNBALANCED * finite:
        table["error"] = table.error.clip(lower=missing)
    if table.error.max() > NOTABLE * finite:
        cause = ", since the channels do not add up" if table.error.max() == missing else ""
        known = f"{table.error.max():.0e}"
        if 0 < incoming < math.inf:
            known += f", which is {table.error.max() / incoming:.0e} of what comes in"
        warn(f"the power is known only to about {known}{cause}")
    return table


def _absorbed(solution: ScatteredWaves, multipoles: Sequence[Complex]) -> tuple[float, float]:
    if solution.absorbed:
        powers, errors = solution.absorbed()
        return float(powers.sum()), float(errors.sum())
    scenario, power, error = solution.scenario, 0.0, 0.0
    for j, (array, charges) in enumerate(zip(scenario.arrays, multipoles, strict=True)):
        order = charges.shape[1] // 2 if solution.multipoles else None
        if scenario.is_lossless(array, order):
            continue
        t = TMatrix(scenario.t_matrix(array, order))
        if solution.bloch and array.is_semi_infinite:
            return math.inf, 0.0
        taken = 4 / scenario.k * t.absorbed(charges)
        power += float(taken.sum())
        if solution.estimates:
            size = np.maximum(np.abs(charges).max(axis=1), 1e-300)
            error += float(2 * np.abs(taken) @ (solution.estimates[j] / size))
            # Each scatterer's share is the difference between what it takes and what it gives back.
            error += 4 / scenario.k * 200 * EPS * float(np.linalg.norm(t.unknowns(charges))) ** 2
    return power, error


def _radiated(solution: ScatteredWaves, breaks: Real, with_incident: bool) -> tuple[float, float]:
    """(2/πk) ∫ |g|² dθ, where g may take in the part of the incident wave that goes outwards."""
    scenario = solution.scenario
    if scatters_for_ever(scenario, solution.bloch):
        return math.inf, 0.0

    def intensity(angles: Real) -> tuple[Real, Real]:
        with quietly(), allowance(TIME_SHARE * seconds_left()):
            values, errors = solution.far_field(angles)
        size = np.abs(values + with_incident * scenario.incident.pattern(angles))
        return size**2, np.nan_to_num(errors * (2 * size + errors))

    power, error = _integral(intensity, breaks)
    return 2 * power / (math.pi * scenario.k), 2 * error / (math.pi * scenario.k)


def _breaks(
    solution: ScatteredWaves, waves: Sequence[Launched], charges: Sequence[Complex]
) -> Real:
    """Enough to follow the far field's lobes, with one wherever it has a kink or a sharp peak."""
    scenario = solution.scenario
    counts = [0 if solution.bloch or solution.launched else len(c) - 1 for c in charges]
    pairs = zip(scenario.arrays, counts, strict=True)
    places: Complex = as_complex(
        np.vstack([*(array.positions(n) for array, n in pairs), scenario.incident.landmarks])
    )
    size = scenario.k * max(
        [np.abs(places - places[0]).max(), *(r.waist for r in scenario.incident.rays)]
    )
    angles = list(np.linspace(0, math.tau, 8 + math.ceil(min(size, MOST_PANELS))))
    for array in scenario.semi_infinite.values():
        angles += [array.direction, array.direction + math.pi]
    for wave in waves:
        orders = wave.mode.wave.phase.orders(0)
        leaving = np.arccos(np.clip(orders.along.real / wave.stack.ks, -1, 1))
        angles += [*(wave.stack.direction + leaving), *(wave.stack.direction - leaving)]
    breaks = np.unique(np.mod(angles, math.tau))
    breaks = np.append(breaks, math.tau)
    return breaks[np.diff(breaks, prepend=-1) > 1e-12]


def _integral(function: Callable[[Real], tuple[Real, Real]], breaks: Real) -> tuple[float, float]:
    """Of a function that gives its own error too; and the error in the integral.

    Panels are halved once, and then for as long as an `allowance` of time lasts.
    """

    def shares(left: Real, right: Real) -> Real:
        nodes, weights = gauss_panels(left, right, NODES)
        return np.asarray(
            (np.reshape(function(nodes.ravel()), (2, *nodes.shape)) * weights).sum(axis=2)
        )

    left, right = breaks[:-1], breaks[1:]
    whole, total, error = shares(left, right)[0], 0.0, 0.0
    allowed = ACCURACY * whole.sum()
    for halvings in range(MOST_HALVINGS, -1, -1):
        middle, began = (left + right) / 2, time.monotonic()
        left, right = np.append(left, middle), np.append(middle, right)
        values, errors = shares(left, right).reshape(2, 2, -1)
        change = np.abs(values.sum(axis=0) - whole)
        is_unsettled = change > allowed + errors.sum(axis=0) / 10
        needed = (time.monotonic() - began) * max(1, 2 * is_unsettled.mean())
        is_unsettled &= (
            bool(halvings) and is_unsettled.sum() < MOST_PANELS and needed < seconds_left()
        )
        total += values[:, ~is_unsettled].sum()
        error += (change + errors.sum(axis=0))[~is_unsettled].sum()
        if not is_unsettled.any():
            break
        again = np.tile(is_unsettled, 2)
        left, right, whole = left[again], right[again], values.ravel()[again]
    return float(total), float(error)
