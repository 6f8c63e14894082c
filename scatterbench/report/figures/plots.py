"""The public plot functions."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...bench.dispersion import dispersion
from ...bench.measurements.field_map import FieldMap
from ...bench.store.results import Results
from ...errors import InputError, brief, quietly, unknown_name
from ...files.scenario.loading import ScenarioLike, as_scenario
from ...files.scenario.terms import wave_text
from ...numerics.casts import real_array
from ...problem.scenario import MODELS
from ...solving.solution import Solution
from ..groups import Group, check_solvers, groups, whole_study
from . import by_index, curves, sweeps
from .bands import bands_figure
from .canvas import Target
from .dispersion import stored_dispersion_figure, swept_dispersion_figure
from .far_field import far_field_figure, pattern_figure, trusted
from .gallery import described, map_figures, sweep_figures
from .maps import field_figure, geometry_figure
from .measured import measured_figure

Solvers = Iterable[str] | str | None


def _first(
    results: Results,
    scenario: str | None,
    n: int | None,
    solvers: Solvers,
    what: str,
    draw: Callable[[Group], Figure | None],
) -> Figure:
    if not isinstance(results, Results):
        raise InputError(
            f"{brief(results)} is not the Results of compare, run_suite or load_results"
        )
    solvers = solvers if solvers is None or isinstance(solvers, str) else list(solvers)
    check_solvers(results, solvers)
    if scenario is not None and scenario not in set(results.runs.scenario):
        raise unknown_name("scenario", str(scenario), set(results.runs.scenario))
    for group in groups(results):
        chosen = group.only(solvers, n)
        if scenario in (None, group.name) and len(chosen.ok) and (figure := draw(chosen)):
            return figure
    raise InputError(f"these results hold no {what} for that scenario, n and solvers")


def _with_many_n(x: str, ax: Any) -> Callable[[Group], Figure | None]:
    return lambda group: curves.against(group, x, Target(ax)) if group.ok.n.nunique() > 1 else None


def _members(group: Group) -> list[Group]:
    return [other for other in groups(group.results) if other.study == group.study]


def plot_errors(
    results: Results,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
) -> Figure:
    """Plot each solver's error against the index along the arrays.

    With two arrays the index is signed: index m of array 1 is drawn at -m - 1.

    Args:
        results: The `Results` of a comparison.
        scenario: The name of the scenario to draw. By default it is the first that has such a
            figure.
        n: The truncation to draw. By default each solver is drawn at its largest.
        ax: The matplotlib axes to draw on, or a list with one for each panel. By default a new
            pyplot figure is made.
        solvers: The names of the solvers to draw; all by default.

    Returns:
        The matplotlib `Figure`.

    Example:
        >>> results = sb.compare("line", ["wiener-hopf", "collocation"], n=30)
        >>> sb.plot_errors(results).savefig("errors.pdf")
    """
    return _first(
        results,
        scenario,
        n,
        solvers,
        "errors or differences",
        lambda group: by_index.error_figure(group, Target(ax)),
    )


def plot_convergence(
    results: Results,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
) -> Figure:
    """Plot each solver's error against n, with its fitted slope.

    The largest error and the error at the tips each have a panel, if `ax` has room for both.

    Args:
        results: The `Results` of a comparison at several n.
        n: The largest n to draw.
        scenario, ax, solvers: As for `plot_errors`.

    Returns:
        The matplotlib `Figure`.
    """
    return _first(
        _up_to(results, n), scenario, None, solvers, "errors at several n", _with_many_n("n", ax)
    )


def plot_work(
    results: Results,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
) -> Figure:
    """Plot each solver's error against its time in seconds, with a point for each n.

    Args:
        results, n: As for `plot_convergence`.
        scenario, ax, solvers: As for `plot_errors`.

    Returns:
        The matplotlib `Figure`.
    """
    return _first(
        _up_to(results, n),
        scenario,
        None,
        solvers,
        "timed errors at several n",
        _with_many_n("seconds", ax),
    )


def _up_to(results: Results, n: int | None) -> Results:
    return results if n is None else replace(results, runs=results.runs[results.runs.n <= n])


def plot_sweep(
    results: Results | pd.DataFrame,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
    **plot: Any,
) -> Figure:
    """Plot quantities against a swept value.

    Args:
        results: The table that `sweep` gives; or `Results`, for which the figure is the study's own
            first plot, or else its errors against what it swept.
        scenario, n, ax, solvers: As for `plot_errors`.
        **plot: The keys of a suite's `plot`, such as `x`, `y`, `across` and `log`, which describe
            another plot of the `Results`.

    Returns:
        The matplotlib `Figure`.
    """
    if isinstance(results, pd.DataFrame):
        if plot:
            raise InputError(f"the table of a sweep is drawn as it is, with no {', '.join(plot)}")
        return measured_figure(results, Target(ax))

    def draw(group: Group) -> Figure | None:
        keys = next(iter(group.settings["plot"]), None)
        if plot:
            keys = described(**{"x": next(iter(group.swept), "n"), "y": "max_error"} | plot)
        if keys is None:
            return next(
                filter(None, (figure for *_, figure in sweep_figures(group, Target(ax)))), None
            )
        chosen = group if scenario else whole_study(_members(group)).only(solvers, n)
        return sweeps.custom(chosen, keys, Target(ax))

    return _first(results, scenario, n, solvers, "sweep", draw)


def plot_coefficients(
    results: Results | Solution,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
) -> Figure:
    """Plot the modulus of the monopole coefficients against the index along the arrays.

    Args:
        results: `Results`, or one `Solution`.
        scenario, n, ax, solvers: As for `plot_errors`.

    Returns:
        The matplotlib `Figure`.
    """
    if isinstance(results, Solution):
        return by_index.solution_figure(results, Target(ax))
    return _first(
        results,
        scenario,
        n,
        solvers,
        "coefficients",
        lambda group: by_index.coefficient_figure(group, Target(ax)),
    )


def plot_geometry(
    results: Results | Solution | ScenarioLike,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
) -> Figure:
    """Draw the scatterers near the tips, with the arrays' numbers and the incident wave.

    Args:
        results: `Results`, a `Solution`, or a scenario as `solve` takes it.
        scenario, n, ax, solvers: As for `plot_errors`.

    Returns:
        The matplotlib `Figure`.
    """
    if isinstance(results, Results):
        return _first(
            results,
            scenario,
            n,
            solvers,
            "scenario",
            lambda group: geometry_figure(group.scenario(), Target(ax), group.title),
        )
    problem = results.scenario if isinstance(results, Solution) else as_scenario(results)
    return geometry_figure(problem, Target(ax), problem.title or problem.name)


def plot_field(
    results: Results | Solution,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
    **field: Any,
) -> Figure:
    """Draw a map of the field, with the scatterers on it.

    Args:
        results: A `Solution`; or the `Results` of a study that stored a map.
        scenario, n, ax, solvers: As for `plot_errors`.
        **field: For a solution, the choices of the command `field`. They are `extent` as [x0, x1,
            y0, y1], `resolution` in points along the longer side, `quantity` ("real", "modulus" or
            "db"), `part` ("total", "scattered" or "relative"), and the `limits` of the colour
            scale.

    Returns:
        The matplotlib `Figure`.

    Example:
        >>> solution = sb.solve("wedge", tol=1e-4)
        >>> sb.plot_field(solution, extent=[-1, 1, -1, 1], resolution=60).savefig("field.png")
    """
    if isinstance(results, Solution):
        spec = FieldMap.read(field)
        return field_figure(
            results.scenario, spec, spec.shown(spec.evaluate(results)), results.origin, Target(ax)
        )
    if field:
        raise InputError(
            f"a stored map is as it was measured; to set {', '.join(field)}, plot a Solution"
        )

    def draw(group: Group) -> Figure | None:
        return (
            next(map_figures(group, whole_study(_members(group)), Target(ax)), None)
            if group.settings["field"]
            else None
        )

    return _first(results, scenario, n, solvers, "field map", draw)


def plot_far_field(
    results: Results | Solution,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
    angles: ArrayLike | None = None,
) -> Figure:
    """Plot the modulus of the far field in dB: in polar form, unless `ax` is a plain axes.

    Args:
        results: A `Solution`; or the `Results` of a study that measured the far field.
        scenario, n, ax, solvers: As for `plot_errors`.
        angles: For a solution, the angles in radians; by default 720 round the circle.

    Returns:
        The matplotlib `Figure`.
    """
    if not isinstance(results, Solution):
        return _first(
            results,
            scenario,
            n,
            solvers,
            "far field",
            lambda group: far_field_figure(group, Target(ax)),
        )
    at = round_the_circle(720) if angles is None else real_array("angles", angles).ravel()
    with quietly():  # What cannot be trusted is left out of the figure.
        return solution_pattern(results, at, *results.far_field(at, with_error=True), Target(ax))


def round_the_circle(count: int) -> np.ndarray:
    """Angles half a step off the round numbers, at which poles and arrays tend to lie."""
    return (np.arange(count) + 0.5) * math.tau / count


def solution_pattern(
    solution: Solution, angles: np.ndarray, values: np.ndarray, errors: np.ndarray, target: Target
) -> Figure:
    problem = solution.scenario
    origin = solution.origin or MODELS[problem.model]
    title = f"{problem.title or problem.name}, {wave_text(problem)} ({origin})"
    return pattern_figure(problem, [("", angles, trusted(values, errors), {})], title, target)


def plot_dispersion(
    results: Results | ScenarioLike | pd.DataFrame,
    scenario: str | None = None,
    n: int | None = None,
    *,
    ax: Any = None,
    solvers: Solvers = None,
    decay: float | None = None,
    sweep: Mapping[str, Sequence[Any] | Mapping[str, Any]] | None = None,
) -> Figure:
    """Plot guided modes or a lattice's bands.

    Args:
        results: A scenario as `solve` takes it, whose modes are drawn against `sweep`; the table
            that `bands` gives; or the `Results` of a study that measured `modes` or `lattice`.
        scenario, n, ax, solvers: As for `plot_errors`.
        decay: For a scenario, as for `guided_modes`.
        sweep: For a scenario, one name with its values, as in {"k": [1, 1.5, 2]}.

    Returns:
        The matplotlib `Figure`.
    """
    if isinstance(results, pd.DataFrame):
        return bands_figure(results, "", Target(ax))
    if isinstance(results, Results):
        return _first(
            results,
            scenario,
            n,
            solvers,
            "modes over a sweep",
            lambda group: stored_dispersion_figure(group, Target(ax)),
        )
    if len(sweep or ()) != 1 or not sweep:
        raise InputError('a scenario needs one swept value, as in sweep={"k": [1, 1.5, 2]}')
    problem = as_scenario(results)
    return swept_dispersion_figure(
        problem, dispersion(problem, *next(iter(sweep.items())), decay), Target(ax)
    )
