"""TOML, with the slips that people make when they type numbers."""

import re
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError, brief
from .data.text import read_text
from .expression import WAVE_NAMES, evaluate_complex, is_infinite, names_from

_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " "})
# Strings and comments, which are left alone; then any run between TOML's punctuation.
_PIECES = re.compile(r"""("(?:\\.|[^"\\])*"|'[^']*'|#.*)|[^=,\[\]{}#"']+""")
_DECIMAL_COMMA = re.compile(r"=\s*[-+]?[0-9]+,[0-9]|[0-9],0[0-9]")
# Each repair parses the file again, so this bounds the time on a large broken file.
_REPAIR_BYTES = 20_000_000


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a file, mending unquoted expressions and curly quotes on lines that are not TOML."""
    text = read_text(path)
    lines = text.split("\n")
    section = re.search(r"^\s*\[\s*parameters\s*\](.*?)(^\s*\[|\Z)", text.lower(), re.M | re.S)
    names = set(re.findall(r"^\s*(\w+)\s*=", section[1], re.M)) if section else set()
    names |= set(WAVE_NAMES)
    for _ in range(_REPAIR_BYTES // (len(text) + 1)):
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply") from None
        except ValueError as error:
            place = re.search(r"at line ([0-9]+)", str(error))
            number = int(place[1]) if place else len(lines)
            line = lines[number - 1]
            if _DECIMAL_COMMA.search(line):
                cause = "it has a decimal comma or a thousands separator; write 0.5 or 1000"
            elif (
                mended := _PIECES.sub(partial(_quote, names), line.translate(_TYPOGRAPHY))
            ) != line:
                lines[number - 1] = mended
                continue
            else:
                cause = "is not valid TOML: " + re.sub(r" \(at .*\)$", "", str(error))[:200]
            raise InputError(f"{path}, line {number}: {brief(line.strip())}: {cause}") from None
    raise InputError(f"{path}: has too many lines that are not TOML; put expressions in quotes")


def _unknown() -> complex:
    raise InputError("not a parameter")


def _quote(names: set[str], piece: re.Match[str]) -> str:
    text = piece[0].strip()
    if piece[1] or not text:
        return piece[0]
    if text.lower() in ("true", "false"):
        return piece[0].lower()
    if text != "inf" and is_infinite(text):
        return " inf "
    try:
        with names_from(lambda name: 0.3 if name in names else _unknown()):
            evaluate_complex(text, angle=True)
        tomllib.loads(f"value = {text}")
    except tomllib.TOMLDecodeError:
        return f' "{text}" '
    except InputError:
        pass
    return piece[0]
