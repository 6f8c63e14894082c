"""Step 4. The error of a solution, from how much a quantity changes between it and others."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatterbench.numerics import Real

from .remainder import WindowSolution
from .structure import Structure
from .window import Window

# The change between two windows bounds the error of the shorter one, once convergence is fast.
SAFETY = 3.0
# If the search is stopped early, the error may fall only as window^(-1/2). It is then 4.4 times the
# change.
SAFETY_UNCONVERGED = 5.0
# A sum that has not yet oscillated within the taper shows still less of its error.
SAFETY_UNRESOLVED = 15.0

#: The modulus of the change in a quantity, from a coarser solution to a finer one.
Change = Callable[[WindowSolution, WindowSolution], Real]
Pair = tuple[WindowSolution, WindowSolution]


@dataclass(frozen=True)
class Evidence:
    """The best solution so far, with two solutions that differ in their window, and two that differ
    in their resolution.

    At first the pair `by_window` differs in both, and there is no other. A finite structure has no
    window, and so only the pair `by_resolution`.
    """

    best: WindowSolution
    by_window: Pair | None
    by_resolution: Pair | None

    @property
    def misses_features(self) -> bool:
        """Whether a tip or a crossing lies beyond the flat part, so that no change shows it."""
        return bool(self.by_window and self.by_window[1].window.flat < self.best.structure.core)

    def changes(self, change: Change) -> Real:
        """The sum of a quantity's changes over both pairs."""
        pairs = (self.by_window, self.by_resolution)
        return np.asarray(sum(change(*pair) for pair in pairs if pair))

    def errors(self, change: Change, safety: float) -> tuple[Real, Real]:
        """The errors in a quantity that come from the window, and from the resolution."""
        by_resolution = safety * change(*self.by_resolution) if self.by_resolution else np.zeros(1)
        if self.by_window is None:
            return np.zeros(1), by_resolution
        coarse, fine = self.by_window
        by_window = _window_error(fine.structure, change(coarse, fine), coarse.window, safety)
        if self.misses_features:
            size = max(np.abs(fine.relative(j, 100)).max() for j in range(len(fine.groups)))
            by_window = np.maximum(by_window, size)
        return by_window, by_resolution


def _window_error(structure: Structure, difference: Real, window: Window, safety: float) -> Real:
    """The error, given the change from `window` to the next.

    While a wave turns too few times within the taper, its sum is still building up, and the change
    may be a small part of what is to come, here or wherever its rays go next. After a turn of φ < 1
    radians the sum has reached only sqrt(φ) of its total.
    """
    # The misfit of continued sources is much the same in both windows, so little of it shows.
    estimate = (SAFETY_UNRESOLVED if structure.phase_matched else safety) * difference
    # Plane waves that have no Bloch wave pass rays back from ever further out. Their error falls
    # slowly and unevenly, and moves between indices, but it is less than the strongest of them.
    left_out = max((wave.amplitude for wave in structure.waves if wave.kind == "plane"), default=0)
    estimate = np.maximum(estimate, min(SAFETY_UNCONVERGED * difference.max(), left_out))
    to_come = np.maximum(SAFETY_UNRESOLVED * difference, difference.max())
    for wave in structure.tapered:
        if (turn := window.turn(wave)) >= 2 * window.sharpness:
            continue
        if wave.kind != "tip" or (wave.is_own and wave.ks < 1):
            hidden = to_come / math.sqrt(min(max(turn, 1e-30), 1))
            largest = 1 if wave.kind == "tip" else wave.amplitude
            estimate = np.maximum(estimate, np.minimum(hidden, largest))
        elif wave.is_phase_matched:
            estimate = np.maximum(estimate, to_come)
    return estimate
