"""One solve, with its request and its answer checked."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..analysis.scattered import CALLBACKS
from ..checks import whole
from ..errors import InputError, SolverError, Unsupported, brief, warn
from ..files.scenario.loading import ScenarioLike, as_scenario
from ..memory import require_memory
from ..numerics.casts import complex_array, real_array
from ..numerics.types import Real
from ..numerics.waves.hankel import as_complex
from ..problem.array import Array
from ..problem.geometry import group_name
from ..problem.scenario import MODELS, Scenario
from ..problem.waves.plane_wave import PlaneWave
from .plugins.options import anchored, label
from .plugins.plugin_file import file_of, surroundings
from .plugins.registry import Registry, SolverLike, is_bundled
from .solution import Solution
from .solver import KINDS, Solver, kinds_in

DEFAULT_N = 100
# True coefficients are of order 1. Beyond this, errors would overflow where they are stored.
DIVERGED = 1e30
# An incident wave that is stronger than this leaves too little room below that.
STRONGEST_WAVE = 1e27
# Fast methods leave 1e-12 of the largest coefficient in all, and Wiener-Hopf sums go twice as far
# out as n. So this much growth may leave only four digits at the tip.
NOTABLE_GROWTH = 1e4


def solve(
    scenario: ScenarioLike,
    solver: SolverLike | None = None,
    n: int | None = None,
    **options: object,
) -> Solution:
    """Solve one scenario with one solver, in this process.

    Args:
        scenario: A `Scenario`, a bundled name or a path.
        solver: A name, perhaps with options as in "collocation:order=1"; or a `Solver` class or
            instance. The default is "converged", which gives the true answer for any geometry.
        n: The last index kept on each semi-infinite array; 100 by default.
        **options: Options of the solver, such as `tol`, the error that "converged" aims for.

    Returns:
        The `Solution`.

    Raises:
        InputError: If an argument cannot be used.
        Unsupported: If the solver does not apply to this scenario.
        SolverError: If it applied, but gave no result.

    Example:
        >>> truth = sb.solve("wedge", n=10)
        >>> print(truth.coefficients[0][0].round(6))
        (-0.190456-0.39129j)
        >>> rough = sb.solve("wedge", "foldy", n=10)
        >>> print(f"{abs(rough.coefficients[0] - truth.coefficients[0]).max():.2f}")
        0.07
    """
    scenario = as_scenario(scenario)
    registry = Registry(bundled_only=True)
    if solver is not None and not registry.knows(solver):
        registry = Registry().report()
    chosen = registry.create(registry.default_solver() if solver is None else solver, options)
    n = default_n(chosen, scenario) if n is None else checked_n(n)
    return run_solver(chosen, scenario, n)


def run_solver(solver: Solver, scenario: Scenario, n: int) -> Solution:
    model = scenario.model if solver.model == "scenario" else solver.model
    # The true answer is the same at any n, and its options only set its accuracy.
    origin = [solver.name] if solver.reference_rank else [label(solver), f"n = {n}"]
    origin.append(MODELS.get(model, ""))
    solver = anchored(solver, Path.cwd())
    with surroundings(type(solver)):
        check_request(solver, scenario, n)
        solution = checked_solution(solver.solve(scenario, n), scenario, n)
    if solution.error_estimate is None:
        _warn_of_growth(scenario, n)
    deferred: dict[str, Any] = {
        key: partial(_within_surroundings, type(solver), function)
        for key in CALLBACKS
        if file_of(type(solver)) and (function := getattr(solution, key))
    }
    return dataclasses.replace(solution, origin=", ".join(filter(None, origin)), **deferred)


def _within_surroundings(solver: type, function: Callable[..., Any], *arguments: object) -> Any:
    with surroundings(solver):
        return function(*arguments)


def checked_n(n: object) -> int:
    return whole("n", n, 0, limits.CYLINDERS)


def fixed_n(solver: Solver, scenario: Scenario) -> int | None:
    check_kinds(solver, scenario)
    solver = anchored(solver, Path.cwd())
    with surroundings(type(solver)):
        return solver.fixed_n(scenario)


def default_n(solver: Solver, scenario: Scenario) -> int:
    fixed = fixed_n(solver, scenario)
    return DEFAULT_N if fixed is None else fixed


def check_kinds(solver: Solver, scenario: Scenario) -> None:
    if missing := [kind for kind in kinds_in(scenario) if kind not in solver.treats]:
        kinds, names = " or ".join(map(KINDS.__getitem__, missing)), ", ".join(map(repr, missing))
        hint = "" if is_bundled(type(solver)) else f"; if it does, add {names} to its `treats`"
        raise Unsupported(f"{solver.name} does not declare that it treats {kinds}{hint}")


def check_request(solver: Solver, scenario: Scenario, n: int) -> None:
    check_kinds(solver, scenario)
    _refuse_overflow(scenario, n)
    solver.check(scenario, n)
    size = scenario.size(n)
    require_memory(64 * size, f"holding {size:,} coefficients", "use a smaller n")


def _growth(scenario: Scenario, n: int) -> Real:
    """The logarithm of the incident wave's envelope at the first and last cylinder of each array;
    shape (arrays, 2). For a cluster those are the least and the most."""
    ends = []
    for array in scenario.arrays:
        if isinstance(array, Array):
            row = array.row(n)
            ends.append(scenario.incident.log_envelope(np.array([row.start, row.end])))
        else:
            own = scenario.incident.log_envelope(as_complex(array.centres))
            ends.append(np.array([own.min(), own.max()]))
    return np.array(ends)


def _refuse_overflow(scenario: Scenario, n: int) -> None:
    ends = _growth(scenario, n)
    if ends.max() > math.log(STRONGEST_WAVE):
        j = int(ends.max(axis=1).argmax())
        is_endless = j in scenario.semi_infinite and ends[j, 0] < math.log(STRONGEST_WAVE)
        raise Unsupported(
            f"in this absorbing host the plane wave is 1 at the origin, and passes "
            f"{STRONGEST_WAVE:.0e} on {group_name(scenario.arrays, j)}, which lies towards where "
            f"it comes from; {'use a smaller n' if is_endless else 'move the origin'}"
        )


def _warn_of_growth(scenario: Scenario, n: int) -> None:
    """A solver that estimates its own error is left to allow for this."""
    ends = _growth(scenario, n)
    # Where the wave is weaker than at the origin, the errors are small too.
    rise = max(np.diff(ends).max(), ends.max() - max(ends.min(), 0))
    if isinstance(scenario.incident, PlaneWave) and rise > math.log(NOTABLE_GROWTH):
        warn(
            f"the plane wave is {math.exp(min(rise, limits.GROWTH)):.0e} times as strong on some "
            "cylinders as on others, so rounding where it is strong may swamp the coefficients "
            "where it is weak; the solver converged allows for that"
        )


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
    coefficients: Any = solution.coefficients
    if coefficients is not None or not solution.scattered:
        coefficients = _vectors("coefficients", coefficients, sizes, complex)
    return dataclasses.replace(
        solution,
        coefficients=coefficients,
        multipoles=_multipoles(solution.multipoles, coefficients),
        error_estimate=estimate,
        diagnostics=diagnostics,
        notes=[solution.notes]
        if isinstance(solution.notes, str)
        else list(map(str, solution.notes)),
    )


def _multipoles(given: Any, monopoles: Sequence[np.ndarray] | None) -> list[np.ndarray] | None:
    if given is None:
        return None
    try:
        matrices = [complex_array("multipoles", part) for part in given]
    except (TypeError, InputError):
        raise SolverError(f"multipoles is {brief(given)}, not a matrix for each array") from None
    shapes = [part.shape for part in matrices]
    width = shapes[0][-1] if shapes and shapes[0] else 0
    if shapes != [(len(part), width) for part in monopoles or ()] or not width % 2:
        raise SolverError(f"multipoles has the shapes {shapes}; each must be (size, 2M + 1)")
    for index, (part, middle) in enumerate(zip(matrices, monopoles or (), strict=True)):
        if not (np.abs(part) < DIVERGED).all():
            raise SolverError(f"multipoles of array {index} is NaN, or has diverged")
        if not np.allclose(part[:, width // 2], middle, rtol=1e-12, atol=1e-300):
            raise SolverError(f"the middle column of multipoles[{index}] is not its coefficients")
    return matrices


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
