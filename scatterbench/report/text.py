"""Users' text, made safe to show."""

import re


def printable(text: object) -> str:
    """With control characters, which could drive a terminal, as spaces."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", str(text))


def figure_text(text: object, width: int = 70) -> str:
    """With dollar signs escaped, so that matplotlib does not read it as mathematics."""
    line = printable(text)
    return (line if len(line) <= width else line[: width - 1] + "…").replace("$", r"\$")
