"""The field that reaches the first cylinders from all the others, as gradients need it."""

from functools import cache

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Complex, Real

from ..estimate import SAFETY_UNCONVERGED
from ..remainder import WindowSolution
from ..search import Search


def arriving(search: Search, order: int, n: int) -> tuple[Complex, Real]:
    """Its local coefficients at the cylinders 0 .. n, and their errors by window and resolution.

    The multipoles there are T times this field, so the search for them has converged it too.
    """
    structure, scenario = search.structure, search.structure.scenario
    counts = [array.size(n) for array in scenario.arrays]
    sizes = structure.sizes(centres := scenario.positions(n))[:, None]
    targets: list[Real | numerics.Row] = [array.row(n) for array in scenario.rows]
    targets += [cluster.positions(n) for cluster in scenario.arrays[len(targets) :]]
    log_size = structure.sizes.logarithm if scenario.k.imag else None

    of_bloch_waves: dict[int, Complex | int] = {}

    @cache
    def local(solved: WindowSolution) -> Complex:
        highest = max(order, solved.order or 0)
        field = numerics.local_coefficients(
            scenario.k, solved.groups, solved.remainder, counts, highest, log_size
        )
        # Solutions of one order share their Bloch waves.
        if (key := id(solved.bloch)) not in of_bloch_waves:
            parts = (numerics.bloch_field(*lit, targets, order) for lit in solved.bloch.lit)
            of_bloch_waves[key] = sum(parts)
        field = numerics.with_order(field, order) + of_bloch_waves[key]
        for own in solved.solved.endless:
            field += own.field([centres], order)
        return field

    # High orders are huge, so each is measured against its own size.
    units = sizes * np.maximum(np.abs(local(search.best) / sizes).max(axis=0), 1)

    def change(coarse: WindowSolution, fine: WindowSolution) -> Real:
        return np.abs(local(fine) - local(coarse)) / units

    by_window, by_resolution = search.evidence.errors(change, SAFETY_UNCONVERGED)
    return local(search.best), (by_window + by_resolution) * units
