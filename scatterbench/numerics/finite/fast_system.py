"""The balanced system of `scattering`, with no matrix stored for its long rows."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..sums.coupling import Coupling
from ..sums.row import Row
from ..types import Complex
from ..waves.t_matrix import TMatrix
from .cloud import CloudInverse, cloud_coupling
from .preconditioner import StackInverses
from .scatterers import Balance, Scatterers


class FastSystem:
    """It is preconditioned on the right by a Gauss-Seidel sweep over the stacks of rows, and by the
    inverse of each neighbourhood of loose cylinders. The sweep's products serve the system too."""

    def __init__(
        self, k: complex, groups: Sequence[Scatterers], is_row: list[bool], balance: Balance
    ) -> None:
        self._balance, order = balance, groups[0].response.order
        weights = np.concatenate([group.taper() for group in groups])
        self._weighted = balance.scale * weights[:, None]
        self._spans = [balance.spans[j] for j in np.flatnonzero(is_row)]
        self._rows = [group for group, chosen in zip(groups, is_row, strict=True) if chosen]
        rows = [group.places for group in self._rows if isinstance(group.places, Row)]
        self._inverse = StackInverses(
            k, rows, [g.response for g in self._rows], [g.taper() for g in self._rows]
        )
        turn = {j: number for number, members in enumerate(self._inverse.members) for j in members}
        pairs, radius = list(product(turn, turn)), max(group.radius for group in groups)
        # Target j collects from the stacks before its own, and target len(rows) + j from the rest.
        split = [(j if turn[i] < turn[j] else len(rows) + j, i) for j, i in pairs]
        self._coupling = Coupling(k, rows * 2, rows, split, order, radius)
        in_cloud = np.repeat(np.logical_not(is_row), [group.count for group in groups])
        self._cloud, self._lined = np.flatnonzero(in_cloud), np.flatnonzero(~in_cloud)
        if len(self._cloud):
            centres = np.concatenate([group.centres() for group in groups])
            loose = [g for g, chosen in zip(groups, is_row, strict=True) if not chosen]
            t = TMatrix.joined([group.response.repeated(group.count) for group in loose])
            self._cloud_inverse = CloudInverse(k, centres[self._cloud], t, weights[self._cloud])
            self._from_cloud = cloud_coupling(k, centres, centres[self._cloud], order)
            if rows:
                self._to_cloud = cloud_coupling(
                    k, centres[self._cloud], centres[self._lined], order
                )

    def apply(self, values: Complex, precondition: bool = True) -> tuple[Complex, Complex]:
        """The unknowns x that the preconditioner makes of `values`, and the matrix times x."""
        x = values.reshape(self._weighted.shape).copy()
        field, spans, cloud = np.zeros_like(x), self._spans, self._cloud
        if len(cloud):
            if precondition:
                x[cloud] = self._cloud_inverse(x[cloud])
            field += self._from_cloud(self._weighted[cloud] * x[cloud])
        for number, members in enumerate(self._inverse.members):
            for j in members if number else ():
                field[spans[j]] += self._collect(j)
            if precondition:
                sides = [
                    x[spans[j]] + self._rows[j].response.drive(field[spans[j]]) for j in members
                ]
                for j, part in zip(members, self._inverse.invert(number, sides), strict=True):
                    x[spans[j]] = part
            for j in members:
                charges = self._weighted[spans[j]] * x[spans[j]]
                self._coupling.load(j, charges if x.shape[1] > 1 else charges[:, 0])
        for j, span in enumerate(spans):
            field[span] += self._collect(len(spans) + j)
        if len(cloud) and spans:
            field[cloud] += self._to_cloud(self._weighted[self._lined] * x[self._lined])
        return x, (self._balance.diagonal * x - self._balance.drive(field)).ravel()

    def _collect(self, target: int) -> Complex:
        return self._coupling.collect(target).reshape(-1, self._weighted.shape[1])
