"""Compare methods for wave scattering by semi-infinite arrays against the true answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, ScatterbenchError, ScatterbenchWarning, SolverError, Unsupported

if TYPE_CHECKING:
    from .api import compare, run_suite
    from .bench.store.results import Results, load_results
    from .memory import require_memory
    from .problem.array import Array
    from .problem.beam import Beam
    from .problem.cluster import Cluster
    from .problem.data.reading import read_tables
    from .problem.data.table import DataTable
    from .problem.guided_wave import GuidedWave
    from .problem.incident import LineSource, PlaneWave
    from .problem.material import Fluid, Impedance
    from .problem.responses import t_matrix
    from .problem.scenario import Scenario
    from .problem.scenario_file import load_scenario
    from .problem.shape import Ellipse, Polygon, SplitRing
    from .problem.text import read_text
    from .report.plots import (
        plot_coefficients,
        plot_convergence,
        plot_dispersion,
        plot_errors,
        plot_far_field,
        plot_field,
        plot_geometry,
        plot_sweep,
        plot_work,
    )
    from .solving.api import solve
    from .solving.conformance import check_solver
    from .solving.hooks import hookimpl
    from .solving.solution import Solution
    from .solving.solver import Solver
    from .solving.stages import progress, stage
    from .solving.structure import bands, bloch_wavenumber, guided_modes, scattering_matrix
    from .sweeping import sweep

__all__ = [
    "Array",
    "Beam",
    "Cluster",
    "DataTable",
    "Ellipse",
    "Fluid",
    "GuidedWave",
    "Impedance",
    "InputError",
    "LineSource",
    "PlaneWave",
    "Polygon",
    "Results",
    "ScatterbenchError",
    "ScatterbenchWarning",
    "Scenario",
    "Solution",
    "Solver",
    "SolverError",
    "SplitRing",
    "Unsupported",
    "bands",
    "bloch_wavenumber",
    "check_solver",
    "compare",
    "guided_modes",
    "hookimpl",
    "load_results",
    "load_scenario",
    "plot_coefficients",
    "plot_convergence",
    "plot_dispersion",
    "plot_errors",
    "plot_far_field",
    "plot_field",
    "plot_geometry",
    "plot_sweep",
    "plot_work",
    "progress",
    "read_tables",
    "read_text",
    "require_memory",
    "run_suite",
    "scattering_matrix",
    "solve",
    "stage",
    "sweep",
    "t_matrix",
]

# Names load on first use, so that `scatterbench --help` does not wait for scipy and pandas.
_EXPORTS = {
    "api": ("compare", "run_suite"),
    "bench.store.results": ("Results", "load_results"),
    "report.plots": tuple(name for name in __all__ if name.startswith("plot_")),
    "sweeping": ("sweep",),
    "memory": ("require_memory",),
    "problem.array": ("Array",),
    "problem.beam": ("Beam",),
    "problem.guided_wave": ("GuidedWave",),
    "problem.data.reading": ("read_tables",),
    "problem.data.table": ("DataTable",),
    "problem.cluster": ("Cluster",),
    "problem.material": ("Fluid", "Impedance"),
    "problem.incident": ("LineSource", "PlaneWave"),
    "problem.scenario": ("Scenario",),
    "problem.scenario_file": ("load_scenario",),
    "problem.responses": ("t_matrix",),
    "problem.shape": ("Ellipse", "Polygon", "SplitRing"),
    "problem.text": ("read_text",),
    "solving.api": ("solve",),
    "solving.structure": ("bands", "bloch_wavenumber", "guided_modes", "scattering_matrix"),
    "solving.conformance": ("check_solver",),
    "solving.hooks": ("hookimpl",),
    "solving.solution": ("Solution",),
    "solving.solver": ("Solver",),
    "solving.stages": ("progress", "stage"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _EXPORTS.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
