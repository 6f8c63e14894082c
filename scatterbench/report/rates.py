"""Which errors a set of runs has, and how fast they fall."""

import numpy as np
import pandas as pd


def fitted_order(n: pd.Series, error: pd.Series, floor: pd.Series) -> float | None:
    """p in error ≈ C n^-p, from the points clear of the reference's uncertainty and model error."""
    usable = (n > 0) & (error > 3 * floor.fillna(0))
    if n[usable].nunique() < 2:
        return None
    return -float(np.polyfit(np.log(n[usable]), np.log(error[usable]), 1)[0])


def measured_errors(runs: pd.DataFrame) -> list[str]:
    """The error columns of the study's measurements that have values."""
    names = [f"{name[:-12]}_error" for name in runs.filter(regex="_uncertainty$")]
    return [name for name in names if name in runs and runs[name].notna().any()]
