"""The force on chosen scatterers."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ... import limits
from ...analysis.forces import lone_forces
from ...errors import Absent, InputError, Unsupported
from ...files.schema import Table, Whole, reader
from ...problem.scenario import Scenario
from ...solving.solution import Solution
from .probes import listed
from .quantities import Quantities


class Scatterer(Table):
    """With no index, it stands for every scatterer of the array that is kept."""

    array: Annotated[Whole, Field(ge=0)] = 0
    index: Annotated[Whole, Field(ge=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, data: object) -> object:
        if not isinstance(data, list | tuple):
            return data
        if len(data) not in (1, 2):
            raise InputError("must be an array and an index, or an array alone")
        return dict(zip(("array", "index"), data, strict=False))


class Force(Quantities):
    """The force's modulus, which is scored; that over a lone scatterer's; and its complex parts."""

    key = word = "force"
    words = ("force", "relative_force", "force_x", "force_y")

    on: Annotated[
        tuple[Scatterer, ...], reader(listed), Field(min_length=1, max_length=limits.RUNS)
    ]

    def check(self, scenario: Scenario, n: int) -> None:
        if scenario.model == "points":
            raise Absent('force: point scatterers feel none; set model = "cylinders"')
        for one in self.on:
            if one.array > (last := len(scenario.arrays) - 1):
                raise Absent(f"force: array = {one.array}, but the last is {last}")
            if (one.index or 0) > (last := scenario.arrays[one.array].size(n) - 1):
                raise Absent(f"force: index = {one.index}, but the last kept is {last}")

    def sample(self, solution: Solution) -> tuple[ArrayLike, ...]:
        scenario = solution.scenario
        forces, errors = solution.forces(with_error=True)
        blocks = []
        for j in dict.fromkeys(one.array for one in self.on):
            array, index = scenario.arrays[j], self._indices(j, len(forces[j]))
            force, error = forces[j][index], errors[j][index]
            size, doubt = np.linalg.norm(force, axis=1), np.linalg.norm(error, axis=1)
            parts = {
                "force": (size, doubt),
                "force_x": (force[:, 0], error[:, 0]),
                "force_y": (force[:, 1], error[:, 1]),
            }
            centres = array.positions(int(index.max()))[index]
            lone = np.linalg.norm(lone_forces(scenario, array, centres), axis=1)
            # A guided wave has no field of its own to push a lone scatterer.
            if lone.all():
                parts["relative_force"] = (size / lone, doubt / lone)
            blocks += [
                np.broadcast_arrays(j + 1j * index, *part, self.words.index(word))
                for word, part in parts.items()
            ]
        return tuple(np.concatenate(blocks, axis=1))

    def _indices(self, array: int, size: int) -> np.ndarray:
        wanted = [one.index for one in self.on if one.array == array]
        named = [index for index in wanted if index is not None]
        if max(named, default=0) >= size:
            raise Unsupported(f"this run has no index {max(named)}")
        return np.arange(size) if None in wanted else np.unique(named)

    def is_scored_item(self, item: Mapping[str, Any]) -> bool:
        return bool(item["measurement"] == "force")

    def column(self, item: Mapping[str, Any]) -> str | None:
        if item["measurement"] in ("force_x", "force_y"):
            return None
        return f"{item['measurement']}_{item['x']:.0f}_{item['y']:.0f}"
