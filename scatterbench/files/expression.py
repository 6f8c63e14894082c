"""Arithmetic as people type it: 5pi, π / 4, 45°, sqrt(2), 2^3. Nothing is executed."""

import cmath
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .. import limits
from ..errors import InputError, unknown_name

_SPELLINGS = str.maketrans({
    "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "π": " pi ", "°": " deg ", "º": " deg ",
    "²": "^2", "³": "^3",
})  # fmt: skip
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    name: getattr(math, name)
    for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp")
} | {"ln": math.log}
_DEGREE = math.pi / 180
_UNITS = {
    "deg": _DEGREE,
    "degree": _DEGREE,
    "degrees": _DEGREE,
    "rad": 1,
    "radian": 1,
    "radians": 1,
}


#: No parameter may have one of these names.
RESERVED = ("pi", "i", "j", *_FUNCTIONS, *_UNITS)
#: These follow the wave, unless a parameter has the name.
WAVE_NAMES = ("k", "wavelength", "frequency")

Lookup = Callable[[str], complex]


def _no_parameters(name: str) -> complex:
    raise unknown_name("name", name, ["pi", "deg", *_FUNCTIONS])


_lookup: ContextVar[Lookup] = ContextVar("parameters", default=_no_parameters)


@contextmanager
def names_from(lookup: Lookup) -> Iterator[None]:
    """In this block, `lookup` gives the value of each name that is not built in."""
    token = _lookup.set(lookup)
    try:
        yield
    finally:
        _lookup.reset(token)


def names_in(value: object) -> set[str]:
    """The names that an expression uses, functions and units among them."""
    if not isinstance(value, str):
        return set()
    return set(filter(str.isidentifier, _TOKEN.findall(value.translate(_SPELLINGS).lower())))


def is_infinite(value: object) -> bool:
    """Whether it is infinity itself, or the name of a parameter that is."""
    text = str(value).strip().lower()
    if re.fullmatch(r"\+?(inf|infinity|infinite|∞)", text):
        return True
    return text.isidentifier() and is_parameter(text) and _lookup.get()(text) == math.inf


def evaluate(text: str, *, angle: bool = False) -> float:
    """The value of `text`. Degrees are allowed in an `angle`, and inside functions."""
    value = evaluate_complex(text, angle=angle)
    if value.imag:
        raise InputError("it must be a real number")
    return value.real


def evaluate_complex(text: str, *, angle: bool = False) -> complex:
    """The same, with i or j as the imaginary unit."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"an expression may have {limits.EXPRESSION_LENGTH} characters at most")
    if re.search(r"[0-9],[0-9]", text):
        raise InputError("it has a decimal comma or a thousands separator; write 0.5 or 1000")
    parser = _Parser(_TOKEN.findall(text.translate(_SPELLINGS).lower()), angle)
    try:
        value = parser.sum(0)
    except ZeroDivisionError:
        raise InputError("it divides by zero") from None
    except OverflowError:
        value = math.inf
    except ValueError:
        raise InputError("it has no real value") from None
    if not cmath.isfinite(value):
        raise InputError("it is too large for floating point")
    if parser.next:
        raise InputError(f"unexpected {parser.next!r}")
    return value


def is_parameter(name: str) -> bool:
    try:
        _lookup.get()(name)
    except InputError:
        return False
    return True


class _Parser:
    """Recursive descent that evaluates as it reads."""

    def __init__(self, tokens: list[str], angle: bool) -> None:
        self._tokens, self._angle = tokens[::-1], angle

    @property
    def next(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def _take(self, *options: str) -> str:
        return self._tokens.pop() if self.next in options else ""

    def sum(self, depth: int) -> complex:
        value = self._product(depth)
        while sign := self._take("+", "-"):
            term = self._product(depth)
            value += term if sign == "+" else -term
        return value

    def _product(self, depth: int) -> complex:
        value, divided = self._power(depth), False
        while True:
            if operator := self._take("*", "/"):
                divided = operator == "/"
                value = value / self._power(depth) if divided else value * self._power(depth)
            elif unit := self._take(*_UNITS):
                if not self._angle:
                    raise InputError("only an angle can be in degrees or radians")
                value *= _UNITS[unit]
            elif self.next == "(" or self.next.isidentifier():
                if divided:
                    raise InputError("a/bc is ambiguous; write a/(b*c) or (a/b)*c")
                value *= self._power(depth)
            else:
                return value

    def _power(self, depth: int) -> complex:
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"an expression may nest {limits.EXPRESSION_DEPTH} deep at most")
        if sign := self._take("+", "-"):
            return self._power(depth + 1) * (1 if sign == "+" else -1)
        base = self._atom(depth)
        if not self._take("^", "**"):
            return base
        power = self._power(depth + 1)
        return base**power if base.imag or power.imag else math.pow(base.real, power.real)

    def _atom(self, depth: int) -> complex:
        if not self.next:
            raise InputError("a number is missing")
        if self.next == "(":
            return self._bracketed(depth)
        token = self._tokens.pop()
        if token == "pi":
            return math.pi
        if token in _FUNCTIONS:
            outside, self._angle = self._angle, True
            argument = self._bracketed(depth)
            self._angle = outside
            if argument.imag:
                return complex(getattr(cmath, _FUNCTIONS[token].__name__)(argument))
            return _FUNCTIONS[token](argument.real)
        if token in ("i", "j"):
            return 1j
        if token.isidentifier():
            return _lookup.get()(token)
        if re.match(r"\.?[0-9]", token):
            if re.search("d[-+]", token) and is_parameter("d"):
                raise InputError(f"{token} is ambiguous beside a parameter d; write * or e")
            return float(token.replace("d", "e"))
        raise InputError(f"unexpected {token!r}")

    def _bracketed(self, depth: int) -> complex:
        if not self._take("("):
            raise InputError("a function needs brackets, as in sqrt(2)")
        value = self.sum(depth + 1)
        if not self._take(")"):
            raise InputError("a bracket is not closed")
        return value
