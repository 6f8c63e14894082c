"""Keeps the files that a command replaces under a name which the user did not choose."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ...errors import inform
from .files import atomic_write

EARLIER = "earlier"


@contextmanager
def keeping_earlier(paths: Sequence[Path]) -> Iterator[None]:
    """A block that writes these files, which belong together and share a folder.

    If it changes the first of them, their old versions stay in the folder `earlier` beside them,
    under one number. They are copied beforehand, so none is lost if the block is cut off.
    """
    present = [path for path in paths if path.is_file()]
    if not present:
        yield
        return
    folder = present[0].parent / EARLIER
    number = next(i for i in count(1) if not any(_copy(path, i).exists() for path in paths))
    copies = [_copy(path, number) for path in present]
    pairs = list(zip(present, copies, strict=True))
    for path, copy in pairs:
        with atomic_write(copy) as file:
            file.write(path.read_bytes())
    # A block that is cut off may have changed any of them, and not yet the first.
    deciding = pairs
    try:
        yield
        deciding = pairs[:1]
    finally:
        if all(path.read_bytes() == copy.read_bytes() for path, copy in deciding):
            for copy in copies:
                copy.unlink()
            with suppress(OSError):  # It may hold others.
                folder.rmdir()
        else:
            others = " with its figures" * (len(copies) > 1)
            inform(f"the earlier {present[0].name} is kept{others} as {copies[0]}")


def _copy(path: Path, number: int) -> Path:
    return path.parent / EARLIER / f"{path.stem}-{number}{path.suffix}"
