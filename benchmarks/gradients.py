"""The cost of a gradient, over that of one solve which gives the value that is differentiated.

The two are timed in turn, and each starts with nothing kept from the other.
"""

import importlib
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import scatterbench as sb
from scatterbench.numerics.factors.half_stack import forget_factors

TARGET, PAIRS = 2.5, 5


def grid(side: int, radius: float, material: Any) -> sb.Scenario:
    centres = np.mgrid[:side, :side].reshape(2, -1).T
    return sb.Scenario([sb.Cluster(centres, radius, material)], sb.PlaneWave(2, 1))


def value(scenario: sb.Scenario, n: int, probe: Any = None, mode: Any = None) -> object:
    solution = sb.solve(scenario, n=n)
    return solution.field(probe) if mode is None else solution.guided_waves()


def seconds(work: Callable[[], object]) -> float:
    forget_factors()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> int:
    importlib.import_module("pandas")
    at_probe: dict[str, Any] = {"probe": (0.5, 0.5)}
    cases = [
        (f"`{name}`, n = {n:,}", sb.load_scenario(name), n, measure)
        for name, measure, sizes in [
            ("bend", {"mode": (1, 0)}, (20, 1000)),
            ("hard-wedge", at_probe, (20, 1000)),
            ("wedge", at_probe, (20, 1000, 10_000)),
        ]
        for n in sizes
    ]
    cases += [
        ("144 hard cylinders", grid(12, 0.3, "hard"), 0, at_probe),
        ("2500 points", grid(50, 0.01, "soft"), 0, at_probe),
    ]
    print("| Gradient | Target | Measured |\n|---|---|---|")
    ratios = []
    for name, scenario, n, measure in cases:
        both = (
            partial(sb.gradient, scenario, n=n, **measure),
            partial(value, scenario, n, **measure),
        )
        ratios.append(statistics.median(seconds(both[0]) / seconds(both[1]) for _ in range(PAIRS)))
        verdict = ", missed" * (ratios[-1] > TARGET)
        print(f"| {name} | ≤ {TARGET} solves | {ratios[-1]:.2f}{verdict} |", flush=True)
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
