"""A scenario's wave in the terms that its file uses."""

from pathlib import Path

from ...problem.scenario import Scenario
from ..expression import names_from
from ..schema import fold, to_number
from .incident_table import WAVENUMBERS
from .loading import Recipe
from .parameters import Parameters

#: Lengths may be in any unit, but times are in seconds.
UNITS = {"frequency": "Hz", "period": "s"}


def wave_text(scenario: Scenario) -> str:
    """Such as "1500 Hz", "period 8 s", "wavelength 1.55" or "k = 2.5"."""
    recipe = scenario.recipe or Recipe({}, Path(), {})
    tables = {fold(key): value for key, value in recipe.tables.items()}
    parameters = Parameters(tables.get("parameters", {}), recipe.changes)
    given = [(fold(key), value) for key, value in tables.get("incident", {}).items()]
    given += [(key, value) for key, value in recipe.changes.items() if key not in parameters.given]
    name, value = next((pair for pair in reversed(given) if pair[0] in WAVENUMBERS), ("k", None))
    if name == "k":
        return f"k = {scenario.k:.5g}"
    with names_from(parameters):
        amount = f"{to_number(value):.5g} {UNITS.get(name, '')}".strip()
    return amount if name == "frequency" else f"{name} {amount}"
