"""A linear recurrence along a row of cells, run many cells at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..deadline import check_time
from ..types import Complex

# A run of cells holds at most this many values for each state. That balances the arithmetic within
# a run against the product that leaps from one to the next.
RUN_OVER_STATES = 1.6


@dataclass(frozen=True, eq=False)
class Recurrence:
    """output_p = read state_p + input_p, and state_(p+1) = step state_p + write input_p."""

    step: Complex
    write: Complex
    read: Complex

    def outputs(self, inputs: Complex, state: Complex) -> Complex:
        """For inputs of shape (cells, size), from this state at the first cell."""
        padded = np.pad(inputs, [(0, self._spare(inputs)), (0, 0)])
        return self._whole_runs(padded, state)[0][: len(inputs)]

    def from_rest(self, inputs: Complex) -> tuple[Complex, Complex]:
        """The outputs from a state of 0, and the state after the last cell."""
        spare, rest = self._spare(inputs), np.zeros(len(self.step), dtype=complex)
        outputs, state = self._whole_runs(np.pad(inputs, [(spare, 0), (0, 0)]), rest)
        return outputs[spare:], state

    def _spare(self, inputs: Complex) -> int:
        """The cells that would complete the last run."""
        return -len(inputs) % (len(self._run[0]) // len(self.read))

    def _whole_runs(self, inputs: Complex, state: Complex) -> tuple[Complex, Complex]:
        check_time()
        within, reads, writes, leap = self._run
        runs = inputs.reshape(-1, len(within))
        states = runs @ writes.T
        for at_start in states:
            at_start[:], state = state, leap @ state + at_start
        return (runs @ within.T + states @ reads.T).reshape(inputs.shape), state

    @cached_property
    def _run(self) -> tuple[Complex, Complex, Complex, Complex]:
        """For one run: the matrices from inputs to outputs, from the first state to outputs, from
        inputs to the last state, and from the first state to the last."""
        size = len(self.read)
        reads, writes, leap = self.read, self.write, self.step
        within = np.eye(size, dtype=complex)
        while 2 * len(within) <= RUN_OVER_STATES * len(self.step):
            within = np.block([[within, np.zeros_like(within)], [reads @ writes, within]])
            reads, writes = np.vstack([reads, reads @ leap]), np.hstack([leap @ writes, writes])
            leap = leap @ leap
        return within, reads, writes, leap
