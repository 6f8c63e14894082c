"""The suite file format: one study, or several that share defaults."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from ...checks import located
from ...errors import InputError
from ...files.bundled import locate
from ...files.scenario.loading import SelfTerm
from ...files.schema import Angle, Number, OneOrMore, Table, Whole, Word, fold
from ...files.toml_file import read_toml
from ..measurements.base import Measurement
from ..measurements.coefficient import Coefficient
from ..measurements.far_field import FarField
from ..measurements.field_map import FieldMap
from ..measurements.force import Force
from ..measurements.guided import Guided
from ..measurements.insertion_loss import InsertionLoss
from ..measurements.lattice import Lattice
from ..measurements.level import Level
from ..measurements.modes import Modes
from ..measurements.power import Power
from ..measurements.probes import Probes
from ..measurements.transmission import Transmission

Figures = Literal[
    "errors", "convergence", "work", "sweep", "coefficients", "far_field", "dispersion"
]


_OFF = BeforeValidator(lambda value: None if value is False else value)


class Plot(Table):
    """Columns of the runs table against another, with a line for each scenario and solver."""

    x: str
    y: Annotated[OneOrMore[str], Field(min_length=1)]
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    #: What to call each y column in the legend.
    labels: OneOrMore[str] = Field(default_factory=list)
    #: Horizontal lines by their legend text, and vertical ones by their labels.
    marks: dict[str, Number] = Field(default_factory=dict)
    x_marks: dict[str, Angle] = Field(default_factory=dict)
    #: Guides for y ∝ x to these powers.
    slopes: OneOrMore[Number] = Field(default_factory=list)
    #: Whether each y gets a panel of its own.
    panels: bool = False
    #: A second swept column, which makes the plot a colour map of y.
    across: str = ""
    log: Annotated[Literal["none", "x", "y", "xy"], Word] = "none"


class Study(Table):
    """Every solver on every scenario, at every n and swept value."""

    name: str = ""
    title: str = ""
    scenarios: OneOrMore[Any] = Field(default_factory=list)
    solvers: OneOrMore[Any] = Field(default_factory=list)
    n: Any = None
    reference: Any = "auto"
    self_term: SelfTerm | None = None
    values: dict[str, Any] = Field(default_factory=dict, alias="set")
    sweep: dict[str, Any] = Field(default_factory=dict)
    #: What to call each solver in figures, by its spec.
    labels: dict[str, str] = Field(default_factory=dict)
    repeat: Annotated[Whole, Field(ge=1, le=1000)] = 1
    target: Annotated[Number, Field(gt=0)] | None = None
    field: FieldMap | None = None
    level: Level | None = None
    far_field: FarField | None = None
    probes: Probes | None = None
    coefficient: Coefficient | None = None
    guided: Annotated[Guided | None, _OFF] = None
    modes: Annotated[Modes | None, _OFF] = None
    lattice: Annotated[Lattice | None, _OFF] = None
    insertion_loss: InsertionLoss | None = None
    force: Force | None = None
    power: Annotated[Power | None, _OFF] = None
    transmission: Annotated[Transmission | None, _OFF] = None
    figures: OneOrMore[Annotated[Figures, Word]] | None = None
    plot: OneOrMore[Plot] = Field(default_factory=list)

    @classmethod
    def measurement_keys(cls) -> list[str]:
        return [
            key
            for key, field in cls.model_fields.items()
            for kind in get_args(field.annotation)
            if isinstance(kind, type) and issubclass(kind, Measurement)
        ]

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return tuple(value for _, value in self if isinstance(value, Measurement))


class _SuiteFile(Study):
    study: OneOrMore[Study] = Field(default_factory=list)


@dataclass(frozen=True)
class Suite:
    """Paths in the studies are relative to `folder`; `origin` names the file in messages."""

    name: str
    title: str
    studies: list[Study]
    folder: Path = Path()
    origin: str = ""


def load_suite(source: str | os.PathLike[str]) -> Suite:
    """A bundled suite by name, or a TOML file by path."""
    path = locate("suite", source)
    data = read_toml(path)
    with located(path):
        if {"incident", "array", "cluster"} & set(map(fold, data)):
            raise InputError(f"is a scenario, not a suite; use: scatterbench compare {source}")
        file = _SuiteFile.read(data)
        shared = {
            key: getattr(file, key) for key in file.model_fields_set - {"study", "title", "name"}
        }
        studies = [
            study.model_copy(
                update={
                    key: value for key, value in shared.items() if key not in study.model_fields_set
                }
                | {"name": study.name or f"study-{index}"}
            )
            for index, study in enumerate(file.study)
        ] or [Study(name=file.name).model_copy(update=shared)]
        names = [re.sub(r"\s+", " ", study.name) for study in studies]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"two studies have the name {repeated.pop()!r}")
    return Suite(path.stem, file.title, studies, path.parent, str(path))
