"""A linear recurrence along a row of cells, run many cells at a time."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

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
        return self._whole_runs(np.vstack([inputs, self._spare(inputs)]), state)[0][: len(inputs)]

    def from_rest(self, inputs: Complex) -> tuple[Complex, Complex]:
        """The outputs from a state of 0, and the state after the last cell."""
        spare, rest = self._spare(inputs), np.zeros(len(self.step), dtype=complex)
        outputs, state = self._whole_runs(np.vstack([spare, inputs]), rest)
        return outputs[len(spare) :], state

    def _spare(self, inputs: Complex) -> Complex:
        """Inputs of 0, for the cells that would complete the last run."""
        size = len(self.read)
        return np.zeros((-len(inputs) % (len(self._run[0]) // size), size), dtype=complex)

    def _whole_runs(self, inputs: Complex, state: Complex) -> tuple[Complex, Complex]:
        check_time()
        within, reads, writes, leap = self._run
        runs = inputs.reshape(-1, len(within))
        states = np.vstack([state, runs @ writes.T])
        for at_start, at_end in pairwise(states):
            at_end += leap.dot(at_start)
        return (runs @ within.T + states[:-1] @ reads.T).reshape(inputs.shape), states[-1].copy()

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
