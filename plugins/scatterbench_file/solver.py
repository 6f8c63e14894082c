"""The solver `file`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import scatterbench as sb

from .containers import open_file
from .headings import is_known
from .hints import hints
from .layout import Reading, highest_index
from .readings import read
from .variables import VariableReader

_SCALES = {"1": 1, "i/4": 0.25j, "4/i": -4j}


@dataclass(frozen=True)
class File(sb.Solver):
    """Coefficients computed elsewhere, from a text, .xlsx, .mat, .npy or .npz file."""

    name = "file"
    model = "other"
    treats = ("materials", "clusters", "cylinders")
    timed = False
    compare_by_default = False
    colour = "#7A5195"

    path: Path
    conjugate: bool = False
    negate: bool = False
    scale: Literal["1", "i/4", "4/i"] = "1"
    variable: str | None = None
    sheet: str | None = None
    columns: str | None = None
    layout: Literal["columns", "rows", "stacked", "signed"] | None = None

    def fixed_n(self, scenario: sb.Scenario) -> int | None:
        return highest_index(scenario, self._read(scenario).coefficients)

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        reading = self._read(scenario)
        highest, notes = highest_index(scenario, reading.coefficients), [f"read {reading.account}"]
        if highest is not None and highest < n:
            raise sb.InputError(
                f"{self.path}: rows are missing: each array has {highest + 1}, and n = {n} needs "
                f"{n + 1}"
            )
        if highest is not None and highest > n:
            notes.append(f"the file goes on to n = {highest}; the rest is not scored")
        factor = _SCALES[self.scale] * (-1 if self.negate else 1)
        parts = [factor * (x.conj() if self.conjugate else x) for x in reading.coefficients]
        return sb.Solution(
            scenario,
            [part[: array.size(n)] for array, part in zip(scenario.arrays, parts, strict=True)],
            notes=notes + hints(scenario, parts, highest or 0),
        )

    def _read(self, scenario: sb.Scenario) -> Reading:
        named = {
            item.rpartition(":")[2].strip().lower() for item in (self.columns or "").split(",")
        }
        named = {name for name in named if name and not name.isdecimal()}
        contents = open_file(Path(self.path), lambda text: is_known(text) or text.lower() in named)
        try:
            reader = VariableReader(scenario, self.columns, self.layout, self.variable)
            return read(contents, reader, self.sheet)
        except sb.InputError as error:
            raise sb.InputError(f"{self.path}: {error}") from None
