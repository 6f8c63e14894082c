"""The table [incident] of a scenario file, in the terms of acoustics, optics or water waves."""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, Any

from pydantic import Field

from ...errors import InputError
from ...problem.waves.beam import Beam
from ...problem.waves.guided_wave import GuidedWave
from ...problem.waves.incident import Incident
from ...problem.waves.line_source import LineSource
from ...problem.waves.plane_wave import PlaneWave
from ..expression import is_infinite
from ..point import Point
from ..schema import Angle, ComplexNumber, Number, Table, Whole, reader, to_number
from .speeds import RealSpeedKey

#: Standard gravity, in metres a second squared.
GRAVITY = 9.80665
#: The ways to give the wavenumber: the key that names each, and the others that go with it.
WAVENUMBERS = {"k": (), "wavelength": (), "frequency": ("speed",), "period": ("depth", "gravity")}
#: The keys of which one says what kind of wave it is.
KINDS = ("angle", "source", "guided")
#: These stand in where no wave is given or needed. A plane wave would have resonances to list.
UNLIT = {"angle": 0, "waist": 1e-20}
Positive = Annotated[Number, Field(gt=0)]


def to_depth(value: object) -> float:
    """Deep water has the depth inf."""
    return math.inf if is_infinite(value) else to_number(value)


def _to_polarisation(value: object) -> str:
    if (name := str(value).strip().upper()) in ("E", "H", "EZ", "HZ"):
        return name[0]
    cause = "fields use TE and TM both ways; " if name in ("TE", "TM") else ""
    raise InputError(f'{cause}name the field that lies along the rods: "E" or "H"')


class _Guided(Table):
    array: Annotated[Whole, Field(ge=0)] = 0
    mode: Annotated[Whole, Field(ge=0)] = 0


class IncidentTable(Table):
    k: ComplexNumber = None
    wavelength: Positive | None = None
    frequency: Positive | None = None
    speed: RealSpeedKey = None
    period: Positive | None = None
    depth: Annotated[float, reader(to_depth), Field(gt=0)] | None = None
    gravity: Positive = GRAVITY
    polarisation: Annotated[str, reader(_to_polarisation)] = ""
    angle: Angle | None = None
    waist: Positive | None = None
    focus: Point | None = None
    source: Point | None = None
    guided: Annotated[_Guided, reader(lambda value: {} if value is True else value)] | None = None

    def wave(self, k: Any) -> Incident:
        if sum(getattr(self, key) is not None for key in KINDS) != 1:
            raise InputError(
                "give either angle, for a plane wave or a beam; source, for a line source; or "
                "guided, for a wave that comes in along an array"
            )
        if self.focus is not None and self.waist is None:
            raise InputError("focus is for a beam, which needs a waist too")
        if self.angle is not None:
            if self.waist is None or (k.imag and self.waist == UNLIT["waist"]):
                return PlaneWave(k, self.angle)
            return Beam(k, self.angle, self.waist, self.focus or (0, 0))
        if self.waist is not None:
            raise InputError("waist is for a beam, which needs an angle too")
        if self.guided is not None:
            return GuidedWave(k, self.guided.array, self.guided.mode)
        assert self.source is not None
        return LineSource(k, self.source)


def water_wavenumber(period: float, depth: float, gravity: float) -> float:
    """The root of ω² = g k tanh(k depth), by Newton's method from Eckart's approximation."""
    frequency = math.tau / period
    deep = frequency * frequency / gravity
    if not 1e-200 < deep * depth < 20:  # In deeper water tanh is 1 to rounding.
        return deep if deep * depth > 1 else frequency / math.sqrt(gravity * depth)
    x = deep * depth / math.sqrt(math.tanh(deep * depth))
    for _ in range(6):
        x -= (x * math.tanh(x) - deep * depth) / (math.tanh(x) + x / math.cosh(x) ** 2)
    return x / depth


def with_wave_value(
    wave: dict[str, Any], key: str, value: object, has_speed: bool
) -> dict[str, Any]:
    """The table, its keys folded, with one value set. A k or a wavelength replaces any other.

    If the file `has_speed` elsewhere, a frequency needs none beside it.
    """
    if key == "angle" and (other := {"source", "guided"} & set(wave)):
        noun = "a line source" if "source" in other else "a guided wave"
        raise InputError(f"it has {noun}, so it has no angle to sweep or set")
    needed = {"frequency": "speed", "period": "depth", "depth": "period"}.get(key)
    if needed and needed not in wave and not (key == "frequency" and has_speed):
        raise InputError(
            f"it gives no {needed}, so it has no {key} to sweep or set; setting k or a wavelength "
            f"takes the {needed} away"
        )
    replaced = [
        old
        for name, others in WAVENUMBERS.items()
        if key in WAVENUMBERS and name != key
        for old in (name, *others)
    ]
    return {name: old for name, old in wave.items() if name not in replaced} | {key: value}


def overridden(names: Sequence[str], parameters: Collection[str]) -> dict[int, str]:
    """Among values that are set in this order: the places of those that a later one replaces, each
    with the name of that one.

    A parameter is replaced by itself alone, whatever it is called.
    """
    ways = {key: name for name, others in WAVENUMBERS.items() for key in (name, *others)}
    ways = {key: name for key, name in ways.items() if key not in parameters}
    return {
        place: later
        for place, name in enumerate(names)
        for later in names[place + 1 :]
        if later == name or (ways.get(later) == later and ways.get(name, later) != later)
    }
