"""The nine dispersion formulas of refractiveindex.info, numbered as in its "Dispersion formulas".

Each gives n at the wavelength x in micrometres. Its coefficient C1 is c[0].
"""

import math
from collections.abc import Callable, Iterator, Sequence

from ....errors import InputError

Coefficients = Sequence[float]

# No formula has more coefficients. Those that a record leaves out are 0.
MOST_COEFFICIENTS = 17
# Herzberger's formula has its pole at this square of the wavelength.
HERZBERGER_POLE = 0.028


def _terms(c: Coefficients) -> Iterator[tuple[float, float]]:
    """The pairs of a strength and its parameter, without those of no strength."""
    return ((a, b) for a, b in zip(c[::2], c[1::2], strict=True) if a)


def _powers(c: Coefficients, x: float) -> float:
    return sum(a * math.pow(x, b) for a, b in _terms(c))


def _sellmeier(c: Coefficients, x: float) -> float:
    return math.sqrt(1 + c[0] + sum(a * x**2 / (x**2 - b**2) for a, b in _terms(c[1:])))


def _sellmeier_with_squares(c: Coefficients, x: float) -> float:
    return math.sqrt(1 + c[0] + sum(a * x**2 / (x**2 - b) for a, b in _terms(c[1:])))


def _polynomial(c: Coefficients, x: float) -> float:
    return math.sqrt(c[0] + _powers(c[1:], x))


def _poles_and_powers(c: Coefficients, x: float) -> float:
    poles = (c[1:5], c[5:9])
    resonant = sum(a * math.pow(x, p) / (x**2 - math.pow(b, q)) for a, p, b, q in poles if a)
    return math.sqrt(c[0] + resonant + _powers(c[9:], x))


def _cauchy(c: Coefficients, x: float) -> float:
    return c[0] + _powers(c[1:], x)


def _gas(c: Coefficients, x: float) -> float:
    return 1 + c[0] + sum(a / (b - x**-2) for a, b in _terms(c[1:]))


def _herzberger(c: Coefficients, x: float) -> float:
    pole = 1 / (x**2 - HERZBERGER_POLE)
    return c[0] + c[1] * pole + c[2] * pole**2 + c[3] * x**2 + c[4] * x**4 + c[5] * x**6


def _lorentz_lorenz(c: Coefficients, x: float) -> float:
    refractivity = c[0] + c[1] * x**2 / (x**2 - c[2]) + c[3] * x**2
    return math.sqrt((1 + 2 * refractivity) / (1 - refractivity))


def _exotic(c: Coefficients, x: float) -> float:
    band = c[3] and c[3] * (x - c[4]) / ((x - c[4]) ** 2 + c[5])
    return math.sqrt(c[0] + c[1] / (x**2 - c[2]) + band)


FORMULAS: dict[str, Callable[[Coefficients, float], float]] = {
    "formula 1": _sellmeier,
    "formula 2": _sellmeier_with_squares,
    "formula 3": _polynomial,
    "formula 4": _poles_and_powers,
    "formula 5": _cauchy,
    "formula 6": _gas,
    "formula 7": _herzberger,
    "formula 8": _lorentz_lorenz,
    "formula 9": _exotic,
}


def index_by_formula(name: str, coefficients: Coefficients, wavelength: float) -> float:
    padded = [*coefficients, *[0.0] * (MOST_COEFFICIENTS - len(coefficients))]
    try:
        return FORMULAS[name](padded, wavelength)
    except (ArithmeticError, ValueError):
        raise InputError(f"its {name} has no real value at {wavelength:.6g} µm") from None
