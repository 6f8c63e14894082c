"""Measures the tip's wave that is left in the remainder, at patches along the stalled arrays."""

from collections.abc import Sequence

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Complex, Row, Scatterers

from .sources import Place, Sources

# Beyond this index, rounding in the phases is larger than what is left of the tip's wave.
FARTHEST = 1e9
# The ratio between the indices of successive patches. They begin half way along the flat part.
INDEX_RATIO = 1.5
# A patch has this many cylinders, under a bump that filters out waves of other phases.
PATCH, SHARPNESS = 32, 12.0
_BUMP = -np.diff(numerics.taper(PATCH + 1, 0, SHARPNESS))


def moments(order: int, direction: float) -> Complex:
    """How strongly each multipole sends a wave along the array, and against it."""
    m = np.arange(-order, order + 1)
    return np.exp(
        1j * np.outer([direction - np.pi / 2, direction + np.pi / 2][: 1 + bool(order)], m)
    )


class Patches:
    """Those in the `far` list lie beyond the window. There the remainder is the sources, and T
    times the window's field."""

    def __init__(self, known: Sources, groups: list[Scatterers], stalled: Sequence[int]) -> None:
        self.far: list[Place] = []
        self._groups, order = groups, groups[0].t.shape[1] // 2
        self._near: list[tuple[int, slice, Complex]] = []
        self._filters: list[Complex] = []
        centres = numerics.as_complex(np.concatenate([group.centres() for group in groups]))
        from_window = []
        for j in stalled:
            stack, group = known.bloch.stacks[known.bloch.rows[j][0]], groups[j]
            row, first = group.places, float(np.sum(group.taper() == 1)) / 2
            assert isinstance(row, Row)
            tip_wave = np.exp(-1j * stack.ks * np.arange(PATCH))
            filters = moments(order, stack.direction)[:, None] * (_BUMP * tip_wave)[:, None]
            while (q := round(first)) < FARTHEST:
                if q + PATCH <= group.count:
                    self._near.append((j, slice(q, q + PATCH), filters))
                elif q >= group.count:
                    patch = Row(row.start + q * row.step, row.step, PATCH)
                    self.far.append(known.place(j, q + np.arange(PATCH)))
                    self._filters.append(filters)
                    from_window.append(
                        _reception(stack.k, patch, filters @ group.response.full[0], centres)
                    )
                first *= INDEX_RATIO
        self._from_window = np.concatenate(from_window)

    def __call__(self, remainder: Sequence[Complex], far_sources: Sequence[Complex]) -> Complex:
        charges = np.concatenate(
            [g.taper()[:, None] * x for g, x in zip(self._groups, remainder, strict=True)]
        )
        near = [np.tensordot(filters, remainder[j][where]) for j, where, filters in self._near]
        far = [np.tensordot(*pair) for pair in zip(self._filters, far_sources, strict=True)]
        return np.concatenate(
            [*near, np.concatenate(far) + np.tensordot(self._from_window, charges)]
        )

    def along(self, array: int, values: Complex) -> Complex:
        """The rows of a measurement that belong to one array's far patches, from near to far."""
        size = len(self._filters[0])
        return values[-size * len(self.far) :].reshape(-1, size)[
            [p.number == array for p in self.far]
        ]


def _reception(k: float, patch: Row, filters: Complex, centres: Complex) -> Complex:
    """What each multipole at the centres adds to each filter; shape (filters, centres, 2M + 1)."""
    width = filters.shape[2]
    result = np.zeros((len(filters), len(centres), width), dtype=complex)
    for part in numerics.chunks(len(centres), PATCH * width):
        offsets = numerics.as_complex(patch.points())[:, None] - centres[part]
        waves = np.tensordot(filters, numerics.outgoing_waves(k, offsets, width - 1), ([1], [1]))
        for n in range(width):
            result[:, part] += waves[:, n, width - 1 - n : 2 * width - 1 - n].transpose(0, 2, 1)
    return result
