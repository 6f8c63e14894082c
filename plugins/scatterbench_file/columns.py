"""Decides which columns of a table hold the coefficients, and which number them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .headings import NUMBERING, ROLES, Heading, option_items, read_heading

_PAIRS = {"real": "imag", "modulus": "phase"}


@dataclass(frozen=True)
class Series:
    """Complex values, NaN where blank, from the column or pair of columns that `source` names."""

    source: str
    stem: str
    values: Complex
    columns: tuple[int, ...]


class Columns:
    """The roles come from the headings, unless the option `columns` gives them."""

    def __init__(self, table: sb.DataTable, option: str | None) -> None:
        labels = [name.lower() for role, name in option_items(option) if role == "label"]
        names = [(str(c + 1), heading.strip().lower()) for c, heading in enumerate(table.headings)]
        kept = [column for column, own in enumerate(names) if set(own) & set(labels)]
        self.table = table = table.without_summaries(kept)
        self._headings = [self._read_heading(column) for column in range(len(table.columns))]
        #: Where the roles are a guess.
        self.doubts = list(table.doubts)
        #: The columns that were taken to number the values by their place alone.
        self.inferred: set[int] = set()
        if table.is_spaced and all(map(self._is_complex, range(len(table.columns)))):
            # No heading of a part or of a number can stand over these, so it is a title's word.
            self._headings = [
                h if h.role == "value" else replace(h, role="") for h in self._headings
            ]
        self._chosen: list[int] = []
        if option:
            self._apply(option)
        #: The columns of values that the option names.
        self.picked = set(self._chosen)
        if not self._chosen and all(heading.role in ("", "label") for heading in self._headings):
            self._infer()
        self._pair_initials()
        self._pair_lone_imaginary_part()

    def name(self, column: int) -> str:
        return self.table.headings[column] or f"column {column + 1}"

    def find(self, role: str) -> int | None:
        found = self._with(role)
        if len(found) > 1:
            # A constant column n is the truncation, and not the index.
            varying = [c for c in found if len(set(self.table.columns[c])) > 1]
            spelt_out = [c for c in found if self._headings[c].stem == role]
            found = next((some for some in (spelt_out, varying) if len(some) == 1), found)
        if len(found) > 1 and len({tuple(self.table.columns[c]) for c in found}) > 1:
            raise self._clash(found, role)
        return found[0] if found else None

    def real(self, column: int, blanks: bool = False) -> Real:
        values = self.table.numbers(column, blanks)
        if (unreal := np.flatnonzero(np.nan_to_num(values.imag))).size:
            raise sb.InputError(f"{self.table.places[unreal[0]]}: {self.name(column)} must be real")
        return values.real

    def series(self, blanks: bool) -> list[Series]:
        """Every candidate for the values. A modulus with its phase yields to anything else."""
        found = [self._pair(a, b, blanks) for a, b in self._pairs("real")]
        plain = self._chosen or [*self._with("value"), *self._with("")]
        plain = [c for c in plain if self._headings[c].role in ("value", "")]
        if not self._chosen:
            plain += self._with("modulus")  # "amplitude" may be complex.
        found += [self._plain(c, blanks) for c in plain if c in self._chosen or self._is_complex(c)]
        found = found or [self._pair(a, b, blanks) for a, b in self._pairs("modulus")]
        # Real numbers alone are taken only under a name that cannot be the radius a.
        named = [c for c in self._with("value") if self.table.headings[c].strip() != "a"]
        return found or [self._plain(c, blanks) for c in named if not self._with("phase")]

    def unread(self, series: Sequence[Series]) -> list[int]:
        """The columns that are neither these values nor known to number or label them."""
        used = {column for one in series for column in one.columns}
        return [
            column
            for column, heading in enumerate(self._headings)
            if column not in used and heading.role not in (*NUMBERING, "label")
        ]

    def heading(self, column: int) -> Heading:
        return self._headings[column]

    def listing(self) -> str:
        return ", ".join(map(self.name, range(len(self._headings))))

    def _read_heading(self, column: int) -> Heading:
        title = self.table.title(column)
        if self.table.headings[column]:
            return read_heading(title.rpartition(".")[2] if _is_member(title) else title)
        # With no header, only the unit in its cells says what a column is.
        return Heading("", unit=read_heading(title).unit)

    def _with(self, role: str) -> list[int]:
        return [c for c, heading in enumerate(self._headings) if heading.role == role]

    def _clash(self, columns: Sequence[int], role: str) -> sb.InputError:
        first, second = (repr(self.name(column)) for column in columns[:2])
        key = columns[0] + 1 if first == second else self.name(columns[0])
        return sb.InputError(
            f"{self.table.header_place}: both {first} and {second} could be the column {role}; "
            f"choose with columns={role}:{key}"
        )

    def _is_complex(self, column: int) -> bool:
        try:
            return bool(np.nan_to_num(self.table.numbers(column, blanks=True).imag).any())
        except sb.InputError:
            cells = self.table.columns[column]
            return any(re.search(r"[0-9.] ?\*?([ijI]|im)\)?$|^\(.*,.*\)$", str(c)) for c in cells)

    def _is_whole(self, column: int) -> bool:
        with suppress(sb.InputError):
            return not (self.real(column) % 1).any()
        return False

    def _plain(self, column: int, blanks: bool) -> Series:
        values = self.table.numbers(column, blanks)
        source = self.name(column)
        if not values.imag.any():
            source += " (which has no imaginary parts)"
        return Series(source, self._headings[column].stem, values, (column,))

    def _pairs(self, role: str) -> list[tuple[int, int]]:
        firsts, seconds = (
            [c for c in self._with(r) if c in self._chosen or not self._chosen]
            for r in (role, _PAIRS[role])
        )
        if len(firsts) == len(seconds) == 1 or (self._chosen and len(firsts) == len(seconds)):
            return list(zip(firsts, seconds, strict=True))
        for columns, part in ((firsts, role), (seconds, _PAIRS[role])):
            for column in columns:
                stem = self._headings[column].stem
                if len(twins := [c for c in columns if self._headings[c].stem == stem]) > 1:
                    raise self._clash(twins, part)
        stems = {self._headings[column].stem: column for column in seconds}
        return [(c, stems[stem]) for c in firsts if (stem := self._headings[c].stem) in stems]

    def _pair(self, a: int, b: int, blanks: bool) -> Series:
        first, second = self.real(a, blanks), self.real(b, blanks)
        stem, unit = self._headings[a].stem, self._headings[b].unit
        if self._headings[a].role == "real":
            values = np.asarray(first + 1j * second, complex)
            return Series(f"{self.name(a)} + i {self.name(b)}", stem, values, (a, b))
        if self._headings[a].unit == "db" or (first < 0).any():
            raise sb.InputError(f"{self.name(a)} is negative or in dB, so it is not a modulus")
        if unit not in ("deg", "rad") and (np.abs(second) > 2 * np.pi + 1e-3).any():
            raise sb.InputError(
                f"{self.name(b)} passes 2π, so it may be in degrees or in radians; say which with "
                f"columns=modulus:{self.name(a)},degrees:{self.name(b)} or radians:{self.name(b)}"
            )
        angle, word = (np.radians(second), "degrees") if unit == "deg" else (second, "radians")
        source = f"the modulus {self.name(a)} and the phase {self.name(b)}, in {word}"
        return Series(source, stem, np.asarray(first * np.exp(1j * angle), complex), (a, b))

    def _pair_initials(self) -> None:
        """Ar beside Ai, or Are beside Aim."""
        stems = {self._headings[column].stem: column for column in self._with("")}
        for stem, column in stems.items():
            for real, imag in (("r", "i"), ("re", "im")):
                if stem.endswith(real) and (base := stem.removesuffix(real)) + imag in stems:
                    for part, role in ((column, "real"), (stems[base + imag], "imag")):
                        self._headings[part] = replace(self._headings[part], role=role, stem=base)

    def _pair_lone_imaginary_part(self) -> None:
        """A real A beside imag."""
        values, parts = self._with("value"), self._with("imag")
        is_lone = len(values) == len(parts) == 1 and not (self._chosen or self._with("real"))
        if is_lone and not self._is_complex(values[0]):
            self._headings[values[0]] = replace(self._headings[values[0]], role="real")
            self.doubts.append(f"{self.name(values[0])!r} was taken as the real part")

    def _apply(self, option: str) -> None:
        for role, name in option_items(option):
            column = self._column(name)
            if role in ("degrees", "radians"):
                self._headings[column] = Heading("phase", "", role[:3])
            elif role in ROLES:
                for other in self._with(role) if role in NUMBERING else ():
                    self._headings[other] = Heading("label")
                self._headings[column] = Heading(role, "", self._headings[column].unit)
            elif role:
                known = ", ".join([*ROLES, "degrees", "radians"])
                raise sb.InputError(f"columns: {role!r} is not a role; the roles are {known}")
            if self._headings[column].role not in (*NUMBERING, "label"):
                self._chosen.append(column)
        unnamed = [c for c in self._chosen if self._headings[c].role in ("", "value")]
        if len(unnamed) == 1 and len(self._chosen) == 2 and not self._is_complex(unnamed[0]):
            # Beside one part, an unknown name is the other, as in mag,ph.
            (known,) = (self._headings[c].role for c in self._chosen if c not in unnamed)
            partner = (_PAIRS | {second: first for first, second in _PAIRS.items()})[known]
            self._headings[unnamed[0]] = replace(self._headings[unnamed[0]], role=partner)
        if unnamed and not len(unnamed) % 2 and not any(map(self._is_complex, unnamed)):
            for place, column in enumerate(unnamed):
                self._headings[column] = Heading(("real", "imag")[place % 2])
        # What the user lists is in the order of the arrays.
        for role in ("real", "modulus", "value"):
            same = [c for c in self._chosen if (self._headings[c].role or "value") == role]
            for place, column in enumerate(same):
                self._headings[column] = Heading(role, str(place), self._headings[column].unit)
        if not any(self.table.headings) and not self._with("index"):
            self._infer_numbering([c for c in self._with("") if c not in self._chosen])

    def _column(self, name: str) -> int:
        names = [heading.strip() for heading in self.table.headings]
        for spelling in (names, [heading.lower() for heading in names]):
            if spelling.count(name) == 1:
                return spelling.index(name)
        if name.isdecimal() and 1 <= int(name[:9]) <= len(names):
            return int(name) - 1
        raise sb.InputError(
            f"columns: {name!r} is not the name of one column, or its number from 1; "
            f"the columns are {self.listing()}"
        )

    def _infer_numbering(self, columns: list[int]) -> list[int]:
        """Leading whole numbers are the array and the index. Returns the other columns."""
        leading: list[int] = []
        for column in columns[:2]:
            if column == len(leading) and self._is_whole(column):
                leading.append(column)
        leading.sort(key=lambda column: len(set(self.table.columns[column])))
        if len({len(set(self.table.columns[c])) for c in leading}) < len(leading):
            raise sb.InputError(
                "columns 1 and 2 could each be the array or the index; choose with "
                "columns=array:1,index:2"
            )
        for column, role in zip(leading[::-1], ("index", "array"), strict=False):
            self._headings[column] = Heading(role)
            self.inferred.add(column)
        return columns[len(leading) :]

    def _infer(self) -> None:
        """With no known heading: complex columns, or else [x, y,] real, imag."""
        rest = self._infer_numbering(self._with(""))
        if any(map(self._is_complex, rest)):
            if not any(self.table.headings):
                # Whole numbers that vary are no values, but may be a count or a flag.
                for column in filter(self._is_whole, rest[:]):
                    if np.ptp(self.real(column)):
                        rest.remove(column)
                        self.doubts.append(f"column {column + 1} was taken to hold no values")
                for place, column in enumerate(rest):
                    self._headings[column] = Heading("value", str(place))
                self._chosen = [] if len(rest) == 1 or self._with("array") else rest
        elif len(rest) == 2 or (len(rest) == 4 and self._with("array")):
            first = self.real(rest[-2])
            words = _description(self.table, rest[-2:])
            a, b = (column + 1 for column in rest[-2:])
            is_polar = self._headings[rest[-1]].unit in ("deg", "rad") or "dB" in re.findall(
                r"\w+", words
            )
            if is_polar or ((first >= 0).all() and len(first) > 2):
                raise sb.InputError(
                    f"columns {a} and {b} could be real and imaginary parts, or modulus and phase; "
                    f"choose with columns=real:{a},imag:{b} or columns=modulus:{a},phase:{b}"
                )
            if all(transforms := [self._headings[c].transform for c in rest[-2:]]):
                raise sb.InputError(
                    f"{transforms[0]!r} scales or transforms the values; to read the numbers as "
                    f"they stand, give columns=real:{a},imag:{b}"
                )
            if words:
                self.doubts.append(f"{words[:80]!r} is not understood")
            for column, role in zip(rest[::-1], ("imag", "real", "y", "x"), strict=False):
                self._headings[column] = Heading(role)
            self.inferred.update(rest[:-2])


def _description(table: sb.DataTable, columns: list[int]) -> str:
    """Any headings of these columns, or any text above the data that may describe them."""
    headings = [table.headings[column] for column in columns]
    if any(heading and not heading.isdecimal() for heading in headings):
        return ", ".join(headings)
    texts = [text for text in table.preamble.values() if "=" not in text and re.search(r"\w", text)]
    return " ".join(texts)


def _is_member(name: str) -> bool:
    """Whether it is like out.index, and not like A.real."""
    last = read_heading(name.rpartition(".")[2])
    return bool(re.fullmatch(r"[\w{}.]+", name)) and last.role in (*NUMBERING, "value")
