"""The targets for a researcher's work: guided waves, bands, shapes, sweeps, far fields and pulses.

As in `targets`, each figure comes from a process of its own, and is a ratio to D timed beside it.
A time counts only if the answer is as sharp as the target says.
"""

import importlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import scatterbench as sb
from scatterbench.solving.plugins.registry import Registry

Step = Callable[[], object]


@dataclass(frozen=True)
class Work:
    """The targets are in D: for all its steps together, and for the slowest one."""

    steps: list[Step]
    total: float
    each: float | None = None
    repeat: int = 3


def solve(scenario: sb.Scenario, tol: float = 1e-10, n: int = 30) -> None:
    estimate = sb.solve(scenario, n=n, tol=tol).error_estimate
    assert estimate and np.concatenate(estimate).max() <= tol, scenario.incident


def row(material: object, start: complex = 0j, direction: float = 0.0) -> sb.Array:
    return sb.Array((start.real, start.imag), direction, 1, 0.2, None, material)  # type: ignore[arg-type]


def shaped(shape: sb.Ellipse | sb.SplitRing, turn: float, tol: float) -> list[Step]:
    array = sb.Array((0, 0), 0, 1, shape=shape, turn=turn, material="hard")
    return [partial(solve, sb.Scenario([array], sb.PlaneWave(2, 2.2)), tol, 100)]


def swept(name: str, wavenumbers: Iterable[float], tol: float) -> list[Step]:
    return [partial(solve, sb.load_scenario(name, k=k), tol) for k in wavenumbers]


def barrier(frequency: float) -> None:
    rows = [sb.Array((0, 0.11 * j), 0, 0.11, 0.04, None, "hard") for j in range(4)]
    solve(sb.Scenario(rows, sb.LineSource(2 * np.pi * frequency / 343, (1, -1.5))), 1e-4)


def source_by(name: str, k: float, place: tuple[float, float]) -> list[Step]:
    return [partial(solve, sb.Scenario(sb.load_scenario(name).arrays, sb.LineSource(k, place)))]


def bend() -> None:
    rods = sb.Fluid(1, 8.9**-0.5)
    scenario = sb.Scenario([row(rods), row(rods, np.exp(2.4j), 2.4)], sb.GuidedWave(1.5))
    assert sb.scattering_matrix(scenario, tol=1e-9).attrs["error"] <= 1e-8


def far_field(scenario: sb.Scenario) -> None:
    """A shadow boundary is a pole, so the error there is relative."""
    angles = np.radians(np.arange(0.25, 360, 0.5))
    values, errors = sb.solve(scenario, n=30).far_field(angles, with_error=True)
    clear = np.all([np.cos(angles - a.direction) < np.cos(np.radians(1)) for a in scenario.rows], 0)
    assert (errors / np.maximum(np.abs(values), 1))[clear].max() <= 1e-6


def pulse() -> None:
    wedge = sb.load_scenario("wedge")
    scenario = sb.Scenario(wedge.arrays, sb.LineSource(wedge.k, (0.3, 0.4)))
    signal, error = sb.pulse(scenario, (0.53, 0.27), np.linspace(0, 6, 601), with_error=True)
    assert error.max() <= 1e-6 * np.abs(signal).max()


def movie() -> None:
    """The whole command, on every core. By this time the pulse has left the map."""
    words = ["pulse", "hard-wedge", "--until", "3", "--movie", "movie.gif"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "scatterbench", *words]
        done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    assert "warning" not in done.stderr


