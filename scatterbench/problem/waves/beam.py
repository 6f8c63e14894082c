"""A beam: the plane waves round one direction, with the weight exp(kb cos δ) at the angle δ."""

import cmath
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...checks import finite, point, positive
from ...errors import InputError
from ...numerics.casts import as_points
from ...numerics.periodic.phase import Phase
from ...numerics.periodic.stack import BlochWave, Stack
from ...numerics.periodic.trace import Trace
from ...numerics.types import EPS, Complex, Real
from .incident import Incident, ModeFinder, Ray, Stacks, moved_point

# Beyond this k times the waist, the beam's own phases are lost to rounding.
WIDEST = 1e3
# The plane waves that graze a stack decay by these rates for each cylinder. They are spaced evenly
# in the logarithm, and ever more widely below SLOWEST, which is within 1e-8 rad of grazing.
SLOWEST, FASTEST, RATE_STEP = 1e-16, 0.1, 0.4
# Faster ones are left to the taper from the first that is this large, since they only cancel.
LARGEST_WEIGHT = 30.0


@dataclass(frozen=True)
class Beam(Incident):
    """An incident beam, which is 1 at its focus and about exp(-y²/waist²) across it there.

    It is the exact wave J0(kρ)/I0(kb), with b = k waist²/2. Here ρ is the complex distance from the
    point that lies ib beyond the focus, in the direction of travel.

    Args:
        k: The real wavenumber, in radians for each unit of length.
        angle: The direction that the beam comes from, in radians anticlockwise from +x.
        waist: The distance from its axis at which it has fallen to about 1/e, at the focus.
        focus: The point (x, y) where it is narrowest.
    """

    angle: float
    waist: float
    focus: tuple[float, float] = (0.0, 0.0)
    noun, kind = "beam", "beams"

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, check in {"angle": finite, "waist": positive, "focus": point}.items():
            object.__setattr__(self, key, check(key, getattr(self, key)))
        if self.k * self.waist > WIDEST:
            raise InputError(
                f"waist = {self.waist:g}: k times it is above the limit of {WIDEST:g}; leave it "
                "out for a plane wave"
            )

    @property
    def _kb(self) -> float:
        return (self.k * self.waist) ** 2 / 2

    def field(self, points: ArrayLike) -> Complex:
        places = as_points(points)
        return self.expansion(places.reshape(-1, 2), 0).reshape(places.shape[:-1])

    def expansion(self, points: Real, order: int) -> Complex:
        # In these axes, times k, the beam travels along +x from the complex centre (ikb, 0).
        travel, kb = -cmath.exp(1j * self.angle), self._kb
        z = self.k * ((points - self.focus) @ [1, 1j]) / travel
        forward, backward = z - 1j * kb, z.conj() - 1j * kb
        radius = np.sqrt(forward * backward)
        radius[radius == 0] = 1e-30
        n = np.arange(order + 1)
        radial = special.jve(n, radius[:, None]) / special.ive(0, kb)
        radial *= np.exp(np.abs(radius.imag) - kb)[:, None]
        with np.errstate(all="ignore"):
            above = radial * (-backward / (radius * travel))[:, None] ** n
            below = radial * (forward * travel / radius)[:, None] ** n
        return np.nan_to_num(np.hstack([below[:, :0:-1], above]), posinf=0, neginf=0)

    def moved(self, factor: complex, shift: complex) -> tuple[Self, complex]:
        scale, turn = cmath.polar(factor)
        focus = moved_point(self.focus, factor, shift)
        return type(self)(self.k / scale, self.angle + turn, self.waist * scale, focus), 1

    def describe(self) -> str:
        return "beam of waist {:.4g} from {:.6g}°, focused at ({:.4g}, {:.4g})".format(
            self.waist, math.degrees(self.angle), *self.focus
        )

    @property
    def landmarks(self) -> Real:
        return np.array([self.focus])

    @property
    def rays(self) -> list[Ray]:
        return [Ray(complex(*self.focus), -cmath.exp(1j * self.angle), self.waist)]

    def pattern(self, angles: Real) -> Complex:
        return self._weights(angles.astype(complex), 0j) / 2

    def power(self, scattered: complex) -> float:
        return float(special.ive(0, 2 * self._kb) / (self.k * special.ive(0, self._kb) ** 2))

    def bloch_waves(
        self, stacks: Stacks, weakest: float, most: int, modes: ModeFinder | None = None
    ) -> Trace:
        return Trace([self._grazing(stack) for _, stack in stacks], [])

    def _weights(self, travel: Complex, place: complex) -> Complex:
        """2π times the value at `place` of the plane wave for each direction of travel."""
        offset = self.k * (place - complex(*self.focus))
        exponent = -2 * self._kb * np.cos((travel - self.angle) / 2) ** 2
        exponent += 1j * (offset.real * np.cos(travel) + offset.imag * np.sin(travel))
        exponent = np.minimum(exponent.real, 100) + 1j * exponent.imag
        return np.asarray(np.exp(exponent) / special.ive(0, self._kb))

    def _grazing(self, stack: Stack) -> list[BlochWave]:
        """Part of the beam comes in along the stack, as q^(-1/2), and its sum never oscillates.

        Far out that part is the integral along the steepest path through grazing, whose plane
        waves decay along the stack. Each has its Bloch wave, whatever the tolerance: no window
        would show the error of leaving one out.
        """
        u = np.arange(-2.4, math.log(FASTEST / SLOWEST), RATE_STEP)
        rates = min(stack.ks, 1) * SLOWEST * np.exp(u - np.exp(-u))
        sine = np.sqrt(0.5j * rates / stack.ks)
        steps = sine / np.sqrt(1 - sine**2) * (1 + np.exp(-u)) * RATE_STEP / math.tau
        headings = math.pi + 2 * np.outer(np.arcsin(sine), [1, -1])
        # A wave that decays along the stack grows across it, so its size is sought on every row.
        at_starts = [self._weights(headings + stack.direction, start) for start in stack.starts]
        values = at_starts[0] * steps[:, None]
        sizes = np.abs(at_starts).max(axis=(0, 2)) * np.abs(steps)
        wanted = (np.maximum.accumulate(sizes) < LARGEST_WEIGHT) & (sizes > EPS)
        if not wanted.any():
            return []
        responses = stack.respond(headings[wanted].ravel().tolist(), one_sided=True)
        waves = []
        for i, (rate, pair) in enumerate(zip(rates[wanted], values[wanted], strict=True)):
            both = responses[2 * i] * pair[0] + responses[2 * i + 1] * pair[1]
            phase = Phase(stack.ks, 2 * stack.ks - 1j * rate, 1j * rate)
            waves.append(BlochWave(phase, both.amplitudes, both.against, both.along))
        return waves
