"""A lattice's reciprocal, and the path round its irreducible zone. Vectors are x + iy."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from ..sums.row import cross
from ..types import Complex

# Lengths and angles that differ by less than this are equal, as when √3/2 is typed to six digits.
SAME = 1e-5
#: Whether the scatterer is unchanged by the mirror in a line at this angle.
HasMirror = Callable[[float], bool]


def reduced_basis(a: complex, b: complex) -> tuple[complex, complex]:
    """The two shortest vectors that span the same lattice, at 90° or less anticlockwise."""
    while True:
        a, b = (b, a) if abs(b) < abs(a) * (1 - SAME) else (a, b)
        if abs((b / a).real) <= 0.5 + SAME:
            break
        b -= round((b / a).real) * a
    b = b if cross(a, b) > 0 else -b
    return (a, b) if (b / a).real > -SAME else (b, -a)


def reciprocal(a: complex, b: complex) -> tuple[complex, complex]:
    scale = math.tau / cross(a, b)
    return reduced_basis(-1j * b * scale, 1j * a * scale)


def points_within(a: complex, b: complex, radius: float) -> Complex:
    """Those of the lattice, the origin among them."""
    m, n = (math.ceil(radius * abs(side / cross(a, b))) for side in (b, a))
    points = np.add.outer(a * np.arange(-m, m + 1), b * np.arange(-n, n + 1)).ravel()
    return np.asarray(points[np.abs(points) <= radius])


def corners(a: complex, b: complex, has_mirror: HasMirror) -> list[tuple[str, complex]]:
    """From Γ to Γ. Without the symmetry of a square, a hexagon or a rectangle, the path goes round
    half of the zone, since the Bloch vectors q and -q have the same bands."""
    g, h = reciprocal(a, b)
    is_right, is_equal = abs((h / g).real) < SAME, abs(abs(h / g) - 1) < SAME
    first, second = _corner(g, h), _corner(h, h - g)

    def mirrors(*vectors: complex) -> bool:
        # With q and -q alike, a mirror across a line serves as well as one along it.
        angles = map(cmath.phase, vectors)
        return all(has_mirror(angle) or has_mirror(angle + math.pi / 2) for angle in angles)

    if is_right and is_equal and mirrors(g, first):
        inner = [("X", g / 2), ("M", first)]
    elif is_equal and abs((h / g).real - 0.5) < SAME and mirrors(g, first):
        inner = [("M", g / 2), ("K", first)]
    elif is_right and mirrors(g):
        inner = [("X", g / 2), ("S", first), ("Y", h / 2)]
    elif is_right:
        inner = [("X", g / 2), ("S", first), ("Y", h / 2), ("S'", (h - g) / 2), ("X'", -g / 2)]
    else:
        inner = [("X", g / 2), ("A", first), ("Y", h / 2), ("B", second), ("C", (h - g) / 2)]
        inner += [("D", _corner(h - g, -g)), ("X'", -g / 2)]
    return [("Γ", 0j), *inner, ("Γ", 0j)]


def _corner(g: complex, h: complex) -> complex:
    """The point that is as far from g and from h as from the origin."""
    return 1j * (g * abs(h) ** 2 - h * abs(g) ** 2) / (2 * cross(g, h))


def path(stops: list[tuple[str, complex]], count: int) -> tuple[Complex, list[str]]:
    """About `count` evenly spaced Bloch vectors, the corners among them; and the name of each."""
    places = np.array([place for _, place in stops])
    ends = np.cumsum(np.abs(np.diff(places)))
    steps = np.maximum(np.diff(np.round(ends / ends[-1] * (count - 1)), prepend=0), 1).astype(int)
    vectors, names = [], []
    for (name, start), stop, number in zip(stops, places[1:], steps, strict=False):
        vectors.append(np.linspace(start, stop, number, endpoint=False))
        names += [name] + [""] * (number - 1)
    return np.append(np.concatenate(vectors), places[-1]), [*names, stops[-1][0]]
