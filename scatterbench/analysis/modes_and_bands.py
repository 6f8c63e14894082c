"""What a structure does, whatever wave falls on it: its modes and bands."""

from typing import TYPE_CHECKING

from ..files.scenario.loading import ScenarioLike, as_scenario, as_unlit
from .guided import mode_table
from .lattice import band_table, lattice_wavenumber

if TYPE_CHECKING:
    import pandas as pd


def guided_modes(scenario: ScenarioLike, decay: float | None = None) -> "pd.DataFrame":
    """List the waves that each semi-infinite array guides, with any others that run beside it.

    Args:
        scenario: A `Scenario`, a bundled name or a path. Only the wavenumber of its wave is used.
        decay: The fastest decay to list, as the imaginary part of `phase`. Giving it also lists
            modes past their cut-off. By default the limit is 0.1.

    Returns:
        A DataFrame with a row for each mode and `array`.

        - `phase` is what the mode gains at each cylinder, in radians. It is complex if the mode
          decays.
        - `kind` is "bound", "leaky" or "evanescent".
        - `symmetry` is "even" or "odd" about the middle line of the rows, or "none".
        - `binding` is the rate at which the mode decays away from the rows, for each unit of
          length.
        - `mode` is the number that `GuidedWave` takes.
        - `length` is the distance over which its power falls by e.

    Example:
        >>> modes = sb.guided_modes("hard-row")
        >>> modes.kind[0], round(abs(complex(modes.phase[0])), 4)
        ('bound', 2.5855)
    """
    return mode_table(as_unlit(scenario), decay)


def bloch_wavenumber(scenario: ScenarioLike) -> complex:
    """Find the wavenumber across the lattice that evenly spaced rows are cut from.

    The wave has the incident wave's phase along the rows. The self term "hankel" is taken as
    "t-matrix", which conserves energy.

    Args:
        scenario: A `Scenario`, a bundled name or a path, with at least two like rows.

    Returns:
        The wavenumber, in radians for each unit of length. Its imaginary part is positive in a stop
        band.
    """
    return lattice_wavenumber(as_scenario(scenario))[0]


def bands(scenario: ScenarioLike, highest: float | None = None) -> "pd.DataFrame":
    """Compute the bands of the lattice that evenly spaced rows are cut from.

    Args:
        scenario: A `Scenario`, a bundled name or a path, with at least two like rows. Its incident
            wave plays no part.
        highest: The highest wavenumber to look for. By default the lowest six bands are found.

    Returns:
        A DataFrame for `plot_dispersion`, with a row for each `band` from 0 and each point on a
        path round the irreducible Brillouin zone. It has the Bloch vector `kx` and `ky`, the host's
        wavenumber `k` with its `error`, the `distance` along the path, and the name of any
        `corner`. All are in radians for each unit of length.
    """
    return band_table(as_unlit(scenario, needs_k=False), highest)
