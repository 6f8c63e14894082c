"""Octave's default text format."""

import math
import re
from collections import deque

import numpy as np

from ....errors import InputError

_KEY = re.compile(r"[#%] (\w[\w ]*): ?(.*)")
#: Octave's names for the types that hold plain numbers.
NUMERIC = re.compile(
    r"(float |u?int[0-9]+ )?(complex )?(scalar|(diagonal )?matrix)|(double_)?range"
)
# A range or a diagonal matrix is stored in short. One with more entries than this is passed over.
MOST_EXPANDED = 10**7


def expanded_range(first: float, last: float, step: float) -> np.ndarray | None:
    """The values of first:step:last."""
    if not step or not (count := (last - first) / step + 1 + 1e-10) < MOST_EXPANDED:
        return None
    return first + step * np.arange(math.floor(max(count, 0)))


def is_octave(start: bytes) -> bool:
    return bool(re.search(rb"^[#%] name: .*\r?\n[#%] type: ", start, re.MULTILINE))


def read_octave(text: str) -> dict[str, object]:
    """Each variable as an array, a dict for a struct, a list for a cell array, or else None."""
    lines = deque(text.split("\n"))
    variables = {}
    while _skip_to_name(lines):
        name, value = _variable(lines)
        if name in variables:
            raise InputError(
                f"holds {name} twice, as after save -append; save it alone, in a new file"
            )
        variables[name] = value
    return variables


def _skip_to_name(lines: deque[str]) -> bool:
    while lines and not lines[0][1:].startswith(" name: "):
        lines.popleft()
    return bool(lines)


def _members(lines: deque[str], count: int) -> list[tuple[str, object]]:
    return [_variable(lines) for _ in range(min(count, len(lines))) if _skip_to_name(lines)]


def _pass_over(lines: deque[str], kind: str, keys: dict[str, str]) -> None:
    """With all that is inside it: a string's text, an object's fields, what a handle captured."""
    length = keys.get("length")
    while True:
        if length and kind.endswith("string"):
            remaining = int(length)
            while lines and remaining > 0:
                remaining -= len(lines.popleft().encode()) + 1
        elif length:
            _members(lines, int(length))
            return
        if not lines or lines[0][1:].startswith(" name: "):
            return
        key = _KEY.fullmatch(lines.popleft())
        length = key[2] if key and key[1] == "length" else None


def _variable(lines: deque[str]) -> tuple[str, object]:
    name, keys, shape = lines.popleft()[8:].strip(), {}, []
    while lines and (key := _KEY.fullmatch(lines[0])) and key[1] != "name":
        lines.popleft()
        keys[key[1]] = key[2].strip()
        if key[1] == "length":
            break
        if key[1] == "ndims":
            shape = list(map(int, lines.popleft().split()))
    kind = keys["type"].removeprefix("global ")
    by_rows = "rows" in keys
    shape = [int(keys["rows"]), int(keys["columns"])] if by_rows else shape
    if kind == "cell":
        return name, [value for _, value in _members(lines, math.prod(shape))]
    if kind.endswith("struct"):
        return name, dict(_members(lines, int(keys["length"])))
    if not NUMERIC.fullmatch(kind):
        _pass_over(lines, kind, keys)
        return name, None
    words: list[str] = []
    while lines and not lines[0][1:].startswith(" name: "):
        line = lines.popleft()
        words += [] if line.startswith(("#", "%")) else line.replace("NA", "NaN").split()
    values = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    if "range" in kind:
        return name, expanded_range(*values.real.tolist())
    values = values if "complex" in kind else values.real
    expected = min(shape) if "diagonal" in kind else math.prod(shape)
    if len(values) != expected:
        raise InputError(f"{name} has {len(values)} values, not {expected}")
    if "diagonal" in kind:
        is_usable = shape[0] == shape[1] and math.prod(shape) < MOST_EXPANDED
        return name, np.diag(values) if is_usable else None
    return name, values.reshape(shape, order="C" if by_rows else "F")
