"""Values as files for other programs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError, Unsupported
from ...solving.solution import Solution
from .files import atomic_write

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
