"""Variables beside the values that say in what order those are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import scatterbench as sb

from .headings import read_heading
from .layout import Reading, suggests_another_order


def role_of(name: str, values: str, declared: Mapping[str, str]) -> str:
    """That of the variable `name` for the variable `values`. Its own name counts only beside it."""
    if name in declared:
        return declared[name]
    parent, _, last = name.rpartition(".")
    role = read_heading(last).role
    if role in ("array", "index") and role in declared.values():
        return "label"
    return role if parent == values.rpartition(".")[0] else ""


def in_stated_order(
    reading: Reading,
    used: Sequence[str],
    variables: Mapping[str, np.ndarray],
    declared: Mapping[str, str],
    is_grid: bool,
) -> Reading:
    """The reading, with its values in the order that any other variable gives.

    In a grid, such as a matrix, one vector may number the cylinders of every array, and another
    the arrays. Any other variable that could do so, and disagrees, is an error.
    """
    parts, account = reading.coefficients, reading.account
    lengths = [len(part) for part in parts]
    orders: dict[str, tuple[str, np.ndarray]] = {}
    for name, stored in variables.items():
        role = role_of(name, used[0], declared)
        if name in used or role == "label" or stored.size < 2 or np.iscomplexobj(stored):
            continue
        numbers = stored.ravel().astype(float)
        if (
            role or ("array" if len(np.unique(numbers)) == len(parts) else "index")
        ) in reading.followed:
            continue
        fits = {"index": set(lengths) == {numbers.size}, "array": numbers.size == len(parts)}
        if is_grid and fits.get(role):
            order = _order(name, numbers, role)
            rival, other = orders.setdefault(role, (name, order))
            if not np.array_equal(order, other):
                raise sb.InputError(
                    f"both {rival} and {name} could be the {role}; choose with "
                    f"columns={role}:{name}"
                )
        elif name in declared or _disagrees(stored, lengths):
            raise sb.InputError(
                f"{name} may put {used[0]} in another order, and how is not understood; give "
                f"columns=index:{name} if it has a number for each value or row, or "
                f"columns=label:{name} to pass over it"
            )
    for role, (name, order) in orders.items():
        parts = [part[order] for part in parts] if role == "index" else [parts[j] for j in order]
        account += f", and {name} as the {role}"
    if [len(part) for part in parts] != lengths:
        raise sb.InputError(f"in the order of {orders['array'][0]}, the arrays' lengths are wrong")
    return replace(reading, account=account, coefficients=parts)


def _order(name: str, numbers: np.ndarray, role: str) -> np.ndarray:
    order = np.argsort(numbers)
    if numbers.min() not in (0, 1) or (np.diff(numbers[order]) != 1).any():
        raise sb.InputError(
            f"{name} could be the {role}, but does not hold each number once, from 0 or 1; give "
            f"columns=label:{name} to pass over it"
        )
    return order


def _disagrees(stored: np.ndarray, lengths: list[int]) -> bool:
    numbers = np.squeeze(stored).astype(float)
    if numbers.ndim == 2 and len(lengths) in numbers.shape and numbers.size == sum(lengths):
        return suggests_another_order(
            list(numbers.T if numbers.shape[1] == len(lengths) else numbers)
        )
    if numbers.ndim > 1:
        return False
    if numbers.size == sum(lengths):
        return suggests_another_order(np.split(numbers, np.cumsum(lengths)[:-1]))
    if numbers.size == len(lengths):
        return suggests_another_order(list(numbers[:, None]))
    # Orders of multipoles, -2 .. 2, rise as an index does.
    return numbers.size in lengths and suggests_another_order([numbers - numbers.min()])
