"""Semi-infinite rows side by side, solved outright by the factors of their symbol."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from ...errors import SolverError
from ...memory import require_memory
from ..periodic.phase import Phase
from ..periodic.stack import BlochWave, Stack
from ..threads import one_blas_thread
from ..types import Complex, Real
from ..waves.multipoles import powers
from ..waves.t_matrix import TMatrix
from .matrix_factors import MatrixFactors

# The states grow in number with the width of a stack, and the work as their cube. So rows are
# factorised apart across a gap of more than the first of these, in radians of the wave, and if
# the whole is wider than the second.
WIDEST_GAP, WIDEST_STACK = 80.0, 400.0
# Rows that start late leave places empty, which takes a dense system. If that could have more
# unknowns than this, they are factorised apart.
MOST_EMPTY = 4000
# A factorisation that fails its checks is tried again with these shares of the accuracy, which
# move every node.
ACCURACY_SHARES = (1.0, 0.6, 0.2)
# The factors of this many stacks are kept, for a sweep over the incident wave.
KEPT = 6
# Finding the states holds about this many blocks of the coupling, each of 16 bytes an entry.
BLOCKS_HELD = 400


@dataclass(frozen=True, eq=False)
class HalfStack:
    """The inverse of A - T G A on a semi-infinite stack, with no end and no taper.

    Make one with `of`. Multipoles have θ from +x, and the shape (cells, rows, 2M + 1).

    Args:
        members: The numbers of its arrays.
        delays: The cell in which each of those begins. Before that its place is empty.
        stack: The `Stack` of the cells p = 0, 1, and so on.
        accuracy: The relative error of the coupling within it.
        factors: The Wiener-Hopf factors of its kernel.
        whole: The stack that its rows were taken from.
    """

    members: list[int]
    delays: list[int]
    stack: Stack
    accuracy: float
    factors: MatrixFactors
    whole: Stack

    @classmethod
    def of(
        cls, stacks: Sequence[tuple[list[int], Stack]], accuracy: float, growth: float = math.inf
    ) -> list["HalfStack"]:
        """Factorise semi-infinite stacks.

        Args:
            stacks: The result of `Scenario.stacks`.
            accuracy: The relative error to allow in the coupling within each.
            growth: In an absorbing host, fewer states serve if no forcing will grow along a stack
                faster than exp(growth times the distance).

        Returns:
            A `HalfStack` for each stack, or for each part of one that is too wide.

        Raises:
            SolverError: If a factorisation fails its checks.
        """
        halves: list[HalfStack] = []
        for members, whole in stacks:
            for rows in _near_rows(whole, np.arange(len(members))):
                delays = _delays(whole.offsets[rows])
                starts = whole.starts[rows] - delays * whole.step
                stack = replace(whole, starts=starts, t=whole.t[rows])
                alike = (half.factors for half in halves if stack.is_like(half.stack))
                damping = max(stack.ks.imag - growth * abs(stack.step), 0)
                factors = next(alike, None) or _factorised(_Key(stack), accuracy, damping)
                own = [members[j] for j in rows]
                halves.append(cls(own, delays.tolist(), stack, accuracy, factors, whole))
        return halves

    @property
    def is_part(self) -> bool:
        """Whether some rows of its stack lie or start so far off as to be factorised apart."""
        return len(self.members) < len(self.whole.starts)

    def solve(
        self, sources: Complex, phase: complex | None = None, arriving: Complex | None = None
    ) -> tuple[Complex, Complex]:
        """Solve the system A = sources + T G A on the whole half stack.

        Beyond the last cell that is given the sources are 0, unless `phase` or `arriving` continues
        them.

        Args:
            sources: Those on the first cells, in the shape of the multipoles.
            phase: The radians that they go on gaining from cell to cell, as those of a plane wave
                do.
            arriving: The amplitudes at the next cell of the `grazing_waves`, as which they go on.

        Returns:
            The multipoles on the same cells, and the states after the last.
        """
        factors, t = self.factors, self.stack.response
        forcing = (t.diagonal * t.unknowns(sources) / self._turn).reshape(len(sources), -1)
        none = np.zeros(len(factors.reflection), dtype=complex)
        added = none if arriving is None else np.pad(arriving, (0, len(none) - len(arriving)))
        with one_blas_thread():
            returning = factors.reflection @ added
            if phase is not None:
                gain, inwards = cmath.exp(1j * phase), factors.inwards
                series = np.eye(len(none)) - gain * inwards.step
                returning += np.linalg.solve(series, gain * inwards.write @ forcing[-1])
            values, states = factors.sweeps(forcing, returning)
            if any(self.delays):
                # Forces on the empty places cancel the multipoles that they would have.
                empty = np.flatnonzero(self._is_empty)
                forcing.flat[empty] -= linalg.lu_solve(self._among_empty, values.flat[empty])
                values, states = factors.sweeps(forcing, returning)
        return values.reshape(sources.shape) * (t.scale * self._turn), states + added

    def as_cells(self, values: Sequence[Complex]) -> Complex:
        """From the values on every array, of which this stack's must end in the same cell."""
        first = values[self.members[0]]
        cells = np.zeros((self.delays[0] + len(first), len(self.members), first.shape[1]), complex)
        for row, (j, delay) in enumerate(zip(self.members, self.delays, strict=True)):
            cells[delay:, row] = values[j]
        return cells

    def as_arrays(self, cells: Complex) -> dict[int, Complex]:
        """The values on each of its arrays, by the array's number."""
        return {j: cells[self.delays[row] :, row] for row, j in enumerate(self.members)}

    @cached_property
    def grazing_waves(self) -> tuple[Real, Complex, Complex]:
        """The plane waves near grazing that any wave from afar comes to.

        The three arrays hold the decay of each for one cell, its sources on a cell, and its shares
        of an odd and of an even wave that spreads from a point. Each gains the phase ks, and the
        last one hardly decays.
        """
        states, t = self.factors.states, self.stack.response
        forcing = self.factors.forcing[:, : len(states.decays)].T.reshape(-1, *t.scale.shape)
        return states.decays, forcing * (t.scale * self._turn / t.diagonal), states.weights

    @cached_property
    def free_waves(self) -> list[BlochWave]:
        """Every wave that goes out with no forcing: the guided and leaky modes, and a string of
        decaying waves that together make up the wave from the tip."""
        with one_blas_thread():
            stack, (detunings, states) = self.stack, self.factors.free_waves
        shapes = (self.factors.outwards.read @ states).T.reshape(-1, *stack.response.scale.shape)
        return [
            stack.wave(Phase(stack.ks, -detuning, 2 * stack.ks + detuning), shape)
            for detuning, shape in zip(
                detunings.tolist(), shapes * stack.response.scale, strict=True
            )
        ]

    def amplitudes(self, states: Complex) -> Complex:
        """Those of the `free_waves` that these states set up, at the cell that they reach."""
        return np.asarray(linalg.lu_solve(self._free_states, states))

    def stack_from(self, cell: int) -> Stack:
        """The part of the stack that begins at this cell."""
        return replace(self.stack, starts=self.stack.starts + cell * self.stack.step)

    @cached_property
    def _is_empty(self) -> np.ndarray:
        """For each unknown of the first cells."""
        is_early = np.arange(max(self.delays))[:, None] < self.delays
        return np.repeat(is_early, 2 * self.stack.order + 1, axis=1)

    @cached_property
    def _among_empty(self) -> tuple[Complex, np.ndarray]:
        lu, pivots = linalg.lu_factor(self.factors.responses(self._is_empty))
        return lu, pivots

    @cached_property
    def _free_states(self) -> tuple[Complex, np.ndarray]:
        lu, pivots = linalg.lu_factor(self.factors.free_waves[1])
        return lu, pivots

    @cached_property
    def _turn(self) -> Complex:
        return powers(np.array(abs(self.stack.step) / self.stack.step), self.stack.order)