def works() -> dict[str, Work]:
    rods, grid = sb.Fluid(1, 12**-0.5), np.linspace(2, 100, 50)
    crystal = sb.Scenario([row(rods), row(rods, 1j)], sb.PlaneWave(1, 1))
    cluster = sb.Cluster(np.mgrid[:20, :20].reshape(2, -1).T, 0.3, "hard")
    random = np.random.default_rng(0)
    frequencies = [*random.uniform(200, 3000, 300), *np.linspace(1930, 1945, 20)]
    return {
        **{
            f"`hard-row` at k = {k}, to 1e-9": Work(swept("hard-row", [k], 1e-9), 2)
            for k in (2.78, 2.7826, 2.78265)
        },
        "a bend's scattering matrix, to 1e-8": Work([bend], 1),
        "six bands of a lattice of rods, at 60 points": Work([partial(sb.bands, crystal)], 10),
        "a row of hard ellipses, n = 100, to 1e-9": Work(
            shaped(sb.Ellipse(0.3, 0.15), 0.5, 1e-9), 2
        ),
        "a row of hard split rings, n = 100, to 1e-7": Work(
            shaped(sb.SplitRing(0.35, 0.28, 0.6), 0, 1e-7), 6
        ),
        "`wedge`, 50 values of ks from 0.2 to 10, to 1e-6": Work(
            swept("wedge", grid, 1e-6), 25, 3, 1
        ),
        "the same, each ks lower by 0.07": Work(swept("wedge", grid - 0.7, 1e-6), 25, 3, 1),
        "`hard-wedge`, those 50 values, to 1e-6": Work(swept("hard-wedge", grid, 1e-6), 60, 5, 1),
        **{
            f"`wedge` at ks = {ks}": Work(swept("wedge", [10 * ks], 1e-10), 12, None, 1)
            for ks in (7, 8.2)
        },
        "`wedge`, 30 random ks from 7 to 10": Work(
            swept("wedge", random.uniform(70, 100, 30), 1e-10), 360, 12, 1
        ),
        "`hard-row` at ks = π, line source": Work(source_by("hard-row", np.pi, (1, -2)), 1),
        "`hard-row` at ks = 2π, line source": Work(source_by("hard-row", 2 * np.pi, (1, -2)), 1),
        "`hard-wedge` at k = 27.8, line source": Work(
            source_by("hard-wedge", 27.8, (0.15, 0.07)), 1.5
        ),
        "four hard rows, 200 to 3000 Hz, to 1e-4": Work(
            [partial(barrier, f) for f in range(200, 3001, 50)], 20, 1, 1
        ),
        "four hard rows, 300 random frequencies and 20 from 1930 to 1945 Hz": Work(
            [partial(barrier, f) for f in frequencies], 320, 1, 1
        ),
        "`hard-wedge`, far field at 720 angles": Work(
            [partial(far_field, sb.load_scenario("hard-wedge"))], 2
        ),
        "rods at k = π/2, the same": Work(
            [partial(far_field, sb.Scenario([row(rods)], sb.PlaneWave(np.pi / 2, np.pi)))], 4
        ),
        "a cluster of 20 by 20 hard cylinders, to 1e-6": Work(
            [partial(solve, sb.Scenario([cluster], sb.PlaneWave(2, 1)), 1e-6)], 8
        ),
        "a pulse on `wedge` up to t = 6, to 1e-6": Work([pulse], 3, None, 5),
        "a pulse's movie of `hard-wedge`, 200 by 200 with 100 frames": Work([movie], 60, None, 1),
        "`wiener-hopf:order=6`, `hard-wedge`, n = 1000": Work(
            [partial(sb.solve, "hard-wedge", "wiener-hopf:order=6", 1000)], 1
        ),
        "`collocation:method=fast`, `wedge`, n = 1000": Work(
            [partial(sb.solve, "wedge", "collocation:method=fast", 1000)], 2
        ),
    }


def measure_here(name: str) -> None:
    """Prints the seconds of each step, and how many fell short of their accuracy."""
    # Libraries are imported before the clock starts, and a scattering matrix is a table.
    importlib.import_module("pandas")
    Registry()
    warnings.simplefilter("ignore", sb.ScatterbenchWarning)
    seconds, short = [], 0
    for step in works()[name].steps:
        start = time.perf_counter()
        try:
            step()
        except AssertionError:
            short += 1
        seconds.append(time.perf_counter() - start)
    print(json.dumps([seconds, short]))


def dense_seconds() -> float:
    command = [sys.executable, str(Path(__file__).with_name("targets.py")), "D", "wedge", "1000"]
    return float(json.loads(subprocess.check_output(command))[0])


def main(chosen: str = "") -> int:
    """Only the work whose name holds `chosen`."""
    print("| Work | Target | Measured |\n|---|---|---|")
    any_missed, unit = False, dense_seconds()
    for name, work in works().items():
        if chosen not in name:
            continue
        totals, slowest, short = [], [], 0
        for _ in range(work.repeat):
            output = subprocess.check_output([sys.executable, __file__, "--here", name])
            before, unit = unit, dense_seconds()
            seconds, short = json.loads(output)
            totals.append(2 * sum(seconds) / (before + unit))
            slowest.append(2 * max(seconds) / (before + unit))
        total, each = statistics.median(totals), statistics.median(slowest)
        is_missed = total > work.total or each > (work.each or work.total) or bool(short)
        target = f"≤ {work.total:g} D" + (f", none over {work.each:g} D" if work.each else "")
        measured = f"{total:.3g} D" + (f", the slowest {each:.3g} D" if work.each else "")
        measured += f", {short} short of that accuracy" * bool(short) + ", missed" * is_missed
        print(f"| {name} | {target} | {measured} |", flush=True)
        any_missed |= is_missed
    return int(any_missed)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        measure_here(sys.argv[2])
    else:
        sys.exit(main(*sys.argv[1:2]))
