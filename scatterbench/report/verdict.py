"""What the data say about one scenario, in sentences that can be acted on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..files.schema import to_complex
from ..problem.scenario import LARGE_KA
from .groups import Group
from .rates import fitted_order, measured_errors
from .table import percent, seconds_text
from .text import printable

# Errors within this factor of each other are alike.
ALIKE = 1.1
# An error within this many times the reference's uncertainty is not known.
UNRESOLVED = 3
# An error above this fraction of the answer is no approximation to it.
POOR = 0.1
_USES = {
    "max_error": "the whole of each array",
    "tip_error": "the tips",
    "far_field_error": "the far field at the median angle",
    "probe_error": "the field at the probes",
    "coefficient_error": "the chosen coefficient",
    "guided_error": "the guided waves",
    "insertion_loss_error": "the insertion loss in dB",
    "force_error": "the forces",
    "power_error": "the power",
    "transmission_error": "the transmission",
}


@dataclass(frozen=True)
class _Choice:
    """The solvers that are best for one use, quickest first, with the worst case of each."""

    use: str
    best: pd.DataFrame
    error: float
    size: float
    floor: float
    rivals: int

    @property
    def is_resolved(self) -> bool:
        return self.error > UNRESOLVED * self.floor

    @property
    def is_poor(self) -> bool:
        return self.error > POOR * self.size

    def amount(self) -> str:
        if not self.is_resolved:
            return f"below {self.error + self.floor:.0e}"
        share = f", or {percent(self.error / self.size)} of the answer" if self.size > 0 else ""
        return f"{self.error:.1e}{share}"


def listed(names: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def verdict(group: Group) -> str:
    if group.ok.empty:
        return "No run finished, so there is no verdict."
    sentences = _advice(group) if group.is_scored else [_differences(group)]
    return printable(" ".join(filter(None, [*sentences, measured(group), _caution(group)])))


def headline(group: Group) -> str:
    """The verdict in a few words, or nothing if no error is known."""
    runs = _comparable(group)
    choices = _choices(runs) if len(runs) else []
    if not choices:
        return ""
    choice = choices[0]
    names = listed([group.label(spec) for spec in choice.best.spec], "or")
    if not choice.is_resolved:
        return f"{names}, within the reference's uncertainty of {choice.floor:.0e}"
    amount = percent(choice.error / choice.size) if choice.size > 0 else f"{choice.error:.1e}"
    return printable(f"{names}, {amount} off")


def _comparable(group: Group) -> pd.DataFrame:
    """The runs at the largest n that the most solvers reached, so that like meets like."""
    runs = group.contenders
    runs = runs[runs.filter(regex="_uncertainty$").notna().any(axis=1)]
    if runs.empty:
        return runs
    counts = runs.groupby("n").spec.nunique()
    runs = runs[runs.n == counts[counts == counts.max()].index.max()]
    # A solver that was skipped on a few cases, as at a resonance, still competes on the others.
    cases = runs.groupby("spec").case.nunique()
    runs = runs[runs.spec.isin(cases[2 * cases > cases.max()].index)]
    shared = runs[runs.groupby("case").spec.transform("nunique") == runs.spec.nunique()]
    return shared if len(shared) else runs


def _choices(runs: pd.DataFrame) -> list[_Choice]:
    choices = []
    for key in [*measured_errors(runs), "max_error", "tip_error"]:
        own, stem = runs.dropna(subset=key), key.removesuffix("_error")
        if own.empty:
            continue
        if key == "far_field_error":
            # Its largest error lies beside a shadow boundary, where the true value has a pole.
            own = own.assign(**{key: own.far_field_median_error})
        worst = own.loc[own.groupby("spec", sort=False)[key].idxmax()]
        leader = worst.loc[worst[key].idxmin()]
        floor = float(worst.get(f"{stem}_uncertainty", worst.reference_uncertainty).max())
        size = leader.get(f"{stem}_size", leader.max_error / leader.relative_error)
        best = worst[worst[key] <= ALIKE * leader[key] + 2 * floor].sort_values(
            "seconds", kind="stable"
        )
        choices.append(
            _Choice(_USES.get(key, stem), best, float(best[key].iloc[0]), size, floor, len(worst))
        )
    return choices


def _advice(group: Group) -> list[str]:
    runs = _comparable(group)
    if runs.empty:
        return ["Only the reference was scored."]
    cases = runs.case.nunique()
    worst = f", in the worst of {cases} cases" if cases > 1 else ""
    sentences = [_sentence(group, choice) for choice in _choices(runs)]
    if (
        len(sentences) > 1
        and sentences[-1].startswith("The reference")
        and sentences[-2].startswith("The reference")
    ):
        sentences.pop()
    is_cut = bool(group.scenario(runs.case.iloc[0]).semi_infinite)
    where = f", with each array cut off after index {runs.n.iloc[0]}" if is_cut else ""
    is_ranked = (runs.spec != runs.reference).any()
    return [
        _availability(group, runs),
        f"The other methods follow{where}{worst}." if is_ranked else "",
        *sentences,
        _way_out(runs, is_cut),
    ]


def _availability(group: Group, runs: pd.DataFrame) -> str:
    """A ranking of approximations would mislead, if it did not say that none of them is needed."""
    names = listed(list(runs.reference.unique()))
    seconds = runs.get("reference_seconds", pd.Series(dtype=float))
    own = group.ok[(group.ok.spec == group.ok.reference) & (group.ok.n == runs.n.iloc[0])]
    longest = own.seconds.max() if own.seconds.notna().any() else seconds.max()
    cost = f" in {longest:.2g} s" if longest < 100 else f" in {longest:.0f} s"
    return (
        f"The true answer for {group.truth} is itself available: "
        f"{names} gives it{cost if pd.notna(longest) else ''}."
    )


def _way_out(runs: pd.DataFrame, is_cut: bool) -> str:
    """What to do if no method is good enough."""
    is_poor = any(choice.is_poor and choice.is_resolved for choice in _choices(runs))
    # Results that were computed elsewhere have no time, and may differ by a convention.
    if not is_poor or runs.seconds.isna().all():
        return ""
    remedies = ["a solver that keeps more multipoles"] * any(runs.truth_model == "cylinders")
    remedies += ["a larger n"] * is_cut
    otherwise = f", or try {listed(remedies, 'or')}" if remedies else ""
    return f"To do better, use --solver {runs.reference.iloc[0]}{otherwise}."


def _sentence(group: Group, choice: _Choice) -> str:
    names, first = [group.label(spec) for spec in choice.best.spec], choice.best.iloc[0]
    cost = f", in {seconds_text(first)} s" if pd.notna(first.seconds) else ""
    if not choice.is_resolved and (len(names) > 1 or choice.is_poor):
        cannot = (
            f"tell {listed(names)} apart" if len(names) > 1 else f"measure the error of {names[0]}"
        )
        return f"The reference is uncertain by {choice.floor:.0e}, so it cannot {cannot}."
    if choice.rivals == 1:
        return f"For {choice.use}, the error of {names[0]} is {choice.amount()}{cost}."
    alike = f" As accurate, but no quicker: {listed(names[1:])}." if names[1:] else ""
    if choice.is_poor:
        least = f"the least wrong is {listed(names, 'or')}, by {choice.amount()}"
        return f"For {choice.use}, trust none of these; {least}."
    return f"For {choice.use}, use {names[0]}: its error is {choice.amount()}{cost}.{alike}"


def _radius(group: Group, case: str, part: dict[str, Any]) -> float:
    """The largest in one array's table. A shape has none, so its scenario is built."""
    if "radius" in part:
        return float(max(pd.Series(part["radius"])))
    return group.scenario(case).ka / abs(group.scenario(case).k)


