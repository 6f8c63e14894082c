"""Measurements of the quantities that users publish, whose columns are named for what they hold."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from .samples import MOST_TABULATED, Samples


class Quantities(Samples):
    """What is measured has a fourth row: which of the `words` each value is. Any rows of
    `mode_rows` follow it."""

    #: Their names in the table of measurements.
    words: ClassVar[tuple[str, ...]]

    def column(self, item: Mapping[str, Any]) -> str | None:
        """The column of the runs table that holds this real value, if any does."""
        raise NotImplementedError

    def items(self, values: np.ndarray, truth: np.ndarray | None) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        for kind, word in enumerate(self.words):
            known = None if truth is None else _of_kind(truth, kind)
            own = super().items(_of_kind(values, kind), known)
            rows += [row | {"measurement": word} for row in own]
        return rows

    def cells(self, items: Sequence[Mapping[str, Any]]) -> dict[str, float]:
        cells: dict[str, float] = {}
        for word in self.words:
            own = [item for item in items if item["measurement"] == word]
            for item in own if len(own) <= MOST_TABULATED else ():
                if name := self.column(item):
                    cells[name] = item["real"]
                    if "error" in item:
                        cells[f"reference_{name}"] = item["reference_real"]
        return cells


def _of_kind(values: np.ndarray, kind: int) -> np.ndarray:
    """What a solver could not measure is empty, and has no fourth row."""
    return np.delete(values[:, values[3] == kind], 3, axis=0) if values.size else values
