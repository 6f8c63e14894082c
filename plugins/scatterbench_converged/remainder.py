"""Step 3. The solution on one window, at one resolution: Bloch waves, plus a remainder."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, HalfStack, Real, Row

from .absorbing import heard_count
from .bloch import Bloch
from .infinite_sums.continuation import Continuation
from .infinite_sums.endless import SETTLING, Endless, continued
from .infinite_sums.phase_matched import Solved, solve_continued, unfollowed
from .infinite_sums.series import Series
from .known import Known
from .resolution import Resolution
from .sources import Sources
from .structure import Structure
from .window import Window, spacings_in

# The factors resolve a wave that changes this many times faster than their slowest state.
RESOLVED_RATIO = 30
# Two factorisations may drop the same fast states, which leaves up to this share of their accuracy.
SHARED_ERROR = 0.1
# A solution keeps so many fields, of up to so many points each, which take 13 MB at most.
KEPT_FIELDS, MOST_KEPT_POINTS = 8, 50_000


@dataclass(frozen=True, eq=False)
class WindowSolution:
    """One solution. `groups` are the cylinders in the window, with their weights."""

    structure: Structure
    known: Known
    window: Window
    resolution: Resolution
    halves: list[HalfStack]
    groups: list[numerics.Scatterers]
    solved: Solved
    #: The norms by which a resonance magnifies the residual of GMRES between the blocks.
    #: A finite structure has no blocks, and so none.
    norms: tuple[float, float] | None
    #: The time that it took.
    seconds: float

    @property
    def scenario(self) -> sb.Scenario:
        return self.known.scenario

    @property
    def order(self) -> int | None:
        return self.resolution.order

    @property
    def bloch(self) -> Bloch:
        return self.solved.bloch

    @property
    def remainder(self) -> list[Complex]:
        """What the Bloch waves leave of each array's multipoles."""
        return self.solved.multipoles

    @cached_property
    def noise(self) -> float:
        """The error that two solutions may share: that of the solve, that of the interpolated
        sources, and a part of the factors'."""
        sizes = [self.largest_remainder(j) for half in self.halves for j in half.members]
        by_factors = SHARED_ERROR * self.resolution.accuracy * float(max(sizes, default=0))
        by_sources = self.known.sources(self.order).interpolation_error
        return self.solved.noise + self.structure.magnification * by_factors + by_sources

    @cached_property
    def lasting_error(self) -> float:
        """The error by the tips from sources that last for ever. No window shows it."""
        bloch, phase_matched = self.known.bloch(self.order), self.solved.endless
        pairs = zip(phase_matched, self.solved.lasting, strict=True)
        return max((unfollowed(own.half, bloch, lasting) for own, lasting in pairs), default=0.0)

    def resolves(self, change: Real | float) -> np.ndarray:
        """Whether the factors follow a wave that changes by this little from cell to cell."""
        slowest = max((half.grazing_waves[0][-1] for half in self.halves), default=0)
        return np.asarray(change >= RESOLVED_RATIO * slowest)

    def multipoles(self, array: int, count: int) -> Complex:
        """The first `count` multipoles of one array: its Bloch waves plus its remainder."""
        values = self.remainder[array][:count]
        return values + self.bloch.multipoles(array, np.arange(len(values)))

    def relative(self, array: int, count: int) -> Complex:
        """The `multipoles`, over the size that errors are relative to."""
        values = self.multipoles(array, count)
        return values / self.structure.sizes.on_array(array, len(values))

    def largest_remainder(self, array: int) -> float:
        """On one array, over the size that errors are relative to."""
        values = self.remainder[array]
        return float(np.abs(values / self.structure.sizes.on_array(array, len(values))).max())

    def field(self, points: Real) -> Complex:
        """The scattered field. A measure and its error ask for the same points many times over, so
        the last few answers are kept."""
        if len(points) > MOST_KEPT_POINTS:
            return self._field(points)
        if (key := np.asarray(points, dtype=float).tobytes()) not in self._kept_fields:
            if len(self._kept_fields) == KEPT_FIELDS:
                del self._kept_fields[next(iter(self._kept_fields))]
            self._kept_fields[key] = self._field(points)
        return self._kept_fields[key].copy()

    @cached_property
    def _kept_fields(self) -> dict[bytes, Complex]:
        return {}

    def _field(self, points: Real) -> Complex:
        count, centres, charges = heard_count(self.bloch, points), [], []
        for j, (group, remainder) in enumerate(zip(self.groups, self.remainder, strict=True)):
            centres.append(group.centres())
            charges.append(group.taper()[:, None] * remainder)
            if count and j in self.bloch.rows:
                centres[j] = self.scenario.arrays[j].positions(max(count, group.count) - 1)
                charges[j] = np.pad(charges[j], [(0, len(centres[j]) - group.count), (0, 0)])
                charges[j] += self.bloch.multipoles(j, np.arange(len(centres[j])))
        field = numerics.radiated_field(
            self.scenario.k, points, np.concatenate(centres), np.concatenate(charges)
        )
        for stack, waves in self.bloch.lit if count is None else ():
            field += numerics.bloch_field(stack, waves, [points])[:, 0]
        for own in self.solved.endless:
            field += own.field([points])[:, 0]
        return field

    @cached_property
    def series(self) -> list[Series]:
        """For each stack, the series that is fitted to its remainder on the flat part."""
        bloch, structure, found = self.bloch, self.structure, []
        for number, (members, stack) in enumerate(zip(bloch.members, bloch.stacks, strict=True)):
            count = self.window.counts(self.scenario.rows[members[0]])[1]
            values = np.stack([self.remainder[j][:count] for j in members], axis=1)
            clear = max(1, spacings_in(min(structure.core, self.window.flat / 2), abs(stack.step)))
            modes = self.known.modes(self.order, number)
            tips = [w.phase for w in structure.waves if (w.array, w.kind) == (members[0], "tip")]
            grazing = [w.phase.ahead for w in bloch.trace.waves[number] if not w.phase.value.imag]
            found.append(Series(members, stack, values, clear, modes, tips, grazing))
        return found

    def unforced_beyond(self) -> list[Endless]:
        """The remainder on every half stack, as it goes on with no sources beyond the window."""
        done = {own.half: own for own in self.solved.endless}
        for half in self.halves:
            if half not in done:
                amplitudes = half.amplitudes(self.solved.states[half])
                done[half] = Endless(half, half.as_cells(self.remainder), amplitudes)
        return [done[half] for half in self.halves]

    @cached_property
    def endless(self) -> list[Endless]:
        """The remainder on every half stack, out to infinity."""
        solved, sources = self.solved, Sources(self.scenario, self.bloch, self.order, 0)
        done = {own.half: own for own in solved.endless}
        has_rays, is_series = self.structure.has_rays, not solved.endless
        with numerics.one_blas_thread():
            for half in self.halves:
                if half not in done:
                    weights = _cell_weights(self.scenario, self.window, half)
                    own = Continuation(half, sources, self.groups, weights, has_rays, is_series)
                    done[half] = continued(
                        own, solved.states[half], solved.multipoles, solved.endless
                    )
        return [done[half] for half in self.halves]


