"""Typesets equations as MathML when the site is built, so that it needs no script or network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

# A browser spaces these as it does a plus sign, and the names of functions not at all.
_BARS = re.compile(r"<mo[^>]*>(&#x0007C;|&#x0002F;|/)</mo>")
_FUNCTIONS = re.compile(r"<mi>(sin|cos|cosh|tan|tanh|exp|ln|log)</mi>")


def spaced(markup: str) -> str:
    """With the spaces that TeX would give."""
    markup = _BARS.sub(r'<mo lspace="0" rspace="0" stretchy="false">\1</mo>', markup)
    return _FUNCTIONS.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', markup)


def write(page: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    # A font's prime is raised already, and as a superscript it is too small to see.
    latex = node.astext().replace("'", "′")
    markup = spaced(convert(latex, display="block" if is_block else "inline"))
    # The converter passes on a command that it does not know.
    if "\\" in markup:
        getLogger(__name__).warning("cannot typeset %r", node.astext(), location=node)
    # The word joiner keeps a comma on the same line as the symbol before it.
    page.body.append(f'<div class="equation">{markup}</div>' if is_block else f"{markup}&NoBreak;")
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write, None), (write, None))
