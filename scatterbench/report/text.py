"""Users' text, made safe to show."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable


def printable(text: object) -> str:
    """With control characters, which could drive a terminal, as spaces."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", str(text))


def command_line(words: Iterable[str]) -> str:
    """Quoted so that sh, PowerShell and cmd all read it alike, wherever a word allows that."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w+=:./-]+", word):
        return word
    # Within double quotes, some shell still gives a meaning to each of these.
    if not re.search(r'["$`!%\n]|\\(\\|$)', word):
        return f'"{word}"'
    return subprocess.list2cmdline([word]) if os.name == "nt" else shlex.quote(word)
