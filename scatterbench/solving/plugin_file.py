"""A plugin that is one Python file, in a form that can travel to a worker."""

import hashlib
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..errors import InputError
from ..problem.text import read_text


@dataclass(frozen=True)
class PluginFile:
    path: Path
    source: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        if path.suffix.lower() != ".py":
            raise InputError(f"{path}: a plugin file must be Python, with a name that ends in .py")
        return cls(path.resolve(), read_text(path))

    def load(self) -> ModuleType:
        """Import it, once for each content. It can import the modules in its own folder."""
        content = f"{self.path!r}{self.source}".encode()
        name = "_scatterbench_plugin_" + hashlib.sha256(content).hexdigest()[:16]
        if name in sys.modules:
            return sys.modules[name]
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(self.path)
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        try:
            exec(compile(self.source, self.path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
        return module
