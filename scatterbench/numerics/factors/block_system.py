"""The block system of the Wiener-Hopf method, with each half stack as one block."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from ..finite.krylov import Norms, probed_norms, solve_to_error
from ..finite.scatterers import Balance, Scatterers
from ..finite.scattering import IN_STEP, finite_system, phase_rounding
from ..sums.partition import LogSize
from ..threads import one_blas_thread
from ..types import Complex, Real
from ..waves.hankel import as_complex
from .block_coupling import BlockCoupling
from .half_stack import HalfStack

# The coupling between blocks is right to this share of the accuracy of that within them. So finer
# factors refine both, and the factors' error stays the larger.
COUPLING_SHARE = 0.1


@dataclass(frozen=True)
class BlockSolution:
    """Each group's multipoles, and each half stack's `states` after its last cell.

    `noise` is the size of the solve's own error in the multipoles.
    """

    multipoles: list[Complex]
    states: dict[HalfStack, Complex]
    iterations: int
    noise: float


class BlockSystem:
    """The multiple scattering between half stacks and finite groups.

    It solves A = v (sources + T G' w A) + T G A, where G acts within a half stack, and G' is the
    rest. The weights w of a group cut off or taper what it sends to the others.

    Args:
        k: The wavenumber.
        groups: The `Scatterers` of every array. The rows of one half stack must end in the same
            cell.
        halves: The `HalfStack` of each stack.
        received: The weights v on what reaches each row of a half stack, by the number of its
            group. They are 1 by default.
        norms: What `probe` gave for a system with the same resonances.
        log_size: As for `Coupling`. Every error is then relative to that size.
    """

    def __init__(
        self,
        k: complex,
        groups: Sequence[Scatterers],
        halves: Sequence[HalfStack],
        received: dict[int, Real] | None = None,
        norms: tuple[float, float] | None = None,
        log_size: LogSize | None = None,
    ) -> None:
        self._halves, self._balance = halves, Balance(groups)
        scale, spans = self._balance.scale, self._balance.spans
        self._norms, self._is_probed = Norms(*norms or (1.0, float(scale.max()))), bool(norms)
        self._sent = np.concatenate([group.taper() for group in groups])[:, None]
        self._received = np.ones((len(scale), 1))
        for j, weights in (received or {}).items():
            self._received[spans[j], 0] = weights
        self._blocks = [[(groups[j], spans[j]) for j in half.members] for half in halves]
        endless = {j for half in halves for j in half.members}
        finite = [(group, spans[j]) for j, group in enumerate(groups) if j not in endless]
        self._finite = np.concatenate([np.arange(0), *(np.r_[span] for _, span in finite)])
        if finite:
            own = [group for group, _ in finite]
            self._finite_rounding = IN_STEP * phase_rounding(k, own)
            self._finite_system = finite_system(k, own, Balance(own))
        self._is_alone = len(halves) == 1 and not finite
        accuracy = COUPLING_SHARE * min((half.accuracy for half in halves), default=0)
        self._coupling = BlockCoupling(k, finite, self._blocks, scale.shape, accuracy, log_size)
        self._sizes = np.ones((len(scale), 1))
        if log_size:
            centres = as_complex(np.concatenate([group.centres() for group in groups]))
            self._sizes[:, 0] = np.exp(log_size(centres))

    def field(self, multipoles: Sequence[Complex]) -> list[Complex]:
        """G' w A: the local coefficients on each group, from the other blocks. The finite groups
        count as one block."""
        charges, coupling = self._sent * np.concatenate(multipoles), self._coupling
        for number in range(len(self._blocks) + 1):
            coupling.load(number, charges)
        field = np.zeros_like(charges)
        for number in range(len(self._blocks) + 1):
            coupling.add_field(number, "earlier", field)
            coupling.add_field(number, "later", field)
        return self._split(field)

    def probe(self) -> tuple[float, float]:
        """Seek any resonance between the blocks, so that later solves allow for it.

        Returns:
            The two norms by which the system magnifies a residual.
        """
        if not self._is_alone:
            with self._threads():
                self._norms = probed_norms(self._sweep, self._balance.scale.size, self._norms)
        self._is_probed = True
        return self._norms

    def solve(self, sources: Sequence[Complex], tolerance: float) -> BlockSolution:
        """Solve the system by GMRES, on a Gauss-Seidel sweep over the blocks.

        Args:
            sources: Those of each group, in the shape of its multipoles.
            tolerance: About the error that GMRES may leave.

        Returns:
            An object with the `multipoles` of each group, each half stack's `states` after its last
            cell, the number of `iterations`, and the size of the solve's own error as `noise`.
        """
        balance = self._balance
        forcing = self._received * balance.diagonal * balance.unknowns(np.concatenate(sources))
        forcing /= self._sizes
        with self._threads():
            if self._is_alone:
                return self._solution(self._sweep(forcing)[:-1], 0, 0.0)
            return self._iterate(forcing.ravel(), tolerance)

    def _threads(self) -> AbstractContextManager[object]:
        """Half stacks have only small matrices, on which a second thread does not pay."""
        return nullcontext() if len(self._finite) else one_blas_thread()

    def _iterate(self, forcing: Complex, tolerance: float) -> BlockSolution:
        rounding = self._rounding if self._is_probed and len(self._finite) else None
        outputs, iterations, noise = solve_to_error(
            self._sweep, forcing, tolerance, self._norms, rounding
        )
        return self._solution(outputs[:-1], iterations, noise)

    def _rounding(self, multipoles: Complex) -> Complex:
        """The forcing that stands for rounding in the finite groups, which every solve shares. That
        in a half stack differs between factorisations, so that their change shows it."""
        field = np.zeros_like(multipoles)
        field[self._finite] = self._finite_rounding * multipoles[self._finite]
        return self._balance.drive(field).ravel()

    def _solution(self, swept: Sequence[Complex], iterations: int, noise: float) -> BlockSolution:
        multipoles, *last = swept
        states = dict(zip(self._halves, last, strict=True))
        return BlockSolution(self._split(self._sizes * multipoles), states, iterations, noise)

    def _sweep(self, values: Complex) -> list[Complex]:
        """Each block in turn answers its part of `values`, and the blocks before it. Returns the
        multipoles, the last states of each half stack, and the balanced system times the first.
        The values, the multipoles and the product are each over the size that is expected."""
        balance, coupling, finite = self._balance, self._coupling, self._finite
        image = values.reshape(balance.scale.shape) * self._sizes
        multipoles, own, field = (np.zeros_like(image) for _ in range(3))
        states = []
        if len(finite):
            unknowns, product = self._finite_system.apply(image[finite])
            multipoles[finite] = balance.scale[finite] * unknowns
            image[finite] = product.reshape(unknowns.shape)
            coupling.load(0, multipoles)
        for number, (half, pieces) in enumerate(zip(self._halves, self._blocks, strict=True), 1):
            coupling.add_field(number, "earlier", field)
            for group, span in pieces:
                own[span] = balance.scale[span] * image[span] / balance.diagonal[span]
                own[span] += self._received[span] * group.response(field[span])
            solved, beyond = half.solve(half.as_cells(self._split(own)))
            states.append(beyond)
            for j, values in half.as_arrays(solved).items():
                multipoles[balance.spans[j]] = values
            coupling.load(number, multipoles, self._sent)
        field[:] = 0
        for number in range(len(self._blocks) + 1):
            coupling.add_field(number, "later", field)
        product = image - self._received * balance.drive(field)
        return [multipoles / self._sizes, *states, (product / self._sizes).ravel()]

    def _split(self, values: Complex) -> list[Complex]:
        return [values[span] for span in self._balance.spans]
