"""Text for figures, which reads the same in any font and under LaTeX, and is never markup."""

import re
import textwrap
import unicodedata

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, get_font

from ..text import printable

# The characters that fit beside one of several panels, and a lone one, in a journal's column.
PANEL_LABEL, LONE_LABEL = 19, 30
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
# As mathematics that both matplotlib and LaTeX read.
_SYMBOLS = {
    **{chr(0x3B1 + i): f"\\{name}" for i, name in enumerate(_GREEK.split()) if name != "o"},
    **{c: f"\\{name}" for c, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITALS.split(), strict=True)},
    **{c: f"{{}}^{{{d}}}" for c, d in zip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", strict=True)},
    **{c: f"{{}}_{d}" for d, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{"−": "-", "–": "-", "′": r"{}^\prime", "°": r"{}^\circ", "×": r"\times", "…": r"\ldots"},
    **{"≈": r"\approx", "∝": r"\propto", "±": r"\pm", "≤": r"\leq", "≥": r"\geq", "µ": r"\mu"},
    **{"∞": r"\infty", "→": r"\rightarrow", "·": r"\cdot"},
}
# TeX's text fonts hold other signs at these places.
_MISPLACED = {"|": "|", "<": "<", ">": ">", "{": r"\{", "}": r"\}", "_": r"\_", "\\": r"\backslash"}
_ESCAPED = {sign: f"\\{sign}" for sign in "#$%&_"} | {"~": r"\~{}", "^": r"\^{}", '"': "''"}


def shortened(text: object, width: int) -> str:
    line = printable(text)
    return line if len(line) <= width else line[: width - 1] + "…"


def figure_text(text: object, width: int = 70) -> str:
    """One line, for the present rcParams. It must be applied once only."""
    return typeset(shortened(text, width))


def panel_label(text: str, panels: int) -> str:
    """For a y axis. Among several panels it is wrapped, lest it run into its neighbour's."""
    lines = textwrap.wrap(shortened(text, 60), PANEL_LABEL if panels > 1 else LONE_LABEL)
    return "\n".join(map(typeset, lines))


def typeset(text: str) -> str:
    if matplotlib.rcParams["text.usetex"]:
        return "".join(map(_for_latex, text))
    font = get_font(findfont(FontProperties()))
    symbols = {c: _SYMBOLS[c] for c in text if c in _SYMBOLS and not font.get_char_index(ord(c))}
    if font.family_name == "cmr10":
        symbols = _SYMBOLS | _MISPLACED
        # It has no accented letters.
        text = "".join(c if c in symbols else _unaccented(c) or c for c in text)
    parts = [f"${symbols[c]}$" if c in symbols else c.replace("$", r"\$") for c in text]
    # A backslash of the user's would escape the dollar sign that opens a symbol.
    for i in range(len(parts) - 1):
        if parts[i] == "\\" and text[i + 1] in symbols:
            parts[i] = r"$\backslash$"
    return "".join(parts)


def has_glyphs(text: str) -> bool:
    """Whether it can be drawn as it is."""
    return typeset(text) == text


def _for_latex(sign: str) -> str:
    if sign in _ESCAPED:
        return _ESCAPED[sign]
    if symbol := _SYMBOLS.get(sign) or _MISPLACED.get(sign):
        return f"${symbol}$"
    if sign.isascii() or re.fullmatch("[À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]", sign):
        return sign
    # LaTeX stops at any other, so the nearest plain letters stand for it.
    return "".join(map(_for_latex, _unaccented(sign))) or "?"


def _unaccented(sign: str) -> str:
    return unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
