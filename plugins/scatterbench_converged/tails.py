"""The tips' waves in closed form, for ks at or near a multiple of π.

There the sum over a tip's wave exp(iksq) f(q) does not oscillate, and no taper makes it converge.
But f is smooth, so far out it is a sum of decaying exponentials. Each of those is a Bloch wave of
complex phase, whose half row is known. Their amplitudes are those that leave none of the tip's wave
in the remainder, from the fall of the window out to a thousand million spacings.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Phase, Row, Scatterers

from .bloch import Bloch, Place

# Beyond this index, rounding in the phases is larger than what is left of the tip's wave.
FARTHEST = 1e9
# The slowest exponential has fallen by exp(-this) there.
SLOWEST = 10.0
# The fastest has fallen by exp(-this) where the taper starts. The tests begin half way there.
FASTEST = 12.0
# The ratios between successive rates of decay, and between the indices at which they are tested.
RATE_RATIO, INDEX_RATIO = 2.2, 1.5
# A test averages over this many cylinders, under a bump that filters out waves of other phases.
PATCH, SHARPNESS = 32, 12.0
_BUMP = -np.diff(numerics.taper(PATCH + 1, 0, SHARPNESS))


def with_tails(
    scenario: sb.Scenario,
    bloch: Bloch,
    groups: list[Scatterers],
    system: numerics.Scattering,
    fields: list[Complex],
    stalled: Sequence[int],
) -> tuple[Bloch, list[Complex]]:
    """The Bloch waves with the tails added, and the residual field that is then left."""
    order = groups[0].t.shape[1] // 2
    window = [Place(j, 0, group.places, group.t) for j, group in enumerate(groups)]
    tests = _Tests(scenario, groups, stalled)
    places, tails, columns, forcings = [*window, *tests.far], [], [], []
    for j in stalled:
        number = next(i for i, members in enumerate(bloch.members) if j in members)
        stack = bloch.stacks[number]
        own = list(_exponentials(stack, bloch.members[number].index(j), groups[j]))
        radiated = numerics.bloch_field(stack, own, [p.targets for p in places], order, each=True)
        tails += [(number, wave, field) for wave, field in zip(own, radiated, strict=True)]
    for number, wave, field in tails:
        alone = bloch.with_waves([[wave] if i == number else [] for i in range(len(bloch.stacks))])
        residuals = alone.unanswered(field, places)
        forcings.append(np.concatenate(residuals[: len(window)]))
        size = np.abs(forcings[-1]).max()
        remainder = system.solve(residuals[: len(window)], 1e-11 * size).multipoles
        columns.append(tests(remainder, residuals[len(window) :]))
    misfit = tests(
        system.solve(fields, 1e-13).multipoles, bloch.residuals(scenario, tests.far, order)
    )
    norms = np.linalg.norm(columns, axis=1)
    amplitudes = np.linalg.lstsq(np.transpose(columns) / norms, -misfit, rcond=1e-10)[0] / norms
    waves = [list(own) for own in bloch.trace.waves]
    for (number, wave, _), amplitude in zip(tails, amplitudes, strict=True):
        waves[number].append(wave * amplitude)
    left = np.concatenate(fields) + np.tensordot(amplitudes, forcings, 1)
    return bloch.with_waves(waves), np.split(left, np.cumsum([g.count for g in groups])[:-1])


def _moments(order: int, direction: float) -> Complex:
    """How strongly each multipole sends a wave along the array, and against it."""
    m = np.arange(-order, order + 1)
    return np.exp(
        1j * np.outer([direction - np.pi / 2, direction + np.pi / 2][: 1 + bool(order)], m)
    )


def _exponentials(stack: numerics.Stack, row: int, group: Scatterers) -> Iterator[BlochWave]:
    """All have died away before the last test, so that no wave can come in from beyond it."""
    moments, fastest = _moments(stack.order, 0), FASTEST / np.sum(group.taper() == 1)
    for step in range(math.ceil(math.log(fastest * FARTHEST / SLOWEST, RATE_RATIO))):
        rate = fastest / RATE_RATIO**step
        phase = Phase(stack.ks, -1j * rate, math.remainder(2 * stack.ks, math.tau) + 1j * rate)
        for moment in moments:
            amplitudes = np.zeros_like(stack.t)
            amplitudes[row] = stack.t[row] * moment.conj()
            sent = amplitudes[row] @ moments[-1] * np.exp(1j * stack.ks * stack.offsets[row].real)
            yield BlochWave(phase, amplitudes, phase.strength * sent)


class _Tests:
    """The tip's wave in the remainder, at patches along the stalled arrays.

    Beyond the window the remainder is T times the field.
    """

    def __init__(
        self, scenario: sb.Scenario, groups: list[Scatterers], stalled: Sequence[int]
    ) -> None:
        self.far: list[Place] = []
        self._groups, order = groups, groups[0].t.shape[1] // 2
        self._near: list[tuple[int, slice, Complex]] = []
        self._filters: list[Complex] = []
        centres = numerics.as_complex(np.concatenate([group.centres() for group in groups]))
        from_window = []
        for j in stalled:
            array, group = scenario.rows[j], groups[j]
            row, first = array.row(0), float(np.sum(group.taper() == 1)) / 2
            tip_wave = np.exp(-1j * scenario.k * array.spacing * np.arange(PATCH))
            filters = _moments(order, array.direction)[:, None] * (_BUMP * tip_wave)[:, None]
            while (q := round(first)) < FARTHEST:
                if q + PATCH <= group.count:
                    self._near.append((j, slice(q, q + PATCH), filters))
                elif q >= group.count:
                    patch = Row(row.start + q * row.step, row.step, PATCH)
                    self.far.append(Place(j, q, patch, group.t))
                    self._filters.append(filters * group.t)
                    from_window.append(_reception(scenario.k, patch, self._filters[-1], centres))
                first *= INDEX_RATIO
        self._from_window = np.concatenate(from_window)

    def __call__(self, remainder: Sequence[Complex], far_fields: Sequence[Complex]) -> Complex:
        charges = np.concatenate(
            [g.taper()[:, None] * x for g, x in zip(self._groups, remainder, strict=True)]
        )
        near = [np.tensordot(filters, remainder[j][where]) for j, where, filters in self._near]
        far = [np.tensordot(*pair) for pair in zip(self._filters, far_fields, strict=True)]
        return np.concatenate(
            [*near, np.concatenate(far) + np.tensordot(self._from_window, charges)]
        )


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
