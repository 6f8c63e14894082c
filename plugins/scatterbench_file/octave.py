"""Octave's default text format."""

import math
import re
from collections import deque

import numpy as np

import scatterbench as sb

_KEY = re.compile(r"[#%] (\w[\w ]*): ?(.*)")


def is_octave(start: bytes) -> bool:
    return bool(re.search(rb"^[#%] name: .*\r?\n[#%] type: ", start, re.MULTILINE))


def read_octave(text: str) -> dict[str, object]:
    """Each variable as an array, a dict for a struct, a list for a cell array, or else None."""
    lines = deque(line for line in text.split("\n") if line.strip())
    variables = {}
    while _skip_to_name(lines):
        name, value = _variable(lines)
        variables[name] = value
    return variables


def _skip_to_name(lines: deque[str]) -> bool:
    while lines and not lines[0][1:].startswith(" name: "):
        lines.popleft()
    return bool(lines)


def _variable(lines: deque[str]) -> tuple[str, object]:
    name, keys, shape = lines.popleft()[8:].strip(), {}, []
    while lines and (key := _KEY.fullmatch(lines[0])) and key[1] != "name":
        lines.popleft()
        keys[key[1]] = key[2].strip()
        if key[1] == "ndims":
            shape = list(map(int, lines.popleft().split()))
    kind = keys["type"].removeprefix("global ")
    by_rows = "rows" in keys
    shape = [int(keys["rows"]), int(keys["columns"])] if by_rows else shape
    if kind == "cell" or kind.endswith("struct"):
        count = math.prod(shape) if kind == "cell" else int(keys["length"])
        members = [_variable(lines) for _ in range(min(count, len(lines))) if _skip_to_name(lines)]
        return name, [value for _, value in members] if kind == "cell" else dict(members)
    if not re.fullmatch(r"(float |u?int[0-9]+ )?(complex )?(scalar|matrix)|(double_)?range", kind):
        return name, None
    words: list[str] = []
    while lines and not lines[0][1:].startswith(" name: "):
        line = lines.popleft()
        words += [] if line.startswith(("#", "%")) else line.replace("NA", "NaN").split()
    values = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    if "range" in kind:
        first, last, step = values.real
        count = math.floor((last - first) / step + 1e-10) + 1
        return name, first + step * np.arange(count) if count < 10**7 else None
    if len(values) != math.prod(shape):
        raise sb.InputError(f"{name} has {len(values)} values, not {math.prod(shape)}")
    values = values if "complex" in kind else values.real
    return name, values.reshape(shape, order="C" if by_rows else "F")
