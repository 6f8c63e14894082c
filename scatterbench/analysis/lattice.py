"""The lattice that an evenly spaced stack is cut from: its Bloch wavenumber, and its bands."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..checks import positive
from ..errors import InputError, Unsupported, quietly, warn
from ..numerics.bands import zone
from ..numerics.bands.counting import BandCount
from ..numerics.bands.lattice_sums import LatticeSums
from ..numerics.bands.smooth_response import SmoothResponse
from ..numerics.periodic.lattice import lattice_phase
from ..numerics.periodic.phase import Phase
from ..numerics.types import Complex, Real
from ..numerics.waves.t_matrix import TMatrix
from ..problem.array import Array
from ..problem.scenario import DISPERSIVE_BANDS, LARGE_KA, Scenario, require_lossless_host
from ..problem.waves.plane_wave import PlaneWave
from .frames import frame
from .guided import stacks_of

if TYPE_CHECKING:
    import pandas as pd

# The Bloch vectors on the path; and the bands that are found, unless a highest k is given.
POINTS, USUAL_BANDS = 60, 6
# The highest k may have this many wavelengths across a cell. Beyond it the sums lose digits.
MOST_WAVELENGTHS = 3.0
# The order leaves this error on the boundaries, and the bands are right to about its square.
BAND_ERROR = 3e-6
# A shape's T-matrix is refined until it changes by this, which leaves a tenth of it or less.
SHAPE_ERROR = 1e-9
# The search starts from this share of the shortest Bloch vector, or lower if a band lies there.
LOWEST = 0.02
# An error in the bands of this share of the highest k is remarked on.
NOTABLE_BAND_ERROR = 1e-4
# The search for the lowest bands starts no lower than this share of the highest k that is allowed.
LOWEST_START = 1e-5
# With resonances up to this order there are some two hundred bands, which take many minutes.
MOST_RESONANT = 25
# A gap narrower than this share of its k is two bands that touch.
NARROWEST_GAP = 1e-6
# A decay from row to row that is less than this is rounding.
LEAST_DECAY = 1e-6


@dataclass(frozen=True)
class Lattice:
    """Cylinders like those of `row`, at m `step` + n `shift`."""

    scenario: Scenario
    row: Array
    step: complex
    shift: complex
    #: A shape's T-matrix at each k, which serves for every order.
    _solved: dict[float, TMatrix] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "Lattice":
        """From the first two or more like rows, parallel and evenly spaced."""
        require_lossless_host(scenario, "a lattice has no bands")
        for first in scenario.rows:
            step, origin = first.row(0).step, first.row(0).start
            beside = [a for a in scenario.rows if abs(a.row(0).step / step - 1) < 1e-12]
            offsets = np.array([(array.row(0).start - origin) / step for array in beside])
            shifts = np.diff(offsets[np.argsort(offsets.imag)])
            if not len(shifts) or shifts[0].imag < 1e-9:
                continue
            uneven = shifts - shifts[0]
            matrices = [scenario.t_matrix(array, 2) for array in beside]
            is_alike = all(np.array_equal(t, matrices[0]) for t in matrices)
            if is_alike and np.abs(uneven - np.round(uneven.real)).max() < 1e-9:
                return cls(scenario, first, step, complex(shifts[0]) * step)
        raise Unsupported("a lattice needs two or more like rows, parallel and evenly spaced")

    def patch(self, k: float, rows: int, count: int | None) -> Scenario:
        """A few rows of it, at any k."""
        starts = (j * self.shift for j in range(rows))
        arrays = [replace(self.row, start=(z.real, z.imag), count=count) for z in starts]
        # The self term of the paper does not quite conserve energy, and would damp every band.
        term = "t-matrix" if self.scenario.self_term == "hankel" else self.scenario.self_term
        with quietly():
            return Scenario(arrays, PlaneWave(k, 0), term, model=self.scenario.model)

    def resonant_order(self, highest: float) -> int:
        """Points have only the order 0."""
        return self.row.scatterer.resonant_order(highest) * (self.scenario.model == "cylinders")

    def t_matrix(self, k: float, order: int | None) -> TMatrix:
        if order is None or self.row.is_circle:
            return self._t_matrix(k, order)
        if k not in self._solved:
            self._solved[k] = self._t_matrix(k, limits.ORDER)
        return self._solved[k].cut(order)

    def _t_matrix(self, k: float, order: int | None) -> TMatrix:
        one = self.patch(k, 1, 1).refined_to(SHAPE_ERROR)
        return TMatrix(one.t_matrix(one.arrays[0], order))


def lattice_wavenumber(scenario: Scenario, or_normal: bool = False) -> tuple[complex, float]:
    """Across the lattice; and the distance between its rows.

    A plane wave sets the phase along the rows. With `or_normal`, any other wave stands for one that
    meets them at a right angle.
    """
    if not (isinstance(wave := scenario.incident, PlaneWave) or or_normal):
        raise Unsupported(
            "the Bloch wavenumber needs a plane wave, which sets the phase along the rows"
        )
    lattice = Lattice.of(scenario)
    ((_, stack),) = stacks_of(lattice.patch(wave.k, 2, None))
    heading = wave.angle + math.pi - stack.direction if isinstance(wave, PlaneWave) else math.pi / 2
    row, shift = (
        replace(stack, starts=stack.starts[:1], t=stack.t[:1]),
        lattice.shift / lattice.step,
    )
    phase = Phase.of_wave(stack.ks, heading)
    depth = shift.imag * abs(lattice.step)
    return lattice_phase(row, shift, phase) / depth, depth


def is_in_stop_band(scenario: Scenario) -> bool:
    """Whether no wave crosses the lattice at the incident wave's angle.

    With loss every wave decays. A stop band is then where the decay from row to row is more than
    the phase lacks of 0 or π.
    """
    wavenumber, depth = lattice_wavenumber(scenario)
    phase, is_lossless = wavenumber * depth, Lattice.of(scenario).row.scatterer.is_lossless
    least = 0 if is_lossless else min(phase.real, math.pi - phase.real)
    return phase.imag > max(least, LEAST_DECAY)


def band_table(scenario: Scenario, highest: float | None = None) -> "pd.DataFrame":
    if scenario.materials_k is not None:
        raise Unsupported(DISPERSIVE_BANDS)
    if scenario.recipe and (shared := " and ".join(scenario.recipe.shared)):
        warn(f"the materials keep their values at the file's {shared}, and are not dispersive here")
    lattice = Lattice.of(scenario)
    a, b = zone.reduced_basis(lattice.step, lattice.shift)
    limit = MOST_WAVELENGTHS * math.tau / math.sqrt(abs(a * b))
    highest = None if highest is None else positive("highest", highest)
    if highest is not None and highest > limit:
        raise InputError(
            f"highest = {highest:g} is a wavenumber, and the limit for this lattice is {limit:.6g}"
        )
    sample = lattice.t_matrix(min(highest or math.inf, 2 / abs(a)), _order(lattice, 1 / abs(a)))
    materials = [lattice.row.material, *(layer.material for layer in lattice.row.layers)]
    if not sample.is_lossless or any(complex(getattr(m, "density", 1)).real < 0 for m in materials):
        raise Unsupported(
            "bands need a lossless material of positive density; for any other, sweep the "
            "Bloch wavenumber with the command modes"
        )
    stops = zone.corners(a, b, lambda angle: _has_mirror(sample, angle))
    vectors, names = zone.path(stops, POINTS)
    if highest is None:
        table = _lowest_bands(lattice, vectors, limit)
    else:
        table = _bands(lattice, vectors, highest)
    ka = float(table.k.max() * lattice.row.radii.max()) if len(table) else 0.0
    if scenario.model == "points" and ka > LARGE_KA:
        warn(
            f"these are the bands of point scatterers, which are a poor model at the highest of "
            f'them, where ka = {ka:.3g} is above {LARGE_KA}; set model = "cylinders"'
        )
    point = table.pop("point").to_numpy()
    distances = np.cumsum(np.abs(np.diff(vectors, prepend=0)))
    table.insert(1, "kx", vectors.real[point])
    table.insert(2, "ky", vectors.imag[point])
    table = table.assign(distance=distances[point], corner=np.array(names)[point])
    table.attrs["corners"] = [(n, float(d)) for n, d in zip(names, distances, strict=True) if n]
    table.attrs["points"] = len(vectors)
    return table.sort_values(["band", "distance"], ignore_index=True)


def band_gaps(table: "pd.DataFrame") -> list[tuple[int, float, float]]:
    """The band above each gap that holds all along the path, with the gap's two ends."""
    gaps, below = [], 0.0
    for band, own in table.groupby("band"):
        if own.k.min() - below > NARROWEST_GAP * below:
            gaps.append((int(band), below, float(own.k.min())))
        if len(own) < table.attrs["points"]:
            break
        below = float(own.k.max())
    return gaps


