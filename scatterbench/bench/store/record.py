"""One finished run, and the tables that many of them make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ..columns import RUN_COLUMNS
from .migration import migrated_row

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


_ITEM_COLUMNS = {"measurement": "string", "item": "int64"} | dict.fromkeys(
    (
        "x",
        "y",
        "real",
        "imag",
        "reference_real",
        "reference_imag",
        "error",
        "reference_uncertainty",
        *("estimate", "phase", "decay", "parity", "ks"),
    ),
    "double",
)


@dataclass(frozen=True)
class Record:
    """A row of the runs table, and for an `ok` run its columns of the coefficients table."""

    row: dict[str, Any]
    vectors: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: Its rows of the table of measurements.
    items: Sequence[Mapping[str, Any]] = ()

    @property
    def key(self) -> str:
        return str(self.row["run"])

    @property
    def setting(self) -> tuple[object, ...]:
        """The scenario as the user names it. Its content may be edited between commands."""
        swept = [(key, self.row.get(key)) for key in self.row["varied"].split(",") if key]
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


def measurement_table(records: Sequence[Record]) -> pa.Table:
    kinds = {name: RUN_COLUMNS[name] for name in (*_LABELS, "n")}
    rows = [{name: r.row[name] for name in kinds} | dict(item) for r in records for item in r.items]
    schema = pa.schema(
        [(name, pa.type_for_alias(kind)) for name, kind in (kinds | _ITEM_COLUMNS).items()]
    )
    return pa.Table.from_pylist(rows, schema)


def _column(name: str, values: list[Any]) -> pa.Array:
    if name in RUN_COLUMNS:
        return pa.array(values, pa.type_for_alias(RUN_COLUMNS[name]))
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        # Two solvers may sweep options of one name and different types.
        return pa.array([None if value is None else str(value) for value in values])


def from_tables(
    runs: pa.Table, coefficients: pa.Table, measurements: pa.Table | None
) -> list[Record]:
    items: dict[str, list[dict[str, Any]]] = {}
    held = [name for name in _ITEM_COLUMNS if measurements and name in measurements.column_names]
    for item in measurements.select(["run", *held]).to_pylist() if measurements else ():
        items.setdefault(item.pop("run"), []).append(
            {k: v for k, v in item.items() if v is not None}
        )
    frame = coefficients.select(["run", *_VECTORS]).to_pandas()
    places = frame.groupby("run", observed=True).indices
    columns = {name: frame[name].to_numpy() for name in _VECTORS}
    return [
        Record(
            migrated_row({name: value for name, value in row.items() if value is not None}),
            {name: values[places[row["run"]]] for name, values in columns.items()}
            if row["status"] == "ok" and row["run"] in places
            else {},
            items.get(row["run"], []) if row["status"] == "ok" else [],
        )
        for row in runs.to_pylist()
    ]
