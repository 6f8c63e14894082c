"""Decides which column of a cluster's file holds what.

A column gets its role from the key `columns`, or from its heading, or failing those from its place.
Where another reading is possible the likely one is taken, and the doubt is recorded. Where none is
likely, that is an error.
"""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ...errors import InputError, brief
from ...numerics.types import Real
from ...problem.cluster import find_contact
from ..data.tables.cells import is_number
from ..data.tables.header import TITLE_WORD, numbers_its_columns
from ..data.tables.table import DataTable
from .cluster_headings import Fit, read_heading

SIZES = ("radius", "diameter")
_CURE = "name them with, for example, columns = { x = 2, y = 3 }, by heading or by number from 1"
_COORDINATE_WORD = re.compile(r"\b(c?[xy]|r|rho|theta|phi|polar|angle|row|col)\b|[θφρ]", re.I)
_POLAR = re.compile(r"(\b(r|rho|radius)|ρ)\b\W*(\w{1,3}\W+)?((theta|phi|angle)\b|[θφ])", re.I)
_Y_THEN_X = re.compile(r"\by\W+(and )?x\b", re.I)
# Coordinates that were printed with four digits agree with each other to this share of the largest.
PRINTED = 2e-3


class ClusterColumns:
    """`roles` gives the column of x and of y; and of the size and the turn, if those are wanted and
    the file has them. `doubts` lists what could be otherwise."""

    def __init__(
        self, table: DataTable, given: Mapping[str, int], needs_size: bool, may_turn: bool
    ) -> None:
        self.table, self.roles, self.doubts = table, dict(given), list[str]()
        self.headings = [
            read_heading(table.title(c) if h else "") for c, h in enumerate(table.headings)
        ]
        self._needs_size = needs_size and not given.keys() & set(SIZES)
        self._may_turn = may_turn and "turn" not in given
        if not given.keys() >= {"x", "y"}:
            self._find_centres()
        if self._needs_size and not self.roles.keys() & set(SIZES):
            self._find_size()
        if self._may_turn and "turn" not in self.roles:
            self._find_turn()
        if self.roles.keys() - given.keys():
            self.doubts[:0] = table.doubts

    def unused(self) -> list[int]:
        return [c for c in range(len(self.headings)) if c not in self.roles.values()]

    def _spare_numbers(self) -> list[int]:
        """The unused columns that hold numbers."""
        return [c for c in self.unused() if any(map(is_number, self.table.columns[c][:3]))]

    def _has_digits(self, column: int) -> bool:
        return any(re.match(r"\W*([0-9π]|pi)", str(cell)) for cell in self.table.columns[column])

    def _values(self, column: int) -> Real:
        """NaN if the column does not hold numbers throughout."""
        with suppress(InputError):
            return self.table.numbers(column).real
        return np.full(len(self.table.places), np.nan)

    def _quoted(self, column: int) -> str:
        return brief(self.table.title(column))

    def _take(self, *roles: str) -> int | None:
        """Give one of these roles to the column whose heading names it most plainly, if any."""
        named = [c for c in self.unused() if self.headings[c].role in roles]
        # A column of words is passed over if its heading only suggests the role.
        named = [c for c in named if self.headings[c].fit < Fit.LIKELY or self._has_digits(c)]
        if not named:
            return None
        fit = min(self.headings[c].fit for c in named)
        column, *rivals = (c for c in named if self.headings[c].fit == fit)
        role = self.headings[column].role
        if rivals:
            cure = ", or if neither does, turn = 0" * (role == "turn")
            raise InputError(
                f"both {self._quoted(column)} and {self._quoted(rivals[0])} could hold the {role}; "
                f"give, for example, columns = {{ {role} = {column + 1} }}{cure}"
            )
        if fit == Fit.LIKELY:
            self.doubts.append(f"{self._quoted(column)} was taken as the {role}")
        self.roles[role] = column
        return column

    def _find_centres(self) -> None:
        table, missing = self.table, [axis for axis in "xy" if axis not in self.roles]
        named = {heading.role for heading in self.headings} & {"x", "y"}
        if len(missing) == 2 and (not named or (len(named) == 1 and table.is_spaced)):
            self._place()
            return
        if len(missing) == 2 and table.is_spaced:
            self._check_alignment()
        for axis in missing:
            if self._take(axis) is None:
                raise InputError(f"needs a column named {axis}, and has {listing(table)}; {_CURE}")

    def _check_alignment(self) -> None:
        """Where spaces part the headings, a word too many puts each of them one column off."""
        first, place, values = self.headings[0], self.table.header_place, self._values(0)
        if not first.is_understood and (values % 1 > 0).any():
            self.doubts.append(f"{place}: {self._quoted(0)} may be a heading or a title")
            if TITLE_WORD.fullmatch(first.name):
                self.headings = [*self.headings[1:], read_heading("")]
        elif first.role == "x" and _counts_rows(values) and not self.headings[-1].is_understood:
            self.doubts.append(f"{place}: the first column may number the rows")

    def _place(self) -> None:
        """With no heading for x and y: x, y and perhaps a third quantity, in that order."""
        table, free = self.table, self._spare_numbers()
        is_labelled = table.header_place and len(free) > 2 and self.headings[free[0]].numbers_rows
        if is_labelled and not (self._values(free[0]) % 1).any():
            del free[0]
        text = self._description(len(free))
        if len(free) == 3 and self._is_numbered(free):
            del free[0]
        if len(table.places) <= 3 < len(free) and not table.header_place:
            raise InputError(
                f"has {len(table.places)} rows of {len(free)} numbers; if x and y are rows, save "
                f"its transpose, and if they are columns, {_CURE}"
            )
        if len(free) not in (2, 3):
            raise InputError(f"needs columns named x and y, and has {listing(table)}; {_CURE}")
        self.roles |= dict(zip("yx" if _Y_THEN_X.search(text) else "xy", free, strict=False))
        if len(free) == 2:
            return
        if self._needs_size:
            says = self.headings[free[2]].role == "diameter" or "diam" in text.lower()
            self.roles["diameter" if says and not re.search("[0-9]", text) else "radius"] = free[2]
        elif self._may_turn:
            self.roles["turn"] = free[2]
            self.doubts.append(f"column {free[2] + 1} was taken as the turn")
        elif len(table.places) == 2 and not table.header_place:
            self.doubts.append("its two rows may be x and y, and not two cylinders")

    def _description(self, width: int) -> str:
        """Any text above the data that may describe the columns. It is recorded as a doubt."""
        table = self.table
        if table.header_place and numbers_its_columns(table.headings):
            return ""
        if numbers_its_columns([cells[0] for cells in table.columns]) and len(table.places) > 1:
            self.doubts.append(f"{table.places[0]} may number the columns, as pandas does")
        lines = {table.header_place: " ".join(table.headings)} if table.header_place else {}
        lines |= {
            p: t for p, t in table.preamble.items() if width > 2 or _COORDINATE_WORD.search(t)
        }
        for place, text in lines.items():
            if _POLAR.search(text) and not re.search(r"=|\b[xy]\b", text, re.I):
                raise InputError(f"{place}: {brief(text)} names polar coordinates; give x and y")
        if lines:
            place, text = list(lines.items())[-1]
            self.doubts.append(f"{place}: {brief(text)} is not understood")
        return " ".join(lines.values())

    def _is_numbered(self, free: list[int]) -> bool:
        """Whether the first of three columns numbers the rows, and is not x."""
        first, second, third = map(self._values, free)
        is_distinct = len(first) > 2 and len(set(first)) == len(first)
        if (first % 1).any() or not (is_distinct or (second % 1).any()):
            return False
        self.doubts.append("its first column may number the rows, or be x")
        if not _counts_rows(first) or len(set(third)) == 1 or self._needs_size:
            return False
        return not (third > 0).all() or bool(find_contact(np.c_[first, second], third))

    def _find_size(self) -> None:
        initials = [c for c in self.unused() if self.headings[c].name in ("r", "a")]
        names = {heading.name for heading in self.headings}
        for column in initials:
            # Beside other quantities r may be the distance from the origin, or red; and a an area.
            if names >= {"r", "g", "b"} or self._is_distance(column):
                self.headings[column] = self.headings[column]._replace(role="")
        if (found := self._take(*SIZES)) is None:
            raise InputError(
                f"needs a column of radii, and has {listing(self.table)}; give radius in the "
                "scenario, or name it with columns = { radius = NAME } or { diameter = NAME }, by "
                "heading or by number from 1"
            )
        others = [c for c in self._spare_numbers() if not self.headings[c].is_understood]
        if found in initials and others:
            self.doubts.append(
                f"beside {self._quoted(others[0])}, {self._quoted(found)} may not be the radius"
            )

    def _is_distance(self, column: int) -> bool:
        """Whether it is that from the origin. No two cylinders could have such radii."""
        distances = np.hypot(*(self._values(self.roles[axis]) for axis in "xy"))
        gaps = np.abs(self._values(column) - distances)
        return len(gaps) > 1 and bool((gaps <= PRINTED * distances.max()).all())

    def _find_turn(self) -> None:
        if any(map(self._is_distance, self._spare_numbers())):
            # The angle beside a polar distance is a polar angle.
            self.headings = [
                h._replace(role="") if h.name in ("theta", "phi", "θ", "φ", "angle") else h
                for h in self.headings
            ]
        if self._take("turn") is None:
            unknown = [c for c in self._spare_numbers() if not self.headings[c].is_understood]
            if unknown:
                self.doubts.append(
                    f"no column was taken as the turn, though {self._quoted(unknown[0])} may be"
                )


def listing(table: DataTable) -> str:
    named = ", ".join(filter(None, table.headings))
    return brief(named, 200) if named else f"{len(table.columns)} columns with no header"


def _counts_rows(values: Real) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
