"""What a structure does, whatever wave falls on it: its modes and bands."""

from typing import TYPE_CHECKING

from ..files.scenario.loading import ScenarioLike, as_scenario, as_unlit
from .guided import mode_table
from .lattice import band_table, lattice_wavenumber

if TYPE_CHECKING:
    import pandas as pd


def guided_modes(scenario: ScenarioLike, decay: float | None = None) -> "pd.DataFrame":
    """The modes that each semi-infinite array carries, with any others that run beside it.

    The columns are `array`, `phase` for each cylinder (complex if a mode decays), `kind`,
    `symmetry`, `binding` (the rate at which a mode decays away from the rows), the `mode` that
    `GuidedWave` takes, and the `length` over which its power falls by e.

    They decay by at most 0.1 for each cylinder. If `decay` is given that is the limit, and modes
    past their cut-off are listed too.
    """
    return mode_table(as_unlit(scenario), decay)


def bloch_wavenumber(scenario: ScenarioLike) -> complex:
    """Across the lattice that an evenly spaced stack is cut from: complex in a stop band."""
    return lattice_wavenumber(as_scenario(scenario))[0]


def bands(scenario: ScenarioLike, highest: float | None = None) -> "pd.DataFrame":
    """Those of the lattice that an evenly spaced stack is cut from, up to the wavenumber `highest`;
    by default the lowest six.

    The columns are `band` from 0, the Bloch vector `kx`, `ky`, the wavenumber `k` with its `error`,
    the `distance` along the path round the irreducible zone, and the name of any `corner`.
    """
    return band_table(as_unlit(scenario, needs_k=False), highest)
