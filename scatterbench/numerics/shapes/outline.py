"""Closed curves, run anticlockwise, and the nodes on them. Points are x + iy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..types import EPS, Complex, Real

# The distance from a corner goes as this power of the parameter.
GRADING = 8
# Each side has a multiple of this many nodes, so that panels of that length end at the corners.
PANEL = 8
# At fineness 1: the nodes on a smooth curve, which resolve the highest multipoles; those that each
# side needs for its corners; those shared among the sides by length; and those for a wavelength.
ON_OVAL, ON_SIDE, SHARED, PER_WAVELENGTH = 128, 24, 64, 8
# Points beside the outline lie from this share of the way to the middle. A mode that clings to the
# wall is still strong there, up to the largest size that is allowed.
SHALLOWEST = 0.2
# At this many steps from every node, `layers_at` gives the layers to rounding.
CLEAR = 1.5


class Places(NamedTuple):
    """Each is its `anchor`, the nearest corner, plus an `offset` that may be far below rounding.

    `velocity` is the derivative in the parameter, which gains 1 from node to node.
    """

    anchor: Complex
    offset: Complex
    velocity: Complex

    @property
    def points(self) -> Complex:
        return self.anchor + self.offset

    @property
    def normals(self) -> Complex:
        """Outwards, times the length of a step."""
        return -1j * self.velocity


@dataclass(frozen=True)
class Oval:
    """A whole ellipse."""

    a: float
    b: float

    @property
    def length(self) -> float:
        """At its greatest speed."""
        return math.tau * max(self.a, self.b)

    def at(self, s: Real) -> Places:
        cos, sin = np.cos(math.tau * s), np.sin(math.tau * s)
        velocity = math.tau * (1j * self.b * cos - self.a * sin)
        return Places(np.zeros(s.shape, complex), self.a * cos + 1j * self.b * sin, velocity)


@dataclass(frozen=True)
class Side:
    """From corner to corner: straight, or through the angle `sweep` about the origin."""

    start: complex
    end: complex
    sweep: float = 0.0

    @property
    def length(self) -> float:
        return abs(self.start * self.sweep) if self.sweep else abs(self.end - self.start)

    def at(self, s: Real) -> Places:
        is_late = s > 0.5
        share, rate = _graded(np.where(is_late, 1 - s, s))
        share = np.where(is_late, -share, share)
        anchor = np.where(is_late, self.end, self.start).astype(complex)
        if not self.sweep:
            chord = np.full(s.shape, self.end - self.start, dtype=complex)
            return Places(anchor, chord * share, chord * rate)
        offset = np.asarray(anchor * np.expm1(1j * self.sweep * share), dtype=complex)
        velocity = np.asarray(1j * self.sweep * (anchor + offset) * rate, dtype=complex)
        return Places(anchor, offset, velocity)


Pieces = tuple[Oval | Side, ...]


def _graded(s: Real) -> tuple[Real, Real]:
    """Kress's map of [0, 1] on to itself, and its derivative, which is 2 in the middle."""
    cubic, x = 0.5 - 1 / GRADING, 2 * s - 1
    v = cubic * x**3 + x / GRADING + 0.5
    slope = 6 * cubic * x**2 + 2 / GRADING
    total = v**GRADING + (1 - v) ** GRADING
    return v**GRADING / total, GRADING * (v * (1 - v)) ** (GRADING - 1) * slope / total**2


@dataclass(frozen=True)
class Outline:
    """`counts` are the nodes on each piece. Node j is at the parameter j + 1/2."""

    pieces: Pieces
    counts: tuple[int, ...]

    @classmethod
    def resolving(cls, pieces: Pieces, k: float, fineness: float) -> "Outline":
        lengths = np.array([piece.length for piece in pieces])
        waves = PER_WAVELENGTH * k * lengths / math.tau
        if isinstance(pieces[0], Oval):
            wanted = ON_OVAL + waves / 2
        else:
            wanted = ON_SIDE + SHARED * lengths / lengths.sum() + waves
        # Rounding must not give equal sides unequal counts.
        panels = np.ceil(fineness * wanted / PANEL - 1e-6).astype(int)
        return cls(pieces, tuple((PANEL * panels).tolist()))

    @property
    def size(self) -> int:
        return sum(self.counts)

    @cached_property
    def nodes(self) -> Places:
        return self.at(np.arange(self.size, dtype=float) + 0.5)

    @property
    def area(self) -> float:
        return float((self.nodes.points.conj() * self.nodes.normals).real.sum() / 2)

    @property
    def thinness(self) -> float:
        """Its length squared over 4π times its area, which is 1 for a circle."""
        length = float(np.abs(self.nodes.velocity).sum())
        return length**2 / (4 * math.pi * max(self.area, EPS * length**2 / 100))

    def at(self, t: Real) -> Places:
        edges = np.cumsum([0, *self.counts])
        owners = np.searchsorted(edges[1:-1], t, side="right")
        anchor, offset, velocity = np.empty((3, *t.shape), dtype=complex)
        for j, (piece, count) in enumerate(zip(self.pieces, self.counts, strict=True)):
            own = owners == j
            anchor[own], offset[own], rate = piece.at((t[own] - edges[j]) / count)
            velocity[own] = rate / count
        return Places(anchor, offset, velocity)

    def points_beside(self, count: int, side: int) -> Complex:
        """Points off so many places on the outline, in no pattern that a standing wave could share;
        and off the middle of each piece, so that the smallest hollow or lobe has some.

        They lie outside if `side` is 1, and inside if it is -1. A place that faces no other part of
        the outline gives none.
        """
        points, speeds = self.nodes.points, np.abs(self.nodes.velocity)
        golden = (np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.1) % 1
        middles = np.cumsum(self.counts) - np.array(self.counts) // 2
        chosen = np.append(np.searchsorted(np.cumsum(speeds), golden * speeds.sum()), middles)
        ahead = side * self.nodes.normals[chosen] / speeds[chosen]
        # The largest disc that touches the outline at a node, and holds no other.
        chords = points - points[chosen, None]
        heights = (chords * ahead[:, None].conj()).real
        is_ahead = heights > 1e-9 * speeds.sum()
        radii = np.where(is_ahead, np.abs(chords) ** 2, np.inf) / np.where(is_ahead, 2 * heights, 1)
        shares = SHALLOWEST + (1 - SHALLOWEST) * (np.arange(len(chosen)) * math.sqrt(2) % 1)
        depths = radii.min(axis=1) * shares
        has_end = np.isfinite(depths)
        return np.asarray(points[chosen][has_end] + depths[has_end] * ahead[has_end])

    def clearances(self, points: Complex) -> Real:
        """How many of its steps each point lies from the nearest node."""
        gaps = np.abs(points[:, None] - self.nodes.points)
        return np.asarray((gaps / np.abs(self.nodes.velocity)).min(axis=1))

    def inner_points(self, count: int) -> Complex:
        """Of about so many points inside, those clear of the nodes; or else the better half."""
        points = self.points_beside(count, -1)
        clearances = self.clearances(points)
        return np.asarray(points[clearances >= min(CLEAR, float(np.median(clearances)))])