def _delays(offsets: Complex) -> np.ndarray:
    return np.round(offsets.real - offsets.real.min()).astype(int)


def _near_rows(stack: Stack, rows: np.ndarray) -> Iterator[np.ndarray]:
    """These rows, parted at their widest gaps into groups that can be factorised together."""
    across, delays = abs(stack.ks) * stack.offsets[rows].imag, _delays(stack.offsets[rows])
    is_wide = np.ptp(across) > WIDEST_STACK or np.diff(np.sort(across)).max(initial=0) > WIDEST_GAP
    empty = delays.max() * np.count_nonzero(delays) * (2 * stack.order + 1)
    if not is_wide and empty <= MOST_EMPTY:
        yield rows
        return
    places = across if is_wide else delays
    gaps = np.diff(np.sort(places))
    # Of gaps that are much alike, take the middle one.
    widest = np.flatnonzero(gaps > 0.9 * gaps.max())
    is_low = places <= np.sort(places)[widest[len(widest) // 2]]
    yield from _near_rows(stack, rows[is_low])
    yield from _near_rows(stack, rows[~is_low])


class _Key:
    """A stack, compared by all that its factors depend on."""

    def __init__(self, stack: Stack) -> None:
        self.ks, self.offsets, self.t = (
            stack.ks,
            stack.offsets,
            TMatrix(stack.response.values.copy()),
        )
        self._bytes = self.ks, self.offsets.tobytes(), self.t.values.shape, self.t.values.tobytes()

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._bytes == other._bytes


@lru_cache(KEPT)
def _factorised(key: _Key, accuracy: float, damping: float) -> MatrixFactors:
    size = key.t.scale.size
    if size > 100:
        work = f"factorising a stack with {size:,} unknowns in each cell"
        require_memory(16 * BLOCKS_HELD * size**2, work, "use fewer rows or orders")
    with one_blas_thread():
        for share in ACCURACY_SHARES:
            try:
                return MatrixFactors(key.ks, key.offsets, key.t, share * accuracy, damping)
            except (SolverError, np.linalg.LinAlgError) as error:
                failure = error
    raise SolverError(f"the stack at ks = {key.ks:.6g} could not be factorised: {failure}")


def forget_factors() -> None:
    """Make the next solve factorise its stacks afresh, so that it can be timed."""
    _factorised.cache_clear()
