"""Writing files so that a reader sees the old one or the new one, never a part."""

import json
import os
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...errors import ScatterbenchError
from ..planning.fingerprint import digest

PARTIAL = ".scatterbench-partial-"
# Windows allows no file of these names, whatever its ending.
_WINDOWS_DEVICE = re.compile("con|prn|aux|nul|(com|lpt)[0-9]", re.IGNORECASE)


class StorageError(ScatterbenchError):
    """A file could not be written."""


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    temporary = path.parent / (PARTIAL + uuid.uuid4().hex)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(
            f"{path} cannot be written: {error.strerror or error}. What was stored before is "
            "intact; mend this and give the same command again"
        ) from None


def save_bundle(path: Path, header: object, arrays: Mapping[str, Any]) -> None:
    """Arrays with a JSON header, as .npz."""
    with atomic_write(path) as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def load_bundle(path: Path) -> tuple[Any, dict[str, np.ndarray]]:
    with np.load(path) as file:
        arrays = dict(file)
    return json.loads(arrays.pop("header").tobytes()), arrays


def file_name(text: str) -> str:
    """Text as a safe file name. If it has to change, a digest keeps it distinct."""
    safe = re.sub(r"[^\w-]+", "-", text).strip("-").encode()[:80].decode(errors="ignore")
    is_kept = safe and safe == text and not _WINDOWS_DEVICE.fullmatch(safe)
    return safe if is_kept else f"{safe}-{digest(text)[:6]}".lstrip("-")
