"""Helpers that several test files share."""

import dataclasses
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "scatterbench"]

# A line for a script whose report is not looked at.
NO_REPORT = "import scatterbench.api; scatterbench.api._write_report = lambda store: None\n"

BORN = """
from dataclasses import dataclass

import scatterbench as sb

@dataclass(frozen=True)
class Born(sb.Solver):
    name = "born"
    reads = ()
    gain: float = 1.0

    def solve(self, scenario, n):
        with open("calls.log", "a") as log:
            log.write(f"{n}\\n")
        return sb.Solution(scenario, [
            -self.gain * scenario.incident.field(a.positions(n)) / scenario.self_coupling(a)
            for a in scenario.arrays
        ])

@sb.hookimpl
def scatterbench_solvers():
    return [Born]
"""


def reference(name):
    table = pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")
    return table.assign(value=table["real"] + 1j * table["imag"])


def misfit(solution, rows):
    pairs = zip(rows["array"], rows["index"], strict=True)
    return np.abs([solution.coefficients[j][m] for j, m in pairs] - rows.value.to_numpy()).max()


def flat(solution):
    return np.concatenate(solution.coefficients)


def distance(first, second):
    return np.abs(flat(first) - flat(second)).max()


def variant(name, arrays=None, self_term="hankel", **incident):
    """A bundled scenario with changes to its wave, and `arrays` applied to every array."""
    scenario = sb.load_scenario(name)
    with quietly():
        return dataclasses.replace(
            scenario,
            arrays=[dataclasses.replace(array, **(arrays or {})) for array in scenario.arrays],
            incident=dataclasses.replace(scenario.incident, **incident),
            self_term=self_term,
        )


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def calls():
    """How often the solver in BORN has run."""
    return len(Path("calls.log").read_text().split()) if Path("calls.log").exists() else 0


def command(*words, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, encoding="utf-8", timeout=240, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def born_that(code):
    """BORN, with a line of code in its `solve`."""
    return BORN.replace("        return sb.Sol", f"        {code}\n        return sb.Sol")


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_honest(solution, truth):
    """No multipole is further from the truth than the estimate, and the truth's own error."""
    ours, theirs = (
        np.concatenate(s.multipoles or [part[:, None] for part in s.coefficients])
        for s in (solution, truth)
    )
    order = max(ours.shape[1], theirs.shape[1]) // 2
    error = np.abs(numerics.with_order(ours, order) - numerics.with_order(theirs, order)).max(1)
    # A method with no estimate is converged to 1e-11 before it is used as the truth.
    doubt = np.concatenate(truth.error_estimate) if truth.error_estimate else 1e-11
    assert (error <= np.concatenate(solution.error_estimate) + doubt).all()


def row_of(material, k, radius=0.25, angle=3 * np.pi / 4, count=None):
    """One array of spacing 1 along the x axis, with real cylinders as its model."""
    array = sb.Array((0, 0), 0, 1, radius, count, material)
    return sb.Scenario([array], sb.PlaneWave(k, angle), model="cylinders")


def infinite(start, spacing, radius, material):
    x, y = start
    return [
        sb.Array((x, y), 0, spacing, radius, None, material),
        sb.Array((x - spacing, y), np.pi, spacing, radius, None, material),
    ]


MATERIALS = ["soft", "hard", sb.Fluid(2.5, 0.6 - 0.02j), sb.Impedance(2 + 1j)]
RODS = sb.Fluid(1, 8.9**-0.5)


def rods(start=(0, 0), direction=0, material=RODS, radius=0.2, spacing=1):
    return sb.Array(start, direction, spacing, radius, None, material)


def moved(scenario, factor=1, shift=0):
    """With every point z at factor z + shift; and the factor that the wave gains."""

    def place(point):
        z = factor * complex(*point) + shift
        return z.real, z.imag

    def copy(array):
        scale, turn = abs(factor), np.angle(factor)
        made = {"layers": [(radius * scale, inner) for radius, inner in array.layers]}
        if array.shape:
            made |= {"shape": array.shape.scaled(scale), "turn": array.turn + turn, "radius": None}
        else:
            made["radius"] = array.radius * scale
        if isinstance(array, sb.Cluster):
            return sb.Cluster(list(map(place, array.centres)), material=array.material, **made)
        along = {"direction": array.direction + turn, "spacing": array.spacing * scale}
        return dataclasses.replace(array, start=place(array.start), **along, **made)

    arrays = list(map(copy, scenario.arrays))
    wave, gain = scenario.incident.moved(factor, shift)
    return dataclasses.replace(scenario, arrays=arrays, incident=wave), gain


def interleaved(array):
    """One array as two of twice the spacing."""
    second = array.row(1).end
    doubled = dataclasses.replace(array, spacing=2 * array.spacing)
    return [doubled, dataclasses.replace(doubled, start=(second.real, second.imag))]


def multipole_errors(solution, truth):
    """The largest error at each cylinder of the first array, given its true multipoles."""
    order = max(solution.multipoles[0].shape[-1], truth.shape[-1]) // 2
    ours, theirs = (numerics.with_order(own, order) for own in (solution.multipoles[0], truth))
    return np.abs(ours - theirs).max(axis=-1)
