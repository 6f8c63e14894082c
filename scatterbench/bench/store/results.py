"""The tables that a comparison returns."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...summary import summary_html
from .branch_columns import by_branch
from .folder import Store
from .manifest import read_manifest
from .record import Record, measurement_table, to_tables


@dataclass(frozen=True, eq=False)
class Results:
    """The tables of a comparison. The manual's page on file formats lists their columns.

    Attributes:
        runs: A DataFrame with a row for each run: what ran, its errors and its time.
        coefficients: A DataFrame with a row for each run, array and index.
        manifest: A dictionary of what was asked for, and on which machine.
        measurements: A DataFrame with a row for each run and measured value.
        picture: A function from a key in the column `run` to the values of that run's field map, or
            to None if it has no map.
    """

    runs: pd.DataFrame
    coefficients: pd.DataFrame = field(repr=False)
    manifest: Mapping[str, Any] = field(repr=False)
    measurements: pd.DataFrame = field(
        default_factory=lambda: measurement_table([]).to_pandas(), repr=False
    )
    picture: Callable[[str], np.ndarray | None] = field(default=lambda run: None, repr=False)

    def _repr_html_(self) -> str:
        """The main columns, under the counts of runs."""
        main = [
            "scenario",
            "solver",
            "options",
            "n",
            *{name: 0 for names in self.runs.swept for name in names.split(",") if name},
        ]
        main += [
            "status",
            "truth_model",
            "max_error",
            "relative_error",
            "tip_error",
            "max_difference",
            "seconds",
        ]
        table = self.runs[main].dropna(axis=1, how="all")
        counts = self.runs.status.value_counts()
        title = self.manifest["suite"]["title"] or self.manifest["suite"]["name"]
        heading = summary_html(
            title, {"Runs": ", ".join(f"{n} {status}" for status, n in counts.items())}
        )
        return heading + str(
            table.to_html(
                max_rows=30,
                float_format="{:.3g}".format,
                na_rep="",
                classes="tex2jax_ignore mathjax_ignore",
            )
        )

    def cheapest(self, error: float) -> pd.DataFrame:
        """Find the quickest runs that were accurate enough.

        Args:
            error: The largest absolute error to allow in any coefficient.

        Returns:
            The rows of `runs`: one for each scenario on which some run is known to reach that
            error.
        """
        runs = self.runs
        reached = runs[
            (runs.max_error <= error) & runs.reference_uncertainty.notna() & runs.seconds.notna()
        ]
        return reached.loc[reached.groupby(["study", "case"], sort=False).seconds.idxmin()]


def from_records(
    records: Sequence[Record],
    manifest: Mapping[str, Any],
    picture: Callable[[str], np.ndarray | None],
) -> Results:
    records = by_branch(records)
    runs, coefficients = (table.to_pandas() for table in to_tables(records))
    return Results(runs, coefficients, manifest, measurement_table(records).to_pandas(), picture)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read a results folder, even while a command is writing to it.

    Args:
        folder: Its path.

    Returns:
        The `Results` of every run in it that has not been replaced.
    """
    read_manifest(Path(folder))
    store = Store(Path(folder))
    records, _ = store.read()
    # Read again, in case a command has added a scenario in the meantime.
    return from_records(records, read_manifest(Path(folder)), store.picture)
