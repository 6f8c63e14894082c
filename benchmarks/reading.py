"""Times the reading of a million coefficients, beside pandas on the same file."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import scatterbench as sb

ROWS, REPEATS = 1_000_000, 3
# pandas checks nothing and may be one unit out in the last place, so ten times its time is allowed.
TARGET_RATIO = 10


def quickest(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def main() -> None:
    real, imag = np.random.default_rng(0).normal(size=(2, ROWS))
    array, index = np.divmod(np.arange(ROWS), ROWS // 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "coefficients.csv")
        table = pd.DataFrame({"array": array, "index": index, "real": real, "imag": imag})
        table.to_csv(path, index=False)

        def read() -> np.ndarray:
            return np.concatenate(sb.solve("wedge", "file", path=path).coefficients)

        if not np.array_equal(read(), real + 1j * imag):
            raise SystemExit("the values were misread")
        ours, theirs = quickest(read), quickest(lambda: pd.read_csv(path))
    print(
        f"{ROWS:,} rows: {ours:.2f} s, and pandas {theirs:.2f} s. "
        f"The ratio is {ours / theirs:.1f}; the target is at most {TARGET_RATIO}."
    )


if __name__ == "__main__":
    main()
