"""The balanced system of `scattering`, with no matrix stored for its long rows."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..sums.coupling import Coupling
from ..sums.row import Row
from ..types import Complex
from ..waves.multipoles import balance
from .cloud import LARGEST_BLOCK, DenseSystem, cloud_coupling, neighbourhoods
from .preconditioner import Preconditioner
from .scatterers import Scatterers


class FastSystem:
    """It is preconditioned on the right by a Gauss-Seidel sweep over the stacks of rows, and by the
    inverse of each neighbourhood of loose cylinders. The sweep's products serve the system too."""

    def __init__(
        self, k: float, groups: Sequence[Scatterers], is_row: list[bool], t: Complex
    ) -> None:
        self._scale, self._diagonal = balance(t)
        weights = np.concatenate([group.taper() for group in groups])
        self._weighted = self._scale * weights[:, None]
        edges, order = np.cumsum([0, *(g.count for g in groups)]), t.shape[1] // 2
        self._spans = [slice(*edges[j : j + 2]) for j in np.flatnonzero(is_row)]
        own = [group for group, chosen in zip(groups, is_row, strict=True) if chosen]
        rows = [group.places for group in own if isinstance(group.places, Row)]
        # A transparent cylinder has T = 0.
        self._floors = [np.maximum(self._scale[span.start], 1e-150) for span in self._spans]
        terms = [
            -self._diagonal[span.start] / s**2
            for span, s in zip(self._spans, self._floors, strict=True)
        ]
        self._inverse = Preconditioner(k, rows, terms, [group.taper() for group in own])
        turn = {j: number for number, members in enumerate(self._inverse.members) for j in members}
        pairs, radius = list(product(turn, turn)), max(group.radius for group in groups)
        # Target j collects from the stacks before its own, and target len(rows) + j from the rest.
        split = [(j if turn[i] < turn[j] else len(rows) + j, i) for j, i in pairs]
        self._coupling = Coupling(k, rows * 2, rows, split, order, radius)
        in_cloud = np.repeat(np.logical_not(is_row), np.diff(edges))
        self._cloud, self._lined = np.flatnonzero(in_cloud), np.flatnonzero(~in_cloud)
        self._blocks = []
        if len(self._cloud):
            centres = np.concatenate([group.centres() for group in groups])
            self._from_cloud = cloud_coupling(k, centres, centres[self._cloud], order)
            if rows:
                self._to_cloud = cloud_coupling(
                    k, centres[self._cloud], centres[self._lined], order
                )
            for some in neighbourhoods(centres[self._cloud], LARGEST_BLOCK // t.shape[1]):
                block = self._cloud[some]
                self._blocks.append(
                    (block, DenseSystem(k, centres[block], t[block], weights[block]))
                )

    def apply(self, values: Complex, precondition: bool = True) -> tuple[Complex, Complex]:
        """The unknowns x that the preconditioner makes of `values`, and the matrix times x."""
        x = values.reshape(self._scale.shape).copy()
        field, spans = np.zeros_like(x), self._spans
        for block, system in self._blocks if precondition else ():
            x[block] = system.solve(x[block])
        if self._blocks:
            field += self._from_cloud(self._weighted[self._cloud] * x[self._cloud])
        for number, members in enumerate(self._inverse.members):
            for j in members if number else ():
                field[spans[j]] += self._collect(j)
            if precondition:
                sides = [x[spans[j]] / self._floors[j] + field[spans[j]] for j in members]
                for j, part in zip(members, self._inverse.invert(number, sides), strict=True):
                    x[spans[j]] = part / -self._floors[j]
            for j in members:
                charges = self._weighted[spans[j]] * x[spans[j]]
                self._coupling.load(j, charges if self._scale.shape[1] > 1 else charges[:, 0])
        for j, span in enumerate(spans):
            field[span] += self._collect(len(spans) + j)
        if self._blocks and spans:
            field[self._cloud] += self._to_cloud(self._weighted[self._lined] * x[self._lined])
        return x, (self._diagonal * x - self._scale * field).ravel()

    def _collect(self, target: int) -> Complex:
        return self._coupling.collect(target).reshape(-1, self._scale.shape[1])
