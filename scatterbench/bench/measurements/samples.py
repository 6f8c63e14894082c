"""Measurements that are a list of complex values, each at a place, and are scored one by one."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from ...errors import Unsupported, warn
from ...numerics.periodic.modes import Mode
from ...numerics.periodic.stack import Stack
from ...solving.solution import Solution
from .base import Measurement

# With more values than this, the runs table holds only their errors.
MOST_TABULATED = 8
# A difference counts as an error once it is this many times the reference's uncertainty.
RESOLVED = 3


def mode_rows(stack: Stack, mode: Mode) -> tuple[complex, complex, complex]:
    """What tells one branch from another along a sweep."""
    return mode.phase, mode.parity, stack.ks


def value_columns(items: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """The cells in the runs table for the items of one measurement."""
    cells: dict[str, float] = {}
    for item in items if len(items) <= MOST_TABULATED else ():
        for prefix in ("", "reference_") if "error" in item else ("",):
            value = complex(item[f"{prefix}real"], item[f"{prefix}imag"])
            parts = {"abs": abs(value), "real": value.real, "imag": value.imag}
            name = f"{prefix}{item['measurement']}_{item['item']}"
            cells |= {f"{name}_{part}": x for part, x in parts.items()}
    return cells


class Samples(Measurement):
    """What is measured has three rows: the places, the values and the solver's own estimates.

    What is measured of modes has the three rows of `mode_rows` as well.
    """

    #: How its columns and rows are named.
    word: ClassVar[str]

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, data: object) -> object:
        """`true`, or the value of its one key, may stand for the table."""
        if data is True:
            return {}
        keys = set(cls.model_fields)
        if len(keys) == 1 and not (isinstance(data, dict) and keys & set(map(str.lower, data))):
            return {keys.pop(): data}
        return data

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        raise NotImplementedError

    def measure(self, solution: Solution) -> np.ndarray:
        try:
            return np.array(np.broadcast_arrays(*self.sample(solution)), dtype=complex)
        except Unsupported as error:
            warn(f"{self.key} is not measured: {error}")
            return np.empty((3, 0), dtype=complex)

    def items(self, values: np.ndarray, truth: np.ndarray | None) -> list[dict[str, Any]]:
        rows = []
        known = {} if truth is None else {p: (v, e.real) for p, v, e, *_ in truth.T.tolist()}
        for item, (place, value, estimate, *mode) in enumerate(values.T.tolist()):
            row = {"measurement": self.word, "item": item, "x": place.real, "y": place.imag}
            row |= {"real": value.real, "imag": value.imag, "estimate": estimate.real}
            if mode and not np.isnan(mode[0]):
                phase, parity, ks = mode
                row |= {
                    "phase": phase.real,
                    "decay": phase.imag,
                    "parity": parity.real,
                    "ks": ks.real,
                }
            # No error can be measured from an infinite value, such as a plane wave's power.
            if place in known and not np.isinf(known[place][0]):
                true, uncertainty = known[place]
                row |= {
                    "reference_real": true.real,
                    "reference_imag": true.imag,
                    "error": float(np.fmax(abs(value - true), uncertainty)),
                    "reference_uncertainty": uncertainty,
                }
            rows.append(row)
        return rows

    def cells(self, items: Sequence[Mapping[str, Any]]) -> dict[str, float]:
        """The values themselves, for the runs table."""
        return value_columns(items)

    def is_scored_item(self, item: Mapping[str, Any]) -> bool:
        return True

    def columns(self, values: np.ndarray, truth: np.ndarray | None) -> dict[str, float]:
        items = self.items(values, truth)
        cells = self.cells(items)
        scored = [item for item in items if "error" in item and self.is_scored_item(item)]
        # A value that the reference cannot resolve must not hide the errors in those that it can.
        clear = [i for i in scored if not i["error"] <= RESOLVED * i["reference_uncertainty"]]
        if used := clear or scored:
            worst = max(used, key=lambda item: item["error"])
            cells[f"{self.word}_error"] = worst["error"]
            cells[f"{self.word}_median_error"] = float(
                np.median([item["error"] for item in scored])
            )
            cells[f"{self.word}_uncertainty"] = worst["reference_uncertainty"]
            sizes = [abs(complex(i["reference_real"], i["reference_imag"])) for i in scored]
            cells[f"{self.word}_size"] = float(np.median(sizes))
        return cells
