"""The manual's examples run, and its references are complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import scatterbench as sb
from scatterbench import numerics
from scatterbench.bench.columns import RUN_COLUMNS
from scatterbench.bench.planning.suite import Plot, Study
from scatterbench.cli.app import app
from scatterbench.files.bundled import bundled
from scatterbench.solving.plugins.options import option_fields
from scatterbench.solving.plugins.registry import Registry
from support import ROOT, write

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(
    r"(?<!<!-- not run -->\n)^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL
)
# Installs into the test's own folder, and needs no network.
LOCAL_INSTALL = "python -m pip install -q --no-deps --no-build-isolation --target site"


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def run(*words):
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(Path("site").resolve()),
    }
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "name", [name for name in PAGES if BLOCK.search(text(name)) and name != "gallery.md"]
)
@pytest.mark.slow
def test_examples_run(name):
    script = ""
    for language, body in BLOCK.findall(text(name)):
        if saved := re.match(r"# (\S+\.(toml|py))\n", body):
            write(saved[1], body)
        elif language == "sh":
            run("bash", "-ec", body.replace("pip install -e", LOCAL_INSTALL))
        else:
            script += body
    run(sys.executable, "-c", script)
    if name == "plugins.md":
        run(sys.executable, "-m", "pytest", "-q", "mine")


def gallery():
    """Each command, by the scenario whose picture stands above it."""
    entries = re.findall(r"gallery/(.*)\.jpg\)\n\n```sh\n(.*)\n", text("gallery.md"))
    return {name: line.split()[1:] for name, line in entries}


def test_the_gallery_shows_every_bundled_scenario():
    assert {name: words[1] for name, words in gallery().items()} == {
        name: name for name in bundled("scenario")
    }


@pytest.mark.slow
def test_the_commands_of_the_gallery_run():
    """In one process and on a coarse grid, which is several times quicker."""
    for name, words in gallery().items():
        done = CliRunner().invoke(app, [*words, "--resolution", "20"], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        assert Path(f"results/local/{name}-field.png").stat().st_size > 0


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(name)):
        path = PAGES[name].parent / (target or name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                heading.lower().replace(",", "").replace(" ", "-") for heading in headings
            ]


def flags(command):
    yield from (flag for parameter in command.params for flag in parameter.opts if flag[0] == "-")
    for name, child in getattr(command, "commands", {}).items():
        yield name
        yield from flags(child)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("commands.md", list(flags(typer.main.get_command(app)))),
        ("python.md", sb.__all__),
        ("numerics.md", numerics.__all__),
        (
            "formats.md",
            [
                *RUN_COLUMNS,
                *(field.alias or name for name, field in Study.model_fields.items()),
                *Plot.model_fields,
            ],
        ),
        (
            "solvers.md",
            [word for s in Registry().solvers.values() for word in (s.name, *option_fields(s))],
        ),
    ],
)
def test_the_reference_is_complete(page, names):
    words = set(re.findall(r"[-\w]+", " ".join(re.findall(r"`([^`\n]+)`", text(page)))))
    assert set(names) <= words
