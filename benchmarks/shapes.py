"""Measures the speed targets for shapes, T-matrix included, as ratios to D of `targets.py`.

Each figure comes from a process of its own, so every cache is cold.
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import scatterbench as sb
from scatterbench.solving.registry import Registry

N, REPEAT = 100, 5
#: For each semi-infinite row: its shape, its turn, the accuracy, and the target in D.
ROWS = {
    "hard ellipses": (sb.Ellipse(0.3, 0.15), 0.5, 1e-9, 2),
    "hard split rings": (sb.SplitRing(0.35, 0.28, 0.6), 0.0, 1e-7, 6),
}


def measure_here(name: str) -> float:
    Registry()
    shape, turn, accuracy, _ = ROWS[name]
    start = time.perf_counter()
    row = sb.Array((0, 0), 0, 1, shape=shape, turn=turn, material="hard")
    solution = sb.solve(sb.Scenario([row], sb.PlaneWave(2, 2.2)), "converged", N, tol=accuracy)
    seconds = time.perf_counter() - start
    # A time counts only if the answer is as sharp as the target says.
    assert solution.error_estimate and np.max(solution.error_estimate) <= accuracy, name
    return seconds


def ratio(name: str) -> float:
    """The median ratio of its time to D. A machine's speed drifts, so they are timed in turn."""
    dense = [sys.executable, str(Path(__file__).with_name("targets.py")), "D", "wedge", "1000"]
    ratios = []
    for _ in range(REPEAT):
        seconds = float(subprocess.check_output([sys.executable, __file__, name]))
        ratios.append(seconds / json.loads(subprocess.check_output(dense))[0])
    return statistics.median(ratios)


def main() -> int:
    print("| Work | Target | Measured |\n|---|---|---|")
    missed = False
    for name, (_, _, accuracy, target) in ROWS.items():
        value = ratio(name)
        missed |= value > target
        work = f"`converged`, a half-row of {name}, n = {N}, to {accuracy:.0e}"
        verdict = ", missed" if value > target else ""
        print(f"| {work} | ≤ {target} D | {value:.3g} D{verdict} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(measure_here(sys.argv[1]))
    else:
        sys.exit(main())
