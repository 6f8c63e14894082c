"""The signal of a Gaussian pulse, from the true answer at some tens of complex frequencies."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..checks import finite, positive
from ..errors import InputError, SolverError, Unsupported, quietly, warn
from ..files.scenario.loading import ScenarioLike, as_scenario
from ..files.scenario.spectrum import Spectrum
from ..memory import require_memory
from ..numerics.casts import as_points, real_array
from ..numerics.sums.pulse_path import FreePulse, PathRequest, PulsePath, pulse_width
from ..numerics.types import Complex, Real
from ..numerics.waves.hankel import as_complex
from ..problem.scenario import Scenario
from ..problem.waves.plane_wave import PlaneWave
from ..scatterers.material import number_text
from .api import run_solver
from .causality import causal_path
from .plugins.registry import Registry
from .solver import Solver

TOLERANCE = 1e-6
# Of the tolerance, the rule of integration gets this share, and the solves the rest.
RULE_SHARE = 0.6
# A late echo is taken to be at least the first of these times as strong as the free pulse; that of
# a line source is 2 where a mirror brings it to a focus. The second is on what the solves show.
ECHO_GAIN, MEASURED_GAIN = 2.5, 2.0
# Errors in the solves are magnified by at most the first of these. With a tight tolerance it is
# less, so that no solve is asked for more than the second; but it is not brought below the third.
MOST_MAGNIFICATION, SHARPEST_SOLVE, LEAST_MAGNIFICATION = 1000.0, 1e-9, 8.0
# A solver's estimate for a field may be ten times its tolerance, but on average is below this.
FIELD_GAIN = 3.0
# The range in which the estimates of the true answer are tested.
TIGHTEST, LOOSEST = 1e-13, 1e-2
# No more solves than this are refused for their time. Otherwise one is tried, for so many seconds.
FEW_SOLVES, TIMED_SECONDS = 500, 15
# No signal is wanted only within this share of a period from 0, so such times are in another unit.
SUSPECT_TIME = 1e-4
RULE_LIMITS = (
    "its lowest frequencies cannot be followed so closely, or it is far stronger elsewhere than at "
    "these points; more cycles may help"
)


@dataclass(frozen=True)
class Pulse:
    """The solves that give the signal at some points and times, and how they add up."""

    spectrum: Spectrum
    #: The shape is (count, 2).
    points: Real
    times: Real
    path: PulsePath
    #: The modulus of the incident wave at the most strongly lit point.
    peak: float
    #: The most that an echo is expected to be, over the free pulse of the `path`.
    echo: float
    tolerance: float
    options: Mapping[str, object]

    @classmethod
    def planned(
        cls,
        spectrum: Spectrum,
        points: Real,
        times: Real,
        cycles: float,
        tolerance: float,
        options: Mapping[str, object],
    ) -> "Pulse":
        if not 0 < finite("tol", tolerance) < 1:
            raise InputError(f"tol = {tolerance}: must lie between 0 and 1")
        if "n" in options:
            raise InputError("a pulse takes no n, since it is that of the whole arrays")
        free, scenario = free_pulse(spectrum, points, cycles), spectrum.scenario
        if not spectrum.is_in_seconds and 0 < np.abs(times).max() < SUSPECT_TIME * spectrum.period:
            warn(f"the times look like seconds, but {spectrum.describe_time()}")
        moduli = np.abs(scenario.incident.field(points))
        peak, echo = float(moduli[np.isfinite(moduli)].max(initial=0)) or free.peak, _echo(scenario)
        error = max(RULE_SHARE * tolerance * peak / echo, TIGHTEST * free.peak)
        magnification = np.clip(tolerance / SHARPEST_SOLVE, LEAST_MAGNIFICATION, MOST_MAGNIFICATION)
        last = spectrum.angular_frequency * float(times.max())
        request = PathRequest(free, last, min(error, LOOSEST * free.peak), float(magnification))
        _refuse_hours(spectrum, points, request, options)
        path = causal_path(spectrum, request)
        require_memory(
            (48 * len(path.frequencies) + 80 * len(times)) * len(points),
            f"a pulse at {len(points):,} points and {len(times):,} times",
            "use fewer of either",
        )
        return cls(spectrum, points, times, path, peak, echo, tolerance, options)

    @cached_property
    def solves(self) -> list[tuple[Scenario, Solver]]:
        """One for each frequency. All add as much error, so those at the ends are rough."""
        sizes = self.path.sizes
        allowed = (1 - RULE_SHARE) * self.tolerance * self.peak / len(sizes)
        tolerances = np.clip(allowed / FIELD_GAIN / sizes, TIGHTEST, LOOSEST).tolist()
        return [
            (self.spectrum.at(ratio), _solver({**self.options, "tol": tolerance}))
            for ratio, tolerance in zip(self.path.frequencies.tolist(), tolerances, strict=True)
        ]

    def field(self, number: int) -> tuple[Complex, Real]:
        """The field of one of the `solves` at the points, and its error."""
        scenario, solver = self.solves[number]
        try:
            return run_solver(solver, scenario, 0).field(self.points, with_error=True)
        except (Unsupported, SolverError) as error:
            raise type(error)(self.failure(number, str(error))) from None

    def failure(self, number: int, cause: str) -> str:
        k = number_text(self.solves[number][0].k, 5)
        return f"a pulse is found from waves that decay, and for that of k = {k}, {cause}"

    def signal(self, fields: Sequence[tuple[Complex, Real]]) -> tuple[Complex, Real]:
        """The signal and its error, in the shape (times, points), from the `field` of each solve.

        It is NaN at a line source. There is a warning if the error is above the tolerance.
        """
        path, phases = self.path, self.spectrum.angular_frequency * self.times
        values, errors = (np.array(part) for part in zip(*fields, strict=True))
        is_singular = ~np.isfinite(values).all(axis=0)
        values[:, is_singular], errors[:, is_singular] = 0, 0
        gain = np.abs(path.weights) @ np.abs(values) / np.abs(path.weights * path.free_field).sum()
        gain = np.maximum(self.echo, MEASURED_GAIN * gain)
        by_rule, by_solves = gain * path.error, path.bound(phases, errors)
        signal, error = path.signal(phases, values), by_rule + by_solves
        if (worst := error.max() / self.peak) > self.tolerance:
            cause = RULE_LIMITS if by_rule.max() > by_solves.max() else self._why_inexact(errors)
            warn(
                f"the pulse is known to about {worst:.2e} of its peak, not {self.tolerance:.0e}: "
                f"{cause}"
            )
        signal[:, is_singular], error[:, is_singular] = np.nan, np.nan
        return signal, error

    def incident(self) -> Complex:
        """The signal with no scatterers."""
        fields = np.array([scenario.incident.field(self.points) for scenario, _ in self.solves])
        return self.path.signal(self.spectrum.angular_frequency * self.times, fields)

    def _why_inexact(self, errors: Real) -> str:
        """The solve that adds most is done again, so that the solver gives its own warning."""
        gains = np.abs(self.path.weights) * np.exp(self.path.frequencies.imag * self.path.last)
        self.field(number := int(np.argmax(gains * errors.max(axis=1))))
        k = number_text(self.solves[number][0].k, 5)
        return f"late times magnify the errors of its solves, above all of that at k = {k}"


def free_pulse(spectrum: Spectrum, points: Real, cycles: float) -> FreePulse:
    """The pulse where it first meets any of the points, or any scatterer that is `_first_lit`."""
    if not limits.FEWEST_CYCLES <= positive("cycles", cycles) <= limits.MOST_CYCLES:
        reason = "a shorter pulse has too much of its spectrum at negative frequencies"
        raise InputError(
            f"cycles = {cycles:g}: must be from {limits.FEWEST_CYCLES} to {limits.MOST_CYCLES:,}"
            + f", since {reason}" * (cycles < limits.FEWEST_CYCLES)
        )
    scenario, wave = spectrum.scenario, spectrum.scenario.incident
    places = as_complex(np.concatenate([points, _first_lit(scenario)]))
    if isinstance(wave, PlaneWave):
        distances = -(places * np.exp(-1j * wave.angle)).real
    else:
        distances = np.abs(places - as_complex(wave.landmarks))
    distances[len(points) :] -= scenario.ka / abs(scenario.k)
    if abs(scenario.k.imag * (distance := float(distances.min()))) > limits.PULSE_GROWTH:
        raise Unsupported(
            f"the host changes the wave by more than exp({limits.PULSE_GROWTH:g}) between "
            f"{'the origin' if isinstance(wave, PlaneWave) else 'the source'} and the structure"
        )
    return FreePulse(pulse_width(cycles), spectrum.wavenumber, distance)


def _first_lit(scenario: Scenario) -> Real:
    """The centres of the tips, of all finite groups, and of the scatterers nearest to a source.

    A plane wave meets others sooner, far out along an array; but their echoes cannot overtake it.
    """
    nearest = (array.nearest(scenario.incident.landmarks)[1] for array in scenario.arrays)
    return np.concatenate([scenario.positions(0), *nearest])


def _echo(scenario: Scenario) -> float:
    """How much stronger than the free pulse a late echo may be.

    No solve shows that, since all damp it. A mirror of width D focuses a plane wave by up to √(kD).
    """
    if not isinstance(scenario.incident, PlaneWave):
        return ECHO_GAIN
    across = np.ptp(
        (as_complex(scenario.positions(0)) * np.exp(-1j * scenario.incident.angle)).imag
    )
    return ECHO_GAIN + math.sqrt(abs(scenario.k) * across + 2 * scenario.ka)


def _refuse_hours(
    spectrum: Spectrum, points: Real, request: PathRequest, options: Mapping[str, object]
) -> None:
    """If there are many solves, the one at the centre of the band is timed."""
    if (count := request.count) <= FEW_SOLVES:
        return
    if count <= limits.PULSE:
        scenario = spectrum.at(1 + 1j * request.damping / request.period)
        began, solver = time.monotonic(), _solver({"seconds": TIMED_SECONDS, **options})
        with quietly():
            run_solver(solver, scenario, 0).field(points)
        if (hours := count * (time.monotonic() - began) / 3600) <= limits.PULSE_HOURS:
            return
        cost = f"would take about {hours:.0f} hours on one core"
    else:
        cost = f"is above the limit of {limits.PULSE:,}, and could take hours"
    raise InputError(
        f"a pulse up to the time {request.last / spectrum.angular_frequency:.6g} needs about "
        f"{count:.3g} solves, which {cost}. Here {spectrum.describe_time()}. Ask for a shorter "
        "time, more cycles or a larger tol"
    )


def _solver(options: Mapping[str, object]) -> Solver:
    registry = Registry(bundled_only=True)
    return registry.create(registry.default_solver(), options)


@overload
def pulse(
    scenario: ScenarioLike,
    points: ArrayLike,
    times: ArrayLike,
    cycles: float = 3,
    with_error: Literal[False] = False,
    **options: Any,
) -> Complex: ...
@overload
def pulse(
    scenario: ScenarioLike,
    points: ArrayLike,
    times: ArrayLike,
    cycles: float = 3,
    *,
    with_error: Literal[True],
    **options: Any,
) -> tuple[Complex, Real]: ...
def pulse(
    scenario: ScenarioLike,
    points: ArrayLike,
    times: ArrayLike,
    cycles: float = 3,
    with_error: bool = False,
    **options: Any,
) -> Complex | tuple[Complex, Real]:
    """Compute the signal in time that a Gaussian pulse gives at some points.

    The pulse is centred on the scenario's frequency. At time 0 the peak of a plane wave passes the
    origin, or that of a line source leaves it. The work is done in this process.

    Args:
        scenario: A `Scenario`, a bundled name or a path, with a plane wave or a line source.
        points: The points (x, y) in the shape (..., 2), or the complex numbers x + iy. One point
            counts as a list of one.
        times: The times, in seconds if the scenario's file gives a frequency or a period. Otherwise
            the wave's speed is 1. One time counts as a list of one.
        cycles: The width of the envelope at half its height, in periods; at least 2.
        with_error: Whether to return an estimate of each value's absolute error too.
        **options: `tol` is the error to aim for, over the incident wave at the most strongly lit
            point; it is 1e-6 by default. Any other option goes to each solve of "converged".

    Returns:
        Complex values in the shape (times, points), where a grid of points keeps its shape. The
        real part is the signal, and the modulus is its envelope. It is NaN at a line source, and 0
        in a solid.

    Example:
        >>> post = sb.Scenario([sb.Cluster([(0, 0)], 0.001)], sb.PlaneWave(k=20, angle=np.pi))
        >>> times = np.linspace(0, 4, 41)
        >>> signal = sb.pulse(post, [(2, 1)], times, tol=1e-3)
        >>> print(times[abs(signal[:, 0]).argmax()])  # The peak arrives at x = 2.
        2.0
    """
    spectrum = Spectrum.of(as_scenario(scenario))
    places, moments = np.atleast_2d(as_points(points)), np.atleast_1d(real_array("times", times))
    if not np.isfinite(moments).all():
        raise InputError("times must be finite")
    shape, tolerance = moments.shape + places.shape[:-1], options.pop("tol", TOLERANCE)
    signal, error = np.zeros(0, dtype=complex), np.zeros(0)
    if math.prod(shape):
        places, moments = places.reshape(-1, 2), moments.ravel()
        plan, fields = Pulse.planned(spectrum, places, moments, cycles, tolerance, options), []
        for number in range(len(plan.solves)):
            # The tolerances of the solves are not the user's, and the estimate holds their errors.
            with quietly():
                fields.append(plan.field(number))
        signal, error = plan.signal(fields)
    return (signal.reshape(shape), error.reshape(shape)) if with_error else signal.reshape(shape)
