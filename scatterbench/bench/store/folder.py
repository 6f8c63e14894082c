"""A results folder.

Each finished run goes at once into `journal/` as one file. When a command ends, the journal is
merged into the Parquet tables and emptied. Readers apply any journal on top of the tables, so
the folder is whole wherever a command is cut off.
"""

import json
import time
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ...errors import InputError, warn
from ..workers.job import Outcome
from .branch_columns import by_branch
from .export import save_table
from .files import PARTIAL, StorageError, atomic_write, load_bundle, save_bundle
from .manifest import read_manifest
from .migration import migrated_row
from .record import Record, from_tables, measurement_table, to_tables

# With whether each is a folder.
_OURS = {
    **dict.fromkeys(
        ("runs.parquet", "runs.csv", "coefficients.parquet", "measurements.parquet", "report.html"),
        False,
    ),
    **dict.fromkeys(("journal", "references", "fields", "superseded"), True),
}
_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, pa.ArrowException)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._entries = folder.absolute(), 0

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder if need be, and keep other commands out of it."""
        self.manifest()
        lock = filelock.FileLock(self.folder / ".lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                warn(f"another command is using {self.folder}; waiting for it")
                lock.acquire()
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot be used for results: {error.strerror}"
            ) from None
        try:
            for pattern in (f"{PARTIAL}*", f"*/{PARTIAL}*"):
                for path in self.folder.glob(pattern):
                    path.unlink()
            yield
        finally:
            lock.release()

    def manifest(self) -> dict[str, Any]:
        """The manifest, which is empty for a folder that is new to us and safe to use."""
        clashes = [name for name in _OURS if (self.folder / name).exists()]
        for name, is_folder in (_OURS | {"figures": True}).items():
            if (path := self.folder / name).exists() and path.is_dir() != is_folder:
                raise InputError(
                    f"{path}: is in the way of a {'folder' if is_folder else 'file'} that "
                    "scatterbench writes; rename it, or choose another folder"
                )
        if (self.folder / "manifest.json").exists():
            manifest = read_manifest(self.folder)
            is_old = json.loads((self.folder / "manifest.json").read_bytes())["format_version"] == 1
            if not (is_old and "measurements.parquet" in clashes):
                return manifest
            clashes = ["measurements.parquet"]
        if clashes:
            raise InputError(
                f"{self.folder}: holds {clashes[0]}, which scatterbench did not write and would "
                "overwrite; choose another folder"
            )
        return {}

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        with atomic_write(self.folder / "manifest.json") as file:
            file.write(json.dumps(manifest, indent=1).encode() + b"\n")

    def add(self, record: Record, picture: np.ndarray | None) -> None:
        if picture is not None:
            with atomic_write(self.folder / "fields" / f"{record.key}.npz") as file:
                np.savez_compressed(file, picture=picture)
        # Numbered, not dated: the order must hold even if the clock is set back.
        self._entries = 1 + (
            self._entries or max((int(p.name[:9]) for p in self._journal()), default=0)
        )
        path = self.folder / "journal" / f"{self._entries:09d}-{record.key}.npz"
        save_bundle(path, record.row | {"": list(record.items)}, record.vectors)

    def read(self) -> tuple[list[Record], list[Record]]:
        """The current records, and those that the journal supersedes."""
        journal = []
        # The journal is read first: an entry that a merge removes meanwhile is in the tables.
        for path in self._journal():
            try:
                row, vectors = load_bundle(path)
                items = row.pop("", [])
                journal.append(Record(migrated_row(row), vectors, items))
            except FileNotFoundError:
                continue
            except _UNREADABLE:
                warn(f"{path} is damaged, and was passed over")
        return supersede(self._read_tables(), journal)

    def merge(self, order: Sequence[Record] = ()) -> None:
        """Move the journal into the tables. The records in `order` go last, as given."""
        journal = self._journal()
        current, superseded = self.read()
        last = {record.key: record for record in order}
        if kept := [record for record in superseded if record.row["status"] != "skipped"]:
            stem = self.folder / "superseded" / time.strftime("%Y%m%dT%H%M%S")
            archive = next(p for i in range(10**6) if not (p := Path(f"{stem}-{i}")).exists())
            Store(archive).write_manifest(self.manifest())
            _export(archive, _write_tables(archive, kept))
            warn(f"{len(kept)} earlier run(s) were replaced; they are kept in {archive}")
        runs = _write_tables(self.folder, [r for r in current if r.key not in last] + list(order))
        for path in journal:
            path.unlink()
        with suppress(OSError):
            (self.folder / "journal").rmdir()
        # Last, since a spreadsheet that has it open may keep it from being replaced.
        _export(self.folder, runs)

    def count(self) -> int:
        """The number of runs in the tables, once a command has merged its journal."""
        return int(parquet.read_metadata(self.folder / "runs.parquet").num_rows)

    def picture(self, key: str) -> np.ndarray | None:
        with suppress(*_UNREADABLE), np.load(self.folder / "fields" / f"{key}.npz") as file:
            return np.asarray(file["picture"])
        return None

    def reference(self, key: str) -> Outcome | None:
        with suppress(*_UNREADABLE):
            header, arrays = load_bundle(self.folder / "references" / f"{key}.npz")
            measured = [arrays.pop(f"measured{i}") for i in range(header.pop("measured"))]
            return Outcome("ok", **(header | arrays), measured=measured)
        return None

    def add_reference(self, key: str, outcome: Outcome) -> None:
        header = {
            "notes": outcome.notes,
            "solver": outcome.solver,
            "sources": outcome.sources,
            "is_rough": outcome.is_rough,
            "seconds": outcome.seconds,
            "measured": len(outcome.measured),
        }
        arrays = {
            "values": outcome.values,
            "estimate": outcome.estimate,
            "multipoles": outcome.multipoles,
        }
        arrays |= {f"measured{i}": values for i, values in enumerate(outcome.measured)}
        path = self.folder / "references" / f"{key}.npz"
        save_bundle(path, header, {name: a for name, a in arrays.items() if a is not None})

    def sources(self, key: str) -> dict[str, str] | None:
        with suppress(*_UNREADABLE):
            return dict(json.loads((self.folder / ".sources" / f"{key}.json").read_bytes()))
        return None

    def add_sources(self, key: str, sources: dict[str, str]) -> None:
        if self.sources(key) is None:
            with atomic_write(self.folder / ".sources" / f"{key}.json") as file:
                file.write(json.dumps(sources, indent=1).encode())

    def _journal(self) -> list[Path]:
        return sorted(self.folder.glob("journal/" + "[0-9]" * 9 + "-*.npz"))

    def _read_tables(self) -> list[Record]:
        path = self.folder / "runs.parquet"
        try:
            if not path.exists():
                return []
            runs = parquet.read_table(pa.BufferReader(path.read_bytes()))
            path = self.folder / "coefficients.parquet"
            coefficients = parquet.read_table(pa.BufferReader(path.read_bytes()))
            path, measurements = self.folder / "measurements.parquet", None
            if path.exists() and "varied" in runs.column_names:
                measurements = parquet.read_table(pa.BufferReader(path.read_bytes()))
            return from_tables(runs, coefficients, measurements)
        except _UNREADABLE as error:
            raise StorageError(f"{path}: is missing or damaged: {error}") from None


def supersede(old: Sequence[Record], new: Sequence[Record]) -> tuple[list[Record], list[Record]]:
    """A new record replaces the one in its slot, and all those of an edited scenario."""
    cases = {record.setting: record.row["case"] for record in new}
    slots = {record.slot: record for record in new}
    keys = {record.key: record for record in new}
    current: list[Record] = []
    superseded: list[Record] = []
    for record in [*old, *new]:
        twin = keys.get(record.key, record)
        if twin is not record and _same_row(twin, record):
            continue  # A merge was cut off after it had written the tables.
        newest = slots.get(record.slot, record) is record and keys.get(record.key, record) is record
        same_case = cases.get(record.setting, record.row["case"]) == record.row["case"]
        (current if newest and same_case else superseded).append(record)
    return current, superseded


def _same_row(first: Record, second: Record) -> bool:
    first, second = (by_branch([record])[0] for record in (first, second))
    derived = ("compared_with", "max_difference")
    a, b = (
        {key: v for key, v in r.row.items() if v is not None and v == v and key not in derived}
        for r in (first, second)
    )
    return a == b and all(
        np.array_equal(first.vectors.get(part, ()), second.vectors.get(part, ()))
        for part in ("real", "imag")
    )


def _write_tables(folder: Path, records: Sequence[Record]) -> pa.Table:
    records = by_branch(records)
    runs, coefficients = to_tables(records)
    # Coefficients go first, so that no run is ever listed without its own.
    for name, table in (
        ("coefficients", coefficients),
        ("measurements", measurement_table(records)),
        ("runs", runs),
    ):
        encodings = {
            f.name: "BYTE_STREAM_SPLIT" for f in table.schema if pa.types.is_floating(f.type)
        }
        if name == "coefficients":
            encodings["index"] = "DELTA_BINARY_PACKED"
        others = [column for column in table.column_names if column not in encodings]
        with atomic_write(folder / f"{name}.parquet") as file:
            parquet.write_table(
                table, file, compression="zstd", use_dictionary=others, column_encoding=encodings
            )
    return runs


def _export(folder: Path, runs: pa.Table) -> None:
    save_table(folder / "runs.csv", runs.to_pandas())
