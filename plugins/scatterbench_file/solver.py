"""The solver `file`."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import scatterbench as sb
from scatterbench.numerics import Complex

from .formats import LARGEST_FILE, read_binary_entries, read_text_entries
from .layout import arrange

_SCALES = {"1": 1, "i/4": 0.25j, "4/i": -4j}


@dataclass(frozen=True)
class File(sb.Solver):
    """Coefficients computed elsewhere, from a CSV, .xlsx, .mat or .npz file."""

    name = "file"
    model = "other"
    timed = False
    compare_by_default = False
    colour = "#7A5195"

    path: Path
    conjugate: bool = False
    negate: bool = False
    scale: Literal["1", "i/4", "4/i"] = "1"

    def fixed_n(self, scenario: sb.Scenario) -> int | None:
        return _highest_index(scenario, self._read(scenario)[0])

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        stored, first_index = self._read(scenario)
        highest = _highest_index(scenario, stored)
        if highest is not None and highest < n:
            raise sb.InputError(
                f"{self.path}: rows are missing: each array has {highest + 1}, numbered from "
                f"{first_index}, and n = {n} needs {n + 1}"
            )
        if first_index:
            warnings.warn(
                "the file's indices start at 1, which is read as the tip",
                sb.ScatterbenchWarning,
                stacklevel=2,
            )
        if highest is not None and highest > n:
            warnings.warn(
                f"the file goes on to n = {highest}; the rest is not scored",
                sb.ScatterbenchWarning,
                stacklevel=2,
            )
        factor = _SCALES[self.scale] * (-1 if self.negate else 1)
        return sb.Solution(
            scenario,
            [
                factor * (values.conj() if self.conjugate else values)[: array.size(n)]
                for array, values in zip(scenario.arrays, stored, strict=True)
            ],
        )

    def _read(self, scenario: sb.Scenario) -> tuple[list[Complex], int]:
        path = Path(self.path)
        binary = path.suffix.lower() in (".xlsx", ".mat", ".npz")
        text = "" if binary else sb.read_text(path, LARGEST_FILE)
        try:
            entries = (
                read_binary_entries(path, len(scenario.arrays))
                if binary
                else read_text_entries(text)
            )
            return arrange(entries, scenario)
        except sb.InputError as error:
            raise sb.InputError(f"{path}: {error}") from None


def _highest_index(scenario: sb.Scenario, stored: list[Complex]) -> int | None:
    """None if every array is finite, so that any n will do."""
    pairs = zip(scenario.arrays, stored, strict=True)
    return next((len(values) - 1 for array, values in pairs if array.count is None), None)
