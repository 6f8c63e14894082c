"""The field that reaches each cylinder from all the others, once their multipoles are known."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..sums.coupling import Coupling
from ..sums.fmm import LARGEST_BOX, box_size, fmm_dipoles, fmm_obstacle
from ..sums.partition import LogSize
from ..sums.row import Row
from ..types import Complex
from ..waves.hankel import as_complex, chunks, outgoing_waves
from ..waves.multipoles import translate, with_order
from .scatterers import Scatterers

# On a row, a fast product is quicker than the plain sum for more than this many cylinders.
LONG_ROW = 150
# A fast product is right relative to each order's size on a cylinder, and a point has dipoles too.
# So its cylinders are taken to be at least this many spacings in radius.
LEAST_RADIUS = 0.05
# fmm2d is the quicker for more than so many pairs of points, and more than a few on either side;
# but only if the root of that number is this many times the width in radians.
FMM_PAIRS, FEW, PAIRS_ACROSS = 500_000, 100, 3.0


def local_coefficients(
    k: complex,
    groups: Sequence[Scatterers],
    multipoles: Sequence[Complex],
    counts: Sequence[int],
    order: int,
    log_size: LogSize | None = None,
) -> Complex:
    """Compute the field that reaches each cylinder from all the others, with their weights.

    Args:
        k: The wavenumber.
        groups: A list of `Scatterers`.
        multipoles: The multipoles of each group.
        counts: How many cylinders of each group are wanted, from its first.
        order: The highest order M wanted. It must be at least that of the multipoles.
        log_size: As for `Coupling`.

    Returns:
        The coefficients of J_m(kr) exp(imθ), in the shape (sum of counts, 2M + 1).
    """
    centres = [as_complex(group.centres()) for group in groups]
    charges = [group.taper()[:, None] * own for group, own in zip(groups, multipoles, strict=True)]
    rows = {
        j: group.places
        for j, group in enumerate(groups)
        if isinstance(group.places, Row) and counts[j] > LONG_ROW
    }
    local = np.zeros((sum(counts), 2 * order + 1), dtype=complex)
    if rows:
        radius = max(max(groups[j].radius, LEAST_RADIUS * abs(r.step)) for j, r in rows.items())
        lines = list(rows.values())
        coupling = Coupling(k, lines, lines, order=order, radius=radius, log_size=log_size)
        starts = [0, *accumulate(counts)]
        for j, field in zip(
            rows, coupling([with_order(charges[j], order) for j in rows]), strict=True
        ):
            local[starts[j] : starts[j + 1]] = field[: counts[j]].reshape(counts[j], -1)
    targets = np.concatenate([own[:count] for own, count in zip(centres, counts, strict=True)])
    on_row = np.repeat([j in rows for j in range(len(groups))], counts)
    for is_row, chosen in ((True, ~on_row), (False, slice(None))):
        if sources := [j for j in range(len(groups)) if (j in rows) == is_row]:
            origins, sent = (
                np.concatenate([own[j] for j in sources]) for own in (centres, charges)
            )
            local[chosen] += _summed(k, targets[chosen], origins, sent, order)
    return local


def _summed(
    k: complex, targets: Complex, sources: Complex, charges: Complex, order: int
) -> Complex:
    pairs = len(targets) * len(sources)
    is_of_points = charges.shape[1] == 1 and order == 1 and min(len(targets), len(sources)) > FEW
    if is_of_points and pairs > FMM_PAIRS and not (k.imag or fmm_obstacle()):
        to, origin = (np.column_stack([z.real, z.imag]) for z in (targets, sources))
        if box_size(k.real, to, origin) < min(math.sqrt(pairs) / PAIRS_ACROSS, LARGEST_BOX):
            return fmm_dipoles(k.real, to, origin, charges[:, 0])
    local = np.empty((len(targets), 2 * order + 1), dtype=complex)
    lags = order + charges.shape[1] // 2
    for part in chunks(len(targets), len(sources) * (lags + 1)):
        local[part] = translate(outgoing_waves(k, targets[part, None] - sources, lags), charges)
    return local
