"""Variables beside the values that say in what order those are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import scatterbench as sb

from .headings import numbering_role, read_heading
from .layout import Doubt, Reading, suggests_another_order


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
    the arrays. Any other variable that could do so, and disagrees, is a doubt.
    """
    parts, account, doubts = reading.coefficients, reading.account, list(reading.doubts)
    lengths = [len(part) for part in parts]
    orders: dict[str, dict[str, np.ndarray]] = {"index": {}, "array": {}}
    for name, stored in variables.items():
        role = role_of(name, used[0], declared)
        if name in used or role == "label" or stored.size < 2 or np.iscomplexobj(stored):
            continue
        numbers = stored.ravel().astype(float)
        if (
            role or ("array" if len(np.unique(numbers)) == len(parts) else "index")
        ) in reading.followed:
            continue
        # A matrix of numbers might lie either way round, so it is followed only if it is declared.
        may_apply = (is_grid and numbers.size in (*lengths, len(parts))) or name in declared
        if may_apply and (order := _order(role, stored, lengths)) is not None:
            orders[role][name] = order
        elif name in declared:
            raise sb.InputError(
                f"{name} cannot be the {role} of {used[0]}: it must hold each number once, from 0 "
                "or 1, or else a number for each value"
            )
        elif _disagrees(stored, lengths) or (
            is_grid and role == "index" and numbers.size in lengths
        ):
            doubts.append(Doubt.of_order(name, name, numbering_role(name)))
    followed = []
    for role, rivals in orders.items():
        if not rivals:
            continue
        name = _likeliest(rivals)
        if others := [other for other in rivals if (rivals[other] != rivals[name]).any()]:
            doubts.append(
                Doubt(f"both {name} and {others[0]} could be the {role}", f"{role}:{name}")
            )
        order = rivals[name]
        parts = (
            [parts[j] for j in order]
            if role == "array"
            else list(np.take_along_axis(np.array(parts), order, 1))
        )
        account += f", and {name} as the {role}"
        followed.append(name)
    if [len(part) for part in parts] != lengths:
        raise sb.InputError(f"in the order of {followed[-1]}, the arrays' lengths are wrong")
    unused = [n for n, x in variables.items() if n not in (*used, *followed) and x.size > 1]
    return replace(
        reading, account=account, coefficients=parts, doubts=tuple(doubts), unused=tuple(unused)
    )


def _order(role: str, stored: np.ndarray, lengths: list[int]) -> np.ndarray | None:
    """What sorts the arrays, or each array's values, by these numbers; None if they cannot."""
    numbers = np.squeeze(stored).astype(float)
    each = _by_array(numbers, lengths)
    if role == "array" and each and all(np.ptp(part) == 0 for part in each):
        numbers = np.array([part[0] for part in each])
    if role == "index" and len(set(lengths)) == 1:
        numbers = np.array(each or [numbers] * len(lengths))
    shapes = {"array": (len(lengths),), "index": (len(lengths), lengths[0])}
    if role in shapes and np.atleast_1d(numbers).shape == shapes[role]:
        ranks = np.sort(numbers) - np.arange(numbers.shape[-1])
        if (ranks == 0).all() or (ranks == 1).all():
            return np.argsort(numbers)
    return None


def _by_array(numbers: np.ndarray, lengths: list[int]) -> list[np.ndarray]:
    """The numbers of each array, if there is one for every value; else none."""
    if numbers.size != sum(lengths):
        return []
    if numbers.ndim == 2 and len(lengths) in numbers.shape:
        return list(numbers.T if numbers.shape[1] == len(lengths) else numbers)
    return np.split(numbers, np.cumsum(lengths)[:-1]) if numbers.ndim == 1 else []


def _likeliest(rivals: Mapping[str, np.ndarray]) -> str:
    """A word comes before a letter such as m, and then the order as it is stored."""
    return max(
        rivals,
        key=lambda name: (len(name.rpartition(".")[2]) > 1, (np.diff(rivals[name]) == 1).all()),
    )


def _disagrees(stored: np.ndarray, lengths: list[int]) -> bool:
    numbers = np.squeeze(stored).astype(float)
    if each := _by_array(numbers, lengths):
        return suggests_another_order(each)
    if numbers.ndim > 1:
        return False
    if numbers.size == len(lengths):
        return suggests_another_order(list(numbers[:, None]))
    # Orders of multipoles, -2 .. 2, rise as an index does.
    return numbers.size in lengths and suggests_another_order([numbers - numbers.min()])
