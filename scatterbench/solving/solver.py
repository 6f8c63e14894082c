"""The one interface that every method implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from ..problem.scenario import Scenario
from .solution import Solution

MARKERS = tuple("os^Dv<>PXph*d")
KINDS = {
    "materials": "cylinders that are not sound-soft",
    "clusters": "clusters",
    "cylinders": 'model = "cylinders"',
    "beams": "beams",
    "guided": "guided waves that come in along an array",
    "shapes": "shapes, layers, elastic rods or given T-matrices",
    "lossy": "an absorbing host",
}


def kinds_in(scenario: Scenario) -> list[str]:
    present = (
        any(array.material != "soft" for array in scenario.arrays),
        len(scenario.rows) < len(scenario.arrays),
        scenario.model == "cylinders",
        scenario.incident.kind == "beams",
        scenario.incident.kind == "guided",
        not all(array.is_plain_circle for array in scenario.arrays),
        bool(scenario.k.imag),
    )
    return [kind for kind, is_present in zip(KINDS, present, strict=True) if is_present]


@dataclass(frozen=True)
class Solver(ABC):
    """Subclass as a frozen dataclass: set `name`, write `solve`, and make each option a field."""

    name: ClassVar[str]
    #: What is solved: the scenario's point scatterers, the real cylinders of the truncated
    #: arrays, whichever the scenario's own model is, or something else.
    model: ClassVar[Literal["points", "cylinders", "scenario", "other"]] = "points"
    #: False if its real cylinders go on beyond n, so that its model error is the whole arrays'.
    cuts_arrays: ClassVar[bool] = True
    #: Which of these it treats: "materials" other than sound-soft, "clusters", scenarios whose
    #: model is "cylinders", "beams", incoming "guided" waves, "shapes" (all but circles of one
    #: material without shear) and a "lossy" host, whose k is complex.
    #: It is skipped on a scenario that has any other of them.
    treats: ClassVar[tuple[str, ...]] = ()
    #: Above 0, the solver returns the true answer with an `error_estimate`. The runner scores
    #: against the highest rank that applies.
    reference_rank: ClassVar[int] = 0
    #: Whether `compare` runs it, and whether `solve` picks it, when no solver is named.
    compare_by_default: ClassVar[bool] = True
    solve_by_default: ClassVar[bool] = False
    #: False if the time and memory of `solve` say nothing about the method.
    timed: ClassVar[bool] = True
    #: Solvers that this one calls by name. Editing them recomputes its stored runs.
    uses: ClassVar[tuple[str, ...]] = ()
    #: Patterns, relative to its own file, for all the files besides Python modules that decide its
    #: results; () if there are none. Without this, a plugin's stored runs are never reused.
    reads: ClassVar[tuple[str, ...] | None] = None
    #: Its colour in every figure, as "#rrggbb".
    colour: ClassVar[str | None] = None
    #: Its marker in every figure: one of `MARKERS`.
    marker: ClassVar[str | None] = None

    @abstractmethod
    def solve(self, scenario: Scenario, n: int) -> Solution:
        """Monopole coefficients 0 .. n of each semi-infinite array, and all of each finite one."""

    def check(self, scenario: Scenario, n: int) -> None:  # noqa: B027 - optional
        """Raise `Unsupported`, quickly, if `solve` cannot succeed. It runs before `solve`."""

    @classmethod
    def default_options(cls, scenario: Scenario) -> dict[str, object] | None:
        """Its options in a comparison of this scenario that names no solver; None to stay out."""
        return {} if cls.compare_by_default else None

    def rough(self) -> "Solver | None":
        """For a reference: a version that gives up sooner, and warns if it does.

        The runner tries it first, and keeps its answer if that is far sharper than scoring needs.
        """
        return None

    def settling_for(self, error: float | None, seconds: float | None) -> "Solver":
        """For a reference: a version that stops at this error, or in about this time.

        The commands ask for it when they only draw a picture, or are given a timeout.
        """
        return self

    def fixed_n(self, scenario: Scenario) -> int | None:
        """For a solver that holds one result only, its n. It is used when the user gives none."""
        return None
