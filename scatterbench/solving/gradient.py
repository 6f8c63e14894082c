"""The derivatives of one measurement for every scatterer, from two solves."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.derivatives import COLUMNS, derivatives
from ..checks import located
from ..errors import InputError, Unsupported, brief, quietly
from ..files.scenario.loading import ScenarioLike, as_scenario
from ..numerics.casts import as_points
from ..problem.geometry import group_name
from ..problem.scenario import Scenario, require_lossless_host
from ..problem.waves.guided_wave import GuidedWave
from ..problem.waves.line_source import LineSource
from .api import checked_n, run_solver
from .plugins.registry import Registry
from .solution import Solution, waves_of

if TYPE_CHECKING:
    import pandas as pd


def gradient(
    scenario: ScenarioLike,
    probe: Any = None,
    n: int = 20,
    *,
    mode: tuple[int, int] | None = None,
    **options: object,
) -> "pd.DataFrame":
    """The derivatives of the total field at the `probe` (x, y); or of the amplitude that leaves in
    the `mode` (array, mode), which has unit power as in `scattering_matrix`.

    There is a row for each scatterer, up to the index `n` on an array with no end. It has the
    `array`, `index`, `x` and `y`, and the complex `d_x`, `d_y`, `d_radius` and `d_turn` for a
    change in that scatterer alone. `d_radius` is NaN for any but a circle, and `d_turn` for a
    circle. `attrs["value"]` is what was differentiated, and `attrs["error"]` is the largest
    estimated error, in that value or in any derivative. Keywords are options of the true answer.
    """
    import pandas as pd

    scenario, n = as_scenario(scenario), checked_n(n)
    if (probe is None) == (mode is None):
        raise InputError("give either probe=(x, y), for the field there; or mode=(array, mode)")
    wave = _source_at(scenario, probe) if mode is None else _incoming(scenario, mode)
    registry = Registry(bundled_only=True)
    solver = registry.create(registry.default_solver(), options)
    with quietly():
        groups = [group.transposed() for group in scenario.arrays]
        reverse = replace(scenario, arrays=groups, incident=wave)
    adjoint = run_solver(solver, reverse, n)
    forward = adjoint if reverse == scenario else run_solver(solver, scenario, n)
    if isinstance(wave, LineSource):
        field, estimate = forward.field(wave.source, with_error=True)
        factor, value, error = 1.0, complex(field), float(estimate)
    else:
        factor, (value, error) = 2 / wave.k.real, _amplitude(forward, wave)
    values, errors = derivatives(waves_of(forward), waves_of(adjoint), n)

    sizes = [array.size(n) for array in scenario.arrays]
    table = pd.DataFrame(
        {
            "array": np.repeat(np.arange(len(sizes)), sizes),
            "index": np.concatenate([np.arange(size) for size in sizes]),
            **dict(zip("xy", scenario.positions(n).T, strict=True)),
            **dict(zip(COLUMNS, factor * values.T, strict=True)),
        }
    )
    table.attrs = {"value": value, "error": max(error, factor * float(np.nanmax(errors)))}
    return table


def _source_at(scenario: Scenario, probe: Any) -> LineSource:
    with located("probe"):
        points = as_points(probe).reshape(-1, 2)
    if len(points) != 1:
        raise InputError(f"probe = {brief(probe)}: must be one point (x, y)")
    if (scenario.incident.singular_points == points).all(axis=1).any():
        raise InputError(f"probe = {brief(probe)}: lies on the source, where the field is infinite")
    for j, array in enumerate(scenario.arrays):
        if array.encloses(points, 1e-12)[0]:
            what = "a cylinder" if array.is_circle else "the circle that encloses a scatterer"
            raise InputError(
                f"probe = {brief(probe)}: lies in or on {what} of "
                f"{group_name(scenario.arrays, j)}, and a gradient needs it outside"
            )
    return LineSource(scenario.k, tuple(points[0]))


def _incoming(scenario: Scenario, mode: Any) -> GuidedWave:
    require_lossless_host(scenario, "no guided mode leaves")
    if np.shape(mode) != (2,):
        raise InputError(f"mode = {brief(mode)}: must be a pair (array, mode), such as (1, 0)")
    wave = GuidedWave(scenario.k, *mode)
    if wave.array not in scenario.semi_infinite:
        raise InputError(
            f"mode = {brief(mode)}: a mode leaves only along a semi-infinite array "
            f"(semi-infinite: {', '.join(map(str, scenario.semi_infinite)) or 'none'})"
        )
    for j, array in scenario.semi_infinite.items():
        if array.t_matrix is not None and not array.t_matrix.is_reciprocal:
            raise Unsupported(f"modes need reciprocal scatterers, and those of array {j} are not")
    return wave


def _amplitude(solution: Solution, wave: GuidedWave) -> tuple[complex, float]:
    """That of the mode which leaves as this wave comes in, and its error."""
    launched = solution.launched() if solution.launched else ()
    leaving = [own for own in launched if wave.array in own.members and own.mode.carries_power]
    if wave.mode >= len(leaving):
        raise Unsupported("a mode is too near its cut-off to say whether it carries power")
    return complex(leaving[wave.mode].amplitude), float(leaving[wave.mode].error)
