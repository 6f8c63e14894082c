"""The imports follow the layers of docs/architecture.md, and never run in a circle."""

import ast
from graphlib import TopologicalSorter

import scatterbench as sb
from support import ROOT

LAYERS = [
    "processes",
    "numerics",
    "scatterers",
    "files.data",
    "problem",
    "files",
    "analysis",
    "solving",
    "bench",
    "report",
    "api",
    "sweeping",
    "cli",
]


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in ROOT.glob("scatterbench/**/*.py")}


def imports(path):
    """Every module that it imports, also late or for type checking alone."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            source = ".".join([*base, *filter(None, [node.module])])
            for alias in node.names:
                member = f"{source}.{alias.name}"
                yield member if member in MODULES and source.startswith("scatterbench.") else source


def height(module):
    """The number of its layer; -1 for the small modules that every layer may use."""
    found = [
        i for i, layer in enumerate(LAYERS) if f"{module}.".startswith(f"scatterbench.{layer}.")
    ]
    return min(found, default=-1)


def test_imports_point_down_the_layers():
    for name, path in MODULES.items():
        for imported in imports(path):
            assert not imported.startswith("scatterbench_"), name
            assert height(imported) <= height(name) or path.stem == "__main__", (name, imported)


def test_no_imports_run_in_a_circle():
    graph = {name: set(imports(path)) & MODULES.keys() for name, path in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) == MODULES.keys()


def test_bundled_plugins_use_only_the_public_modules():
    used = {name for path in ROOT.glob("plugins/*/*.py") for name in imports(path)}
    assert {name for name in used if name.startswith("scatterbench")} == {
        "scatterbench",
        "scatterbench.numerics",
    }


def test_every_public_name_resolves():
    assert all(callable(getattr(sb, name)) for name in sb.__all__)