def _caution(group: Group) -> str:
    points = group.ok[group.ok.truth_model == "points"]
    scenarios = group.results.manifest["scenarios"]
    ka = max(
        (
            abs(to_complex(scenarios[case]["incident"]["k"])) * _radius(group, case, part)
            for case in points.case.unique()
            for part in group.results.manifest["geometries"][scenarios[case]["geometry"]]
        ),
        default=0,
    )
    if ka <= LARGE_KA:
        return ""
    return (
        f"Warning: ka reaches {ka:.2g}, so point scatterers are a poor model of these cylinders; "
        'set model = "cylinders" to judge against the real ones.'
    )


def measured(group: Group) -> str:
    """The range of whatever else the study set out to measure."""
    names: dict[str, str] = {}
    for plot in group.settings["plot"]:
        quantity = plot["y_label"]
        names |= dict.fromkeys(plot["y"], quantity if len(plot["y"]) == 1 else "")
        for name, curve in zip(plot["y"], plot["labels"], strict=False):
            names[name] = f"{quantity}, {curve}," if quantity else curve
    if not group.is_scored:
        names = (
            dict.fromkeys(["reflected", "transmitted", "absorbed"] if not names else [], "") | names
        )
    parts = []
    for name, label in names.items():
        if (
            name in group.ok
            and pd.api.types.is_float_dtype(values := group.ok[name])
            and values.notna().any()
        ):
            low, high, label = (
                f"{values.min():.3g}",
                f"{values.max():.3g}",
                label or name.replace("_", " "),
            )
            parts.append(
                f"{label} is {low}" if low == high else f"{label} runs from {low} to {high}"
            )
    return f"Measured: {'; '.join(parts)}." if parts else ""


def _differences(group: Group) -> str:
    largest = group.ok[["max_difference", "max_error"]].max().max()
    if pd.isna(largest):
        return "There is no reference here, so accuracy is not judged."
    return (
        f"The solvers differ by up to {largest:.1e}. With no true answer to compare against, this "
        "is not an error: they may agree and all be wrong."
    )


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
                f"Cheapest run with error at most {target:g}{where}: {row.spec} at n = {row.n} "
                f"({row.max_error:.1e} in {seconds_text(row)} s)."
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
