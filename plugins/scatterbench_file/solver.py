"""The solver `file`."""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .contents import Contents, open_file
from .doubts import caution
from .field_values import look_up, read_field
from .headings import is_known, option_items
from .hints import hints
from .layout import Reading, highest_index
from .readings import read
from .variables import VariableReader

Result = TypeVar("Result")
# Hashing more bytes than this would delay the refusal of a file that is too large.
LARGEST_HASHED = 300_000_000
_SCALES = {"1": 1, "i/4": 0.25j, "4/i": -4j}
# What `fixed_n` last read, for the `solve` that follows it: what it was read from, and the result.
_read_ahead: list[tuple[object, Reading]] = []


@dataclass(frozen=True)
class File(sb.Solver):
    """Coefficients computed elsewhere, from a text, .xlsx, .mat, .npy or .npz file."""

    name = "file"
    model = "other"
    treats = ("materials", "clusters", "cylinders", "beams", "guided", "lossy")
    timed = False
    compare_by_default = False
    colour = "#7A5195"
    marker = "X"

    path: Path
    conjugate: bool = False
    negate: bool = False
    scale: Literal["1", "i/4", "4/i"] = "1"
    variable: str | None = None
    sheet: str | None = None
    columns: str | None = None
    layout: Literal["columns", "rows", "stacked", "signed"] | None = None
    field: Literal["total", "scattered"] | None = None

    def fixed_n(self, scenario: sb.Scenario) -> int | None:
        if self.field:
            return None
        origin, reading = self._origin(scenario), self._read(scenario)
        _read_ahead[:] = [(origin, reading)]
        return highest_index(scenario, reading.coefficients)

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        if self.field:
            return self._field_alone(scenario)
        origin, reading = _read_ahead.pop() if _read_ahead else (None, None)
        if reading is None or origin != self._origin(scenario):
            reading = self._read(scenario)
        highest, notes = highest_index(scenario, reading.coefficients), [f"read {reading.account}"]
        if highest is not None and highest < n:
            raise sb.InputError(
                f"{self.path}: rows are missing: each array has {highest + 1}, and n = {n} needs "
                f"{n + 1}"
            )
        if highest is not None and highest > n:
            notes.append(f"the file goes on to n = {highest}; the rest is not scored")
        if reading.doubts:
            self._warn(caution(reading.doubts, reading.summary(), self.columns))
        parts = list(map(self._converted, reading.coefficients))
        return sb.Solution(
            scenario,
            [part[: array.size(n)] for array, part in zip(scenario.arrays, parts, strict=True)],
            notes=notes + hints(scenario, parts, highest or 0),
        )

    def _warn(self, text: str) -> None:
        warnings.warn(f"{self.path}: {text}", sb.ScatterbenchWarning, stacklevel=3)

    def _converted(self, values: Complex) -> Complex:
        factor = _SCALES[self.scale] * (-1 if self.negate else 1)
        return np.asarray(factor * (values.conj() if self.conjugate else values))

    def _field_alone(self, scenario: sb.Scenario) -> sb.Solution:
        points, values, source, doubt = self._within(
            lambda contents: read_field(contents, self.sheet, self.columns)
        )
        if doubt:
            self._warn(doubt)

        def scattered(probes: Real) -> Complex:
            found = look_up(abs(scenario.k), points, self._converted(values), probes)
            return found - scenario.incident.field(probes) if self.field == "total" else found

        note = f"read {source} as the {self.field} field at {len(points)} points"
        return sb.Solution(scenario, None, scattered=scattered, notes=[note])  # type: ignore[arg-type]

    def _origin(self, scenario: sb.Scenario) -> object:
        """All that decides a reading. It equals no other if the file cannot be read."""
        with suppress(OSError):
            if Path(self.path).is_file() and Path(self.path).stat().st_size <= LARGEST_HASHED:
                with Path(self.path).open("rb") as file:
                    return self, scenario, hashlib.file_digest(file, "sha256").digest()
        return object()

    def _read(self, scenario: sb.Scenario) -> Reading:
        reader = VariableReader(scenario, self.columns, self.layout, self.variable)
        return self._within(lambda contents: read(contents, reader, self.sheet))

    def _within(self, interpret: Callable[[Contents], Result]) -> Result:
        named = {name.lower() for _, name in option_items(self.columns)}
        named = {name for name in named if name and not name.isdecimal()}
        contents = open_file(Path(self.path), lambda text: is_known(text) or text.lower() in named)
        try:
            return interpret(contents)
        except sb.InputError as error:
            raise sb.InputError(f"{self.path}: {error}") from None
