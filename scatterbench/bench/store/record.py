"""One finished run, and the two tables that many of them make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ..columns import RUN_COLUMNS

_LABELS = ("scenario", "solver", "options", "study", "run")
# Errors need a few digits only.
_VECTORS = {
    "array": np.int32,
    "index": np.int32,
    "real": np.float64,
    "imag": np.float64,
    "error": np.float32,
    "reference_uncertainty": np.float32,
}


@dataclass(frozen=True)
class Record:
    """A row of the runs table, and for an `ok` run its columns of the coefficients table."""

    row: dict[str, Any]
    vectors: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return str(self.row["run"])

    @property
    def setting(self) -> tuple[object, ...]:
        """The scenario as the user names it. Its content may be edited between commands."""
        swept = [
            (key, self.row[key]) for key in ("k", "angle") if key in self.row["swept"].split(",")
        ]
        return self.row["study"], self.row["scenario"], *swept

    @property
    def slot(self) -> tuple[object, ...]:
        """What was asked for. A newer run in the same slot takes this one's place."""
        return *self.setting, self.row["solver"], self.row["options"], self.row["n"]


def spec_of(row: Mapping[str, Any]) -> str:
    return f"{row['solver']}:{row['options']}".removesuffix(":")


def to_tables(records: Sequence[Record]) -> tuple[pa.Table, pa.Table]:
    """The runs and the coefficients. With no reference, each is compared with the first."""
    rows, differences = [], []
    firsts: dict[object, Record] = {}
    for record in records:
        row = record.row | {"compared_with": None, "max_difference": None}
        difference = np.full(len(record.vectors.get("real", ())), np.nan, dtype=np.float32)
        if record.vectors and not row.get("reference"):
            first = firsts.setdefault((row["study"], row["case"], row["n"]), record)
            if first is not record:
                difference[:] = np.hypot(
                    *(record.vectors[p] - first.vectors[p] for p in ("real", "imag"))
                )
                row |= {
                    "compared_with": spec_of(first.row),
                    "max_difference": float(difference.max()),
                }
        rows.append(row)
        differences.append(difference)
    names = dict.fromkeys([*RUN_COLUMNS, *(name for row in rows for name in row)])
    runs = pa.table({name: _column(name, [row.get(name) for row in rows]) for name in names})
    owners = np.repeat(np.arange(len(rows), dtype=np.int32), [len(d) for d in differences])
    columns = {
        name: runs[name].combine_chunks().dictionary_encode().take(owners) for name in _LABELS
    }
    columns["n"] = runs["n"].take(owners)
    for name, kind in _VECTORS.items():
        parts = [record.vectors[name] for record in records if record.vectors]
        columns[name] = np.concatenate([np.empty(0, kind), *parts], dtype=kind)
    columns["difference"] = np.concatenate([np.empty(0, np.float32), *differences])
    return runs, pa.table(columns)


def _column(name: str, values: list[Any]) -> pa.Array:
    if name in RUN_COLUMNS:
        return pa.array(values, pa.type_for_alias(RUN_COLUMNS[name]))
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        # Two solvers may sweep options of one name and different types.
        return pa.array([None if value is None else str(value) for value in values])


def from_tables(runs: pa.Table, coefficients: pa.Table) -> list[Record]:
    frame = coefficients.select(["run", *_VECTORS]).to_pandas()
    places = frame.groupby("run", observed=True).indices
    columns = {name: frame[name].to_numpy() for name in _VECTORS}
    return [
        Record(
            {name: value for name, value in row.items() if value is not None},
            {name: values[places[row["run"]]] for name, values in columns.items()}
            if row["status"] == "ok" and row["run"] in places
            else {},
        )
        for row in runs.to_pylist()
    ]
