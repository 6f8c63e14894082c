"""Which solver to use for each question about one scenario, as a small table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ..files.schema import to_complex
from ..problem.scenario import LARGE_KA
from ..problem.waves.plane_wave import PlaneWave
from .groups import Group
from .rates import measured_errors
from .table import rounded_seconds, seconds_text
from .text import printable

# Errors within this factor of each other are alike.
ALIKE = 1.1
# An error within this many times the reference's uncertainty is not known.
UNRESOLVED = 3
# An error above this fraction of the answer is no approximation to it. In a level that is 0.83 dB.
POOR, POOR_DECIBELS = 0.1, 0.83
# Where the answer is 0, as the far field of an infinite row is, this error is as good as none.
NEGLIGIBLE = 1e-6
# A smaller fraction than this would be a percentage of more zeros than a reader can count.
LEAST_PERCENTAGE = 1e-4
_IN_DECIBELS = "insertion_loss_error"
_QUESTIONS = {
    "max_error": "all coefficients",
    "tip_error": "coefficients at the tips",
    "far_field_error": "far field, median angle",
    "probe_error": "field at the probes",
    "coefficient_error": "chosen coefficient",
    "guided_error": "guided waves",
    _IN_DECIBELS: "insertion loss",
    "force_error": "forces",
    "power_error": "power",
    "transmission_error": "transmission",
}


class Advice(NamedTuple):
    """One row of the verdict's table. The names of its fields are the headings."""

    question: str
    solver: str
    error: str
    time: str


@dataclass(frozen=True)
class Verdict:
    """A table under its caption, if any error is known, and then some sentences."""

    caption: str
    rows: list[Advice]
    remarks: list[str]


@dataclass(frozen=True)
class _Choice:
    """The solvers that are best in the error column `key`, quickest first, each at its worst case.

    `size` is that of the answer, and `floor` is the reference's uncertainty.
    """

    key: str
    best: pd.DataFrame
    error: float
    size: float
    floor: float

    @property
    def is_resolved(self) -> bool:
        return self.error > UNRESOLVED * self.floor

    @property
    def is_poor(self) -> bool:
        if self.key == _IN_DECIBELS:
            return self.error > POOR_DECIBELS
        return self.error > (POOR * self.size if self.has_size else NEGLIGIBLE)

    @property
    def has_size(self) -> bool:
        """Whether the answer is known to differ from 0, so that an error is a share of it."""
        return self.size > UNRESOLVED * self.floor

    @property
    def question(self) -> str:
        return _QUESTIONS.get(self.key, self.key.removesuffix("_error"))

    def amount(self) -> str:
        """The error, with its share of the answer. A level in dB is a ratio already."""
        unit = " dB" * (self.key == _IN_DECIBELS)
        if not self.is_resolved:
            return f"<{self.error + self.floor:.1e}{unit}"
        share = f" ({_percentage(self.error / self.size)})" if self.has_size else ""
        return f"{self.error:.1e}{unit or share}"

    def solvers(self, group: Group) -> str:
        names = listed([group.label(spec) for spec in self.best.spec], "or")
        if not self.is_poor:
            return names
        if self.is_resolved:
            return f"none is close; the least wrong is {names}"
        return f"the reference is too uncertain to judge {names}"


def _percentage(fraction: float) -> str:
    if fraction < LEAST_PERCENTAGE:
        return f"<{100 * LEAST_PERCENTAGE:g}%"
    return f"{100 * fraction:.2g}%" if fraction < 0.995 else f"{100 * fraction:.0f}%"


def listed(names: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def verdict(group: Group) -> Verdict:
    if group.ok.empty:
        return Verdict("", [], ["No run finished, so there is no verdict."])
    runs, caption, rows = _comparable(group), "", []
    if runs.empty:
        remark = "Only the reference was scored." if group.is_scored else _differences(group)
    else:
        cases = runs.case.nunique()
        worst = f", in the worst of {cases} cases" * (cases > 1)
        caption = f"Which solver to use for {group.truth}, at n = {runs.n.iloc[0]}{worst}"
        # If only the reference ran, it is not ranked against itself.
        choices = _choices(runs) if (runs.spec != runs.reference).any() else []
        rows = [_true_answer(group, runs), *(_advice(group, choice) for choice in choices)]
        remark = _way_out(group, runs, choices)
    remarks = filter(None, [remark, measured(group), caution(group)])
    return Verdict(
        caption, [Advice(*map(printable, row)) for row in rows], list(map(printable, remarks))
    )


def headline(group: Group) -> str:
    """The verdict on the first question in a few words, or nothing if no error is known."""
    runs = _comparable(group)
    choices = _choices(runs) if len(runs) else []
    if not choices:
        return ""
    return printable(f"{choices[0].solvers(group)}, off by {choices[0].amount()}")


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
        choices.append(_Choice(key, best, float(best[key].iloc[0]), size, floor))
    return choices


def _advice(group: Group, choice: _Choice) -> Advice:
    quickest = choice.best.iloc[0]
    time = f"{seconds_text(quickest)} s" if pd.notna(quickest.seconds) else ""
    return Advice(choice.question, choice.solvers(group), choice.amount(), time)


def _true_answer(group: Group, runs: pd.DataFrame) -> Advice:
    """A ranking of approximations would mislead, if it did not say that none of them is needed."""
    seconds = runs.get("reference_seconds", pd.Series(dtype=float))
    own = group.ok[(group.ok.spec == group.ok.reference) & (group.ok.n == runs.n.iloc[0])]
    longest = own.seconds.max() if own.seconds.notna().any() else seconds.max()
    floor = runs.reference_uncertainty.max()
    return Advice(
        "true answer",
        listed(list(runs.reference.unique())),
        f"<{floor:.1e}" if pd.notna(floor) else "",
        f"{rounded_seconds(longest)} s" if pd.notna(longest) else "",
    )


def _way_out(group: Group, runs: pd.DataFrame, choices: Sequence[_Choice]) -> str:
    """What to do if no method is good enough."""
    poor = {choice.key for choice in choices if choice.is_poor and choice.is_resolved}
    # Results that were computed elsewhere have no time, and may differ by a convention.
    if not poor or runs.seconds.isna().all():
        return ""
    remedies = ["a solver that keeps more multipoles"] * any(runs.truth_model == "cylinders")
    scenario = group.scenario(runs.case.iloc[0])
    # A plane wave lights the cut ends as strongly at any n, so they always spoil the far field.
    is_hopeless = poor == {"far_field_error"} and isinstance(scenario.incident, PlaneWave)
    if scenario.semi_infinite and not is_hopeless:
        remedies.append("a larger n")
    otherwise = f", or try {listed(remedies, 'or')}" if remedies else ""
    return f"To do better, use the solver {runs.reference.iloc[0]}{otherwise}."


def _radius(group: Group, case: str, part: dict[str, Any]) -> float:
    """The largest in one array's table. A shape has none, so its scenario is built."""
    if "radius" in part:
        return float(max(pd.Series(part["radius"])))
    return group.scenario(case).ka / abs(group.scenario(case).k)


def caution(group: Group) -> str:
    """A warning, if the true answer is that of points and the cylinders are thick."""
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
