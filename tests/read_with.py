"""Reads the files of `layouts` through the public interface of whichever scatterbench is imported.

As a script it takes a pickled list of cases, and replaces it with their values, or None if refused.
"""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import scatterbench as sb
from scatterbench_file import solver

WEDGE = sb.load_scenario("wedge")


def values_of(case, **options):
    if case["kind"] == "coefficients":
        file = solver.File(Path(case["path"]), **options)
        return np.concatenate(file.solve(WEDGE, file.fixed_n(WEDGE)).coefficients)
    scenario = sb.load_scenario(case["path"])
    (cluster,) = scenario.arrays
    if case["kind"] == "matrix":
        return scenario.t_matrix(cluster, 3).ravel()
    columns = *cluster.centres.T, cluster.radius, getattr(cluster, "turn", 0)
    return np.ravel(np.broadcast_arrays(*columns))


def attempt(case):
    try:
        return values_of(case)
    except Exception:
        return None


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    solver.hints = lambda *_: []
    path = Path(sys.argv[1])
    path.write_bytes(
        pickle.dumps((sb.__file__, list(map(attempt, pickle.loads(path.read_bytes())))))
    )
