"""Finds the variables of a workspace that could hold the coefficients."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

import scatterbench as sb
from scatterbench.numerics import as_complex

from .columns import Columns
from .contents import Contents
from .headings import NUMBERING, in_array_order, is_value_name, option_items, read_heading
from .layout import Doubt, Misfit, Reading, by_array, highest_index
from .ordering import in_stated_order, role_of
from .tabular import TableReader

Attempt = tuple[str, Callable[[], Reading]]


@dataclass(frozen=True)
class VariableReader(TableReader):
    variable: str | None = None
    #: The roles that the option `columns` gives to variables that hold no values.
    declared: Mapping[str, str] = field(default_factory=dict)

    def attempts(self, contents: Contents) -> Iterator[Attempt]:
        declared, rest = {}, []
        for role, name in option_items(self.columns):
            if role in ("array", "index", "label") and name in contents.variables:
                declared[name] = role
            else:
                rest.append(f"{role}:{name}" if role else name)
        reader = replace(self, columns=",".join(rest) or None, declared=declared)
        if declared and rest and not self.variable and ":" not in "".join(rest):
            reader = replace(reader, columns=None, variable=reader.columns)
        return reader._attempts(contents)

    def _attempts(self, contents: Contents) -> Iterator[Attempt]:
        variables, count = contents.variables, len(self.scenario.arrays)
        if self.columns and not self.variable and len(variables) > 1:
            names = [name for _, name in option_items(self.columns)]
            yield self.columns, partial(self._named, _present(names, contents), contents)
            return
        if self.variable:
            names = _present([name.strip() for name in self.variable.split(",")], contents)
            yield self.variable, partial(self._group, names, contents)
            return
        for names in _groups(variables, count):
            yield ",".join(names), partial(self._group, names, contents)

    def _group(self, names: list[str], contents: Contents) -> Reading:
        """Several variables are either a complex vector for each array, or parts of one whole."""
        is_complex = all(np.iscomplexobj(contents.variables[name]) for name in names)
        if is_complex and len(names) == len(self.scenario.arrays) > 1:
            return self._vectors(names, contents.variables)
        return self._named(names, contents)

    def _vectors(self, names: list[str], variables: dict[str, np.ndarray]) -> Reading:
        if any(np.squeeze(variables[name]).ndim > 1 for name in names):
            raise Misfit("they are not vectors")
        account = ", ".join(f"{name} as array {j}" for j, name in enumerate(names))
        parts = by_array([variables[name].ravel().astype(complex) for name in names], self.scenario)
        reading = Reading(",".join(names), account, parts)
        return in_stated_order(reading, names, variables, self.declared, is_grid=True)

    def _named(self, names: list[str], contents: Contents) -> Reading:
        """The variables that hold the values, with any beside them that number their elements."""
        variables, name = contents.variables, ",".join(names)
        first = np.squeeze(variables[names[0]])
        if any(variables[other].size != first.size for other in names):
            sizes = ", ".join(f"{other} {variables[other].size}" for other in names)
            raise sb.InputError(f"the variables differ in length: {sizes}")
        roles = {
            other: role_of(other, names[0], self.declared)
            for other, values in variables.items()
            if other not in names and values.size == first.size and np.isrealobj(values)
        }
        beside = {other: role for other, role in roles.items() if role in NUMBERING}
        is_table = (
            len(names) == 1
            and first.ndim == 2
            and (np.isrealobj(first) or self.columns or not first[:, 0].imag.any())
        )
        doubts = () if self.variable or self.columns else _name_doubts(names, variables)
        if is_table:
            reading = self.table(_as_table([""] * first.shape[1], list(first.T), "row"), name)
            reading = in_stated_order(reading, names, variables, self.declared, is_grid=False)
        elif not {"index", "array"} & set(beside.values()) and not self.columns:
            values = first
            if len(names) > 1:
                table = _as_table(names, [variables[other].ravel() for other in names], "element")
                series = Columns(table, name).series(True)
                if len(series) != 1 or len(series[0].columns) != len(names):
                    raise sb.InputError(
                        "these are neither the two parts of one quantity nor a complex vector for "
                        "each array; give their roles, as in columns=modulus:NAME,phase:NAME"
                    )
                values = series[0].values.reshape(first.shape)
            is_grid = first.ndim > 1 or len(self.scenario.arrays) == 1
            reading = self.matrix(name, values)
            reading = in_stated_order(reading, names, variables, self.declared, is_grid)
        else:
            reading = self._numbered(names, beside, contents)
            used = [*names, *beside]
            reading = in_stated_order(reading, used, variables, self.declared, is_grid=False)
        if not self.variable and self._is_scenery(reading):
            raise Misfit("it holds the incident wave or the centres")
        return replace(reading, name=name, doubts=(*reading.doubts, *doubts))

    def _numbered(self, names: list[str], beside: dict[str, str], contents: Contents) -> Reading:
        """A matrix is flattened in the order that keeps each of its lines within one array."""
        shape, order = np.squeeze(contents.variables[names[0]]).shape, contents.order
        variables = {name: np.squeeze(contents.variables[name]) for name in [*beside, *names]}
        for name, values in variables.items():
            if values.ndim == len(shape) == 2 and values.shape != shape:
                if values.T.shape != shape:
                    raise sb.InputError(f"{name} and {names[0]} differ in shape")
                variables[name] = values.T  # As meshgrid gives it.
        by_role = {role: name for name, role in beside.items()}
        key = variables[by_role.get("array") or by_role.get("index") or names[0]]
        if len(shape) == 2 and np.squeeze(key).ndim == 1:
            for order in (contents.order, "C" if contents.order == "F" else "F"):
                grid = key.reshape(shape, order=order)
                if (grid == grid[0]).all() or (grid.T[0] == grid.T).all():
                    break
            else:
                order = contents.order
        used = [*beside, *names]
        table = _as_table(used, [variables[name].ravel(order) for name in used], "element")
        stated = [f"{role}:{name}" for name, role in beside.items() if name in self.declared]
        option = ",".join([*stated, self.columns or ",".join(names)])
        return TableReader(self.scenario, option, self.layout).table(table, "")

    def _is_scenery(self, reading: Reading) -> bool:
        """Whether it is one of the other complex vectors that a solver's workspace holds."""
        centres = self.scenario.positions(highest_index(self.scenario, reading.coefficients) or 0)
        wave, values = self.scenario.incident.field(centres), np.concatenate(reading.coefficients)
        return any(np.allclose(values, known) for known in (wave, -wave, as_complex(centres)))