def solve_window(
    structure: Structure,
    known: Known,
    window: Window,
    resolution: Resolution,
    tolerance: float,
    norms: tuple[float, float] | None = None,
) -> WindowSolution:
    """Solve for the remainder, with GMRES between the stacks down to about `tolerance`.

    Every window holds the same cavities, so the `norms` of a solution at this resolution or a finer
    one serve here too. Without them the system is probed.
    """
    began = time.monotonic()
    scenario, halves = known.scenario, known.halves(resolution)
    groups, received = scenario.scatterers(0, resolution.order), {}
    phase_matched = [half for half in halves if set(half.members) & set(structure.phase_matched)]
    weights = {half: _cell_weights(scenario, window, half) for half in halves}
    for half in halves:
        for j, delay in zip(half.members, half.delays, strict=True):
            received[j] = weights[half][delay:]
            row, sent = scenario.rows[j].row(len(received[j]) - 1), received[j]
            groups[j] = replace(
                groups[j], places=row, weights=None if half in phase_matched else sent
            )
    _require_memory(scenario, groups)
    given = known.sources(resolution.order)
    sources = given.first([group.count for group in groups], structure.core)
    if not halves:
        finite = numerics.Scattering(scenario.k, groups)
        finite.probe()
        size = structure.sizes.least
        whole = finite.solve_sources([part / size for part in sources], tolerance)
        multipoles = [size * part for part in whole.multipoles]
        solved = Solved(given.bloch, multipoles, {}, whole.iterations, whole.noise)
    else:
        log_size = structure.sizes.logarithm if scenario.k.imag else None
        system = numerics.BlockSystem(scenario.k, groups, halves, received, norms, log_size)
        norms = norms or system.probe()
        has_rays, is_series = structure.has_rays, len(halves) == 1
        with numerics.one_blas_thread() if phase_matched else nullcontext():
            continuations = [
                Continuation(half, given, groups, weights[half], has_rays, is_series)
                for half in phase_matched
            ]
            solved = solve_continued(system, groups, given, continuations, sources, tolerance)
    seconds = time.monotonic() - began
    return WindowSolution(
        structure, known, window, resolution, halves, groups, solved, norms, seconds
    )


def _cell_weights(scenario: sb.Scenario, window: Window, half: HalfStack) -> Real:
    """The weight of each cell. The window is measured from the stack's row that starts last, so
    the parts of a stack that are factorised apart all fade together."""
    starts = ((half.whole.starts - half.stack.starts[0]) / half.stack.step).real
    last = max(*half.delays, int(starts.max() * (1 + 1e-12)))
    count, flat = (last + n for n in window.counts(scenario.rows[half.members[0]]))
    return np.pad(numerics.taper(count, flat, window.sharpness), (0, SETTLING))


def _require_memory(scenario: sb.Scenario, groups: list[numerics.Scatterers]) -> None:
    size, width = sum(group.count for group in groups), groups[0].t.shape[1]
    if size * width > 10_000:
        rows = [group.places for group in groups if isinstance(group.places, Row)]
        needed = width * (numerics.Coupling.memory(scenario.k, rows, rows) + 1000 * size)
        sb.require_memory(needed, f"a window of {size:,} cylinders", "lower n or budget")
