"""An edit to any code that a script's solver uses changes its fingerprint; nothing else does."""

import pickle
import sys
import types

import pytest

from scatterbench.bench.planning.code_in_memory import describe

HEAD = "import abc, collections, dataclasses, enum, functools, typing\n"
# Each defines `helper`, and depends on the number VALUE.
HELPERS = {
    "__init__": "class helper:\n def __init__(self): self.x = VALUE",
    "operator": "class helper:\n def __mul__(self, other): return VALUE",
    "base class": "class Base:\n def __init__(self): self.x = VALUE\nclass helper(Base): pass",
    "instance": "class Kind:\n def gain(self): return VALUE\nhelper = Kind()",
    "bound method": "class Kind:\n def gain(self): return VALUE\nhelper = Kind().gain",
    "slots": "class helper:\n __slots__ = ('x',)\n def __init__(self): self.x = VALUE",
    "setter": "class helper:\n x = property(None, lambda self, x: VALUE)",
    "cached property": "class helper:\n x = functools.cached_property(lambda self: VALUE)",
    "partial": "def gain(a): return VALUE\nhelper = functools.partial(gain, 1)",
    "cache": "@functools.cache\ndef helper(): return VALUE",
    "dispatch": "@functools.singledispatch\ndef helper(x): return VALUE",
    "decorator": "def scaled(f): return functools.wraps(f)(lambda: VALUE * f())\n"
    "@scaled\ndef helper(): return 1",
    "factory": "@dataclasses.dataclass(frozen=True)\nclass helper:\n"
    " x: list = dataclasses.field(default_factory=lambda: [VALUE])",
    "named tuple": "class Kind(typing.NamedTuple):\n x: int\n def gain(self): return VALUE\n"
    "helper = Kind(1)",
    "own cache": "class Memo:\n def cache_clear(self): pass\n def __call__(self): return VALUE\n"
    "helper = Memo()",
    "wrapped library": "helper = functools.wraps(abc.abstractmethod)(lambda: VALUE)",
    "default": "helper = collections.defaultdict(lambda: VALUE)",
    "attribute": "def helper(): pass\nhelper.gain = VALUE",
    "dict subclass": "class Kind(dict):\n def gain(self): return VALUE\nhelper = Kind()",
    "order": "helper = dict.fromkeys([VALUE, 5 - VALUE])",
    "registration": "@functools.singledispatch\ndef helper(x): pass\n"
    "helper.register(int, lambda x: VALUE)",
    "empty cell": "def outer():\n def inner(): return VALUE or late\n return inner\n late = 1\n"
    "helper = outer()",
    "enum": "class helper(enum.Enum):\n A = VALUE",
    "abstract": "class helper(abc.ABC):\n def __call__(self): return VALUE",
    "generic": "class helper(typing.Generic[typing.AnyStr]):\n x = VALUE",
}


@pytest.mark.parametrize("name", HELPERS)
def test_an_edit_to_a_helper_is_seen_and_a_moved_line_is_not(name, monkeypatch):
    def described(value, blank_lines=0):
        script = types.ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", script)
        code = HELPERS[name].replace("VALUE", str(value))
        exec(HEAD + "\n" * blank_lines + code + "\ndef solve(): return helper", vars(script))
        before = describe(script.solve, set())
        if name == "instance":
            pickle.dumps(script.helper)  # As when it is sent to a worker.
        assert describe(script.solve, set()) == before
        return before

    assert described(2) == described(2, blank_lines=3) != described(3)
