"""The runs of one scenario in one study, which share a table, a verdict and figures."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import pandas as pd

from ..bench.store.manifest import stored_scenario
from ..bench.store.record import spec_of
from ..bench.store.results import Results
from ..errors import unknown_name
from ..files.scenario.terms import unit_of, with_unit
from ..problem.scenario import MODELS, Scenario
from ..solving.plugins.registry import Registry


@dataclass(frozen=True, eq=False)
class Group:
    """`runs` has the extra column `spec`, the solver with its options.

    A group with no `name` holds a whole study.
    """

    results: Results
    study: str
    name: str
    runs: pd.DataFrame

    @property
    def settings(self) -> Mapping[str, Any]:
        return dict(self.results.manifest["suite"]["studies"][self.study])

    @property
    def title(self) -> str:
        if not self.name:
            return str(self.settings["title"] or self.study)
        title = self.results.manifest["scenarios"][self.runs.case.iloc[0]]["title"] or self.name
        changes = (f"{key} = {value}" for key, value in self.settings["values"].items())
        return ", ".join([title, *changes])

    @property
    def truth(self) -> str:
        """Which model the true answer is of."""
        return " or ".join(MODELS[model] for model in self.runs.truth_model.unique())

    @property
    def swept(self) -> list[str]:
        return self._listed("swept")

    @property
    def varied(self) -> list[str]:
        """Those swept columns that belong to the scenario, and not to a solver."""
        return self._listed("varied")

    @property
    def ok(self) -> pd.DataFrame:
        return self.runs[self.runs.status == "ok"]

    @property
    def contenders(self) -> pd.DataFrame:
        """The finished runs, without the reference's own unless there is nothing else."""
        others = self.ok[self.ok.spec != self.ok.reference]
        return others if len(others) else self.ok

    @property
    def is_scored(self) -> bool:
        """Whether any error is known, and not only differences."""
        return bool(self.runs.filter(regex="_uncertainty$").notna().any(axis=None))

    def scenario(self, case: str | None = None) -> Scenario:
        """By default the first that was solved. One that was refused lacks its swept values."""
        return stored_scenario(
            self.results.manifest, case or pd.concat([self.ok.case, self.runs.case]).iloc[0]
        )

    def label(self, spec: str) -> str:
        return str(self.settings["labels"].get(spec, spec))

    def short_label(self, spec: str) -> str:
        """For a figure of the answer, and not of errors. The options of the true answer only set
        its accuracy, so they are left out unless they tell two of the study's runs apart."""
        name, runs = spec.partition(":")[0], self.results.runs
        if spec in self.settings["labels"] or not gives_true_answer(name):
            return self.label(spec)
        options = runs.options[(runs.study == self.study) & (runs.solver == name)]
        return spec if options.nunique() > 1 else name

    def in_degrees(self, column: str) -> bool:
        return column in self.settings["degrees"]

    @cached_property
    def length_unit(self) -> str:
        """That of its scenarios, if they all have the same."""
        scenarios = self.results.manifest["scenarios"]
        units = {scenarios[case].get("unit", "") for case in self.runs.case.unique()}
        return str(units.pop()) if len(units) == 1 else ""

    def scale(self, column: str) -> tuple[float, str]:
        """The factor on a column's values on an axis, and the unit that they are then in."""
        values = self.runs.get(column, pd.Series())
        return axis_scale(column, values, self.in_degrees(column), self.length_unit)

    def shown(self, column: str, values: Any) -> Any:
        """In the unit of the column's axis."""
        return values if (factor := self.scale(column)[0]) == 1 else values * factor

    def text(self, column: str, value: Any) -> str:
        if isinstance(value, float) and self.in_degrees(column):
            value = math.degrees(value)
        return value_text(column, value, self.in_degrees(column), self.length_unit)

    def point(self, row: Mapping[str, Any]) -> str:
        """The swept values that pick out one case of the scenario."""
        known = [key for key in self.varied if pd.notna(row[key])]
        return ", ".join(f"{plain(key)} = {self.text(key, row[key])}" for key in known)

    def measured(self, run: str, *words: str) -> pd.DataFrame:
        table = self.results.measurements
        return table[(table.run == run) & table.measurement.isin(words)]

    def only(self, solvers: Iterable[str] | str | None = None, n: int | None = None) -> "Group":
        """A solver is named by its spec, its label or its name alone."""
        runs = self.runs if n is None else self.runs[self.runs.n == n]
        if solvers is not None:
            names = [solvers] if isinstance(solvers, str) else list(solvers)
            runs = runs[
                runs.spec.isin(names)
                | runs.solver.isin(names)
                | runs.spec.map(self.label).isin(names)
            ]
        return replace(self, runs=runs)

    def _listed(self, column: str) -> list[str]:
        lists = self.runs[column].unique()
        return list(dict.fromkeys(name for names in lists for name in names.split(",") if name))


@cache
def gives_true_answer(solver: str) -> bool:
    """Whether this is the name of a bundled reference. A report imports no outside plugin."""
    return any(solver == one.name for one in Registry(bundled_only=True).references())


def axis_scale(
    column: str, values: pd.Series, in_degrees: bool, length_unit: str
) -> tuple[float, str]:
    """The factor on a swept column's values, and the unit that they are then in."""
    if in_degrees or column == "angle":
        return (180 / math.pi, "degrees") if in_degrees else (1.0, "rad")
    largest = values.abs().max() if pd.api.types.is_float_dtype(values) else 1.0
    return unit_of(column, length_unit, largest)


def value_text(name: str, value: object, in_degrees: bool, length_unit: str) -> str:
    """A swept value with its unit."""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.6g}°" if in_degrees else with_unit(name, value, length_unit)


def plain(column: str) -> str:
    """A swept column by the name that the user gave it."""
    return column.removeprefix("parameter_").removeprefix("option_")


def with_specs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(
        spec=[spec_of(row) for row in runs[["solver", "options"]].to_dict("records")]
    )


def groups(results: Results) -> list[Group]:
    by_name = with_specs(results.runs).groupby(["study", "scenario", "truth_model"], sort=False)
    return [Group(results, study, name, runs) for (study, name, _), runs in by_name]


def whole_study(members: list[Group]) -> Group:
    if len(members) == 1:
        return members[0]
    return replace(members[0], name="", runs=pd.concat([group.runs for group in members]))


def check_solvers(results: Results, solvers: Iterable[str] | str | None) -> None:
    known = {
        name
        for group in groups(results)
        for name in (
            *group.runs.solver,
            *group.runs.spec,
            *map(group.label, group.runs.spec.unique()),
        )
    }
    for name in [solvers] if isinstance(solvers, str) else solvers or ():
        if name not in known:
            raise unknown_name("solver", str(name), known)
