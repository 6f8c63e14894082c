"""The true answer's measurements against one value of a scenario, with no suite to write."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import pandas as pd

from .analysis.orders import slab_wave
from .api import PathLike, checked_settings, comparison, execute
from .bench.curve_table import COLUMNS, curve_table
from .bench.measurements.power import is_fraction
from .bench.measurements.transmission import Transmission
from .bench.planning.cases import column_of, is_given_in_degrees, scenario_values
from .bench.planning.fingerprint import digest
from .bench.planning.plan import Run
from .bench.planning.suite import Study, Suite
from .bench.runner import SLOW_SECONDS, Progress
from .bench.settings import Settings, usable_cores
from .bench.sharpening import OVERRUN
from .bench.store.earlier import keeping_earlier
from .bench.store.export import save_table
from .bench.store.files import atomic_write
from .bench.store.manifest import stored_scenario
from .bench.store.results import Results
from .bench.unresolved import unresolved
from .bench.workers.executors import KeptExecutor
from .checks import located
from .errors import (
    Absent,
    InputError,
    Overlap,
    SolverError,
    Unsupported,
    inform,
    quietly,
    unknown_name,
    warn,
)
from .files.scenario.loading import ScenarioLike, name_to_sweep, settable, with_values
from .files.schema import fold
from .problem.scenario import Scenario
from .solving.api import DEFAULT_N, check_request
from .solving.plugins.registry import Registry, SolverLike
from .solving.solver import Solver

# The error in the coefficients that leaves a curve right to a line's width, 40 dB into a shadow.
CURVE_ERROR = 1e-4
# A solver that is asked for its best in some time is stopped no sooner than this, in seconds.
LEAST_PATIENCE = 60
# Refining halves a step at most this often, and adds at most this many points to each given one.
MOST_HALVINGS, MOST_ADDED = 12, 10
#: What a sweep writes in its folder, beside the runs.
TABLE, FIGURES = "sweep.csv", ("sweep.png", "sweep.pdf")


def sweep(
    scenario: ScenarioLike,
    values: Mapping[str, Any],
    *,
    insertion_loss: Any = None,
    probes: Any = None,
    force: Any = None,
    power: bool = False,
    transmission: bool = False,
    refine: bool = False,
    set: Mapping[str, Any] | None = None,
    solver: SolverLike | None = None,
    n: int | None = None,
    out: PathLike | None = None,
    plugins: Iterable[PathLike] = (),
    **settings: Any,
) -> pd.DataFrame:
    """Measure the true answer at several values of one parameter.

    At least one measurement must be asked for. Every core is used by default.

    Args:
        scenario: A `Scenario`, a bundled name or a path.
        values: One name that `load_scenario` could set, with a list or a range, as in {"k": [1, 2]}
            or {"k": {"from": 1, "to": 2, "count": 11}}.
        insertion_loss: A point (x, y), or a list of them, at which to measure the loss in dB.
        probes: A point, or a list of them, at which to measure the total field.
        force: A pair [array, index], or a list of them, whose force to measure. The list [array]
            means every scatterer of that array.
        power: Whether to measure what is guided, radiated, absorbed and launched, and the
            extinction.
        transmission: Whether to measure what infinite rows reflect, transmit and absorb.
        refine: Whether to add values where a curve is not resolved.
        solver: The solver to use. By default it is the true answer, to 1e-4 in the coefficients.
        n: The last index kept, for a solver that cuts the arrays off.
        set, out, plugins, settings: As for `compare`, but with no setting `force`.

    Returns:
        A DataFrame for `plot_sweep`, with a row for each value and each thing measured. Its columns
        are those of the command `sweep`, such as `quantity`, `value` and `error`.

    Example:
        >>> table = sb.sweep("wedge", {"k": [14, 16]}, insertion_loss=[-1, 0])
        >>> table.value.round(1).tolist()
        [2.6, 3.4]
    """
    if isinstance(force, bool):
        raise InputError("in a sweep, force names scatterers, as in force=[0, 49]")
    measure = {"insertion_loss": insertion_loss, "probes": probes, "force": force}
    measure |= {"power": power or None, "transmission": transmission or None}
    request = Request(scenario, values, measure, set or {}, refine)
    table = run_sweep(request, solver, n, out, plugins, settings)
    if out is not None:
        save_sweep(table, Path(out))
    return table


@dataclass(frozen=True)
class Request:
    """What is to be measured. A measurement that is not wanted is None."""

    scenario: ScenarioLike
    values: Mapping[str, Any]
    measure: Mapping[str, Any]
    changes: Mapping[str, Any]
    refine: bool

    def suite(self) -> Suite:
        if not isinstance(self.values, Mapping) or len(self.values) != 1:
            raise InputError('a sweep needs exactly one name with its values, as {"k": [1, 2]}')
        measure = {key: given for key, given in self.measure.items() if given is not None}
        if not measure:
            raise InputError(
                "say what to measure: the insertion loss, a probe, a force, power or transmission"
            )
        keys = {"set": dict(self.changes), "sweep": dict(self.values), **measure}
        return comparison(self.scenario, reference="none", **keys)


def run_sweep(
    request: Request,
    solver: SolverLike | None,
    n: int | str | None,
    out: PathLike | None,
    plugins: Iterable[PathLike],
    given: Mapping[str, Any],
    command: str = "",
    progress: Progress = lambda done, total, activity: None,
) -> pd.DataFrame:
    """The table, whose `attrs` hold what its figure needs."""
    suite = request.suite()
    (study,) = suite.studies
    ((name, values),) = study.sweep.items()
    scenario = study.scenarios[0]
    name = name_to_sweep([scenario], name)
    if name not in settable(scenario):
        raise unknown_name("name to sweep", name, settable(scenario))
    if name in map(fold, study.values):
        raise InputError(f"{name} is both set and swept")
    with located(name), quietly():  # The plan reads them again, and warns.
        first = scenario_values(name, values)
    if request.refine and not (
        len(first) > 2 and all(isinstance(v, float) and v < math.inf for v in first)
    ):
        raise InputError("refining needs at least three finite real values to start from")
    if name == "k" and any(value.imag for value in first):
        raise InputError(
            "a curve is drawn against real values, and these of k are complex; give attenuation in "
            '[host], or write k = "k0 * (1 + loss*i)" and sweep either parameter'
        )
    _refuse_to_overwrite(out)
    examples = (_example(scenario, study, {name: value}) for value in first)
    if study.power and not study.transmission and all(map(_is_slab, examples)):
        inform("infinite rows scatter infinite power, so their transmission is measured too")
        study = study.model_copy(update={"transmission": Transmission()})
    if name == "rows" and study.force and any(one.array for one in study.force.on):
        warn("more rows renumber the arrays after them, so a force's curve may change its body")

    settings = _on_every_core(given, len(first))
    slab = _example(scenario, study, {name: first[0]}) if study.transmission else None
    patient = _solver(solver, plugins, slab)
    chosen, settings = _hurried(patient, settings)
    # Sweeps of other things in the same folder keep their own runs.
    identity = digest([[m.key, m.model_dump()] for m in study.measurements], str(study.values))
    common: dict[str, Any] = {"name": f"sweep-{identity[:6]}", "solvers": [chosen]}
    common["n"] = _truncation(study, chosen) if n is None else n

    earlier, kept = 0, KeptExecutor()

    def count(done: int, total: int, activity: str) -> None:
        """Over all rounds, and with no talk of the solver."""
        doing = "refining" if earlier else f"sweeping {name}"
        progress(earlier + done, earlier + total, doing if activity else "")

    def name_slow_point(run: Run) -> None:
        value = run.columns[column_of(name)]
        text = f"{value:.8g}" if isinstance(value, float) else value
        text = f"{math.degrees(value):.8g}°" if in_degrees else text
        flag = f"--timeout {SLOW_SECONDS:g}" if command else f"timeout={SLOW_SECONDS:g}"
        inform(
            f"{name} = {text} is slow, and has taken {SLOW_SECONDS:g} s so far. To limit each "
            f"point, stop and add {flag}" + "; the finished points are reused" * (out is not None)
        )

    def solve(at: object) -> Results:
        nonlocal earlier
        own = study.model_copy(update=common | {"sweep": {f"scenario.{name}": at}})
        batch = replace(suite, studies=[own])
        unhurried = replace(suite, studies=[own.model_copy(update={"solvers": [patient]})])
        results = execute(
            batch,
            out,
            plugins,
            settings,
            command,
            count,
            with_report=False,
            kept=kept,
            patient=None if chosen is patient else unhurried,
            on_slow=None if settings.timeout else name_slow_point,
        )
        earlier += len(results.runs)
        return results

    in_degrees = is_given_in_degrees(values)
    # Starting the workers again for each round of refining would take longer than its solves.
    with closing(kept):
        results = solve(values)
        if request.refine:
            table = _refined(results, name, in_degrees, solve)
        else:
            table = _table([results], name)

    column = f"parameter_{name}" if name in (*COLUMNS, "degrees") else name
    table = table.rename(columns={"at": column})
    if in_degrees:
        table.insert(1, "degrees", table[column].map(math.degrees).round(10))
    # The labels are those of what was solved, since a swept waist makes a beam of a plane wave.
    solved = stored_scenario(
        results.manifest, results.runs.case[results.runs.status == "ok"].iloc[0]
    )
    used = results.manifest["suite"]["studies"][common["name"]]["values"]
    title = [scenario.title or scenario.name, *(f"{k} = {v}" for k, v in used.items())]
    if not chosen.reference_rank:
        title.append(f"{chosen.name} at n = {common['n']}")
    table.attrs = {"title": ", ".join(title), "is_fraction": is_fraction(solved)}
    table.attrs["unit"] = solved.unit
    return table


def save_sweep(table: pd.DataFrame, folder: Path, width: float | None = None) -> None:
    """The table goes first, so that it is there whatever becomes of the figure."""
    figures = [folder / name for name in FIGURES]
    with keeping_earlier([folder / TABLE, *figures]):
        save_table(folder / TABLE, table)
        save_figures(table, figures, width)


def save_figures(table: pd.DataFrame, paths: list[Path], width: float | None) -> None:
    # matplotlib takes a second to import.
    from .report.figures.canvas import Target
    from .report.figures.gallery import SQUARE_WIDTH
    from .report.figures.measured import measured_figure
    from .report.figures.style import house_style, render

    with house_style():
        figure = measured_figure(table, Target(width=width or SQUARE_WIDTH))
    for path in paths:
        with atomic_write(path) as file:
            file.write(render(figure, path.suffix.lower()[1:]))


def _refuse_to_overwrite(out: PathLike | None) -> None:
    if out is not None and not Path(out, "manifest.json").exists():
        for name in (TABLE, *FIGURES):
            if Path(out, name).exists():
                raise InputError(
                    f"{out}: holds {name}, which scatterbench did not write and would overwrite; "
                    "choose another folder"
                )


def _on_every_core(given: Mapping[str, Any], points: int) -> Settings:
    settings = checked_settings({key: value for key, value in given.items() if value is not None})
    if given.get("jobs") is not None or settings.scheduler or settings.pdb:
        return settings
    return replace(settings, jobs=min(max(1, usable_cores() // (settings.threads or 1)), points))


def _example(scenario: Scenario, study: Study, swept: Mapping[str, Any]) -> Scenario | None:
    """One case of the sweep. If it cannot be made, the plan will say why."""
    with quietly(), suppress(InputError):
        return with_values(scenario, {**study.values, **swept})
    return None


def _is_slab(scenario: Scenario | None) -> bool:
    with suppress(Unsupported):
        return bool(scenario and slab_wave(scenario))
    return False


def _solver(spec: SolverLike | None, plugins: Iterable[PathLike], slab: Scenario | None) -> Solver:
    """A `slab` has a closed form, so by default it gets the best reference that takes it."""
    registry = Registry(plugins)
    for reference in registry.references() if slab and spec is None else ():
        with suppress(Unsupported):
            check_request(reference, cast(Scenario, slab), 0)
            return reference.settling_for(CURVE_ERROR, None)
    solver = registry.create(registry.stand_in(spec or registry.default_solver()))
    return solver.settling_for(CURVE_ERROR, None) if spec is None else solver


def _hurried(solver: Solver, settings: Settings) -> tuple[Solver, Settings]:
    """One that can give its best within the timeout is asked to, and is stopped only much later."""
    if settings.timeout and (hurried := solver.settling_for(None, settings.timeout)) != solver:
        return hurried, replace(settings, timeout=max(OVERRUN * settings.timeout, LEAST_PATIENCE))
    return solver, settings


def _truncation(study: Study, solver: Solver) -> int:
    """The true answer is the same at any n, which need only reach the scatterers asked about."""
    least = 0 if solver.reference_rank else DEFAULT_N
    indices = [one.index for one in study.force.on] if study.force else []
    return max([least, *(DEFAULT_N if index is None else index for index in indices)])


def _table(rounds: list[Results], name: str) -> pd.DataFrame:
    runs = pd.concat([own.runs[["run", column_of(name), "status", "message"]] for own in rounds])
    measured = [own.measurements for own in rounds if len(own.measurements)]
    if not measured:
        error = Unsupported if runs.status.isin(["ok", "skipped"]).all() else SolverError
        raise error(f"nothing was measured at any {name}: {runs.message.iloc[0]}")
    return curve_table(runs.fillna({"message": ""}), pd.concat(measured), column_of(name))


def _refined(
    first: Results, name: str, in_degrees: bool, solve: Callable[[object], Results]
) -> pd.DataFrame:
    rounds, room = [first], MOST_ADDED * len(first.runs)
    while True:
        table = _table(rounds, name)
        middles = [float(low + high) / 2 for low, high in unresolved(table)]
        if name in ("count", "rows"):
            middles = sorted({float(round(x)) for x in middles}.difference(table["at"]))
        if not middles:
            return table
        if len(rounds) > MOST_HALVINGS or not room:
            places = [math.degrees(x) for x in middles] if in_degrees else middles
            _warn_unresolved(name, places, is_out_of_points=not room)
            return table
        batch = middles[:room]
        room -= len(batch)
        try:
            rounds.append(
                solve([f"{math.degrees(x)!r} deg" for x in batch] if in_degrees else batch)
            )
        except (Overlap, Absent) as error:
            warn(f"the curve was refined no further: {error}")
            return table


def _warn_unresolved(name: str, places: list[float], is_out_of_points: bool) -> None:
    """The `places` are the middles of the steps that are still too long, worst first."""
    where = f"near {name} = {places[0]:.8g}"
    if len(places) > 1:
        where = f"in {len(places)} steps from {min(places):.8g} to {max(places):.8g}, most {where}"
    advice = f"after {MOST_HALVINGS} halvings it may jump there"
    if is_out_of_points:
        advice = (
            f"refining adds at most {MOST_ADDED} points for each one given, so peaks may be missing"
        )
    warn(f"the curve is still not resolved {where}; {advice}. Sweep a narrower range to see")
