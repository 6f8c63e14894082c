"""Line sources in a shape's hollows and in its filling, which show a resonance that T hides.

Too few nodes shift a sharp resonance by many times its width. Two levels may then both miss it, and
agree on a T-matrix that is wholly wrong. But a source where the mode lives excites it however well
it is shut in. The echo at that source is inversely as the distance from the shifted resonance, so
the echoes of two levels agree only if the shift is less than the distance.
"""

from dataclasses import dataclass

import numpy as np

from ..types import Complex
from .operators import kernels
from .outline import Outline

# Sources are set off from each side, and from so many other places. Each costs as an order of T.
PLACES = 24
# The rule gives an echo to a few per cent if the source is half a step from the outline. It is, if
# it is this many steps from every node.
CLEARANCE = 0.75
# About the size of (i/4) H0, and so of an echo far from any resonance.
USUAL_ECHO = 0.25
# At a resonance that both levels miss, the echo grows by more than its own size, since the shift
# more than halves. Half of that leaves room for the other modes' part in the echo.
MOST_CHANGE = 0.5


@dataclass(frozen=True, eq=False)
class Probes:
    """The sources that lie outside the outline, and those inside it."""

    outer: Complex
    inner: Complex

    @classmethod
    def of(cls, outline: Outline, is_filled: bool) -> "Probes":
        outer, inner = (outline.points_beside(PLACES, side) for side in (1, -1))
        is_in_hollow = np.abs(outer) < np.abs(outline.nodes.points).max()
        return cls(outer[is_in_hollow], inner if is_filled else inner[:0])

    def disagree(self, outline: Outline, coarse: Complex, fine: Complex) -> bool:
        """Whether these echoes differ widely, at any source that the coarse `outline` resolves."""
        is_clear = outline.clearances(np.concatenate([self.outer, self.inner])) > CLEARANCE
        differs = np.abs(fine - coarse) > MOST_CHANGE * (USUAL_ECHO + np.abs(coarse))
        return bool((differs & is_clear).any())


def source_waves(outline: Outline, k: complex, sources: Complex) -> tuple[Complex, Complex]:
    """Their values at the nodes, and their slopes times the length of a step; a column for each."""
    nodes = outline.nodes
    values, slopes, _ = kernels(k, sources[:, None] - nodes.points, nodes.normals)
    return values.T, slopes.T
