"""Carries each harmonic exp(imθ) outwards through layers of solid that are welded together.

A wave's *state* on a circle is its displacement (radial, then tangential over i) times k²r, and its
stress (normal, then shear over i). In a fluid that is (r Φ'/ρ, 0, -Φ, 0). A solid has a pressure
wave and a shear wave. On a rod much thinner than either, their states are nearly parallel; and a
thin wall resists bending only as the cube of its thickness. Both lose more digits than a float has.
So the work is done in ball arithmetic, which bounds its own rounding, with the bits that it needs.
"""

from collections.abc import Sequence
from threading import Lock
from typing import Any, Literal, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx

from ...errors import SolverError
from ..types import Complex

MOVES, SLIDES, PRESSES, SHEARS = range(4)
# The results are right to this many bits, which is a few more than a float holds.
KEPT_BITS = 56
# The first try has this many bits, and more for each order, since a recurrence widens the balls.
FIRST_BITS, BITS_PER_ORDER = 192, 2
# Each try doubles the bits. Six serve for the thinnest walls and the slowest solids allowed.
MOST_TRIES = 8

# FLINT has one precision for the whole process.
_precision_lock = Lock()


class Solid(NamedTuple):
    """Its density and speeds are ratios to the host's, and `edge` is k times its outer radius."""

    density: complex
    speed: complex
    shear_speed: complex
    edge: float


#: What lies within the innermost solid: nothing; a core that holds it fast; or anything along which
#: it slides, given by the value Φ and the flux r Φ'/ρ there for each order.
Within = Complex | Literal["fixed"] | None


def through_solids(solids: Sequence[Solid], start: float, within: Within, order: int) -> Complex:
    """The value and the flux in a fluid just outside the solids, for m = 0 .. order; and the
    multiple of the wave `within` that goes with them. The shape is (3, order + 1).

    The solids run from the inside out, and `start` is k times the radius at which they begin.
    """
    for doublings in range(MOST_TRIES):
        with _precision_lock, ctx.workprec((FIRST_BITS + BITS_PER_ORDER * order) << doublings):
            balls = _outside(solids, start, within, order)
            if all(ball.rel_accuracy_bits() >= KEPT_BITS for own in balls for ball in own):
                return np.array([[complex(ball) for ball in own] for own in balls]).T
    raise SolverError("the waves in these layers of solid are too nearly alike to be told apart")


def _outside(solids: Sequence[Solid], start: float, within: Within, order: int) -> list[Any]:
    """Two states meet the conditions within. They are followed together, as the columns of a
    matrix, and at the outside one combination of them has no shear stress."""
    orders, identity = range(order + 1), acb_mat([[1, 0], [0, 1]])
    states = [_states_within(within, m) for m in orders]
    # The columns that are being followed, in terms of those at the start.
    origins = [identity for _ in orders]
    for solid in solids:
        outer = _waves(solid, solid.edge, order, is_hollow=bool(start))
        inner = _waves(solid, start, order, is_hollow=True) if start else []
        for m, waves in enumerate(inner):
            amplitudes = waves.solve(states[m], nonstop=True)
            # One wave may outgrow the other by any factor, so each is given a column of its own.
            apart = acb_mat(amplitudes.tolist()[:2]).solve(identity, nonstop=True)
            origins[m] *= apart
            outer[m] *= acb_mat([[1, 0], [0, 1], *(amplitudes * apart).tolist()[2:]])
        states, start = outer, solid.edge
    found = []
    for state, origin in zip(states, origins, strict=True):
        unsheared = acb_mat([[state[SHEARS, 1]], [-state[SHEARS, 0]]])
        outside = state * unsheared
        value, flux = -outside[PRESSES, 0], outside[MOVES, 0]
        size = (abs(value) + abs(flux)).mid()
        multiple = (origin * unsheared)[0, 0] if isinstance(within, np.ndarray) else acb(0)
        found.append([value / size, flux / size, multiple / size])
    return found


def _states_within(within: Within, m: int) -> Any:
    if not isinstance(within, np.ndarray):
        return acb_mat([[0, 0], [0, 0], [1, 0], [0, 1]])
    value, flux = within[:, m].tolist()
    return acb_mat([[flux, 0], [0, 1], [-value, 0], [0, 0]])


def _waves(solid: Solid, kr: float, order: int, is_hollow: bool) -> list[Any]:
    """For each order, a matrix whose columns are the states of the regular pressure and shear
    waves; and then, if the solid `is_hollow`, those of the outgoing ones."""
    pressure, shear = (_argument(kr, speed) for speed in (solid.speed, solid.shear_speed))
    half = shear**2 / 2
    stiff = solid.density / half
    columns: list[list[Any]] = [[] for _ in range(order + 1)]
    for table in (_bessels, _hankels)[: 1 + is_hollow]:
        of_pressure, of_shear = table(pressure, order), table(shear, order)
        for m, own in enumerate(columns):
            z, w = of_pressure[m], of_shear[m]
            dz, dw = m * z - pressure * of_pressure[m + 1], m * w - shear * of_shear[m + 1]
            own.append([dz, m * z, stiff * ((m**2 - half) * z - dz), stiff * m * (dz - z)])
            own.append([-m * w, -dw, stiff * m * (w - dw), stiff * (dw + (half - m**2) * w)])
    return [acb_mat(own).transpose() for own in columns]


def _argument(kr: float, speed: complex) -> Any:
    """kr/speed, with the sign for which an outgoing wave does not grow."""
    return acb(kr) / (-speed if speed.imag > 0 else speed)


def _bessels(x: Any, order: int) -> list[Any]:
    """J_m(x) for m = 0 .. order + 1. The recurrence is stable downwards."""
    table, step = [x.bessel_j(order + 1), x.bessel_j(order)], 2 / x
    for m in range(order, 0, -1):
        table.append(m * step * table[-1] - table[-2])
    return table[::-1]


def _hankels(x: Any, order: int) -> list[Any]:
    """H_m(x) for m = 0 .. order + 1, from K_m(-ix), which keeps its digits where H decays."""
    turned, factor, step = x * -1j, 2 / arb.pi(), 2 / x
    table = [turned.bessel_k(0) * -1j * factor, -turned.bessel_k(1) * factor]
    for m in range(1, order + 1):
        table.append(m * step * table[-1] - table[-2])
    return table
