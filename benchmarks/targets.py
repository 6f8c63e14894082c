"""Measures the speed and memory targets, as ratios to a dense solve timed in the same run.

Each figure comes from a process of its own, after its imports and before any other solve, so
every cache is cold. A machine's speed drifts, so the two sides of a ratio are timed in turn.
"""

import dataclasses
import json
import os
import statistics
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import linalg, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.bench.store.manifest import machine
from scatterbench.bench.workers.peak_memory import PeakMemory
from scatterbench.numerics.sums import radiation
from scatterbench.solving.plugins.registry import Registry

# The work, the scenario and n.
Task = tuple[str, str, int]
DENSE: Task = ("D", "wedge", 1000)


def plain_foldy(scenario: sb.Scenario, n: int) -> None:
    """The yardstick D: j0, y0 and LU, with numpy and scipy alone."""
    points = scenario.positions(n)
    x, y = points.T
    argument = scenario.k * np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
    np.fill_diagonal(argument, scenario.k * scenario.arrays[0].radius)
    matrix = special.j0(argument) + 1j * special.y0(argument)
    linalg.lu_solve(linalg.lu_factor(matrix), -scenario.incident.field(points))


def named(name: str) -> sb.Scenario:
    """A bundled scenario, with any values as in wedge|k=10; or one of two made here."""
    name, *values = name.split("|")
    wave, places = sb.PlaneWave(15, 1), np.random.default_rng(0).permutation(1600)
    centres = 0.1 * np.column_stack(np.divmod(places, 40))
    if name == "singles":
        return sb.Scenario([sb.Array(tuple(c), 0, 0.1, 0.001, 1) for c in centres[:200]], wave)
    if name == "cluster":
        return sb.Scenario([sb.Cluster(centres[:500], 0.001)], wave)
    return sb.load_scenario(name, **dict(value.split("=") for value in values))


def true_answer(scenario: sb.Scenario, n: int, accuracy: float) -> None:
    """A time counts only if the answer is as sharp as the target says."""
    estimate = sb.solve(scenario, "converged", n).error_estimate
    assert estimate is not None and np.concatenate(estimate).max() <= accuracy, scenario.incident


def angle_sweep(scenario: sb.Scenario, n: int) -> None:
    for degrees in range(360):
        lit = dataclasses.replace(scenario, incident=sb.PlaneWave(scenario.k, np.radians(degrees)))
        true_answer(lit, n, 1e-9)


def peer_seconds(order: int, n: int) -> float | None:
    """acoustotreams on the hard wedge, in the environment that the Makefile makes for it."""
    if not (python := Path(os.environ.get("PEER_PYTHON", ""))).is_file():
        return None
    scenario = named("hard-wedge")
    task: dict[str, object] = {"k": scenario.k, "radius": scenario.rows[0].radius, "order": order}
    task |= {"angle": vars(scenario.incident)["angle"], "centres": scenario.positions(n).tolist()}
    script = Path(__file__).with_name("peer.py")
    answer = json.loads(subprocess.check_output([python, script], input=json.dumps(task).encode()))
    ours = np.concatenate(
        sb.solve(scenario, "t-matrix", n, order=order, method="fast").coefficients
    )
    assert np.abs(np.array(answer["monopoles"]) @ [1, 1j] - ours).max() < 1e-9
    return float(answer["seconds"])


def prepare(work: str, scenario: sb.Scenario, n: int) -> Callable[[], object]:
    if work == "sweep":
        return lambda: angle_sweep(scenario, n)
    target, source = (array.row(n) for array in (scenario.rows or named("wedge").rows)[:2])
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
    if work == "converged":
        return lambda: true_answer(scenario, n, 1e-6 if scenario.k == 10 * np.pi else 1e-10)
    return lambda: sb.solve(scenario, work, n)


def measure_here(work: str, name: str, n: int) -> None:
    Registry()
    warnings.simplefilter("ignore", sb.ScatterbenchWarning)
    action = prepare(work, named(name), n)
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


def ratio(work: Task, unit: Task = DENSE, repeat: int = 5) -> float:
    """The median ratio of their times."""
    return statistics.median(measure(*work, 1)[0] / measure(*unit, 1)[0] for _ in range(repeat))


