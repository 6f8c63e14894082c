"""The checks that every solver should pass."""

import cmath
import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...errors import SolverError, Unsupported, describe
from ...files.scenario.loading import load_scenario
from ...numerics.types import Complex
from ...numerics.waves.hankel import hankel_matrix
from ...problem.array import Array
from ...problem.cluster import Cluster
from ...problem.scenario import Scenario
from ...problem.waves.beam import Beam
from ...problem.waves.guided_wave import GuidedWave
from ...problem.waves.incident import moved_point
from ...problem.waves.line_source import LineSource
from ...problem.waves.plane_wave import PlaneWave
from ...scatterers.material import Fluid, Impedance, Material
from ...scatterers.shape import Ellipse, SplitRing
from ..api import run_solver
from ..solver import Solver
from .conventions import find_convention, fits_far_better, misfit
from .registry import Registry, SolverLike

# Truncation error falls as n^(-1/2), so by 4 between these; half of that is demanded.
SMALL_N, LARGE_N = 25, 400
# Convergence is judged on this many coefficients from each tip.
TIP = 10
# Real cylinders differ from point scatterers by less than this in the cases used.
MODEL_ERROR = 5e-4
INVARIANCE = 1e-7


@dataclass(frozen=True)
class Finding:
    case: str
    check: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""


