"""The tables [[array]] and [[cluster]] of a scenario file."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ... import limits
from ...checks import located
from ...errors import InputError
from ...numerics.types import Real
from ...problem.array import Array
from ...problem.cluster import Cluster
from ..point import Point, to_point
from ..schema import (
    Angle,
    Number,
    Whole,
    reader,
    to_angle,
    to_number,
)
from .cluster_file import names_turns, read_columns, to_choice
from .medium import Medium
from .scatterer_table import ScattererTable
from .substance import beside


class ArrayTable(ScattererTable):
    start: Point
    direction: Angle
    spacing: Number
    radius: Number | None = None
    count: Whole | None = None
    turn: Angle = 0.0
    infinite: bool = False
    rows: Annotated[Whole, Field(ge=1, le=limits.ARRAYS)] = 1
    row_step: Point | None = None

    def repeated(self) -> list["ArrayTable"]:
        """One table for each of its rows."""
        if self.row_step is None and self.rows > 1:
            raise InputError(f"rows = {self.rows} needs row_step, the step from each to the next")
        if self.row_step is not None and "rows" not in self.model_fields_set:
            raise InputError("row_step needs rows, the number of them")
        (x, y), (dx, dy) = self.start, self.row_step or (0, 0)
        starts = ((x + j * dx, y + j * dy) for j in range(self.rows))
        return [self.model_copy(update={"start": start}) for start in starts]

    def arrays(self, medium: Medium, polarisation: str) -> list[Array]:
        keywords: dict[str, Any] = self.keywords(medium, polarisation) | {"turn": self.turn}
        array = Array(self.start, self.direction, self.spacing, count=self.count, **keywords)
        if not self.infinite:
            return [array]
        if self.count is not None:
            raise InputError("give count or infinite = true, not both")
        behind = array.row(0).start - array.row(0).step
        opposite = math.remainder(self.direction + math.pi, math.tau)
        return [
            array,
            dataclasses.replace(array, start=(behind.real, behind.imag), direction=opposite),
        ]


class ClusterTable(ScattererTable):
    centres: Any
    turn: Any = None
    columns: Annotated[Any, reader(to_choice)] = None

    def cluster(self, medium: Medium, polarisation: str) -> Cluster:
        keywords, values = self.keywords(medium, polarisation) | {"turn": self.turn}, {}
        if isinstance(self.centres, str):
            values = self._read(beside(medium.folder, self.centres), keywords)
            centres = np.column_stack([values["x"], values["y"]])
        elif self.columns:
            raise InputError("columns is for a file, and centres names none")
        elif isinstance(self.centres, list):
            with located("centres"):
                centres = np.array(list(map(to_point, self.centres)))
        else:
            raise InputError("centres must be a list of points [x, y], or a file's name in quotes")
        for key, read in {"radius": to_number, "turn": to_angle}.items():
            with located(key):
                if key in values:
                    keywords[key] = values[key]
                elif (given := keywords.pop(key)) is not None:
                    keywords[key] = (
                        list(map(read, given)) if isinstance(given, list) else read(given)
                    )
        return Cluster(centres, **keywords)

    def _read(self, path: Path, keywords: dict[str, Any]) -> dict[str, Real]:
        """The radius and the turn come from the file if they are missing, or name a column."""
        named = {key: keywords[key] for key in ("radius", "turn") if _is_heading(keywords[key])}
        chosen = (self.columns or {}) | named
        if names_turns(chosen) and "turn" not in named and self.turn is not None:
            raise InputError("turn is given twice, as a value and as a column")
        is_circle = keywords["shape"] is None and keywords["t_matrix"] is None
        needs_radius = "radius" in named or (
            keywords["radius"] is None and keywords["shape"] is None
        )
        return read_columns(path, chosen, needs_radius, not is_circle and self.turn is None)


def _is_heading(value: object) -> bool:
    if not isinstance(value, str):
        return False
    try:
        to_number(value, angle=True)
    except InputError:
        return True
    return False
