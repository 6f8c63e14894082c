"""What the heading of a column in a cluster's file says that it holds."""

import re
from enum import IntEnum
from typing import NamedTuple

from ..data.tables.units import ANGLES, LENGTHS, split_heading


class Fit(IntEnum):
    """How plainly a heading names its role. Of two headings for one role, the plainer is taken."""

    #: The role's own name, as "x".
    EXACT = 0
    #: A usual name for it, as "centre x".
    USUAL = 1
    #: A letter that has other meanings too, as "r".
    INITIAL = 2
    #: A name that only suggests it, as "azimuth".
    LIKELY = 3


_CENTRE = "c|centre|center|centroid|pos|position|loc|location|coord[a-z]*"
_ANGLE_WORDS = "angle|ang|azimuth|theta|phi|psi|alpha|rot|rotation|tilt|orient[a-z]*|turn|heading"
# Each pattern is matched against the heading's words, in lower case and joined by "_".
_NAMES = [
    *((axis, Fit.EXACT, axis) for axis in "xy"),
    *((axis, Fit.USUAL, f"({_CENTRE})?_?{axis}_?(0|m|u|{_CENTRE})?") for axis in "xy"),
    ("radius", Fit.EXACT, "radius|radii"),
    ("diameter", Fit.USUAL, "diameters?|diam|dia"),
    ("radius", Fit.INITIAL, "r|a"),
    ("turn", Fit.EXACT, "(turn|rotation|orientation)(_?angle)?"),
    ("x", Fit.LIKELY, r"(?!(.*_)?y(_|$))(.*_)?x[0-9]*(_.*)?"),
    ("y", Fit.LIKELY, r"(?!(.*_)?x(_|$))(.*_)?y[0-9]*(_.*)?"),
    ("radius", Fit.LIKELY, "(.*_)?(radius|radii)(_.*)?|rad|r_?(0|out|outer)"),
    ("diameter", Fit.LIKELY, "(.*_)?(diameters?|diam)(_.*)?|d"),
    ("turn", Fit.LIKELY, f"(.*_)?({_ANGLE_WORDS}|[θφϕψα])[0-9]*(_.*)?"),
]
_NUMBERING = re.compile("|id|index|idx|i|n|no|nr|number|unnamed_0")
_HARMLESS = re.compile(f"{_NUMBERING.pattern}|type|z|name|label")


class Heading(NamedTuple):
    """In "Centre X (mm)" the name is centre_x, the role is x, and the unit is mm."""

    name: str
    role: str
    fit: Fit
    #: The known units in it, of which there should be one at most.
    units: frozenset[str]
    #: Whatever else stands where a unit would.
    remark: str

    @property
    def numbers_rows(self) -> bool:
        return bool(_NUMBERING.fullmatch(self.name))

    @property
    def is_understood(self) -> bool:
        """Whether it is known, if only as something that has no bearing on a cluster."""
        return bool(self.role or _HARMLESS.fullmatch(self.name))


def read_heading(text: str) -> Heading:
    bare, endings = split_heading(text)
    # Splitting at capitals shows the words in posX and RodRadius.
    name = "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare).lower()))
    units = frozenset(unit for unit in endings if unit in ANGLES or unit in LENGTHS)
    is_arithmetic = re.search(r"^-|[*^²×/]", bare)
    role, fit = next(
        ((role, fit) for role, fit, pattern in _NAMES if re.fullmatch(pattern, name)),
        ("", Fit.LIKELY),
    )
    if units & ANGLES.keys() and role != "turn":
        role, fit = "turn", Fit.LIKELY
    remark = " ".join(ending for ending in endings if ending not in units)
    return Heading(name, "" if is_arithmetic else role, fit, units, remark)
