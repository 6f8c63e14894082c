"""A refractive index n + ik over a range of wavelengths, which are in micrometres and in vacuum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....errors import InputError
from ....numerics.types import Real

# A wavelength this near to an end of the range, in relative terms, differs from it by rounding.
AT_THE_END = 1e-9


@dataclass(frozen=True)
class Curve:
    """One of n and k, between the `shortest` and the `longest` wavelength."""

    shortest: float
    longest: float
    value: Callable[[float], float]
    #: Whether its rows ran neither up nor down in wavelength.
    was_unsorted: bool = False

    @classmethod
    def through(cls, wavelengths: Real, values: Real) -> "Curve":
        """Straight lines between the points, which unlike a spline never overshoot into gain."""
        if not len(wavelengths) or not (wavelengths > 0).all():
            raise InputError("needs rows of values, each at a positive wavelength")
        steps, order = np.diff(wavelengths), np.argsort(wavelengths, kind="stable")
        x, y = wavelengths[order], values[order]
        was_unsorted = bool((steps < 0).any() and (steps > 0).any())
        return cls(x[0], x[-1], lambda at: float(np.interp(at, x, y)), was_unsorted)


@dataclass(frozen=True)
class MeasuredIndex:
    """With no curve for k the material is lossless. `doubts` are the guesses made in reading it."""

    n: Curve
    k: Curve | None
    doubts: Sequence[str] = ()

    @property
    def curves(self) -> list[Curve]:
        return [self.n, self.k] if self.k else [self.n]

    def at(self, wavelength: float, unit: str, micrometres: float) -> complex:
        """At a wavelength in this `unit`, which is so many `micrometres`."""
        shortest = max(curve.shortest for curve in self.curves)
        longest = min(curve.longest for curve in self.curves)
        if shortest > longest:
            raise InputError("gives n and k at wavelengths that do not overlap")
        at = wavelength * micrometres
        if not shortest * (1 - AT_THE_END) <= at <= longest * (1 + AT_THE_END):
            guesses = "".join(f"; {doubt}" for doubt in self.doubts)
            raise InputError(
                f"covers the wavelengths from {shortest / micrometres:.6g} to "
                f"{longest / micrometres:.6g} {unit} in vacuum, and not {wavelength:.6g} {unit}"
                f"{guesses}"
            )
        return complex(*(curve.value(at) for curve in self.curves))
