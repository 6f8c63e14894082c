"""Expands a suite into runs, finding every fault in the input before any work starts."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ... import limits
from ...checks import located
from ...errors import InputError, Unsupported, brief, unknown_name, warn
from ...files.bundled import locate
from ...files.scenario.loading import load_with, name_to_sweep, settable, tables_of, with_values
from ...files.scenario.saving import to_tables
from ...files.scenario.set_values import unused_values
from ...files.schema import fold, to_whole
from ...problem.scenario import Scenario
from ...solving.api import DEFAULT_N, checked_n, fixed_n
from ...solving.plugins.options import (
    changed_options,
    format_options,
    is_configurable,
    option_fields,
    option_type,
)
from ...solving.plugins.registry import UNLOADED, Registry, SolverLike, unloaded
from ...solving.solver import Solver
from ..columns import own_column
from .cases import Case, cases, column_of, is_given_in_degrees, scenario_values
from .fingerprint import Fingerprints, digest
from .suite import Study, Suite
from .sweep import sweep_values


@dataclass(frozen=True)
class Run:
    """`references` are tried in order. `columns` start its row; columns["run"] is its key."""

    study: Study
    scenario: Scenario
    solver: Solver
    n: int
    references: tuple[Solver, ...]
    reference_key: str
    columns: dict[str, Any]
    #: Why it cannot be run, if its swept values are impossible.
    refusal: str = ""
    #: Its swept columns that were given in degrees.
    degrees: tuple[str, ...] = ()
    #: The keys of the study's `set` that play no part, since its sweep replaces them.
    unused: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return str(self.columns["run"])


def physics(scenario: Scenario) -> str:
    return digest(to_tables(scenario) | {"title": ""})


def plan(suite: Suite, registry: Registry) -> list[Run]:
    fingerprints = Fingerprints(registry, Path.cwd())
    runs: dict[str, Run] = {}
    with located(suite.origin) if suite.origin else nullcontext():
        for study in suite.studies:
            is_named = study.name and suite.origin
            with located(f"study {brief(study.name)}") if is_named else nullcontext():
                expansion = _Expansion(study, suite.folder, registry, fingerprints)
                if len(runs) + expansion.size > limits.RUNS:
                    raise InputError(
                        f"it asks for {len(runs) + expansion.size:,} runs; "
                        f"the limit is {limits.RUNS:,}"
                    )
                runs |= {run.key: run for run in expansion.runs()}
    return list(runs.values())


class _Expansion:
    def __init__(
        self, study: Study, folder: Path, registry: Registry, fingerprints: Fingerprints
    ) -> None:
        self._study, self._folder, self._registry, self._fingerprints = (
            study,
            folder,
            registry,
            fingerprints,
        )
        if not study.scenarios:
            raise InputError("scenarios is missing or empty")
        self._scenarios = [
            with_values(given, study.values)
            if isinstance(given, Scenario)
            else load_with(locate("scenario", given, folder), study.values)
            for given in study.scenarios
        ]
        _refuse_namesakes("scenarios", [(s.name, physics(s)) for s in self._scenarios])
        self._solvers = list(map(registry.stand_in, study.solvers)) or _default_solvers(
            registry, self._scenarios
        )
        self._classes = [registry.class_of(spec) for spec in self._solvers]
        loaded = [solver for solver in self._classes if solver.__name__ != UNLOADED]
        _refuse_namesakes("solvers", [(solver.name, solver) for solver in loaded])
        self._read_sweep()
        unused = [unused_values(tables_of(s), study.values, self._wave) for s in self._scenarios]
        self._unused = tuple(key for key in study.values if all(key in own for own in unused))
        cases = len(self._scenarios) * math.prod(map(len, self._wave.values()))
        variants = sum(math.prod(map(len, options.values())) for options in self._options)
        self.size = cases * variants * len(self._ns or [0])

    def _read_sweep(self) -> None:
        sweep = _flattened(self._study.sweep)
        if self._study.n is not None and sweep.setdefault("n", self._study.n) is not self._study.n:
            raise InputError("n is given twice, once in the sweep")
        self._ns: list[int] = []
        self._wave: dict[str, list[Any]] = {}
        self._degrees: list[str] = []
        self._options: list[dict[str, list[Any]]] = [{} for _ in self._classes]
        spellings: dict[str, list[tuple[int, str]]] = {}
        for index, solver in enumerate(self._classes):
            for option in option_fields(solver):
                for spelling in (option, f"{solver.name}.{option}"):
                    spellings.setdefault(fold(spelling), []).append((index, option))
        known = dict.fromkeys(name for scenario in self._scenarios for name in settable(scenario))
        for key, given in sweep.items():
            # A solver's option comes before a parameter of its name, which is then scenario.NAME.
            name = name_to_sweep(self._scenarios, key.removeprefix("scenario."))
            if key not in ("n", *spellings) and name not in known:
                raise unknown_name("sweep key", key, ["n", *known, *spellings])
            with located(key):
                if key == "n":
                    self._ns = sweep_values(given, lambda n: checked_n(to_whole(n)), whole=True)
                elif key in ("k", "angle") or key not in spellings:
                    self._wave[name] = scenario_values(name, given)
                    self._degrees += [column_of(name)] if is_given_in_degrees(given) else []
                else:
                    for index, option in spellings[key]:
                        whole = option_type(self._classes[index], option) in (int, int | None)
                        self._options[index][option] = sweep_values(given, whole=whole)

    def runs(self) -> Iterator[Run]:
        study, references = self._study, self._references()
        reference_key = digest([self._fingerprints(solver) for solver in references])
        variants = [
            (
                solver,
                {own_column(key, "option"): _cell(getattr(solver, key)) for key in options},
                self._fingerprints(solver),
            )
            for spec, options in zip(self._solvers, self._options, strict=True)
            for values in product(*options.values())
            for solver in [
                self._registry.create(spec, dict(zip(options, values, strict=True)), self._folder)
            ]
        ]
        measures = [[m.key, m.model_dump()] for m in study.measurements]
        solvers = [solver for solver, _, _ in variants]

        def truncations(scenario: Scenario) -> list[int]:
            return self._ns or self._fixed_ns(scenario, solvers) or [DEFAULT_N]

        def check(scenario: Scenario) -> None:
            for measurement in study.measurements:
                measurement.check(scenario, max(truncations(scenario)))

        for made in self._cases(check):
            scenario, varied = made.scenario, made.columns()
            case = digest(scenario.name, physics(scenario), *([varied] if made.refusal else []))
            ns = truncations(scenario)
            # A reference that is not the true answer changes with the n that it is run at.
            against = reference_key
            if not all(solver.reference_rank for solver in references):
                against = digest(reference_key, max(ns))
            for (solver, swept, code), n in product(variants, ns):
                columns = {
                    "scenario": scenario.name,
                    "solver": solver.name,
                    "options": format_options(changed_options(solver)),
                    "n": n,
                    "truth_model": scenario.model,
                    "k": scenario.k.real,
                    **({"k_imag": scenario.k.imag} if scenario.k.imag else {}),
                    "angle": getattr(scenario.incident, "angle", None),
                    "ks": scenario.k.real * scenario.rows[0].spacing
                    if scenario.rows and not made.refusal
                    else None,
                    "ka": None if made.refusal else scenario.ka,
                    "study": study.name,
                    "swept": ",".join([*varied, *swept]),
                    "varied": ",".join(varied),
                    "case": case,
                    # A parameter that changes nothing still gives each of its values a row.
                    "run": digest(
                        study.name,
                        case,
                        code,
                        n,
                        against,
                        measures,
                        {key: v for key, v in varied.items() if key not in ("k", "angle")},
                    ),
                }
                columns |= varied | swept
                yield Run(
                    study,
                    scenario,
                    solver,
                    n,
                    references,
                    against,
                    columns,
                    made.refusal,
                    tuple(self._degrees),
                    self._unused,
                )

    def _cases(self, check: Callable[[Scenario], None]) -> list[Case]:
        found: list[Case] = []
        for scenario in self._scenarios:
            own = list(cases(scenario, self._wave, self._study.self_term, check))
            is_fixed = len(own) > 1 and all(
                not case.refusal and case.scenario == own[0].scenario for case in own
            )
            if is_fixed and self._study.values:
                warn(
                    f"sweeping {' and '.join(self._wave)} changes nothing in {scenario.name}; what "
                    f"is set ({', '.join(self._study.values)}) may replace all that depends on it"
                )
            found += own
        return found

    def _references(self) -> tuple[Solver, ...]:
        given = self._study.reference
        word = fold(given) if isinstance(given, str) else given
        if word in ("none", None):
            return ()
        if word == "auto":
            return tuple(self._registry.references())
        with located("reference"):
            return (self._registry.create(self._registry.stand_in(given), folder=self._folder),)

    def _fixed_ns(self, scenario: Scenario, solvers: list[Solver]) -> list[int]:
        found = []
        for solver in solvers:
            with suppress(Unsupported):
                if (n := fixed_n(solver, scenario)) is not None:
                    found.append(n)
        return sorted(found)[:1]


def _default_solvers(registry: Registry, scenarios: list[Scenario]) -> list[SolverLike]:
    """Each as the hardest scenario wants it, and a row for each plugin file that did not load."""
    hardest = max(scenarios, key=lambda scenario: (scenario.model == "cylinders", scenario.ka))
    chosen: list[SolverLike] = []
    for solver in filter(is_configurable, registry.solvers.values()):
        with suppress(Unsupported):
            if (options := solver.default_options(hardest)) is not None:
                chosen.append(registry.create(solver, options) if options else solver)
    return chosen + [
        unloaded(re.sub(r"[:\s]", "_", file.path.name), {}, cause)
        for file in registry.files
        if (cause := registry.broken.get(str(file.path)))
    ]


def _flattened(sweep: dict[str, Any]) -> dict[str, Any]:
    """TOML reads the key `collocation.order` as a nested table."""
    pairs: list[tuple[str, Any]] = []
    for key, value in sweep.items():
        if (
            isinstance(value, dict)
            and fold(key) not in ("n", "k", "angle", "material")
            and not {"from", "to"} & set(map(fold, value))
        ):
            pairs += [(fold(f"{key}.{inner}"), item) for inner, item in value.items()] or [
                (fold(key), [])
            ]
        else:
            pairs.append((fold(key), value))
    if len(dict(pairs)) < len(pairs):
        raise InputError("a sweep key is given twice")
    return dict(pairs)


def _refuse_namesakes(kind: str, things: list[tuple[str, object]]) -> None:
    seen: dict[str, object] = {}
    for name, identity in things:
        if seen.setdefault(name, identity) != identity:
            raise InputError(f"two different {kind} have the name {brief(name)}; rename one")


def _cell(value: object) -> object:
    return value if isinstance(value, bool | int | float | None) else str(value)
