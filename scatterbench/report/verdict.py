"""What the data say about one scenario, in words."""

import pandas as pd

from .groups import Group
from .table import error_text, seconds_text
from .text import printable


def verdict(group: Group) -> str:
    if group.ok.empty:
        return "No run finished, so there is no verdict."
    return printable(
        (_ranking(group) if group.is_scored else _differences(group)) + _measured(group)
    )


def _measured(group: Group) -> str:
    """The range of whatever else the study set out to measure."""
    plotted = [name for plot in group.settings["plot"] for name in plot["y"]]
    parts = []
    for name in dict.fromkeys(
        [*plotted, *([] if group.is_scored else ["reflected", "transmitted"])]
    ):
        if (
            name in group.ok
            and pd.api.types.is_float_dtype(values := group.ok[name])
            and values.notna().any()
        ):
            low, high = f"{values.min():.4g}", f"{values.max():.4g}"
            parts.append(f"{name} is {low}" if low == high else f"{name} runs from {low} to {high}")
    return f" Measured: {'; '.join(parts)}." if parts else ""


def _differences(group: Group) -> str:
    largest = group.ok[["max_difference", "max_error"]].max().max()
    if pd.isna(largest):
        return "There is no reference here, so accuracy is not judged."
    return (
        f"The solvers differ by up to {largest:.1e}. With no true answer to compare against, this "
        "is not an error: they may agree and all be wrong."
    )


def _ranking(group: Group) -> str:
    runs = group.contenders.dropna(subset="reference_uncertainty")
    if runs.empty:
        return "Only the reference was scored."
    # The largest n that the most solvers reached, so that like is compared with like.
    counts = runs.groupby("n").spec.nunique()
    n = counts[counts == counts.max()].index.max()
    runs = runs[runs.n == n]
    cases = runs.groupby("spec").case.nunique()
    runs = runs[runs.spec.isin(cases[cases == cases.max()].index)]
    start = f"At n = {n}" + f", in the worst of {cases.max()} cases" * int(cases.max() > 1)

    def best(key: str) -> str:
        worst = runs.loc[runs.groupby("spec", sort=False)[key].idxmax()]
        leader = worst.loc[worst[key].idxmin()]
        # Closer than 5%, or than the reference can tell, is a tie.
        tied = worst[worst[key] <= 1.05 * leader[key] + 2 * worst.reference_uncertainty.max()].spec
        names = " and ".join(tied) if len(tied) <= 2 else f"{len(tied)} solvers alike"
        return f"{names} ({error_text(leader, key)})"

    if runs.spec.nunique() == 1:
        row = runs.loc[runs.max_error.idxmax()]
        return f"{start}, the largest error of {row.spec} is {error_text(row, 'max_error')}."
    return (
        f"{start}, the largest error is least for {best('max_error')}; best at the tips: "
        f"{best('tip_error')}; best at the far ends: {best('end_error')}."
    )


def cheapest(group: Group, target: float | None = None) -> list[str]:
    """For each case, the quickest run that reached the target."""
    target = target or group.settings["target"]
    if not target:
        return []
    winners = group.results.cheapest(target)
    lines = []
    for case, runs in group.runs.groupby("case", sort=False):
        where = f" ({point})" if (point := group.point(runs.iloc[0])) else ""
        chosen = runs[runs.index.isin(winners.index[winners.case == case])]
        if chosen.empty:
            lines.append(f"No run is known to have reached an error of {target:g}{where}.")
        else:
            row = chosen.iloc[0]
            lines.append(
                f"Cheapest run with error at most {target:g}{where}: {row.spec} at n = {row.n} "
                f"({error_text(row, 'max_error')} in {seconds_text(row)} s)."
            )
    return [printable(line) for line in lines]
