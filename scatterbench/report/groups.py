"""The runs of one scenario in one study, which share a table, a verdict and figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..bench.store.manifest import stored_scenario
from ..bench.store.record import spec_of
from ..bench.store.results import Results
from ..problem.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Group:
    """`runs` has the extra column `spec`, the solver with its options."""

    results: Results
    study: str
    name: str
    runs: pd.DataFrame

    @property
    def settings(self) -> Mapping[str, Any]:
        return dict(self.results.manifest["suite"]["studies"][self.study])

    @property
    def title(self) -> str:
        return self.scenario().title or self.name

    @property
    def swept(self) -> list[str]:
        return list(
            dict.fromkeys(name for names in self.runs.swept for name in names.split(",") if name)
        )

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
        return bool(self.runs.reference_uncertainty.notna().any())

    def scenario(self, case: str | None = None) -> Scenario:
        return stored_scenario(self.results.manifest, case or self.runs.case.iloc[0])

    def point(self, row: Mapping[str, Any]) -> str:
        """The swept values that pick out one case of the scenario."""
        return ", ".join(
            f"{key} = {row[key]:.6g}"
            for key in ("k", "angle")
            if key in self.swept and pd.notna(row[key])
        )


def with_specs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(
        spec=[spec_of(row) for row in runs[["solver", "options"]].to_dict("records")]
    )


def groups(results: Results) -> list[Group]:
    by_name = with_specs(results.runs).groupby(["study", "scenario"], sort=False)
    return [Group(results, study, name, runs) for (study, name), runs in by_name]
