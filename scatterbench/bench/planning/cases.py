"""The scenarios that a sweep makes of one scenario."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

from ...checks import located
from ...errors import Absent, Overlap, warn
from ...files.expression import is_infinite
from ...files.scenario.incident_table import WAVENUMBERS
from ...files.scenario.loading import tables_of, with_values
from ...files.schema import Radians, fold, is_in_degrees, to_angle, to_complex, to_number
from ...problem.scenario import Scenario
from ...scatterers.material import number_text
from ..columns import own_column
from .sweep import sweep_values, with_shared_degrees


@dataclasses.dataclass(frozen=True)
class Case:
    """If the swept `values` are impossible, `refusal` says why and `scenario` is without them."""

    scenario: Scenario
    values: dict[str, Any]
    refusal: str = ""

    def columns(self) -> dict[str, Any]:
        columns = {column_of(name): _cell(value) for name, value in self.values.items()}
        if isinstance(k := self.values.get("k"), complex):
            columns |= {"k": k.real, "k_imag": k.imag}
        return columns


def column_of(name: str) -> str:
    return name if name in ("k", "angle") else own_column(name, "parameter")


def scenario_values(name: str, given: object) -> list[Any]:
    """The values of one swept quantity of a scenario."""
    readers: dict[str, Callable[[Any], Any]] = {
        "k": _real_if_possible,
        "angle": to_angle,
        "model": lambda value: fold(str(value)),
        "material": lambda value: value,
        "polarisation": str,
    }
    reader = readers.get(name, lambda value: _real_if_possible(value, True))
    values = sweep_values(with_shared_degrees(given), reader)
    if name == "k" and any(value.imag for value in values):
        return list(map(complex, values))  # Each then has the column k_imag.
    if name in ("count", "rows") and isinstance(given, dict):
        values = list(dict.fromkeys(float(round(value)) for value in values))
    if name == "angle" or (name not in readers and is_given_in_degrees(given)):
        return [Radians(value) if isinstance(value, float) else value for value in values]
    if name not in readers and isinstance(given, dict):
        # A warning about the ends of a range stands for all that lies between them.
        values[1:-1] = map(Radians, values[1:-1])
    return values


def is_given_in_degrees(given: object) -> bool:
    values = (
        given.values()
        if isinstance(given, dict)
        else given
        if isinstance(given, list | tuple)
        else [given]
    )
    return any(map(is_in_degrees, values))


def cases(
    scenario: Scenario,
    swept: Mapping[str, list[Any]],
    self_term: str | None,
    check: Callable[[Scenario], None],
) -> Iterator[Case]:
    """An overlap or an absence costs one case only, unless `check` finds one in every case."""
    faults, total = [], 0
    for chosen in product(*swept.values()):
        values, made = dict(zip(swept, chosen, strict=True)), None
        total += 1
        try:
            with located(scenario.name):
                made = with_values(scenario, values)
                if scenario.k.imag and not made.k.imag and {*values} & {*WAVENUMBERS}:
                    _warn_of_lost_loss(scenario)
                if self_term:
                    made = dataclasses.replace(made, self_term=self_term)
                check(made)
            yield Case(made, values)
        except (Overlap, Absent) as error:
            faults += [error] if made else []
            yield Case(made or scenario, values, str(error).removeprefix(f"{scenario.name}: "))
    if len(faults) == total:
        raise faults[0]


def _warn_of_lost_loss(scenario: Scenario) -> None:
    if "host" not in map(fold, tables_of(scenario)):
        warn(
            f"{scenario.name}: its k is complex, and the swept values replace that with a host "
            "that does not absorb; to keep the loss, give attenuation in [host]"
        )


def _real_if_possible(value: object, angle: bool = False) -> complex:
    if is_infinite(value):
        return math.inf  # It is the depth of deep water; any other key refuses it.
    number = to_complex(value, angle=angle)
    return number if number.imag else to_number(number.real)


def _cell(value: object) -> object:
    if isinstance(value, complex):
        return number_text(value, 15)
    return value if isinstance(value, float) else str(value)
