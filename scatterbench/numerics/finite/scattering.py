"""Multiple scattering by finitely many cylinders, in rows or anywhere: A = T (u + G w A)."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...errors import SolverError
from ...memory import available_memory, require_memory
from ..sums.row import Row
from ..threads import one_blas_thread
from ..types import EPS, Complex
from ..waves.t_matrix import TMatrix
from .cloud import LARGEST_BLOCK, DenseSystem
from .fast_system import FastSystem
from .krylov import ERROR_MARGIN, ROUNDING, Norms, jitter, probed_norms, solve_to_error
from .scatterers import Balance, Scatterers

# LU is the quicker up to this many unknowns: if there are long rows; and for loose multipoles.
SMALL_SYSTEM, SMALL_CLUSTER = 300, 2000
# Along a row the same rounded phases recur, so the field on each cylinder is off in step with its
# multipoles. The errors at different distances have random signs, and add up to about this share of
# the largest.
IN_STEP = 0.25
# With fewer unknowns than this, a second thread does not pay.
THREADED = 100_000
# A row this short is treated with the loose cylinders, if there are more than a few such rows.
SHORT_ROW, FEW_ROWS = 12, 4


@dataclass(frozen=True)
class Scattered:
    """The multipoles of each group. `noise` is the size of the solve's own error in them."""

    multipoles: list[Complex]
    iterations: int
    noise: float
    #: Those of any `FreeWaves`.
    amplitudes: Complex = field(default_factory=lambda: np.empty(0, complex))


@dataclass(frozen=True)
class FreeWaves:
    """Waves that are taken out of the answer, with amplitudes that are not known beforehand.

    Each argument has the shape (waves, all cylinders, 2M + 1).

    Args:
        shapes: The waves' own multipoles.
        sources: What each adds to the system's sources, at unit amplitude.
        probes: The weights that fix the amplitudes, which leave Σ probes A = 0 for every probe.
    """

    shapes: Complex
    sources: Complex
    probes: Complex


