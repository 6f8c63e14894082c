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
    """Differentiate one measured value by the place, size and turn of every scatterer.

    It takes two solves, under any incident wave and however many scatterers there are. The
    derivative of a power, which is the squared modulus of a value f, is 2 Re(conj(f) df).

    Args:
        scenario: A `Scenario`, a bundled name or a path.
        probe: The point (x, y) whose total field is the value. It must lie outside every scatterer.
        n: The last index to list on each semi-infinite array.
        mode: In place of `probe`, a pair (array, mode). The value is then the amplitude that leaves
            in that bound mode, whose squared modulus is its power.
        **options: Options of the solver "converged", such as `tol`.

    Returns:
        A DataFrame with a row for each scatterer. Each derivative is complex, and is for a change
        in that scatterer alone.

        - `array`, `index`, `x` and `y` say which scatterer it is, and where.
        - `d_x` and `d_y` are the derivatives for a move.
        - `d_radius` is that for a circle's outer radius, with any layers left as they are. It is
          NaN for a shape or a given T-matrix.
        - `d_turn` is that for an anticlockwise turn, in radians. It is NaN for a circle.

        Its `attrs["value"]` is the value. Its `attrs["error"]` is one estimate, which holds for the
        value and for every derivative. So if k is far from 1, as for light in metres, it says
        little of the smaller of those.

    Example:
        >>> table = sb.gradient("hard-wedge", probe=(0.5, 0.2), n=5, tol=1e-6)
        >>> slopes = 2 * (table.attrs["value"].conjugate() * table.d_radius.to_numpy()).real
        >>> table.loc[abs(slopes).argmax(), ["array", "index"]].tolist()  # Whose size matters most?
        [0, 0]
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
