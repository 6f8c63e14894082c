"""The tidy table of a sweep: a row for each swept value and each thing measured."""

import numpy as np
import pandas as pd

from ..numerics.periodic.modes import MOST_DECAY
from .branches import numbers_in_array
from .measurements.power import OF_MODES
from .measurements.samples import MOST_TABULATED
from .measurements.transmission import Transmission

#: What tells one curve from another.
CURVE = ["quantity", "x", "y", "array", "index", "mode"]
COLUMNS = [*CURVE, "value", "error", "real", "imag", "status", "message"]
# What the place of each quantity means.
_PLACES = {
    "insertion_loss": ["x", "y"],
    "probe": ["x", "y"],
    **{name: ["array", "index"] for name in ("force", "relative_force", "force_x", "force_y")},
    **{name: ["array", "mode"] for name in OF_MODES},
}
_COMPLEX = ("probe", "force_x", "force_y")


def curve_table(runs: pd.DataFrame, measurements: pd.DataFrame, swept: str) -> pd.DataFrame:
    """Its first column is "at", the values of the column `swept`. A gap has a row with no value."""
    points = runs[["run", swept, "status", "message"]].set_axis(
        ["run", "at", "status", "message"], axis=1
    )
    if pd.api.types.is_numeric_dtype(points["at"]):
        points = points.sort_values("at")
    measurements = _by_branch(measurements.drop_duplicates(["run", "measurement", "item"]), points)
    key = ["measurement", "x", "y"]
    found = measurements[["run", *key, "real", "imag", "estimate"]].drop_duplicates(["run", *key])
    table = points.merge(found[key].drop_duplicates(), how="cross")
    table = table.merge(found, how="left", on=["run", *key], indicator="source")

    is_absent = (table.source == "left_only") & (table.status == "ok")
    is_silent = is_absent & (table.message == "")
    table.loc[is_silent, "message"] = "there is no " + table.measurement[is_silent] + " here"
    is_mode = is_silent & table.measurement.isin(OF_MODES)
    table.loc[is_mode, "message"] = "there is no such lossless mode here"
    table.loc[is_mode & (table.measurement == "power_launched"), "message"] = (
        f"there is no such lossy mode here, or it decays by more than {MOST_DECAY:g} for each "
        "cylinder"
    )
    table.loc[is_absent, "status"] = "skipped"

    is_complex = table.measurement.isin(_COMPLEX)
    table["value"] = table["real"].mask(is_complex, np.hypot(table["real"], table["imag"]))
    table.loc[~is_complex, ["real", "imag"]] = np.nan

    places = table[["x", "y"]].to_numpy()
    table[CURVE[1:]] = np.nan
    for quantity, names in _PLACES.items():
        own = (table.measurement == quantity).to_numpy()
        table.loc[own, names] = places[own]
    table = table.rename(columns={"measurement": "quantity", "estimate": "error"})
    return table[["at", *COLUMNS]].astype(dict.fromkeys(("array", "index", "mode"), "Int64"))


def _by_branch(measurements: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """The modes are numbered afresh, since each round of refining has numbered its own."""
    table = measurements.reset_index(drop=True)
    modes = table[table.measurement.isin(OF_MODES)]
    each = [modes[modes.run == run] for run in points.run[points.status == "ok"]]
    found = numbers_in_array([own.to_dict("records") for own in each])
    for own, numbers in zip(each, found, strict=True):
        table.loc[own.index, "y"] = np.array(numbers, dtype=float)
    return table


def panels(table: pd.DataFrame) -> dict[str, list[pd.DataFrame]]:
    """The curves worth drawing, under the quantity of the axis that they share."""
    hidden = ["force_x", "force_y", "stop_band"]
    hidden += ["force"] * bool((table.quantity == "relative_force").any())
    found: dict[str, list[pd.DataFrame]] = {}
    for _, curve in table[~table.quantity.isin(hidden)].groupby(CURVE, sort=False, dropna=False):
        quantity = curve.quantity.iloc[0]
        if np.isfinite(curve.value).any() and not is_nothing_absorbed(quantity, curve.value):
            axis = _axis(quantity, bool(table.attrs.get("is_fraction")))
            found.setdefault(axis, []).append(curve.reset_index(drop=True))
    return found


def is_nothing_absorbed(quantity: str, values: pd.Series) -> bool:
    """Whether this is the absorbed power of a lossless structure, which is 0 throughout."""
    return quantity in ("absorbed", "power_absorbed") and bool(values.abs().max() == 0)


def _axis(quantity: str, is_fraction: bool) -> str:
    """The launched power is far less than the other powers. The extinction is no share of what
    comes in, and may be far more. So those have axes of their own."""
    if quantity in Transmission.words:
        return "transmission"
    is_apart = quantity == "power_launched" or (quantity == "power_extinction" and is_fraction)
    return "power" if quantity.startswith("power") and not is_apart else quantity


def is_whole_array(quantity: str, curves: list[pd.DataFrame]) -> bool:
    """Whether these are the forces on so many scatterers that the largest stands for them all."""
    return quantity.endswith("force") and len(curves) > MOST_TABULATED


def largest(curves: list[pd.DataFrame]) -> pd.DataFrame:
    """At each swept value, the row of whichever curve is highest."""
    rows = pd.concat(curves).sort_values("value", ascending=False, kind="stable")
    return rows[~rows.index.duplicated()].sort_index()