def _lowest_bands(lattice: Lattice, vectors: Complex, limit: float) -> "pd.DataFrame":
    highest, every = limit / 5, np.arange(len(vectors))
    # Slow rods have many bands of their own, and the lowest six need none of their high orders.
    while lattice.resonant_order(highest) > USUAL_BANDS and highest > LOWEST_START * limit:
        highest /= 1.3
    while True:
        order = _order(lattice, highest, 1e-2)
        order = order and max(order, lattice.resonant_order(highest))
        count = _count(lattice, vectors, highest, order)
        if count(every, np.full(len(vectors), highest / 1.02))[0].min() >= USUAL_BANDS:
            break
        if highest >= limit:
            break
        highest = min(1.3 * highest, limit)
    return _bands(lattice, vectors, highest, USUAL_BANDS)


def _order(lattice: Lattice, k: float, error: float = BAND_ERROR) -> int | None:
    is_real = lattice.scenario.model == "cylinders"
    if not lattice.row.is_circle:
        # The order of a shape squares this error in its multipoles, and a band squares it again.
        error = math.sqrt(error)
    return lattice.patch(k, 3, 8).multipole_order(error) if is_real else None


def _count(lattice: Lattice, vectors: Complex, highest: float, order: int | None) -> BandCount:
    sizes, radius = np.abs(vectors), float(lattice.row.radii.max())
    lowest = LOWEST * min(sizes[sizes > 0].min(), highest)
    while True:
        kept = None if order is None else min(order, _highest_order(lowest * radius))
        scatterer = SmoothResponse(partial(_full_matrix, lattice, kept), radius, lowest, highest)
        sums = LatticeSums(lattice.step, lattice.shift, vectors, kept or 0, highest)
        count = BandCount(scatterer, sums, lowest, int(sizes.argmax()))
        if not count(np.flatnonzero(sizes), np.full(np.count_nonzero(sizes), lowest))[0].any():
            return count
        lowest *= LOWEST


