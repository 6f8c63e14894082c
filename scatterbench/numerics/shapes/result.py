"""What a shape's boundary solves leave: its T-matrix, and another that is off by the error."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from ..types import EPS, Complex
from .equations import Response
from .symmetries import conserving, gains, reversed_in_time

# A matrix further than this from conserving energy is not mended, since it is simply wrong.
MENDABLE = 1e-3
# No entry of T is larger than this, so it is the error of one of which no digit is known.
UNKNOWN = 1.0


@dataclass(frozen=True, eq=False)
class Level:
    """A response, with its T-matrix made exactly reciprocal, and exactly lossless if it should be.

    Otherwise the error of the nodes would pass for absorption, and a bound mode would decay.
    """

    response: Response
    is_lossless: bool

    @cached_property
    def t(self) -> Complex:
        t = self.response.t
        t = (t + reversed_in_time(t)) / 2
        if self.is_lossless and np.abs(gains(t)).max() < MENDABLE:
            return conserving(t)
        return t


@dataclass(frozen=True, eq=False)
class Refined:
    """The last two levels, the change between them, and the error that they may share.

    `limit` is what kept the sum of those two above the tolerance, if anything did.
    """

    fine: Level
    coarse: Level
    change: float
    shared_error: float
    #: k times the radius that encloses the outline.
    kr: float
    limit: Literal["nodes", "time", "rounding"] | None
    #: The number of the finer level.
    level: int
    #: Whether the probes show a resonance that the two levels do not agree on.
    hides_resonance: bool
    #: What the two levels share if they agree by chance. No nodes are added for it, so it is no
    #: part of `error`; but it is in the estimate.
    chance_error: float

    @property
    def error(self) -> float:
        return self.change + self.shared_error

    def within(self, tolerance: float) -> "Refined":
        """If the error meets this tolerance, the same with a `chance_error` that keeps it so."""
        spare = tolerance - self.error
        return replace(self, chance_error=spare) if 0 <= spare < self.chance_error else self

    @property
    def _unseen(self) -> float:
        return min(self.shared_error + self.chance_error, UNKNOWN)

    @property
    def shared_near_error(self) -> float:
        """The shared error of the field in and beside the shape. A resonance magnifies that field
        by the root of its quality factor, which only rounding limits."""
        return 1 / math.sqrt(EPS) if self.hides_resonance else self._unseen

    @cached_property
    def perturbed_t(self) -> Complex:
        """The coarse T-matrix, with the shared error added as that share of the phase shifts of a
        soft circle round the outline. If no digit is known, the orders that radiate are shifted as
        a resonance would shift them. That keeps T reciprocal. It stays lossless if it was; and
        otherwise the shifts absorb too, or else the error would not show in the absorbed power."""
        t = self.coarse.t
        m = np.abs(np.arange(len(t)) - len(t) // 2)
        shifts = self._unseen * np.arctan(special.jv(m, self.kr) / special.yv(m, self.kr))
        if self.shared_error == UNKNOWN:
            shifts[m <= self.kr] = -math.pi / 2
        shifts = shifts + 1j * np.abs(shifts) * (not self.coarse.is_lossless)
        turns = np.exp(1j * shifts)
        return np.asarray(turns[:, None] * t * turns + np.diag(np.expm1(2j * shifts) / 2))