def check_solver(solver: SolverLike, plugins: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Run the conformance checks on a solver, as `scatterbench plugin check` does.

    Args:
        solver: A name, perhaps with options; or a `Solver` class or instance.
        plugins: The paths of any plugin files to load.

    Raises:
        SolverError: If a check fails. The message lists every failure.
    """
    registry = Registry(plugins).report()
    failures = [f for f in findings(registry.create(solver), registry) if f.status == "failed"]
    if failures:
        raise SolverError("\n".join(f"{f.case}, {f.check}: {f.message}" for f in failures))


def findings(solver: Solver, registry: Registry) -> Iterator[Finding]:
    checked = False
    for scenario in [*_cases(), *_declared_cases(solver)]:
        for name, check in _CHECKS.items():
            finding = Finding(scenario.name, name, "passed")
            try:
                message = check(solver, scenario, registry)
                finding = dataclasses.replace(finding, message=message)
                checked |= name == "convergence"
            except Unsupported as error:
                finding = dataclasses.replace(finding, status="skipped", message=str(error))
            except (Exception, SystemExit) as error:
                finding = dataclasses.replace(finding, status="failed", message=describe(error))
                checked = True
            yield finding
            if name == "shapes" and finding.status != "passed":
                break
    if not checked:
        yield Finding("all", "coverage", "failed", "every case was skipped, so nothing is known")


def _cases() -> list[Scenario]:
    finite = [Array((0, 0), 0.4, 0.1, 0.001, 7), Array((0.2, -0.3), -2.0, 0.13, 0.0005, 4)]
    return [
        load_scenario("line"),
        load_scenario("wedge"),
        Scenario([Array((0.3, 0.1), 2.0, 0.1, 0.001)], PlaneWave(14, 0.3), name="one array"),
        Scenario(finite, PlaneWave(14, 1.0), name="finite arrays"),
        Scenario(finite, LineSource(14, (0.1, 0.3)), name="line source"),
    ]


def _declared_cases(solver: Solver) -> list[Scenario]:
    """Thin cylinders of each kind that it treats, so that a method for points can pass too."""
    cases, wave, model = [], PlaneWave(14, 1.0), "points"
    if "cylinders" in solver.treats:
        model, wedge = "cylinders", load_scenario("wedge")
        cases.append(dataclasses.replace(wedge, model=model, name="cylinders"))
    if "materials" in solver.treats:
        materials: list[Material] = [
            "soft",
            "hard",
            Fluid(1.2, 0.1 - 0.005j),
            Impedance(0.05 + 0.02j),
        ]
        arrays = [Array((0, 0.4 * j), 0.2 * j, 0.3, 0.001, 3, m) for j, m in enumerate(materials)]
        cases.append(Scenario(arrays, wave, name="materials", model=model))
    if "clusters" in solver.treats:
        cluster = Cluster([(0.3, 0.2), (-0.2, 0.45), (0.1, 0.7)], [1e-3, 5e-4, 8e-4])
        cases.append(Scenario([Array((0, 0), 0.1, 0.1, 0.001, 4), cluster], wave, name="cluster"))
    if "beams" in solver.treats:
        row = Array((0, 0), 0.4, 0.1, 0.001, 7)
        cases.append(Scenario([row], Beam(14, 1.0, 0.3, (0.2, 0.1)), name="beam"))
    if "guided" in solver.treats:
        rods = Array((0, 0), 0.4, 1, 0.05, None, Fluid(1, 1 / 12))
        cases.append(Scenario([rods], GuidedWave(1.5), name="guided wave", model="points"))
    if "shapes" in solver.treats:
        # Soft, so that the monopoles are large; and thin enough for points to pass.
        arrays = [
            Array((0, 0), 0.2, 0.3, count=2, shape=Ellipse(0.002, 0.001), turn=0.4),
            Array((0, 0.4), 0.5, 0.3, count=1, shape=SplitRing(0.002, 0.001, 1.5), turn=2),
        ]
        cases.append(Scenario(arrays, wave, name="shapes", model=model))
    if "lossy" in solver.treats:
        row = Array((0.3, 0.1), 3.0, 0.1, 0.001)
        cases.append(Scenario([row], PlaneWave(14 + 0.2j, 1.0), name="absorbing host"))
    return cases


def _values(
    solver: Solver, scenario: Scenario, n: int = SMALL_N, keep: int | None = None
) -> Complex:
    return np.concatenate([part[:keep] for part in run_solver(solver, scenario, n).coefficients])


def _agree(first: Complex, second: Complex, tolerance: float) -> str:
    change = np.abs(first - second).max()
    if change > tolerance:
        raise SolverError(f"the coefficients change by {change:.1e}; {tolerance:.0e} is allowed")
    return f"change {change:.0e}"


def _shapes(solver: Solver, scenario: Scenario, _registry: Registry) -> str:
    for n in (SMALL_N, 0):
        run_solver(solver, scenario, n)
    return ""


def _determinism(solver: Solver, scenario: Scenario, _registry: Registry) -> str:
    return _agree(_values(solver, scenario), _values(solver, scenario), 1e-12)


def _invariance(
    factor: complex = 1, shift: complex = 0
) -> Callable[[Solver, Scenario, Registry], str]:
    """The check that moving every point z to factor z + shift changes nothing but a phase."""
    scale, turn = cmath.polar(factor)

    def move(point: tuple[float, float]) -> tuple[float, float]:
        return moved_point(point, factor, shift)

    def check(solver: Solver, scenario: Scenario, _registry: Registry) -> str:
        wave, phase = scenario.incident.moved(factor, shift)
        arrays = [
            dataclasses.replace(
                a,
                start=move(a.start),
                direction=a.direction + turn,
                spacing=a.spacing * scale,
                radius=None if a.shape else a.radius * scale,
                shape=a.shape and a.shape.scaled(scale),
                turn=a.turn + turn if a.shape else 0,
            )
            if isinstance(a, Array)
            else Cluster(list(map(move, a.centres)), a.radius * scale, a.material)
            for a in scenario.arrays
        ]
        moved = dataclasses.replace(scenario, arrays=arrays, incident=wave)
        return _agree(phase * _values(solver, scenario), _values(solver, moved), INVARIANCE)

    return check


def _truth(scenario: Scenario, registry: Registry) -> Complex:
    for reference in registry.references():
        try:
            return _values(reference, scenario, keep=TIP)
        except Unsupported:
            continue
    raise Unsupported("no installed solver gives the true answer")


def _convergence(solver: Solver, scenario: Scenario, registry: Registry) -> str:
    truth = _truth(scenario, registry)
    coarse, fine = (_values(solver, scenario, n, TIP) for n in (SMALL_N, LARGE_N))
    before, after = (np.abs(values - truth).max() for values in (coarse, fine))
    summary = f"error {before:.1e} at n = {SMALL_N} and {after:.1e} at n = {LARGE_N}"
    if after <= MODEL_ERROR:
        return summary
    # Values that have stopped changing while they are still wrong tend to something else.
    change = np.abs(fine - _values(solver, scenario, LARGE_N // 2, TIP)).max()
    if after <= min(before / 2, 4 * change, 0.05):
        return summary
    cause = (
        _diagnose(coarse, fine, truth, scenario, registry) or "it does not approach the reference"
    )
    raise SolverError(f"{summary}: {cause}")


def _diagnose(
    coarse: Complex, fine: Complex, truth: Complex, scenario: Scenario, registry: Registry
) -> str:
    if convention := find_convention(fine, truth):
        return f"the values fit when {convention}"
    incoming = "wrong time convention: it uses H0 of the second kind, and ours is the first"
    if isinstance(wave := scenario.incident, PlaneWave):
        reverse = dataclasses.replace(scenario, incident=PlaneWave(wave.k, wave.angle + np.pi))
        reversed_truth = _truth(reverse, registry)
        if fits_far_better(misfit(fine, reversed_truth), fine, truth):
            return "wrong sign in the incident wave's exponent: angle is where the wave comes from"
        if fits_far_better(misfit(fine, reversed_truth.conj()), fine, truth):
            return incoming
    # Slips in the coupling alone, tried on the truncated system.
    centres = scenario.positions(SMALL_N)
    coupling = hankel_matrix(scenario.k, centres, centres)
    diagonal = np.concatenate(
        [np.full(a.size(SMALL_N), scenario.self_coupling(a)) for a in scenario.arrays]
    )
    for matrix, cause in (
        (coupling.conj(), incoming),
        (-coupling, "wrong sign of the coupling between cylinders"),
    ):
        slipped = np.linalg.solve(matrix + np.diag(diagonal), -scenario.incident.field(centres))
        tips = np.concatenate([part[:TIP] for part in scenario.split(slipped, SMALL_N)])
        if fits_far_better(misfit(coarse, tips), coarse, truth):
            return cause
    return ""


_CHECKS = {
    "shapes": _shapes,
    "determinism": _determinism,
    "rotation": _invariance(factor=cmath.exp(0.7j)),
    "translation": _invariance(shift=0.37 - 1.21j),
    "scaling": _invariance(factor=3.7),
    "convergence": _convergence,
}