def _full_matrix(lattice: Lattice, order: int | None, k: float) -> Complex:
    return np.asarray(lattice.t_matrix(k, order).full[0])


def _highest_order(ka: float) -> int:
    """Above it, the T-matrix at this ka is lost to underflow."""
    m = np.arange(1, 100)
    return int(np.sum(np.cumsum(np.log10(2 * m / ka)) < 135))


def _bands(
    lattice: Lattice, vectors: Complex, highest: float, most: int | None = None
) -> "pd.DataFrame":
    """Each order that resonates below the highest k has flat bands of its own, so it is kept."""
    order, resonant = _order(lattice, highest), lattice.resonant_order(highest)
    if resonant > MOST_RESONANT and most is None:
        raise InputError(
            f"highest = {highest:g}: below it the scatterers may resonate up to order {resonant}, "
            f"and each resonance has a band of its own; lower it until that is {MOST_RESONANT}"
        )
    count = _count(lattice, vectors, highest, order and max(order, resonant + 1))
    point, band, k = count.bands(len(vectors), highest, most)
    by_order: Real = np.zeros(len(k))
    if count.order:
        order = min(count.order - 1, max(3 * count.order // 4 + 1, resonant))
        lower = _count(lattice, vectors, highest, order)
        by_order = np.abs(lower.near(point, band, k, highest) - k)
    error = by_order + (1e-10 + count.error) * highest
    if resonant > count.order:
        warn(
            "bands may be missing, and the rest misnumbered: the scatterers may resonate up to "
            f"order {resonant}, and none above {count.order} can be held; lower highest"
        )
    elif error.max(initial=0) > NOTABLE_BAND_ERROR * highest:
        cause = "the T-matrix changes too sharply with k"
        if by_order.max() > count.error * highest:
            cause = f"they still change as the order is raised to {count.order}"
        warn(f"the bands are right only to {error.max():.0e} in k: {cause}")
    rows = list(zip(band, point, k, error, strict=True))
    return frame(rows, {"band": int, "point": int, "k": float, "error": float})


def _has_mirror(t: TMatrix, angle: float) -> bool:
    signs, turned = (-1.0) ** np.arange(2 * t.order + 1), t.turned(-angle).full[0]
    mismatch = np.abs(turned[::-1, ::-1] * np.outer(signs, signs) - turned)
    return bool(mismatch.max() < 1e-6 * np.abs(turned).max())
