"""The folder figures/, which may hold the user's own files too."""

from collections.abc import Mapping
from pathlib import Path

from ...bench.store.files import atomic_write


class FigureFolder:
    """A hidden list names the files that are ours. No other is overwritten or removed."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._list = folder, folder / ".written"
        listed = self._list.read_text("utf-8", "replace").split() if self._list.is_file() else []
        present = {path.name for path in folder.glob("*")}
        self._stale = present & set(listed)
        self._fresh: set[str] = set()
        # Lower case, since some file systems make no difference.
        self._taken = {name.lower() for name in present - self._stale}

    def add(self, stem: str, files: Mapping[str, bytes]) -> None:
        """Write one figure's files by extension, with a number after `stem` if that is taken."""
        base, number = stem, 1
        while any(f"{stem}.{kind}".lower() in self._taken for kind in files):
            number += 1
            stem = f"{base}-{number}"
        names = {f"{stem}.{kind}": content for kind, content in files.items()}
        self._fresh.update(names)
        self._stale.difference_update(names)
        self._taken.update(map(str.lower, names))
        self._save_list()
        for name, content in names.items():
            with atomic_write(self._folder / name) as file:
                file.write(content)

    def remove_stale(self) -> None:
        """Figures that were not drawn again show runs that have been replaced."""
        if self._stale:
            while self._stale:
                (self._folder / self._stale.pop()).unlink(missing_ok=True)
            self._save_list()

    def _save_list(self) -> None:
        with atomic_write(self._list) as file:
            file.write("".join(f"{name}\n" for name in sorted(self._fresh | self._stale)).encode())
