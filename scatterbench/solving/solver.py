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
    """The one interface that every method implements.

    Subclass it as a frozen dataclass, set `name`, and write `solve`. Each field of the dataclass is
    an option, which is converted from text by its type: `int`, `float`, `bool`, `str`, `Path`,
    `Literal`, or anything else that pydantic knows. Refuse a bad value in `__post_init__` with
    `InputError`. The attributes below are set on the class, with no annotation.

    Attributes:
        name: What commands and tables call it. This is the only one that is required.
        model: What it solves: "points" (the default), "cylinders" for the real cylinders of the
            cut-off arrays, "scenario" for whichever the scenario's model is, or "other".
        cuts_arrays: False for a solver of "cylinders" whose arrays go on beyond n.
        treats: A tuple of what it treats beyond sound-soft points: other "materials", "clusters",
            scenarios whose model is "cylinders", "beams", incoming "guided" waves, "shapes" (all
            but circles of one material without shear), and a "lossy" host, whose k is complex. It
            is skipped on a scenario that has any of these which it does not list.
        reference_rank: Above 0, it returns the true answer with an `error_estimate`. The runner
            scores against the highest rank that applies; "exact" has 20, and "converged" 10.
        compare_by_default: Whether a comparison runs it when no solver is named. It is True unless
            set.
        solve_by_default: Whether `solve` picks it when no solver is named.
        timed: False if the time and memory of `solve` say nothing about the method.
        uses: The names of solvers that it calls, so that editing them recomputes its stored runs.
        reads: Patterns for all the files, besides Python modules, that decide its results; or () if
            there are none. They are relative to its own file, and a folder stands for all that is
            in it. Its stored runs are reused only if this is set.
        colour: Its colour in every figure, as "#rrggbb".
        marker: Its marker in every figure, as one of matplotlib's characters `os^Dv<>PXph*d`.

    Example:
        >>> class Zero(sb.Solver):
        ...     name = "zero"
        ...
        ...     def solve(self, scenario, n):
        ...         return sb.Solution(scenario, scenario.split(np.zeros(scenario.size(n)), n))
        >>> sb.solve("wedge", Zero, n=1).coefficients[0]
        array([0.+0.j, 0.+0.j])
    """

    name: ClassVar[str]
    model: ClassVar[Literal["points", "cylinders", "scenario", "other"]] = "points"
    cuts_arrays: ClassVar[bool] = True
    treats: ClassVar[tuple[str, ...]] = ()
    reference_rank: ClassVar[int] = 0
    compare_by_default: ClassVar[bool] = True
    solve_by_default: ClassVar[bool] = False
    timed: ClassVar[bool] = True
    uses: ClassVar[tuple[str, ...]] = ()
    reads: ClassVar[tuple[str, ...] | None] = None
    colour: ClassVar[str | None] = None
    marker: ClassVar[str | None] = None

    @abstractmethod
    def solve(self, scenario: Scenario, n: int) -> Solution:
        """Solve the scenario. This is the one method that a subclass must write.

        Args:
            scenario: The problem.
            n: The last index to return on each semi-infinite array.

        Returns:
            A `Solution` with `array.size(n)` coefficients for each array.

        Raises:
            Unsupported: If the method cannot treat this scenario.
            SolverError: If it should have worked, and did not.
        """

    def check(self, scenario: Scenario, n: int) -> None:  # noqa: B027 - optional
        """Raise `Unsupported`, quickly, if `solve` cannot succeed.

        It runs before `solve`, and is not timed. This is the place to call `require_memory`.

        Args:
            scenario, n: As for `solve`.
        """

    @classmethod
    def default_options(cls, scenario: Scenario) -> dict[str, object] | None:
        """Choose the options for a comparison that names no solver.

        Args:
            scenario: The problem to be compared on.

        Returns:
            The options by name, or None to stay out of the comparison.
        """
        return {} if cls.compare_by_default else None

    def rough(self) -> "Solver | None":
        """Give a version of a reference that gives up sooner, and warns if it does.

        The runner tries it first, and keeps its answer if that is far sharper than scoring needs.

        Returns:
            That solver, or None if there is none.
        """
        return None

    def settling_for(self, error: float | None, seconds: float | None) -> "Solver":
        """Give a version of a reference that stops early.

        The commands ask for one when they only draw a picture, or are given a timeout.

        Args:
            error: The error in the coefficients that is good enough, or None.
            seconds: About how long it may take, or None.

        Returns:
            That solver; by default this one.
        """
        return self

    def fixed_n(self, scenario: Scenario) -> int | None:
        """Give the n of a solver that holds one result only. It is used if the user gives none.

        Args:
            scenario: The problem.

        Returns:
            That n; or None for a solver that takes any.
        """
        return None