def _name_doubts(names: list[str], variables: dict[str, np.ndarray]) -> tuple[Doubt, ...]:
    """For variables that the user did not choose. Raises `InputError` if they are unlikely."""
    cure = f"to read the numbers as they stand, give variable={','.join(names)}"
    headings = {name: read_heading(name.rpartition(".")[2]) for name in names}
    for name, heading in headings.items():
        if heading.transform:
            raise sb.InputError(
                f"in the name {name}, {heading.transform!r} scales or transforms the values; {cure}"
            )
    values = variables[names[0]]
    if len(names) == 1 and np.isrealobj(values):
        for other, twin in variables.items():
            is_alike = other != names[0] and twin.size == values.size and np.isrealobj(twin)
            if is_alike and read_heading(other.rpartition(".")[2]).role not in NUMBERING:
                raise sb.InputError(
                    f"{names[0]} is real, and {other} may be its other part; give "
                    f"columns=real:{names[0]},imag:{other}, or {cure}"
                )
    return tuple(
        Doubt(
            f"in the name {name}, {heading.doubt!r} is not understood",
            ",".join(names),
            option="variable",
        )
        for name, heading in headings.items()
        if heading.doubt
    )


def _groups(variables: dict[str, np.ndarray], count: int) -> list[list[str]]:
    """The sets of variables that could together hold the coefficients."""
    several = {name: value for name, value in variables.items() if value.size > 1} or variables
    complex_ones = [name for name, value in variables.items() if np.iscomplexobj(value)]
    families: dict[str, list[str]] = {}
    for name in complex_ones:
        families.setdefault(re.sub("[0-9]+", "#", name), []).append(name)
    groups = []
    for names in families.values():
        order = in_array_order(names) if len(names) == count > 1 else None
        if order and all(np.squeeze(variables[name]).ndim < 2 for name in names):
            groups.append([names[i] for i in order])
        else:
            groups += [[name] for name in names if name in several]
    parts = {
        (name.rpartition(".")[0], heading.stem, heading.role): name
        for name in several
        if np.isrealobj(several[name]) and (heading := read_heading(name.rpartition(".")[2])).role
    }

    def pairs(first: str, second: str) -> list[list[str]]:
        return [
            [name, parts[parent, stem, second]]
            for (parent, stem, role), name in parts.items()
            if role == first and (parent, stem, second) in parts
        ]

    if cartesian := pairs("real", "imag"):
        groups += cartesian
    elif not groups:
        groups = pairs("modulus", "phase") or _initial_pairs(several)
    elif not any(is_named_as_values(names[0]) for names in groups):
        groups += _initial_pairs(several)
    named = [[name] for (*_, role), name in parts.items() if role == "value" and name != "a"]
    return groups or named or ([list(several)] if len(several) == 1 else [])


def _initial_pairs(variables: dict[str, np.ndarray]) -> list[list[str]]:
    """Real variables such as Ar and Ai. One letter is weak evidence that they are two parts."""
    sizes = {name: values.size for name, values in variables.items() if np.isrealobj(values)}
    return [
        [name, f"{name[:-1]}i"]
        for name, size in sizes.items()
        if name.endswith("r")
        and is_value_name(name[:-1].lower())
        and sizes.get(f"{name[:-1]}i") == size
    ]


def is_named_as_values(name: str) -> bool:
    """Whether a variable has a name such as A, out.A_re or Ar."""
    stem = read_heading(name.rpartition(".")[2]).stem
    return is_value_name(stem) or is_value_name(stem.removesuffix("r"))


def _present(names: list[str], contents: Contents) -> list[str]:
    """The variables with these names. A struct or a cell array stands for its members."""
    found = []
    for name in names:
        members = [
            v for v in contents.variables if re.fullmatch(rf"{re.escape(name)}([.{{].*)?", v)
        ]
        if not members:
            known = ", ".join(list(contents.variables)[:30]) or "none"
            raise sb.InputError(f"has no numeric variable {name!r}; it has: {known}")
        values = [v for v in members if read_heading(v.rpartition(".")[2]).role not in NUMBERING]
        found += (
            members
            if len(members) == 1
            else [v for v in values if contents.variables[v].size > 1] or members
        )
    return found


def _as_table(headings: list[str], columns: list[np.ndarray], row: str) -> sb.DataTable:
    places = [f"{row} {number + 1}" for number in range(len(columns[0]))]
    return sb.DataTable("", headings, "the variables" if any(headings) else "", columns, places)
