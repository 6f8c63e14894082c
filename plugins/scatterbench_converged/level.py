"""The solution on one window, at one multipole order: Bloch waves, plus a tapered remainder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Real, Row, Stack

from .window import Window

# The most plane waves that are taken out. Each costs a pass over the window.
MOST_WAVES = 600
# If waves this strong are still left after that many, they are not dying out.
UNDYING = 0.01


@dataclass(frozen=True)
class Bloch:
    """The waves on each stack, and the numbers of the arrays that make it up."""

    members: list[list[int]]
    stacks: list[Stack]
    trace: numerics.Trace

    @classmethod
    def of(cls, scenario: sb.Scenario, order: int | None, weakest: float) -> "Bloch":
        groups = scenario.stacks(order)
        members, stacks = [group[0] for group in groups], [group[1] for group in groups]
        if not (stacks and isinstance(scenario.incident, sb.PlaneWave)):
            return cls(members, stacks, numerics.Trace([[] for _ in stacks], []))
        trace = numerics.trace(stacks, scenario.incident.angle, weakest, MOST_WAVES)
        if (strongest := max((size for *_, size in trace.left_out), default=0)) > UNDYING:
            raise sb.Unsupported(
                "the plane waves that the arrays pass between them do not weaken: after "
                f"{MOST_WAVES} of them, others of amplitude {strongest:.2g} still arrive from ever "
                "further out, so no window holds the answer. This happens when many arrays face "
                "each other with ks above π, and no method is known for it"
            )
        return cls(members, stacks, trace)

    @property
    def lit(self) -> list[tuple[Stack, list[BlochWave]]]:
        return [pair for pair in zip(self.stacks, self.trace.waves, strict=True) if pair[1]]

    def doubt(self, distance: Real) -> Real:
        """The error from rounding in a wave's direction, at k times these distances out.

        Beside a resonance the solution goes as γ √distance, and γ as the root of the detuning.
        """
        doubts = [wave.phase.doubt / stack.ks for stack, waves in self.lit for wave in waves]
        return 2 * max(doubts, default=0) * (1 + np.sqrt(distance))

    def multipoles(self, array: int, count: int) -> Complex | float:
        """Their part of the first multipoles of one array."""
        for members, stack, waves in zip(self.members, self.stacks, self.trace.waves, strict=True):
            if array in members and waves:
                phases = np.exp(1j * np.outer(np.arange(count), [w.phase.value for w in waves]))
                return phases @ stack.in_plane(
                    np.array([w.amplitudes[members.index(array)] for w in waves])
                )
        return 0.0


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

    def pattern(self, angles: Real) -> Complex:
        parts = [numerics.bloch_pattern(stack, waves, angles) for stack, waves in self.bloch.lit]
        for array, charges in zip(self.scenario.arrays, self.charges, strict=True):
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
    before: Level | None = None,
) -> list[Level]:
    """The windows share the field of the Bloch waves, which is found on the last and longest.

    Each solve starts from the one `before` it.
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
    fields, levels = _residual_fields(scenario, bloch, groups[-1]), []
    for window, own in zip(windows, groups, strict=True):
        cut = [field[: group.count] for field, group in zip(fields, own, strict=True)]
        guess = before and [
            _fitted(x, like.shape) for x, like in zip(before.charges, cut, strict=True)
        ]
        solved = numerics.scatter(scenario.k, own, cut, tolerance, guess=guess)
        charges = [
            x if g.weights is None else g.weights[:, None] * x
            for g, x in zip(own, solved.multipoles, strict=True)
        ]
        levels.append(
            Level(
                scenario, window, bloch, solved.multipoles, charges, solved.iterations, solved.noise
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


def _residual_fields(
    scenario: sb.Scenario, bloch: Bloch, groups: list[numerics.Scatterers]
) -> list[Complex]:
    """The field on each cylinder that the Bloch waves do not answer. It dies away from the tips."""
    order = groups[0].t.shape[1] // 2
    field = scenario.incident.expansion(np.concatenate([g.centres() for g in groups]), order)
    for stack, waves in bloch.lit:
        field += numerics.bloch_field(stack, waves, [group.places for group in groups], order)
    fields = np.split(field, np.cumsum([group.count for group in groups])[:-1])
    for j in (j for members in bloch.members for j in members):
        fields[j] -= bloch.multipoles(j, groups[j].count) / np.where(
            groups[j].t == 0, 1, groups[j].t
        )
    return fields


def combined(levels: Sequence[Level], weights: Real) -> Level:
    """A weighted sum of levels that differ in their windows alone, shortest first."""
    remainder, charges = [], []
    for j, last in enumerate(levels[-1].charges):
        shortest = len(levels[0].remainder[j])
        remainder.append(
            np.tensordot(weights, [level.remainder[j][:shortest] for level in levels], 1)
        )
        charges.append(np.zeros_like(last))
        for weight, level in zip(weights, levels, strict=True):
            charges[j][: len(level.charges[j])] += weight * level.charges[j]
    noise = float(np.abs(weights) @ [level.noise for level in levels])
    return replace(levels[-1], remainder=remainder, charges=charges, noise=noise)
