"""A scenario as a function of frequency, which is what a pulse needs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from math import tau

import numpy as np

from ...errors import InputError, Unsupported, quietly, warn
from ...numerics.types import Complex
from ...problem.geometry import group_name
from ...problem.scenario import Group, Scenario
from ...scatterers.given_matrix import SAME_K
from ...scatterers.material import Fluid, Material, describe_material, number_text
from .complex_frequency import ContinuedMedium, Formulas
from .speeds import Speed

NOT_CAUSAL = (
    "a permittivity that is negative at every frequency is not causal; give a formula for it, such "
    "as Drude's"
)


@dataclass(frozen=True)
class Spectrum:
    """Frequencies are ratios to the scenario's own. With no `formulas`, nothing disperses."""

    scenario: Scenario
    formulas: Formulas | None

    @classmethod
    def of(cls, scenario: Scenario) -> "Spectrum":
        """Raise `Unsupported` if the wave has no form at other frequencies."""
        if not scenario.incident.suits_absorbing_host:
            raise Unsupported(
                f"a pulse needs a plane wave or a line source, and not a {scenario.incident.noun}"
            )
        formulas: Formulas | None = scenario._formulas
        if formulas and abs(formulas.medium.k - scenario.k) > SAME_K * abs(scenario.k):
            medium = formulas.medium
            if medium.host or medium.is_timed or scenario.materials_k is not None:
                raise Unsupported(
                    "the wave's k is not that of the scenario's file, so its frequency is not "
                    "known; set the wave in load_scenario"
                )
            formulas = None
        if formulas and formulas.shared:
            warn(
                f"the file's wave and a material are both worked out from "
                f"{' and '.join(formulas.shared)}, which keeps its value throughout the pulse. If "
                "the material should disperse, write it with the names k, wavelength or frequency"
            )
        return cls(scenario, formulas)

    @property
    def is_in_seconds(self) -> bool:
        """Otherwise time is the distance that a crest of the scenario's own wave travels."""
        return bool(self.formulas and self.formulas.medium.is_timed)

    @property
    def angular_frequency(self) -> float:
        if self.formulas and self.is_in_seconds:
            return tau * float(self.formulas.of_medium("frequency"))
        return self.scenario.k.real

    @property
    def period(self) -> float:
        return tau / self.angular_frequency

    def describe_time(self) -> str:
        """A clause on the unit of time."""
        if self.is_in_seconds:
            return f"times are in seconds, and one period is {self.period:.4g}"
        return (
            "the wave is given by no frequency or period, so a time is the distance that it "
            f"travels in the host, and one period is {self.period:.4g} {self.scenario.unit}"
        ).strip()

    def wavenumber(self, ratio: complex) -> complex:
        if not self.formulas:
            return complex(self.scenario.k * ratio)
        with _refusing("the host"):
            return complex(self.formulas.at(ratio).k)

    def formula_values(self) -> dict[str, Callable[[complex], Complex]]:
        """For the host and each distinct material of the file, by name: the function that gives the
        values of its keys at a frequency."""
        if not (formulas := self.formulas):
            return {}

        def of_host(ratio: complex) -> Complex:
            medium = formulas.at(ratio)
            density = [medium.density] if "density" in medium.host else []
            return np.array([medium.k / ratio, *density])

        def of_material(table: object, ratio: complex) -> Complex:
            given = formulas.at(ratio).read(table)
            values = (getattr(given, key) for key in sorted(given.model_fields_set))
            return np.array(
                [own.value if isinstance(own, Speed) else own for own in values], complex
            )

        functions: dict[str, Callable[[complex], Complex]] = {"the host": of_host}
        tables = []
        for j, group in enumerate(self.scenario.arrays):
            for depth, table in enumerate(map(formulas.table_of, group.materials)):
                if table and table not in tables:
                    tables.append(table)
                    functions[_material_name(self.scenario, j, depth)] = partial(of_material, table)
        return {name: _refusing(name)(function) for name, function in functions.items()}

    def groups_at(self, ratio: complex) -> list[Group]:
        """Raise `Unsupported`, and name the material, if one cannot be taken at this frequency."""
        medium = self.formulas.at(ratio) if self.formulas else None
        # Any warning has been given for the scenario's own frequency.
        with quietly():
            return [self._group(j, medium) for j in range(len(self.scenario.arrays))]

    def at(self, ratio: complex) -> Scenario:
        scenario, groups = self.scenario, self.groups_at(ratio)
        with quietly():
            wave = replace(scenario.incident, k=self.wavenumber(ratio))
            try:
                return Scenario(groups, wave, scenario.self_term, model=scenario.model)
            except InputError as error:
                raise Unsupported(
                    f"the pulse holds {ratio.real:.3g} times the scenario's frequency, and there "
                    f"{error}. More cycles narrow its band"
                ) from None

    def _group(self, number: int, medium: ContinuedMedium | None) -> Group:
        group, shifted = self.scenario.arrays[number], []
        for depth, material in enumerate(group.materials):
            with _refusing(_material_name(self.scenario, number, depth)):
                if group.t_matrix is not None:
                    raise InputError("a given T-matrix holds at one frequency alone")
                shifted.append(self._material(material, medium))
        if shifted == group.materials:
            return group
        radii = (layer.radius for layer in group.layers)
        return replace(
            group, material=shifted[0], layers=list(zip(radii, shifted[1:], strict=True))
        )

    def _material(self, material: Material, medium: ContinuedMedium | None) -> Material:
        table = medium and medium.formulas.table_of(material)
        is_constant = not (medium and table) or (
            medium.read(table) == medium.formulas.unshifted.read(table)
        )
        if is_constant and _is_metal(material):
            raise InputError(f"{describe_material(material)}: {NOT_CAUSAL}")
        if not (medium and table):
            return material
        return _passive(medium, table)


def _material_name(scenario: Scenario, number: int, depth: int) -> str:
    layer = f"layer {depth - 1} of " * bool(depth)
    return f"the material of {layer}{group_name(scenario.arrays, number)}"


def _passive(medium: ContinuedMedium, table: object) -> Material:
    try:
        return medium.material(table)
    except InputError as error:
        raise InputError(
            f"it is not causal, or gives out energy, since at {number_text(medium.ratio, 3)} times "
            f"the frequency it has this {error}"
        ) from None


def _is_metal(material: Material) -> bool:
    """Whether its permittivity has a negative real part, in either polarisation."""
    return isinstance(material, Fluid) and (
        min(material.density.real, (material.density * material.speed**2).real) < 0
    )


@contextmanager
def _refusing(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Unsupported(
            f"{what} cannot be taken at the complex frequencies that a pulse needs: {error}"
        ) from None
