"""The waves that a solver found, as one object from which every other quantity follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import SolverError, Unsupported, quietly
from ..numerics.casts import complex_array, real_array
from ..numerics.periodic.stack import BlochWave, Stack
from ..numerics.periodic.tail import Launched
from ..numerics.sums.radiation import radiated_field, radiated_pattern
from ..numerics.types import EPS, Complex, Real
from ..numerics.waves.hankel import as_complex
from ..problem.scenario import Scenario, require_lossless_host
from ..scatterers.interface import ON_OUTLINE
from .near_field import Field, Measure, field_in_circles, scattered_field

# A measure's error is taken as this many times its change, when the scatterers are perturbed.
MEASURE_SAFETY = 3.0
#: Values; or values and an estimate of the error in each.
Estimated = Complex | tuple[Complex, Real]
#: The members of `ScatteredWaves` that call back into the solver.
CALLBACKS = ("scattered", "pattern", "tails", "launched", "absorbed", "measured", "arriving")


@dataclass(frozen=True, eq=False)
class ScatteredWaves:
    """The multipoles of the cylinders that were kept, and all that the solver knows beyond them.

    The members are filled by the keywords of `Solution`, whose docstring describes them. Where a
    callback is None, the quantity is a plain sum over the cylinders.
    """

    scenario: Scenario
    monopoles: Sequence[Complex] | None
    multipoles: Sequence[Complex] | None
    estimates: Sequence[Real] | None
    bloch: Sequence[tuple[Stack, Sequence[BlochWave]]]
    scattered: Callable[[Real], Estimated] | None
    pattern: Callable[[Real], Estimated] | None
    tails: Callable[[int], Sequence[Complex]] | None
    launched: Callable[[], Sequence[Launched]] | None
    absorbed: Callable[[], tuple[Real, Real]] | None
    measured: Callable[[Real, Measure], tuple[Complex, Real]] | None
    arriving: Callable[[int], tuple[Complex, Real]] | None
    seconds: float | None

    def charges(self) -> Sequence[Complex]:
        """The multipoles of each array; for points, the monopoles as a column."""
        if self.monopoles is None:
            raise Unsupported("this solver gives the field alone, and no coefficients")
        return self.multipoles or [np.asarray(part, complex)[:, None] for part in self.monopoles]

    def total_field(self, points: Real, with_error: bool) -> tuple[Complex, Real]:
        """The total field and its error at points of shape (count, 2), inside scatterers too."""

        def outside(at: Real) -> tuple[Complex, Real]:
            wave = self.scenario.incident
            incident = wave.field(at)
            values, error = self.scattered_field(at, with_error)
            if wave.k.imag:
                # The rounding in its phase counts, since it may be far stronger than the rest.
                size = np.exp(wave.log_envelope(as_complex(at)))
                error = error + 4 * EPS * (1 + abs(wave.k) * np.hypot(*at.T)) * size
            return incident + values, error

        total, error = np.zeros(len(points), dtype=complex), np.zeros(len(points))
        is_left = np.ones(len(points), dtype=bool)
        for number, array in enumerate(self.scenario.arrays):
            scatterer = array.scatterer
            if scatterer.near_zone and scatterer.is_penetrable and not self._is_of_points:
                continue  # The near field holds inside a fluid shape as well.
            # A point on the boundary, to rounding, shows the solver's own residual there.
            if not (within := array.contains(points, -ON_OUTLINE)).any():
                continue
            is_left &= ~within
            if self.measured and scatterer.is_circle and scatterer.is_penetrable:
                # A resonance inside magnifies every error, so the solver must see the field there.
                found = self.measure(points[within], partial(field_in_circles, number), with_error)
            else:
                sites = array.nearest_sites(points[within])
                found = scatterer.field_inside(
                    self.scenario.k, points[within], sites, outside, holds_inside=False
                )
            total[within], error[within] = found
        if is_left.any():
            total[is_left], error[is_left] = outside(points[is_left])
        return total, error

    def scattered_field(self, points: Real, with_error: bool = False) -> tuple[Complex, Real]:
        """The scattered field and its error, outside every scatterer or inside a fluid shape."""
        is_of_multipoles = bool(self.measured or not self.scattered) and not self._is_of_points
        if self._has_near_zones and is_of_multipoles and len(points):
            return self.measure(points, scattered_field, with_error)
        return _checked("scattered", self.scattered or self._summed_field, points)

    def far_field(self, angles: Real) -> tuple[Complex, Real]:
        """g(θ) and its error, at a vector of angles."""
        require_lossless_host(self.scenario, "there is no far field")
        return _checked("pattern", self.pattern or self._summed_pattern, angles)

    def measure(self, points: Real, measure: Measure, with_error: bool) -> tuple[Complex, Real]:
        """A quantity that follows from the sum of all the multipoles, with its error."""
        if self.measured is None:
            return measure(self.scenario, self._summed_field, points), np.full(len(points), np.nan)
        values, error = self.measured(points, measure)
        if with_error:
            # This is the error of the measure itself, at each point.
            with quietly():
                other, _ = self.measured(points, partial(_perturbed, measure))
            change = np.abs(other - values).reshape(len(points), -1).max(axis=1)
            error = error + MEASURE_SAFETY * change
        return values, error

    @property
    def _is_of_points(self) -> bool:
        return self.multipoles is None and self.monopoles is not None

    @property
    def _has_near_zones(self) -> bool:
        return any(array.scatterer.near_zone for array in self.scenario.arrays)

    def _summed_field(self, points: Real) -> Complex:
        return radiated_field(self.scenario.k, points, *self._sources())

    def _summed_pattern(self, angles: Real) -> Complex:
        return radiated_pattern(self.scenario.k, angles, *self._sources())

    def _sources(self) -> tuple[Real, Complex]:
        pairs = zip(self.scenario.arrays, self.charges(), strict=True)
        centres = [array.positions(len(values) - 1) for array, values in pairs]
        return np.concatenate(centres), np.concatenate(self.charges(), dtype=complex)


def _perturbed(measure: Measure, scenario: Scenario, field: Field, points: Real) -> Complex:
    return measure(scenario.perturbed(), field, points)


def _checked(name: str, function: Callable[[Real], Estimated], at: Real) -> tuple[Complex, Real]:
    if not len(at):
        return np.empty(0, complex), np.empty(0)
    result = function(at)
    values, error = result if isinstance(result, tuple) else (result, np.nan)
    values = complex_array(name, values)
    if values.shape != (len(at),):
        raise SolverError(f"{name} gave the shape {values.shape} for {len(at)} places")
    return values, real_array(name, error) + np.zeros(len(at))
