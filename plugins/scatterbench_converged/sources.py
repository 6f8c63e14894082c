"""Step 2. What the Bloch waves leave unanswered: T times the field, less their own multipoles.

Along a semi-infinite array the plane waves cancel out of it, and what is left has come from the
tips. Beyond any footprint of a beam, that is exp(iksq) times a smooth function, so it is found at a
few cylinders and interpolated. A *panel* is a range of indices that one polynomial serves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex, Real, Row

from .bloch import EPS, Bloch
from .window import spacings_in

# The first panel, and the shortest. Each after it ends this many times as far out as it starts.
SHORTEST_PANEL, PANEL_RATIO = 48, 4
# On such a panel, the Chebyshev coefficients in ln q of a wave from a tip fall by this factor each.
FALL = 4.7
# A panel has this many more nodes than terms, which show whether the fit holds.
SPARE_NODES = 4
# Between the nodes the error is up to this many times the misfit on them, in trials on 600 panels.
BETWEEN_NODES = 15.0
# A misfit may be this share of the error allowed, so that between the nodes it takes half.
MISFIT_SHARE = 1 / (2 * BETWEEN_NODES)
# So few plane waves are summed one by one in less time than a non-uniform FFT takes to plan.
FEW_WAVES = 8
#: An array's number, the start and stop of a range on it, and whether to interpolate there.
Panel = tuple[int, int, int, bool]


@dataclass(frozen=True, eq=False)
class Place:
    """Some cylinders of the array `number`, with their T-matrix. A cluster is taken whole."""

    number: int
    array: sb.Array | sb.Cluster
    indices: np.ndarray
    t: numerics.TMatrix

    @property
    def targets(self) -> Real | tuple[Row, np.ndarray]:
        """The cylinders as `numerics.bloch_field` takes them."""
        if isinstance(self.array, sb.Cluster):
            return self.array.centres
        return self.array.row(0), self.indices

    def points(self) -> Real:
        if isinstance(self.array, sb.Cluster):
            return self.array.centres
        row = self.array.row(0)
        return np.asarray(row.start + self.indices * row.step).view(float).reshape(-1, 2)


class Sources:
    """The sources that the incident wave and the waves of `bloch` give, right to `error`."""

    def __init__(
        self, scenario: sb.Scenario, bloch: Bloch, order: int | None, error: float
    ) -> None:
        self.bloch, self._scenario = bloch, scenario
        self._order, self._misfit = order or 0, MISFIT_SHARE * error
        self._terms = math.ceil(-math.log(max(self._misfit, 100 * EPS), FALL))
        self._ts = [numerics.TMatrix(scenario.t_matrix(array, order)) for array in scenario.arrays]
        self._found = [np.empty((0, 2 * self._order + 1), complex)] * len(self._ts)
        #: The largest error so far in an interpolated source. Every window shares it.
        self.interpolation_error = 0.0

    def place(self, number: int, indices: np.ndarray) -> Place:
        return Place(number, self._scenario.arrays[number], indices, self._ts[number])

    def at(self, places: Sequence[Place]) -> list[Complex]:
        """The sources on these cylinders, each found directly; shapes (cylinders, 2M + 1)."""
        points = np.concatenate([place.points() for place in places])
        field = self._scenario.incident.expansion(points, self._order)
        for stack, waves in self.bloch.lit:
            field += numerics.bloch_field(stack, waves, [p.targets for p in places], self._order)
        fields = np.split(field, np.cumsum([len(place.indices) for place in places])[:-1])
        return [
            place.t(part) - self.bloch.multipoles(place.number, place.indices)
            for part, place in zip(fields, places, strict=True)
        ]

    def first(self, counts: Sequence[int], core: float) -> list[Complex]:
        """The sources on this many cylinders of each array.

        None is interpolated within the length `core`, since a beam's footprint is narrow enough to
        fall between the nodes.
        """
        panels, found = [], []
        for j, (known, count) in enumerate(zip(self._found, counts, strict=True)):
            start, smooth_from = len(known), count
            # In an absorbing host the plane waves from other stacks stay in the sources.
            if j in self.bloch.rows and self.bloch.lit and not self._scenario.k.imag:
                smooth_from = max(spacings_in(core, self._scenario.rows[j].spacing), SHORTEST_PANEL)
            while start < count:
                is_smooth = start >= smooth_from
                # A panel that ended sooner than twice its start might not hold all its nodes.
                stop = min(PANEL_RATIO * start if is_smooth else smooth_from, max(count, 2 * start))
                panels.append((j, start, stop, is_smooth))
                start = stop
            found.append(
                np.pad(known, [(0, start - len(known)), (0, 0)]) if start > len(known) else known
            )
        while panels:
            panels = self._fill(found, panels)
        # They are kept only when whole, since the work may be interrupted or run out of time.
        self._found = found
        return [values[:count] for values, count in zip(found, counts, strict=True)]

    def _fill(self, found: list[Complex], panels: list[Panel]) -> list[Panel]:
        """Write the sources on these panels into `found`, and return the panels still to do."""
        places = [
            self.place(j, self._nodes(start, stop) if is_sampled else np.arange(start, stop))
            for j, start, stop, is_sampled in panels
        ]
        again = []
        for (j, start, stop, is_sampled), place, values in zip(
            panels, places, self.at(places), strict=True
        ):
            whole = self._interpolated(place, values) if is_sampled else values
            if whole is not None:
                found[j][start:stop] = whole
            elif stop - start < 4 * SHORTEST_PANEL:
                again.append((j, start, stop, False))
            else:
                middle = math.isqrt(start * stop)
                again += [(j, start, middle, True), (j, middle, stop, True)]
        return again

    def _nodes(self, start: int, stop: int) -> np.ndarray:
        """The indices nearest to Chebyshev's points in ln q.

        Where those crowd towards an end, every index is taken. Otherwise a polynomial could pass
        through the nodes and yet swing wide between the first two.
        """
        count = self._terms + SPARE_NODES
        shares, least = (1 + chebyshev.chebpts2(count)) / 2, start + np.arange(count)
        nearest = np.round(start * ((stop - 1) / start) ** shares).astype(int)
        return np.asarray(np.clip(nearest, least, least + (stop - start - count)))

    def _interpolated(self, place: Place, values: Complex) -> Complex | None:
        """The sources at every index from the place's first to its last; None unless smooth."""
        ks, nodes = self.bloch.stacks[self.bloch.rows[place.number][0]].ks, place.indices
        q = np.arange(nodes[0], nodes[-1] + 1)
        x, turns = 2 * np.log(q / q[0]) / np.log(q[-1] / q[0]) - 1, np.exp(1j * ks * q)[:, None]
        degree = len(nodes) - SPARE_NODES - 1
        unfollowed = self._unfollowed(place, q)
        smooth = (values - unfollowed[nodes - q[0]]) / turns[nodes - q[0]]
        basis = chebyshev.chebvander(x[nodes - q[0]], degree)
        series = np.linalg.lstsq(basis, smooth.view(float), rcond=None)[0]
        misfit = np.abs(place.t.unknowns((basis @ series).view(complex) - smooth)).max()
        if misfit > self._misfit + self._rounding(place):
            return None
        # The rounding is left out here, since the estimates count it cylinder by cylinder.
        error = BETWEEN_NODES * min(misfit, self._misfit) * float(place.t.scale.max())
        self.interpolation_error = max(self.interpolation_error, error)
        envelope = np.empty(unfollowed.shape, dtype=complex)
        for part in numerics.chunks(len(q), degree):
            envelope[part] = (chebyshev.chebvander(x[part], degree) @ series).view(complex)
        return unfollowed + turns * envelope

    def _rounding(self, place: Place) -> float:
        """The rounding in the phases of the waves that cancel out of the sources there. Plane and
        guided waves keep their size, but beyond its footprint a beam is weak."""
        wave, points = self._scenario.incident, place.points()
        size = np.abs(wave.field(points)).max() if wave.rays else 1
        return float(EPS * (50 + 2 * size * wave.k * np.abs(points).max()))

    def _unfollowed(self, place: Place, q: np.ndarray) -> Complex:
        """The sources from plane waves that were too weak to be given Bloch waves."""
        number, row = self.bloch.rows[place.number]
        stack, field = self.bloch.stacks[number], np.zeros((len(q), 2 * self._order + 1), complex)
        if waves := [wave[1:] for wave in self.bloch.trace.unfollowed if wave[0] == number]:
            headings, values = np.array(waves, dtype=complex).T
            phases = stack.ks * np.cos(headings)
            is_direct = (headings.imag != 0) | (len(waves) <= FEW_WAVES)
            local = values[:, None] * stack.in_plane(stack.plane_waves(headings)[:, row])
            for part in numerics.chunks(len(q), int(is_direct.sum())):
                field[part] = np.exp(1j * np.outer(q[part], phases[is_direct])) @ local[is_direct]
            if not is_direct.all():
                # The non-uniform FFT counts from the middle, and takes real phases alone.
                strengths = (local * np.exp(1j * phases * q[len(q) // 2])[:, None])[~is_direct].T
                sums = numerics.FourierSum(phases.real[~is_direct], len(q), len(strengths))
                field += sums.synthesise(strengths.copy()).reshape(-1, len(q)).T
        return place.t(field)
