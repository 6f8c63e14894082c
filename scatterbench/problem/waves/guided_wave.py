"""A guided wave that comes in along a semi-infinite array."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...checks import whole
from ...errors import InputError, Unsupported
from ...numerics.casts import as_points
from ...numerics.periodic.modes import Mode, guided_modes
from ...numerics.periodic.trace import Trace
from ...numerics.types import Complex, Real
from .incident import Incident, ModeFinder, Stacks

SYMMETRIES = {1: "even", -1: "odd", 0: "none"}


@dataclass(frozen=True)
class GuidedWave(Incident):
    """A bound mode of unit power, which comes in along an array towards the tip.

    The scatterers carry the wave, so it is a part of their coefficients, and its own `field` is 0.
    Any parallel arrays of the same spacing carry it too.

    Args:
        k: The host's real wavenumber, in radians for each unit of length.
        array: The number of a semi-infinite array.
        mode: Which of its modes, as `guided_modes` lists them. Mode 0 is the most tightly bound.
    """

    array: int = 0
    mode: int = 0
    noun, kind = "guided wave", "guided"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "array", whole("array", self.array, 0, limits.ARRAYS - 1))
        object.__setattr__(self, "mode", whole("mode", self.mode, 0, 1_000_000))

    def field(self, points: ArrayLike) -> Complex:
        return np.zeros(as_points(points).shape[:-1], dtype=complex)

    def expansion(self, points: Real, order: int) -> Complex:
        return np.zeros((len(points), 2 * order + 1), dtype=complex)

    def moved(self, factor: complex, shift: complex) -> tuple[Self, complex]:
        # Power is a length here, so the same power is a weaker wave on a larger structure.
        return type(self)(self.k / abs(factor), self.array, self.mode), abs(factor) ** -0.5

    @property
    def amplitude(self) -> float:
        """That of a line source which also sends out unit power."""
        return math.sqrt(self.k) / 2

    def describe(self) -> str:
        return f"guided, mode {self.mode} of array {self.array}"

    def table(self) -> dict[str, Any]:
        return {"k": self.k, "guided": {"array": self.array, "mode": self.mode}}

    def check_arrays(self, semi_infinite: list[int]) -> None:
        if self.array not in semi_infinite:
            have = ", ".join(map(str, semi_infinite)) or "none"
            raise InputError(
                f"guided: array = {self.array} is not a semi-infinite array, and only those bring "
                f"a guided wave in (semi-infinite: {have})"
            )

    def power(self, scattered: complex) -> float:
        return 1.0

    def bloch_waves(
        self, stacks: Stacks, weakest: float, most: int, modes: ModeFinder | None = None
    ) -> Trace:
        number = next(i for i, (members, _) in enumerate(stacks) if self.array in members)
        stack = stacks[number][1]
        found = modes(number) if modes else guided_modes(stack)
        carriers = [mode for mode in found if mode.carries_power]
        if self.mode >= len(carriers):
            raise NoSuchMode(
                f"array {self.array} has no bound mode {self.mode} at k = {self.k:.10g}; "
                + _listing(carriers, [mode for mode in found if not mode.carries_power])
            )
        wave = carriers[self.mode].incoming(stack)
        return Trace([[wave] if i == number else [] for i in range(len(stacks))], [])


class NoSuchMode(InputError, Unsupported):
    """In a sweep this costs only the rows of that value."""


def _listing(carriers: list[Mode], others: list[Mode]) -> str:
    def text(mode: Mode) -> str:
        return f"phase {mode.phase.real:.8g}" + f", {SYMMETRIES[mode.parity]}" * bool(mode.parity)

    listed = ", ".join(f"mode {i} ({text(mode)})" for i, mode in enumerate(carriers))
    sentence = f"it has {listed or 'none'}"
    if others:
        kinds = sorted({"lossy or at cut-off" if m.kind == "bound" else m.kind for m in others})
        sentence += (
            f". Its {len(others)} other mode(s) are {' or '.join(kinds)}, and cannot bring power "
            "in from afar"
        )
    return sentence
