"""The tables that a comparison returns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .folder import Store
from .manifest import read_manifest
from .record import Record, to_tables


@dataclass(frozen=True, eq=False)
class Results:
    """`runs` has a row for each run, and `coefficients` one for each run, array and index."""

    runs: pd.DataFrame
    coefficients: pd.DataFrame = field(repr=False)
    manifest: Mapping[str, Any] = field(repr=False)

    def cheapest(self, error: float) -> pd.DataFrame:
        """For each scenario, the quickest run whose error is known to be at most `error`."""
        runs = self.runs
        reached = runs[
            (runs.max_error <= error) & runs.reference_uncertainty.notna() & runs.seconds.notna()
        ]
        return reached.loc[reached.groupby(["study", "case"], sort=False).seconds.idxmin()]


def from_records(records: Sequence[Record], manifest: Mapping[str, Any]) -> Results:
    runs, coefficients = (table.to_pandas() for table in to_tables(records))
    return Results(runs, coefficients, manifest)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Every current run in a results folder, also while a command is writing to it."""
    read_manifest(Path(folder))
    records, _ = Store(Path(folder)).read()
    # Read again, in case a command has added a scenario in the meantime.
    return from_records(records, read_manifest(Path(folder)))
