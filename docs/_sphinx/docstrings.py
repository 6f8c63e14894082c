"""Replaces each list of public names in a page by those names' docstrings.

Such a list follows the comment <!-- docstrings of MODULE -->. Each item gives names in backticks.
After ", with", they are the public members of the class that the item starts with.
"""

import inspect
import re
from importlib import import_module

from sphinx.application import Sphinx

_LIST = re.compile(r"<!-- docstrings of ([\w.]+) -->\n((?:[- ] .*\n)+)")


def _directives(match: re.Match[str]) -> str:
    module, lines = import_module(match[1]), [f".. currentmodule:: {match[1]}"]
    for item in re.split("^- ", match[2], flags=re.MULTILINE)[1:]:
        names, members = (re.findall(r"`(\w+)`", part) for part in item.partition(", with")[::2])
        for name in names:
            thing = getattr(module, name)
            lines += ["", f".. auto{'class' if inspect.isclass(thing) else 'function'}:: {name}"]
            for member in members:
                kind = "method" if callable(getattr(thing, member)) else "property"
                lines += ["", f"   .. auto{kind}:: {member}"]
    return "\n".join(["```{eval-rst}", *lines, "```\n"])


def expand_lists(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = _LIST.sub(_directives, source[0])


def hide_private_arguments(
    app: Sphinx, kind: str, name: str, thing: object, options: object, signature: str, result: str
) -> tuple[str, str] | None:
    if not signature:
        return None
    public = re.sub(r", _\w+=[^,)]*", "", signature).replace(", *)", ")")
    return public.replace("=Ellipsis", "=..."), result


def setup(app: Sphinx) -> None:
    app.connect("source-read", expand_lists)
    app.connect("autodoc-process-signature", hide_private_arguments)
