"""Measures the speed and memory targets, as ratios to a dense solve timed in the same run.

Each figure comes from a process of its own, after its imports and before any other solve, so
every cache is cold. Times are the median of three such processes, or of one for the longest.
"""

import json
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable

import numpy as np
from scipy import linalg, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.bench.store.manifest import machine
from scatterbench.bench.workers.peak_memory import PeakMemory
from scatterbench.numerics import radiation
from scatterbench.solving.registry import Registry


def plain_foldy(scenario: sb.Scenario, n: int) -> None:
    """The yardstick D: j0, y0 and LU, with numpy and scipy alone."""
    points = scenario.positions(n)
    x, y = points.T
    argument = scenario.k * np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
    np.fill_diagonal(argument, scenario.k * scenario.arrays[0].radius)
    matrix = special.j0(argument) + 1j * special.y0(argument)
    linalg.lu_solve(linalg.lu_factor(matrix), -scenario.incident.field(points))


def prepare(work: str, scenario: sb.Scenario, n: int) -> Callable[[], object]:
    target, source = (array.row(n) for array in scenario.rows[:2])
    if work == "D":
        return lambda: plain_foldy(scenario, n)
    if work == "product":
        coupling, charges = (
            numerics.Coupling(scenario.k, [target], [source]),
            np.ones(n + 1, complex),
        )
        return lambda: coupling([charges])
    if work == "planned product":
        return lambda: prepare("product", scenario, n)()
    if work == "fmm product":
        points = target.points(), source.points()
        return lambda: numerics.fmm_sum(scenario.k, *points, np.ones(n + 1, complex), 1e-12)
    if work == "map":
        radiation.FMM_PAIRS = sys.maxsize
        solution, side = sb.solve(scenario, "wiener-hopf", n), np.linspace(-2, 2, 400)
        return lambda: solution.field(np.stack(np.meshgrid(side, side), axis=-1))
    return lambda: sb.solve(scenario, work, n)


def measure_here(work: str, name: str, n: int) -> None:
    Registry()
    action = prepare(work, sb.load_scenario(name), n)
    with PeakMemory() as memory:
        start = time.perf_counter()
        action()
        seconds = time.perf_counter() - start
    if work == "product":
        # As GMRES uses it: planned once, and applied many times.
        seconds = statistics.median(timeit.repeat(action, number=1, repeat=21))
    print(json.dumps([seconds, memory.bytes]))


def measure(work: str, name: str, n: int, repeat: int = 3) -> tuple[float, float]:
    """Seconds, and peak bytes above those of the idle interpreter."""
    command = [sys.executable, __file__, work, name, str(n)]
    samples = [json.loads(subprocess.check_output(command)) for _ in range(repeat)]
    return statistics.median(s for s, _ in samples), max(b for _, b in samples)


def main() -> int:
    missed = []

    def report(work: str, value: float, target: float, unit: str, at_least: bool = False) -> None:
        met = value >= target if at_least else value <= target
        missed.append(not met)
        bound = f"{'≥' if at_least else '≤'} {target:g}"
        print(
            f"| {work} | {bound}{unit} | {value:.3g}{unit}{'' if met else ', missed'} |", flush=True
        )

    dense = measure("D", "wedge", 1000, repeat=5)[0]
    print(f"{machine()}\nD = {dense:.3f} s\n\n| Work | Target | Measured |\n|---|---|---|")
    for spec, name, n, target in (
        ("wiener-hopf", "wedge", 1000, 1 / 8),
        ("converged", "wedge", 1000, 1),
        ("wiener-hopf", "cage", 1000, 3),
        ("converged:tol=1e-9", "cage", 100, 25),
    ):
        report(f"`{spec}`, {name}, n = {n}", measure(spec, name, n)[0] / dense, target, " D")
    sizes = (10**4, 10**5, 10**6)
    costs = {n: measure("wiener-hopf", "wedge", n, 1 if n == sizes[-1] else 3) for n in sizes}
    report("`wiener-hopf`, wedge, n = 1,000,000", costs[10**6][0] / dense, 40, " D")
    report("the same, peak memory", costs[10**6][1] / 1e9, 2.5, " GB")
    for n in sizes[1:]:
        step = f"n from {n // 10:,} to {n:,}"
        report(f"{step}, time", costs[n][0] / costs[n // 10][0], 15, " times")
        report(f"{step}, memory", costs[n][1] / costs[n // 10][1], 11, " times")
    work = "one coupling product at 10,000 points per array, speed over fmm2d"
    if obstacle := numerics.fmm_obstacle():
        print(f"| {work} | ≥ 300 times | not measured: {obstacle} |")
    else:
        fmm, product, planned = (
            measure(kind, "wedge", 9999)[0]
            for kind in ("fmm product", "product", "planned product")
        )
        report(work, fmm / product, 300, " times", at_least=True)
        print(f"| the same, with the planning included | none | {fmm / planned:.3g} times |")
    ratio = measure("map", "wedge", 1000)[0] / dense
    print(f"| 400 by 400 map of the wedge, n = 1000, without fmm2d | seconds | {ratio:.3g} D |")
    return int(any(missed))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure_here(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    else:
        sys.exit(main())
