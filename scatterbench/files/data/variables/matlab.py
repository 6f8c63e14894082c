"""MATLAB's formats up to -v7, which Octave and scipy write too."""

import math
import zlib
from pathlib import Path
from typing import Literal

from ....errors import quietly
from ..text import require_small

# In MATLAB's format 5: the header's length, and the type of a compressed variable.
MAT_HEADER, MAT_COMPRESSED = 128, 15
# Deflate packs at most a thousandfold, so this much unpacks to no more than 16 MB.
PACKED_PIECE = 16_000


def read_matlab(path: Path) -> dict[str, object]:
    from scipy.io import matlab

    _require_small_unpacked(path)
    # scipy warns that MATLAB's tables and strings, which are opaque, all come under one name.
    with quietly(Warning):
        try:
            listed = matlab.whosmat(path)
        except (TypeError, ValueError):  # Some versions of scipy cannot list opaque objects.
            listed = []
        require_small(sum(8 * math.prod(shape) for _, shape, kind in listed if kind != "sparse"))
        variables = matlab.loadmat(path)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _require_small_unpacked(path: Path) -> None:
    """A variable's shape says nothing of what a struct or cell holds, so the bytes are counted."""
    total = 0
    with path.open("rb") as file:
        mark = file.read(MAT_HEADER)[-2:]
        order: Literal["little", "big"] = "little" if mark == b"IM" else "big"
        while mark in (b"IM", b"MI") and len(tag := file.read(8)) == 8:
            kind, size = int.from_bytes(tag[:4], order), int.from_bytes(tag[4:], order)
            packed, unpacker = file.read(size), zlib.decompressobj()
            for start in range(0, len(packed), PACKED_PIECE):
                piece = packed[start : start + PACKED_PIECE]
                total += len(unpacker.decompress(piece) if kind == MAT_COMPRESSED else piece)
                require_small(total)
