"""The one step that decides what a file's tables and arrays mean."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import scatterbench as sb

from .columns import Columns
from .contents import Contents
from .headings import in_array_order, is_known, numbering_role
from .layout import Doubt, Misfit, Reading, by_array
from .tabular import shape_of
from .variables import Attempt, VariableReader, is_named_as_values


def read(contents: Contents, reader: VariableReader, sheet: str | None) -> Reading:
    """The likeliest reading, with its doubts."""
    try:
        reading = _as_stored(contents, reader, sheet)
    except sb.InputError:
        names = [name for table in contents.tables for name in table.headings if not is_known(name)]
        guesses = [f"{role}:{name}" for name in names if (role := numbering_role(name))]
        if other := _with_guesses(contents, reader, sheet, guesses):
            return other
        raise
    guesses = [doubt.likelier for doubt in reading.doubts if doubt.likelier]
    return _with_guesses(contents, reader, sheet, guesses) or reading


def _with_guesses(
    contents: Contents, reader: VariableReader, sheet: str | None, guesses: list[str]
) -> Reading | None:
    """The reading, if there is one, in which names that only suggest a numbering have that role."""
    option = ",".join(filter(None, [reader.columns, *guesses]))
    with suppress(sb.InputError):
        if guesses:
            reading = _as_stored(contents, replace(reader, columns=option), sheet)
            doubts = [
                Doubt(f"the {role} is guessed from a name; label:{key} would pass over it", guess)
                for guess in guesses
                for role, _, key in [guess.partition(":")]
            ]
            return replace(reading, doubts=(*reading.doubts, *doubts))
    return None


def _as_stored(contents: Contents, reader: VariableReader, sheet: str | None) -> Reading:
    if contents.tables:
        if reader.variable:
            raise sb.InputError("has no variables; name its columns with columns=")
        return _only(_sheets(contents.tables, reader, sheet), "sheet", [])
    if sheet:
        raise sb.InputError("has no sheets; name a variable with variable=")
    held = [f"{name} ({shape_of(value)})" for name, value in contents.variables.items()]
    return _only(list(reader.attempts(contents)), "variable", held + contents.others)


def _sheets(tables: list[sb.DataTable], reader: VariableReader, sheet: str | None) -> list[Attempt]:
    chosen = [table for table in tables if sheet is None or table.name.lower() == sheet.lower()]
    if not chosen:
        names = ", ".join(table.name for table in tables) or "none"
        raise sb.InputError(f"has no sheet {sheet!r} with numbers; it has: {names}")
    order = in_array_order([table.name for table in chosen])
    if order and len(chosen) == len(reader.scenario.arrays) > 1:
        with suppress(sb.InputError):
            reading = _sheet_for_each_array([chosen[i] for i in order], reader)
            # Without a column for the array, each sheet might also be one long vector.
            if all(Columns(table, reader.columns).find("index") is not None for table in chosen):
                return [("", lambda: reading)]
    return [
        (table.name, partial(reader.table, table, table.name and f"sheet {table.name}"))
        for table in chosen
    ]


def _sheet_for_each_array(tables: list[sb.DataTable], reader: VariableReader) -> Reading:
    parts, doubts = [], list[Doubt]()
    for array, table in zip(reader.scenario.arrays, tables, strict=True):
        with sb.quietly():
            alone = replace(reader, scenario=replace(reader.scenario, arrays=[array]))
        reading = alone.table(table, "")
        parts += reading.coefficients
        doubts += reading.doubts
    account = ", ".join(f"sheet {table.name} as array {j}" for j, table in enumerate(tables))
    return Reading("", account, by_array(parts, reader.scenario), doubts=tuple(doubts))


def _only(attempts: list[Attempt], option: str, held: Sequence[str]) -> Reading:
    """The one reading that fits. Several that hold the same numbers are one."""
    readings: list[Reading] = []
    faults: dict[str, sb.InputError] = {}
    for name, attempt in attempts:
        try:
            reading = attempt()
        except sb.InputError as error:
            faults[name] = error
        else:
            if not any(map(reading.equals, readings)):
                readings.append(reading)
    # One that is faulty, and not merely of another shape, may be the one that was meant.
    rivals = [r.name for r in readings] + [
        n for n, e in faults.items() if not isinstance(e, Misfit)
    ]
    if option == "variable" and (likely := _named_as_values(readings, rivals)):
        return likely
    if len(rivals) > 1:
        raise sb.InputError(
            f"the coefficients could be in {' or '.join(rivals[:12])}; choose with, for example, "
            f"{option}={rivals[0]}"
        )
    if readings:
        return readings[0]
    if rivals or len(faults) == 1:
        name = (rivals or list(faults))[0]
        raise sb.InputError(f"{option} {name}: {faults[name]}" if name else str(faults[name]))
    reasons = [f"{name}: {error}" for name, error in faults.items()]
    raise sb.InputError(
        f"nothing in it fits the scenario ({'; '.join(reasons[:12]) or 'no values are complex'}). "
        f"It holds {', '.join(held[:30]) or 'nothing else'}; choose with {option}="
    )


def _named_as_values(readings: list[Reading], rivals: list[str]) -> Reading | None:
    """The one variable with a name such as A, if all its rivals have other names and lengths."""

    def size(reading: Reading) -> int:
        return sum(map(len, reading.coefficients))

    named = [reading for reading in readings if is_named_as_values(reading.name.split(",")[0])]
    if len(rivals) < 2 or len(readings) < len(rivals) or len(named) != 1:
        return None
    others = [reading for reading in readings if reading is not named[0]]
    if size(named[0]) in map(size, others):
        return None
    cause = f"{' or '.join(other.name for other in others[:12])} could hold the values too"
    return replace(
        named[0], doubts=(*named[0].doubts, Doubt(cause, named[0].name, option="variable"))
    )
