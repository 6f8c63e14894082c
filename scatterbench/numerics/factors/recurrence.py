"""A linear recurrence along a row of cells, run many cells at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..deadline import check_time
from ..types import Complex

# A run of cells holds about this many values. Longer runs cost more arithmetic in each cell, and
# shorter ones more steps of Python.
RUN_VALUES = 128


@dataclass(frozen=True, eq=False)
class Recurrence:
    """output_p = read state_p + input_p, and state_(p+1) = step state_p + write input_p."""

    step: Complex
    write: Complex
    read: Complex

    def __call__(self, inputs: Complex, state: Complex) -> tuple[Complex, Complex]:
        """The outputs for inputs of shape (cells, size), and the state after the last cell."""
        check_time()
        within, reads, writes, leap = self._run
        size = inputs.shape[1]
        whole = len(inputs) - len(inputs) % (len(within) // size)
        runs = inputs[:whole].reshape(-1, len(within))
        states = runs @ writes.T
        for at_start in states:
            at_start[:], state = state, leap @ state + at_start
        outputs = np.empty(inputs.shape, dtype=complex)
        outputs[:whole] = (runs @ within.T + states @ reads.T).reshape(whole, size)
        for p in range(whole, len(inputs)):
            outputs[p] = self.read @ state + inputs[p]
            state = self.step @ state + self.write @ inputs[p]
        return outputs, state

    @cached_property
    def _run(self) -> tuple[Complex, Complex, Complex, Complex]:
        """For one run: the matrices from inputs to outputs, from the first state to outputs, from
        inputs to the last state, and from the first state to the last."""
        size = len(self.read)
        reads, writes, leap = self.read, self.write, self.step
        within = np.eye(size, dtype=complex)
        while 2 * len(within) <= RUN_VALUES:
            within = np.block([[within, np.zeros_like(within)], [reads @ writes, within]])
            reads, writes = np.vstack([reads, reads @ leap]), np.hstack([leap @ writes, writes])
            leap = leap @ leap
        return within, reads, writes, leap
