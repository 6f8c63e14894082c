"""A field at listed points, as COMSOL and other programs export it."""

import numpy as np
from scipy.spatial import KDTree

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .columns import Columns
from .contents import Contents
from .doubts import caution, value_doubts
from .layout import Doubt
from .tabular import distinct

# A row serves a probe within this many radians of phase, which allows for printed coordinates.
SAME_PLACE = 1e-4


def read_field(
    contents: Contents, sheet: str | None, option: str | None
) -> tuple[Real, Complex, str, str]:
    """The points, the values, in words where they came from, and any warning."""
    tables = [table for table in contents.tables if sheet in (None, table.name)]
    if "x" in contents.variables:
        size = contents.variables["x"].size
        vectors = {
            name: v.ravel(contents.order)
            for name, v in contents.variables.items()
            if v.size == size
        }
        places = [f"element {i + 1}" for i in range(size)]
        tables = [sb.DataTable("", list(vectors), "the variables", list(vectors.values()), places)]
    if len(tables) != 1:
        names = ", ".join(table.name for table in tables) or "none"
        raise sb.InputError(
            f"a field needs one table, or variables x and y; the sheets are: {names}"
        )
    columns = Columns(tables[0], option)
    x, y, series = columns.find("x"), columns.find("y"), distinct(columns.series(blanks=True))
    if x is None or y is None or len(series) != 1:
        raise sb.InputError(
            f"a field needs the columns x and y and one set of values, not {columns.listing()}. "
            "Choose with, for example, columns=x:1,y:2,3"
        )
    points, (only,) = np.column_stack([columns.real(x), columns.real(y)]), series
    doubts = [*value_doubts(columns, series), *map(Doubt, columns.table.omissions)]
    if not doubts:
        return points, only.values, only.source, ""
    read_as = (
        f"The first row was read as {only.values[0]:.6g} at x = {points[0, 0]:.6g}, "
        f"y = {points[0, 1]:.6g}"
    )
    if unused := columns.unread(series):
        read_as += f", leaving {', '.join(map(columns.name, unused))} unused"
    return points, only.values, only.source, caution(doubts, read_as, f"x:{x + 1},y:{y + 1}")


def look_up(k: float, points: Real, values: Complex, probes: Real) -> Complex:
    distances, rows = KDTree(points).query(probes)
    if (missing := (k * distances > SAME_PLACE) | np.isnan(values[rows])).any():
        raise sb.Unsupported(f"the file has no value at {probes[missing.argmax()].tolist()}")
    return np.asarray(values[rows])