def main() -> int:
    missed = []

    def report(work: str, value: float, target: float, unit: str, at_least: bool = False) -> None:
        met = value >= target if at_least else value <= target
        missed.append(not met)
        bound = f"{'≥' if at_least else '≤'} {target:g}"
        print(
            f"| {work} | {bound}{unit} | {value:.3g}{unit}{'' if met else ', missed'} |", flush=True
        )

    dense = measure(*DENSE)[0]
    print(f"{machine()}\nD = {dense:.3f} s\n\n| Work | Target | Measured |\n|---|---|---|")
    for spec, name, n, target in (
        ("wiener-hopf", "wedge", 1000, 1 / 8),
        ("wiener-hopf", "cage", 1000, 3),
        ("converged", "wedge", 1000, 0.11),
        ("converged", "wedge-high-frequency", 1000, 0.33),
        ("converged", "wedge|angle=5*pi/6+0.001", 1000, 1),
        ("converged", "wedge|k=10*pi", 100, 20),
        ("converged", "cage", 100, 2),
        ("converged", "cage", 1000, 5),
        ("converged", "hard-wedge", 100, 4),
        ("converged", "hard-wedge", 1000, 2),
        ("converged", "cluster", 0, 1),
    ):
        work = f"`{spec}`, {name.replace('|', ', ')}, n = {n}"
        report(work, ratio((spec, name, n)), target, " D")
    for name, k, n, target in (("wedge", "5*pi", 1000, 0.5), ("hard-wedge", "20", 100, 3)):
        lossy = (f"{name}|k={k}*(1+1e-{digits}i)" for digits in range(1, 9))
        slowest = max(ratio(("converged", each, n), repeat=3) for each in lossy)
        work = f"`converged`, {name}, n = {n}, Im k/Re k from 1e-8 to 0.1: the slowest"
        report(work, slowest, target, " D")
    report(
        "`converged`, wedge, 360 angles, n = 100",
        ratio(("sweep", "wedge", 100), repeat=1),
        40,
        " D",
    )
    singles = ratio(("converged", "singles", 0), ("foldy", "singles", 0))
    report("`converged` over `foldy`, 200 arrays of one cylinder", singles, 2, " times")
    for name, n in (("wedge", 10**4), ("hard-wedge", 1000)):
        small, large = (measure("converged", name, size, 1) for size in (n, 10 * n))
        step = f"`converged`, {name}, n from {n:,} to {10 * n:,}"
        report(f"{step}, time", large[0] / small[0], 15, " times")
        report(f"{step}, memory", large[1] / small[1], 11, " times")
    work = "`t-matrix:method=fast`, order 3, hard-wedge, n = 300, speed over acoustotreams"
    if peer := peer_seconds(3, 300):
        ours = measure("t-matrix:method=fast,order=3", "hard-wedge", 300)[0]
        report(work, peer / ours, 100, " times", at_least=True)
    else:
        print(f"| {work} | ≥ 100 times | not measured: PEER_PYTHON is not set |")
    sizes = (10**4, 10**5, 10**6)
    costs = {n: measure("wiener-hopf", "wedge", n, 1 if n == sizes[-1] else 3) for n in sizes}
    report("`wiener-hopf`, wedge, n = 1,000,000", costs[10**6][0] / measure(*DENSE)[0], 40, " D")
    report("the same, peak memory", costs[10**6][1] / 1e9, 2.5, " GB")
    for n in sizes[1:]:
        step = f"n from {n // 10:,} to {n:,}"
        report(f"{step}, time", costs[n][0] / costs[n // 10][0], 15, " times")
        report(f"{step}, memory", costs[n][1] / costs[n // 10][1], 11, " times")
    work = "one coupling product at 10,000 points per array, speed over fmm2d"
    if obstacle := numerics.fmm_obstacle():
        print(f"| {work} | ≥ 300 times | not measured: {obstacle} |")
    else:
        product, planned = (
            ratio(("fmm product", "wedge", 9999), (kind, "wedge", 9999))
            for kind in ("product", "planned product")
        )
        report(work, product, 300, " times", at_least=True)
        print(f"| the same, with the planning included | none | {planned:.3g} times |")
    cost = ratio(("map", "wedge", 1000))
    print(f"| 400 by 400 map of the wedge, n = 1000, without fmm2d | seconds | {cost:.3g} D |")
    return int(any(missed))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure_here(sys.argv[1], sys.argv[2], int(sys.argv[3]))
    else:
        sys.exit(main())
