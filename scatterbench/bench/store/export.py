"""Values as files for other programs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError, Unsupported
from ...solving.solution import Solution
from .files import atomic_write

if TYPE_CHECKING:
    import pandas as pd

DATA_FORMATS = (".csv", ".mat", ".npz")
FIGURE_FORMATS = (".png", ".pdf", ".svg")


def checked_paths(paths: Sequence[Path], formats: Sequence[str]) -> list[Path]:
    """As absolute paths, and refused now if they could not be written after the work."""
    for path in paths:
        if path.suffix.lower() not in formats:
            raise InputError(f"{path}: the name must end in one of {', '.join(formats)}")
        if path.is_dir() or any(folder.is_file() for folder in path.parents):
            raise InputError(f"{path}: cannot be written: a file or folder is in the way")
    return [path.absolute() for path in paths]


def coefficient_columns(solution: Solution) -> dict[str, np.ndarray]:
    if solution.coefficients is None:
        raise Unsupported("this solver gives the field alone, and no coefficients")
    pairs = list(zip(solution.scenario.arrays, solution.coefficients, strict=True))
    x, y = np.concatenate([array.positions(len(values) - 1) for array, values in pairs]).T
    return {
        "array": np.concatenate([np.full(len(part), j) for j, (_, part) in enumerate(pairs)]),
        "index": np.concatenate([np.arange(len(part)) for _, part in pairs]),
        "x": x,
        "y": y,
        "value": np.concatenate(solution.coefficients),
    }


def csv_lines(columns: Mapping[str, np.ndarray]) -> Iterator[str]:
    """At full precision. The complex column `value` becomes `real` and `imag`."""
    real: dict[str, np.ndarray] = {}
    for name, values in columns.items():
        prefix = "" if name == "value" else f"{name}_"
        parts = {f"{prefix}real": values.real, f"{prefix}imag": values.imag}
        real |= parts if np.iscomplexobj(values) else {name: values}
    yield ",".join(real) + "\n"
    for row in zip(*(values.tolist() for values in real.values()), strict=True):
        yield ",".join(map(str, row)) + "\n"


def save_values(path: Path, variables: Mapping[str, np.ndarray]) -> None:
    """As CSV columns, or as the variables of a .mat or .npz file."""
    from scipy.io import savemat

    with atomic_write(path) as file:
        if path.suffix.lower() == ".csv":
            file.writelines(line.encode() for line in csv_lines(variables))
        elif path.suffix.lower() == ".mat":
            # MATLAB's arithmetic on integer types rounds, so everything is a double.
            savemat(
                file,
                {
                    name: x.astype(object) if x.dtype.kind == "U" else 1.0 * x
                    for name, x in variables.items()
                },
                oned_as="column",
            )
        else:
            np.savez(file, **variables)  # type: ignore[arg-type]


def save_table(path: Path, table: "pd.DataFrame") -> None:
    """As `save_values`, for a table that may hold any text, and blanks."""
    if path.suffix.lower() != ".csv":
        variables = {
            str(name): column.to_numpy(float, na_value=np.nan)
            if column.dtype.kind in "fiu"
            else np.array(column.tolist(), str)
            for name, column in table.items()
        }
        save_values(path, variables)
        return
    words = [name for name, column in table.items() if column.dtype.kind == "O"]
    frame = table.assign(**{name: table[name].map(_inert, na_action="ignore") for name in words})
    text = frame.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    with atomic_write(path) as file:
        # With no byte-order mark, Excel reads it in the locale's code page.
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, str):
        cell = cell.replace("\r", " ")
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return cell
