"""A few facts under a title, as a terminal or a notebook shows an object."""

from collections.abc import Mapping
from html import escape


def summary_text(title: str, facts: Mapping[str, object]) -> str:
    return "\n".join([title, *(f"  {name}: {value}" for name, value in facts.items())])


def summary_html(title: str, facts: Mapping[str, object]) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
    )
    # The classes keep a notebook from reading dollar signs as mathematics.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><b>{escape(title)}</b><table>{rows}</table></div>'