class Scattering:
    """The multiple scattering of finite groups, set up once for any number of incident fields.

    Args:
        k: The wavenumber.
        groups: A list of `Scatterers`.
        dense: Whether to use LU in any case. Otherwise long rows take O(n log n), by GMRES.
    """

    def __init__(self, k: complex, groups: Sequence[Scatterers], dense: bool = False) -> None:
        self._k, self._groups = k, groups
        self._is_row, self._balance = lined_up(groups), Balance(groups)
        self._system = finite_system(k, groups, self._balance, dense)
        self._norms, self._is_probed = Norms(1.0, float(self._balance.scale.max())), False

    def probe(self) -> None:
        """Seek any resonance that GMRES might miss.

        The `noise` of later solves allows for it, and for the rounding that it magnifies.
        """
        if isinstance(self._system, FastSystem):
            system = partial(self._apply, self._system)
            with self._threads():
                self._norms = probed_norms(system, self._balance.scale.size, self._norms)
        self._is_probed = True

    def solve(
        self,
        fields: Sequence[Complex],
        tolerance: float = 1e-12,
        guess: Sequence[Complex] | None = None,
    ) -> Scattered:
        """Solve for the multipoles under one incident field.

        Args:
            fields: The field's local coefficients u on each group, in the shape (count, 2M + 1).
            tolerance: About the error that GMRES may leave.
            guess: Multipoles for GMRES to start from.

        Returns:
            An object with the `multipoles` of each group, the number of `iterations`, and the size
            of the solve's own error as `noise`.
        """
        return self._solve(self._balance.drive(np.concatenate(fields)), tolerance, guess)

    def solve_sources(
        self,
        sources: Sequence[Complex],
        tolerance: float = 1e-12,
        guess: Sequence[Complex] | None = None,
        free: FreeWaves | None = None,
    ) -> Scattered:
        """Solve the system A = sources + T G w A, where w holds the groups' weights.

        Args:
            sources: Those of each group, in the shape of its multipoles.
            tolerance, guess: As for `solve`.
            free: Any `FreeWaves` to take out. The `guess` is then not used.

        Returns:
            The same as `solve` does, with the `amplitudes` of the free waves.
        """
        forcing = self._forcing(np.concatenate(sources))
        if free is None:
            return self._solve(forcing, tolerance, guess)
        parts = [self._solve(f, tolerance, None) for f in (forcing, *self._forcing(free.sources))]
        answers = np.array([np.concatenate(part.multipoles) for part in parts])
        found = np.tensordot(free.probes, answers, ([1, 2], [1, 2]))
        amplitudes = np.linalg.lstsq(found[:, 1:], -found[:, 0], rcond=None)[0]
        shares = np.append(1, amplitudes)
        multipoles = np.tensordot(shares, answers, 1)
        return Scattered(
            [multipoles[span] for span in self._balance.spans],
            sum(part.iterations for part in parts),
            float(np.abs(shares) @ [part.noise for part in parts]),
            np.asarray(amplitudes),
        )

    def _forcing(self, sources: Complex) -> Complex:
        return self._balance.diagonal * self._balance.unknowns(sources)

    def _solve(
        self,
        forcing: Complex,
        tolerance: float,
        guess: Sequence[Complex] | None,
    ) -> Scattered:
        if isinstance(self._system, FastSystem):
            try:
                with self._threads():
                    return self._iterate(self._system, forcing, tolerance, guess)
            except SolverError:
                if any(self._is_row) or 17 * forcing.size**2 > available_memory():
                    raise
                self._system = _factorised(self._k, self._groups)
        scale, system = self._balance.scale, self._system
        solved = system.solve(forcing)
        # Rounding acts as a small forcing: partly random, and partly in step with the solution.
        random = jitter(forcing.size).reshape(forcing.shape) * np.abs(solved).max()
        in_step = ERROR_MARGIN * IN_STEP * self._balance.drive(scale * solved)
        response = max(np.abs(scale * system.solve(part)).max() for part in (random, in_step))
        return Scattered(self._split(solved), 0, phase_rounding(self._k, self._groups) * response)

    def _threads(self) -> AbstractContextManager[object]:
        """Waking a second thread costs more than it saves on the small products of short rows."""
        is_small = all(self._is_row) and self._balance.scale.size < THREADED
        return one_blas_thread() if is_small else nullcontext()

    def _split(self, unknowns: Complex) -> list[Complex]:
        multipoles = self._balance.scale * unknowns
        return [multipoles[span] for span in self._balance.spans]

    def _iterate(
        self,
        system: FastSystem,
        forcing: Complex,
        tolerance: float,
        guess: Sequence[Complex] | None,
    ) -> Scattered:
        balance = self._balance
        start, rest = np.zeros_like(forcing), forcing.ravel()
        if guess is not None:
            start, image = system.apply(balance.unknowns(np.concatenate(guess)), False)
            rest = rest - image
        # The tolerance is absolute, until the rounding in a large forcing passes it.
        goal = max(tolerance, ROUNDING * float(np.linalg.norm(forcing)))

        def rounding(step: Complex) -> Complex:
            share = IN_STEP * phase_rounding(self._k, self._groups)
            return share * balance.drive(balance.scale * start + step).ravel()

        (_, step, _), iterations, noise = solve_to_error(
            partial(self._apply, system),
            rest,
            goal,
            self._norms,
            rounding if self._is_probed else None,
        )
        return Scattered(self._split(start + step), iterations, noise)

    def _apply(self, system: FastSystem, values: Complex) -> tuple[Complex, Complex, Complex]:
        """The multipoles, the balanced unknowns, and the matrix times those."""
        unknowns, product = system.apply(values)
        return self._balance.scale * unknowns, unknowns, product


def phase_rounding(k: complex, groups: Sequence[Scatterers]) -> float:
    """The largest error from rounding in the phase of a wave between these cylinders."""
    centres = np.concatenate([group.centres() for group in groups])
    return float(EPS * (10 + abs(k) * np.ptp(centres, axis=0).max()))


def lined_up(groups: Sequence[Scatterers]) -> list[bool]:
    """Which groups are coupled as rows. The others are taken as loose cylinders."""
    is_long = [isinstance(g.places, Row) and g.count > SHORT_ROW for g in groups]
    is_row = [isinstance(g.places, Row) for g in groups]
    return is_row if any(is_long) and sum(is_row) - sum(is_long) <= FEW_ROWS else is_long


def finite_system(
    k: complex, groups: Sequence[Scatterers], balance: Balance, dense: bool = False
) -> DenseSystem | FastSystem:
    """Whichever is the quicker."""
    is_row, width = lined_up(groups), balance.scale.shape[1]
    largest = SMALL_SYSTEM if any(is_row) else SMALL_CLUSTER if width > 1 else LARGEST_BLOCK
    if dense or balance.scale.size <= largest:
        return _factorised(k, groups)
    return FastSystem(k, groups, is_row, balance)


def _factorised(k: complex, groups: Sequence[Scatterers]) -> DenseSystem:
    size = sum(group.count for group in groups) * groups[0].t.shape[1]
    if size > SMALL_SYSTEM:
        require_memory(
            17 * size**2, f"a matrix for {size:,} unknowns", "use fewer cylinders or orders"
        )
    centres = np.concatenate([group.centres() for group in groups])
    is_tapered = any(group.weights is not None for group in groups)
    weights = np.concatenate([group.taper() for group in groups]) if is_tapered else None
    t = TMatrix.joined([group.response.repeated(group.count) for group in groups])
    return DenseSystem(k, centres, t, weights)
