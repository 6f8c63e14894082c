"""Every point in a box at which a matrix function is singular.

The zeros of the determinant are counted by its winding round the box, so none is lost or merged.
Its moments say roughly where they are, and Newton's method on the matrix does the rest. The
function may have a square-root branch point at x = 0, on the left side of the box.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from ..types import Complex

#: From points x to their matrices, shape (points, size, size).
Matrices = Callable[[Complex], Complex]

# Neighbouring samples on the contour may differ by this much in the determinant's logarithm.
LARGEST_STEP = 0.9
# Enough halvings to resolve a zero that is within rounding of the contour.
MOST_HALVINGS = 45
# More zeros than this are not found well from the moments, and the box is cut first.
MOST_IN_BOX, MOST_CUTS = 5, 12
# A box is cut off its middle, where symmetry is apt to put a zero.
CUT = 0.5137
# Zeros this close, in √x and relative to it, are found together from one tangent.
TOGETHER = 1e-7
# The left side leans by this slope, to stay clear of the branch cut; and passes 0 this far off.
LEAN, TIP = 1e-9, 1e-34
MOST_ITERATIONS = 50


@dataclass(frozen=True, eq=False)
class Zero:
    x: complex
    vector: Complex

    def is_near(self, x: complex, tolerance: float) -> bool:
        return abs(self.x - x) <= 2 * tolerance * abs(x)


@dataclass(frozen=True)
class Box:
    """`step` is the longest gap between the first samples on its sides."""

    low: complex
    high: complex
    step: float

    def __contains__(self, x: complex) -> bool:
        return self.low.real <= x.real < self.high.real and self.low.imag <= x.imag < self.high.imag

    def halves(self) -> list["Box"]:
        size, middle = self.high - self.low, self.low + CUT * (self.high - self.low)
        if size.real > size.imag:
            inner = complex(middle.real, self.high.imag), complex(middle.real, self.low.imag)
        else:
            inner = complex(self.high.real, middle.imag), complex(self.low.real, middle.imag)
        return [Box(self.low, inner[0], self.step), Box(inner[1], self.high, self.step)]

    def outline(self) -> Complex:
        """Anticlockwise, and closed."""
        low, high = self.low, self.high
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
        sides = [
            np.linspace(a, b, 2 + math.ceil(abs(b - a) / self.step))[:-1]
            for a, b in pairwise(corners)
        ]
        if not low.real and low.imag < 0 < high.imag:
            graded = 4.0 ** -np.arange(1, 7)
            heights = [*sides[3].imag, *(graded * low.imag), *(graded * high.imag), 0]
            sides[3] = 1j * np.unique(heights)[::-1]
        return np.append(np.concatenate(sides), low)


def zeros_in(matrices: Matrices, box: Box, subspace: int, double: complex) -> list[Zero]:
    """`subspace` bounds the multiplicity. At `double` a twofold zero may have one vector."""
    found: list[Zero] = []

    def held(part: Box) -> int:
        own = [zero for zero in found if zero.x in part]
        return len(own) + (sum(zero.is_near(double, TOGETHER) for zero in own) == 1)

    pending = [(box, 0)]
    while pending:
        part, cuts = pending.pop()
        count, seeds = _count(matrices, part)
        if held(part) < count and len(seeds):
            found += polished(matrices, seeds, subspace, found)
        if held(part) < count and cuts < MOST_CUTS:
            pending += [(half, cuts + 1) for half in part.halves()]
    return [zero for zero in found if zero.x in box]


def _inside_strip(x: Complex) -> Complex:
    return np.clip(x.real, np.minimum(LEAN * np.abs(x.imag), 0.01) + TIP, 0.9) + 1j * x.imag


def _count(matrices: Matrices, box: Box) -> tuple[int, Complex]:
    """The number of zeros; and if they are few, roughly where they are."""

    def logarithms(points: Complex) -> Complex:
        sign, size = np.linalg.slogdet(matrices(_inside_strip(points)))
        return np.asarray(np.maximum(size, -1e4) + 1j * np.angle(sign))

    def steps(values: Complex) -> Complex:
        change = np.diff(values)
        return change.real + 1j * ((change.imag + math.pi) % math.tau - math.pi)

    x = box.outline()
    values = logarithms(x)
    for _ in range(MOST_HALVINGS):
        if not (rough := np.abs(steps(values)) > LARGEST_STEP).any():
            break
        # A double zero midway between two samples shows only in the steps on either side.
        at = np.flatnonzero(rough | (np.roll(rough, 1) & np.roll(rough, -1)))
        added = (x[at] + x[at + 1]) / np.where(x[at] * x[at + 1] == 0, 16, 2)
        x, values = np.insert(x, at + 1, added), np.insert(values, at + 1, logarithms(added))
    turns = steps(values) / (1j * math.tau)
    count = round(turns.sum().real)
    if not 0 < count <= MOST_IN_BOX:
        return count, np.empty(0, complex)
    middle, radius = (box.low + box.high) / 2, abs(box.high - box.low) / 2
    z = ((x[1:] + x[:-1]) / 2 - middle) / radius
    moments = [turns @ z**p for p in range(1, count + 1)]
    polynomial = [1 + 0j]
    for p in range(1, count + 1):  # Newton's identities
        polynomial.append(-np.dot(polynomial[::-1], moments[:p]) / p)
    return count, middle + radius * np.roots(polynomial)


def polished(
    matrices: Matrices, seeds: Complex, subspace: int, known: Sequence[Zero] = ()
) -> list[Zero]:
    """The zeros that these points lead to, other than those `known`."""
    found: list[Zero] = []
    roots, last = np.sqrt(_inside_strip(seeds)), np.full(len(seeds), np.inf)
    for _ in range(MOST_ITERATIONS):
        onward: list[tuple[complex, float]] = []
        tangents = _tangents(matrices, roots, subspace)
        for root, before, (steps, vectors) in zip(roots.tolist(), last, tangents, strict=True):
            if not len(steps):
                continue
            size = abs(steps[0] / root)
            # The second test is met when rounding has the upper hand.
            if size > 1e-9 and not before / 1.2 <= size < TOGETHER:
                onward.append((root + steps[0], size))
                continue
            new = [
                Zero((root + step) ** 2, vector)
                for step, vector in zip(steps.tolist(), vectors.T, strict=True)
                if abs(step / root) < TOGETHER
            ]
            new = [
                zero
                for zero in new
                if not any(old.is_near(zero.x, TOGETHER / 3) for old in (*known, *found))
            ]
            found += new
            # Zeros that are a little apart draw every seed to the same one.
            close = [root + step for step in steps if TOGETHER <= abs(step / root) < 1e-2]
            onward += [(other, np.inf) for other in close if new]
        moves = np.array(onward, dtype=complex).reshape(-1, 2)
        aimed = np.where(moves[:, 0].real > 0, moves[:, 0], 0.1j * moves[:, 0].imag) ** 2
        kept = np.abs(aimed) < 100 * (1 + np.abs(seeds).max())
        roots, last = np.sqrt(_inside_strip(aimed[kept])), moves[kept, 1].real
        roots, last = (
            part[np.abs(roots) < 10 * (1 + np.abs(seeds).max()) ** 0.5] for part in (roots, last)
        )
        if not len(roots):
            break
    return found


def _tangents(matrices: Matrices, roots: Complex, subspace: int) -> list[tuple[Complex, Complex]]:
    """From each √x, the shortest steps to the zeros of the matrix's tangent; and their vectors."""
    nudges = 1e-6 * roots * np.maximum(1, 1e-2 / np.abs(roots))
    here, there = np.split(matrices(np.append(roots, roots + nudges) ** 2), 2)
    size = here.shape[1]
    start = np.exp(1j * np.outer(np.arange(size) ** 2.0, 1 + np.arange(min(subspace, size))))
    start += np.eye(*start.shape)
    tangents = []
    for matrix, nudged, nudge in zip(here, there, nudges, strict=True):
        lu, pivots, _ = linalg.lapack.zgetrf(matrix)
        # Exactly on a zero, a pivot of the size of rounding serves as well.
        np.fill_diagonal(lu, np.where(lu.diagonal() == 0, 1e-30, lu.diagonal()))
        image, slope = start, (nudged - matrix) / nudge
        for _ in range(4):
            basis = np.linalg.qr(image)[0]
            image = linalg.lu_solve((lu, pivots), slope @ basis, check_finite=False)
        rates, vectors = np.linalg.eig(np.nan_to_num(basis.conj().T @ image))
        order = [i for i in np.argsort(-np.abs(rates)) if abs(rates[i]) > 1e-30]
        tangents.append((-1 / rates[order], basis @ vectors[:, order]))
    return tangents
