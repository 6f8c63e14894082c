"""manifest.json: what was asked for, and on what."""

import json
import platform
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from ...errors import InputError, ScatterbenchError, quietly
from ...files.scenario.loading import from_tables
from ...files.scenario.saving import to_tables
from ...files.scenario.terms import wave_text
from ...problem.scenario import Scenario
from ...scatterers.material import number_text
from ...solving.plugins.options import anchored, label
from ...solving.plugins.plugin_file import file_of
from ...solving.plugins.registry import UNLOADED, Registry
from ...solving.solver import MARKERS, Solver
from ..planning.fingerprint import digest
from ..planning.plan import Run
from ..planning.suite import Suite
from ..settings import Settings, usable_cores
from .migration import FORMAT_VERSION, migrated_manifest
from .record import spec_of

PRODUCER = "scatterbench"
_PACKAGES = (
    "scatterbench",
    "numpy",
    "scipy",
    "finufft",
    "fmm2dpy",
    "pandas",
    "matplotlib",
    "ngsolve",
)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: is not a results folder; it has no manifest.json") from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged, or belongs to something else: {error}") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: has format version {version}, which is newer than the {FORMAT_VERSION} "
            "that this scatterbench reads; upgrade scatterbench. The folder was left alone"
        )
    if version not in range(1, FORMAT_VERSION + 1) or manifest.get("producer") != PRODUCER:
        raise InputError(f"{path}: was not written by scatterbench; choose another folder")
    for key, kind in {
        "suite": dict,
        "scenarios": dict,
        "geometries": dict,
        "colours": dict,
        "commands": list,
        "machine": dict,
        "versions": dict,
    }.items():
        if not isinstance(manifest.get(key), kind):
            raise InputError(f"{path}: is damaged: {key!r} is missing or of the wrong kind")
    return migrated_manifest(manifest)


def updated_manifest(
    old: dict[str, Any],
    suite: Suite,
    runs: Sequence[Run],
    registry: Registry,
    settings: Settings,
    command: str,
) -> dict[str, Any]:
    """`old` with this command added. It keeps what the earlier runs in the folder need."""
    studies = dict(old.get("suite", {}).get("studies", {}))
    solvers: dict[str, Solver] = {}
    for study in suite.studies:
        own = [run for run in runs if run.study is study]
        scored = {spec_of(run.columns): run.solver for run in own}
        references = {label(solver): solver for solver in own[0].references}
        solvers |= references | scored
        studies[study.name] = study.model_dump(
            exclude={"name", "scenarios", "solvers", "n", "reference", "sweep", "values"}
        ) | {
            "scenarios": list(dict.fromkeys(run.columns["case"] for run in own)),
            "solvers": list(scored),
            "n": list(dict.fromkeys(run.n for run in own)),
            "values": {
                key: str(value) for key, value in study.values.items() if key not in own[0].unused
            },
            "degrees": list(own[0].degrees),
            "references": list(references),
        }
    cases = {run.columns["case"]: run.scenario for run in runs}
    # A sweep has many cases of one geometry, which is stored once.
    scenarios, geometries = dict(old.get("scenarios", {})), dict(old.get("geometries", {}))
    for case, scenario in cases.items():
        tables = to_tables(scenario)
        arrays = tables.pop("array") + tables.pop("cluster", [])
        geometries[digest(arrays)] = arrays
        scenarios[case] = {"name": scenario.name, **tables, "geometry": digest(arrays)}
    colours = {run.solver.name: run.solver.colour for run in runs}
    return old | {
        "format_version": FORMAT_VERSION,
        "producer": PRODUCER,
        "suite": {"name": suite.name, "title": suite.title, "studies": studies},
        "scenarios": scenarios,
        "geometries": geometries,
        "waves": old.get("waves", {}) | {case: wave_text(one) for case, one in cases.items()},
        "indices": old.get("indices", {})
        | {
            case: {name: number_text(index) for name, index in one.recipe.looked_up.items()}
            for case, one in cases.items()
            if one.recipe and one.recipe.looked_up
        },
        "colours": old.get("colours", {})
        | {name: c for name, c in colours.items() if re.fullmatch(r"#[0-9A-Fa-f]{6}", str(c))},
        "markers": old.get("markers", {})
        | {run.solver.name: run.solver.marker for run in runs if run.solver.marker in MARKERS},
        "calls": old.get("calls", {})
        | {spec: _call(solver, registry) for spec, solver in solvers.items()},
        "commands": [earlier for earlier in old.get("commands", []) if earlier != command]
        + [command],
        "versions": _versions(),
        "machine": machine(),
        "threads": settings.thread_count,
    }


def _call(solver: Solver, registry: Registry) -> dict[str, Any]:
    """How a command in any folder names this solver: its `spec`, and the `plugins` to load.

    The spec is empty for a class that no plugin provides, or an option that has no form in text.
    """
    classes = [type(solver), *map(registry.find, solver.uses)]
    plugins = [str(file.path) for file in map(file_of, classes) if file]
    if type(solver).__name__ == UNLOADED:
        broken = [str(file.path) for file in registry.files if str(file.path) in registry.broken]
        return {"spec": label(solver), "plugins": broken}
    if registry.solvers.get(solver.name) is not type(solver):
        return {"spec": "", "plugins": []}
    spec = label(anchored(solver, Path.cwd()))
    try:
        with quietly():
            registry.create(spec)
    except ScatterbenchError:
        return {"spec": "", "plugins": []}
    return {"spec": spec, "plugins": plugins}


def stored_scenario(manifest: Mapping[str, Any], case: str) -> Scenario:
    tables = dict(manifest["scenarios"][case])
    name, groups = tables.pop("name"), manifest["geometries"][tables.pop("geometry")]
    for group in groups:
        tables.setdefault("cluster" if "centres" in group else "array", []).append(group)
    with quietly():
        return from_tables(tables, name)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    return {
        "system": platform.system(),
        "processor": processor,
        "cores": usable_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
    }
