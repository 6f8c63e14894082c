"""Every public name's docstring gives its arguments and its result, and its example runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from support import ROOT

ALIASES = ("Real", "Complex")
PUBLIC = {name: getattr(sb, name) for name in sb.__all__} | {
    f"numerics.{name}": getattr(numerics, name) for name in numerics.__all__ if name not in ALIASES
}


def listed_members(page, prefix):
    text = (ROOT / "docs" / page).read_text("utf-8")
    for name, members in re.findall(r"^- `(\w+)`, with(.*(?:\n  .*)*)", text, re.MULTILINE):
        for member in re.findall(r"`(\w+)`", members):
            yield f"{prefix}{name}.{member}", getattr(PUBLIC[prefix + name], member)


PUBLIC |= dict([*listed_members("python.md", ""), *listed_members("numerics.md", "numerics.")])
EXAMPLES = [name for name, thing in PUBLIC.items() if ">>>" in (inspect.getdoc(thing) or "")]


def test_each_docstring_gives_the_arguments_and_the_result():
    faults = []
    for name, thing in PUBLIC.items():
        text = inspect.getdoc(thing) or ""
        if not re.match(r"[A-Z].*\.(\n\n|$)", text):
            faults.append((name, "no sentence as its first line"))
        if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
            continue
        signature = inspect.signature(thing)
        section = re.search(r"^(?:Args|Attributes):\n((?: .*\n?)*)", text, re.MULTILINE)
        entries = re.findall(r"^    (\S[^:]*):", section[1] if section else "", re.MULTILINE)
        described = set(re.findall(r"\w+", " ".join(entries)))
        names = inspect.get_annotations(thing) if thing is sb.Solver else signature.parameters
        if wrong := described ^ ({key for key in names if key[0] != "_"} - {"self"}):
            faults.append((name, wrong))
        has_result = "None" not in re.findall(r"(?:^|\[)(None)\b", str(signature.return_annotation))
        if has_result and not inspect.isclass(thing) and "Returns:" not in text:
            faults.append((name, "no result"))
    assert faults == []


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_the_example_runs(name):
    names = {"sb": sb, "np": np, "numerics": numerics}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, "", 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
