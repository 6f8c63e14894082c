"""Where a swept curve needs more points."""

import numpy as np
import pandas as pd

from ..numerics.types import Real
from .curve_table import is_whole_array, largest, panels

# A point may lie this fraction of its axis off the chord between its neighbours. The line that is
# drawn through it is then about a quarter as far from the curve.
BEND = 0.03
# The same at a curve's highest and lowest points, which are quoted: it leaves three digits.
BEND_AT_EXTREMES = 0.002
# A bend below this many times the values' estimated error may be that error.
NOISE = 3
# An axis spans at least this fraction of its values, so that rounding is not taken for a curve.
FLAT = 1e-6


def unresolved(table: pd.DataFrame) -> list[tuple[float, float]]:
    """The steps between swept values that should be halved, worst first."""
    at = table.iloc[:, 0].drop_duplicates().to_numpy(float)
    excess = np.zeros(len(at))
    for quantity, curves in panels(table).items():
        shown = [largest(curves)] if is_whole_array(quantity, curves) else curves
        values = np.concatenate([curve.value for curve in shown])
        finite = values[np.isfinite(values)]
        span = max(np.ptp(finite), FLAT * np.abs(finite).max())
        for curve in shown if span else ():
            own = _excess(at, curve.value.to_numpy(), curve.error.fillna(0).to_numpy(), span)
            excess = np.fmax(excess, own)
    of_steps = np.maximum(excess[:-1], excess[1:])
    return [(at[i], at[i + 1]) for i in np.argsort(-of_steps, kind="stable") if of_steps[i] > 1]


def _excess(at: Real, values: Real, errors: Real, span: float) -> Real:
    """Each point's distance from the chord, over what is allowed. It is NaN beside a gap."""
    values = np.where(np.isfinite(values), values, np.nan)
    allowed = np.full(len(at), BEND * span)
    allowed[[np.nanargmax(values), np.nanargmin(values)]] = BEND_AT_EXTREMES * span
    noise = NOISE * np.max([errors[:-2], errors[1:-1], errors[2:]], axis=0)
    before, after = np.diff(at)[:-1], np.diff(at)[1:]
    chord = (values[:-2] * after + values[2:] * before) / (before + after)
    excess = np.zeros(len(at))
    excess[1:-1] = np.abs(values[1:-1] - chord) / (allowed[1:-1] + noise)
    return excess
