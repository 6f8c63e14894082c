"""One solve, with its request and its answer checked."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, SolverError, brief
from ..memory import require_memory
from ..numerics.casts import complex_array, real_array
from ..problem.checks import whole
from ..problem.scenario import Scenario
from ..problem.scenario_file import load_scenario
from .options import anchored
from .plugin_file import file_of, surroundings
from .registry import Registry, SolverLike
from .solution import Solution
from .solver import Solver

DEFAULT_N = 100
# True coefficients are of order 1. Beyond this, errors would overflow where they are stored.
DIVERGED = 1e30
ScenarioLike = Scenario | str | os.PathLike[str]


def solve(
    scenario: ScenarioLike,
    solver: SolverLike | None = None,
    n: int | None = None,
    **options: object,
) -> Solution:
    """Solve in this process. Keywords are solver options.

    `solver` is a name, a spec such as "collocation:order=1", a class or an instance; the default
    is the solver that gives the true answer for any geometry. `n`, the highest index kept, is 100
    by default.
    """
    scenario = as_scenario(scenario)
    registry = Registry(bundled_only=True)
    if solver is not None and not registry.knows(solver):
        registry = Registry().report()
    chosen = registry.create(registry.default_solver() if solver is None else solver, options)
    n = default_n(chosen, scenario) if n is None else checked_n(n)
    return run_solver(chosen, scenario, n)


def run_solver(solver: Solver, scenario: Scenario, n: int) -> Solution:
    solver = anchored(solver, Path.cwd())
    with surroundings(type(solver)):
        check_request(solver, scenario, n)
        solution = checked_solution(solver.solve(scenario, n), scenario, n)
    if file_of(type(solver)) and solution.scattered:
        within = partial(_within_surroundings, type(solver), solution.scattered)
        return dataclasses.replace(solution, scattered=within)
    return solution


def _within_surroundings(solver: type, function: Callable[[Any], Any], argument: object) -> Any:
    with surroundings(solver):
        return function(argument)


def as_scenario(scenario: ScenarioLike) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def checked_n(n: object) -> int:
    return whole("n", n, 0, limits.CYLINDERS)


def fixed_n(solver: Solver, scenario: Scenario) -> int | None:
    solver = anchored(solver, Path.cwd())
    with surroundings(type(solver)):
        return solver.fixed_n(scenario)


def default_n(solver: Solver, scenario: Scenario) -> int:
    fixed = fixed_n(solver, scenario)
    return DEFAULT_N if fixed is None else fixed


def check_request(solver: Solver, scenario: Scenario, n: int) -> None:
    solver.check(scenario, n)
    size = scenario.size(n)
    require_memory(64 * size, f"holding {size:,} coefficients", "use a smaller n")


def checked_solution(solution: object, scenario: Scenario, n: int) -> Solution:
    """The solution with its values as arrays, or a `SolverError` that says what is wrong."""
    if not isinstance(solution, Solution):
        raise SolverError(f"solve returned {brief(solution)}, not a Solution")
    sizes = [array.size(n) for array in scenario.arrays]
    estimate = solution.error_estimate
    if estimate is not None:
        estimate = _vectors("error_estimate", estimate, sizes, float)
        if min(values.min() for values in estimate) < 0:
            raise SolverError("error_estimate has a negative value")
    try:
        diagnostics = {
            str(key): float(real_array(key, value)) for key, value in solution.diagnostics.items()
        }
    except (AttributeError, TypeError, ValueError, InputError):
        raise SolverError("diagnostics must map names to real numbers") from None
    return dataclasses.replace(
        solution,
        coefficients=_vectors("coefficients", solution.coefficients, sizes, complex),
        error_estimate=estimate,
        diagnostics=diagnostics,
        notes=[solution.notes]
        if isinstance(solution.notes, str)
        else list(map(str, solution.notes)),
    )


def _vectors(name: str, given: Any, sizes: Sequence[int], kind: type) -> list[np.ndarray]:
    try:
        convert = real_array if kind is float else complex_array
        vectors: list[np.ndarray] = [convert(name, values) for values in given]
    except InputError as error:
        raise SolverError(str(error)) from None
    except TypeError:
        raise SolverError(f"{name} is {brief(given)}, not a vector for each array") from None
    if len(vectors) != len(sizes):
        raise SolverError(
            f"{name} has the wrong shape: {len(vectors)} entries for {len(sizes)} arrays"
        )
    for index, (values, size) in enumerate(zip(vectors, sizes, strict=True)):
        if values.shape != (size,):
            raise SolverError(f"{name} of array {index} has shape {values.shape}, not ({size},)")
        if not np.isfinite(values).all():
            first = np.isfinite(values).argmin()
            raise SolverError(f"{name} of array {index} is NaN or infinite, first at index {first}")
        if (largest := np.abs(values).max()) > DIVERGED:
            raise SolverError(f"{name} of array {index} reaches {largest:.0e}: it has diverged")
    return vectors
