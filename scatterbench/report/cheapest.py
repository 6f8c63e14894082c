"""The quickest run that reached a study's target error, or else what would reach it."""

import math

import pandas as pd

from .groups import Group
from .rates import fitted_order
from .table import seconds_text
from .text import printable


def cheapest(group: Group) -> list[str]:
    """For each case, the quickest run that reached the target, or else what would."""
    if not (target := group.settings["target"]):
        return []
    winners, lines = group.results.cheapest(target), []
    for case, runs in group.runs.groupby("case", sort=False):
        where = f" ({point})" if (point := group.point(runs.iloc[0])) else ""
        chosen = runs[runs.index.isin(winners.index[winners.case == case])]
        if chosen.empty:
            lines.append(
                f"No run is known to have reached an error of {target:g}{where}. "
                + _remedy(runs, target)
            )
        else:
            row = chosen.iloc[0]
            lines.append(
                f"Cheapest run with coefficient error at most {target:g}{where}: "
                f"{row.spec} at n = {row.n} ({row.max_error:.1e} in {seconds_text(row)} s)."
            )
    return [printable(line) for line in lines]


def _remedy(runs: pd.DataFrame, target: float) -> str:
    scored, needs = runs.dropna(subset=["max_error", "reference_uncertainty"]), []
    if scored.empty:
        return "No error is known here."
    for spec, own in scored.groupby("spec", sort=False):
        order = fitted_order(
            own.n, own.max_error, own[["reference_uncertainty", "model_error"]].max(axis=1)
        )
        if order and order > 0.1 and not own.model_error.max() > target:
            last = own.loc[own.n.idxmax()]
            needs.append(
                (math.log10(last.n) + math.log10(last.max_error / target) / order, spec, order)
            )
    remedies = []
    if needs and (need := min(needs))[0] < 8:
        n = float(f"{10 ** need[0]:.2g}")
        remedies.append(
            f"At its measured order of {need[2]:.2g}, {need[1]} would need n ≈ {n:,.0f}."
        )
    elif scored.n.nunique() == 1:
        remedies.append("Give several n to measure which n would.")
    else:
        remedies.append("At the measured rates no n within reach would.")
    if (floor := scored.reference_uncertainty.max()) <= target:
        remedies.append(f"The solver {scored.reference.iloc[0]} reaches {floor:.0e}.")
    return " ".join(remedies)
