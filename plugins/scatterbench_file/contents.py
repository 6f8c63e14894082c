"""Opens a file of any kind, and gives what it holds as tables or as named arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

import scatterbench as sb


@dataclass(frozen=True)
class Contents:
    """The last three members are as `sb.read_variables` gives them."""

    tables: list[sb.DataTable] = field(default_factory=list)
    variables: dict[str, np.ndarray] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)
    order: Literal["C", "F"] = "F"


def open_file(path: Path, knows: Callable[[str], object]) -> Contents:
    if (found := sb.read_variables(path)) is None:
        return Contents(sb.read_tables(path, knows))
    return Contents([], found.arrays, list(found.others), found.order)
