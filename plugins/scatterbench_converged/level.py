"""The solution on one window, at one multipole order: Bloch waves, plus a tapered remainder."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real, Row

from .bloch import Bloch, Place
from .tails import with_tails
from .window import Window


@dataclass(frozen=True)
class Level:
    """`remainder` is what the Bloch waves leave of each array's multipoles; `charges` are the same
    with the taper applied. `noise` is the solve's own error, which windows tend to share."""

    scenario: sb.Scenario
    window: Window
    bloch: Bloch
    remainder: list[Complex]
    charges: list[Complex]
    iterations: int
    noise: float

    @property
    def order(self) -> int:
        return int(self.remainder[0].shape[1] // 2)

    def cause(self, tolerance: float) -> str:
        """Why no longer window would meet the tolerance, if that is known."""
        if self.bloch.unfitted > tolerance / 10:
            return "ks is at or near a multiple of π, where waves from very far out still count"
        return ""

    def multipoles(self, array: int, count: int) -> Complex:
        values = self.remainder[array][:count]
        return values + self.bloch.multipoles(array, len(values))

    def field(self, points: Real) -> Complex:
        """The scattered field."""
        pairs = zip(self.scenario.arrays, self.charges, strict=True)
        centres = np.concatenate([array.positions(len(charges) - 1) for array, charges in pairs])
        field = numerics.radiated_field(
            self.scenario.k, points, centres, np.concatenate(self.charges)
        )
        for stack, waves in self.bloch.lit:
            field += numerics.bloch_field(stack, waves, [points])[:, 0]
        return field

    def pattern(self, angles: Real, summed: Window) -> Complex:
        """The far field, with the sum over the remainder tapered within the flat part."""
        parts = [numerics.bloch_pattern(stack, waves, angles) for stack, waves in self.bloch.lit]
        for array, charges in zip(self.scenario.arrays, self.remainder, strict=True):
            if isinstance(array, sb.Array) and array.is_semi_infinite:
                weights = numerics.taper(*summed.counts(array), summed.sharpness)[: len(charges)]
                charges = weights[:, None] * charges[: len(weights)]
            places = _places(array, len(charges))
            parts.append(numerics.radiated_pattern(self.scenario.k, angles, places, charges))
        return np.asarray(np.sum(parts, axis=0))


def _places(array: sb.Array | sb.Cluster, count: int) -> Row | Real:
    return array.row(count - 1) if isinstance(array, sb.Array) else array.centres


def solve_levels(
    scenario: sb.Scenario,
    bloch: Bloch,
    order: int | None,
    windows: Sequence[Window],
    tolerance: float,
    before: Level | None,
    stalled: Sequence[int],
) -> list[Level]:
    """The windows share the field of the Bloch waves, which is found on the last and longest.

    Each solve starts from the one `before` it. The `stalled` arrays get tails.
    """
    ts = [scenario.t_matrix(array, order) for array in scenario.arrays]
    tapers = [
        [
            numerics.taper(*w.counts(a), w.sharpness)
            if isinstance(a, sb.Array) and not a.count
            else None
            for a in scenario.arrays
        ]
        for w in windows
    ]
    groups = [
        [
            numerics.Scatterers(
                _places(a, a.size(0) if w is None else len(w)), t, float(a.radii.max()), w
            )
            for a, t, w in zip(scenario.arrays, ts, weights, strict=True)
        ]
        for weights in tapers
    ]
    _require_memory(scenario, groups[-1])
    places = [Place(j, 0, group.places, group.response) for j, group in enumerate(groups[-1])]
    fields, levels = bloch.residuals(scenario, places, (order or 0)), []
    for window, own in zip(windows, groups, strict=True):
        cut = [field[: group.count] for field, group in zip(fields, own, strict=True)]
        guess = (
            None
            if before is None
            else [_fitted(x, like.shape) for x, like in zip(before.charges, cut, strict=True)]
        )
        system, waves = numerics.Scattering(scenario.k, own), bloch
        if stalled:
            (waves, cut), guess = with_tails(scenario, bloch, own, system, cut, stalled), None
        solved = system.solve_sources(cut, tolerance, guess)
        charges = [
            x if g.weights is None else g.weights[:, None] * x
            for g, x in zip(own, solved.multipoles, strict=True)
        ]
        levels.append(
            Level(
                scenario, window, waves, solved.multipoles, charges, solved.iterations, solved.noise
            )
        )
        before = levels[-1]
    return levels


def _fitted(values: Complex, shape: tuple[int, ...]) -> Complex:
    values = numerics.with_order(values[: shape[0]], shape[1] // 2)
    return np.pad(values, [(0, shape[0] - len(values)), (0, 0)])


def _require_memory(scenario: sb.Scenario, groups: list[numerics.Scatterers]) -> None:
    size, width = sum(group.count for group in groups), groups[0].t.shape[1]
    if size * width > 10_000:
        rows = [group.places for group in groups if isinstance(group.places, Row)]
        needed = width * (numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * size)
        sb.require_memory(needed, f"a window of {size:,} cylinders", "lower n or budget")
