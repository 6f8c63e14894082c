"""Reads text files in the encodings that editors and spreadsheets write."""

import codecs
import os
from pathlib import Path

from ... import limits
from ...errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def require_small(size: float) -> None:
    """Refuse a data file that holds this many bytes, packed or unpacked, if they are too many."""
    if size > limits.DATA_BYTES:
        raise InputError(f"holds more than the limit of {limits.DATA_BYTES / 1e6:g} MB")


def read_text(path: str | os.PathLike[str], limit: int = limits.FILE_BYTES) -> str:
    """Read a text file, and decode it as scenario files are decoded.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, with a warning.

    Args:
        path: The file.
        limit: The largest size to accept, in bytes.

    Returns:
        The text, with a single line feed at the end of each line.
    """
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path}: is not an ordinary file")
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: is not valid {encoding} at byte {error.start}") from None
        text = data.decode("cp1252", errors="replace")
        warn(f"{path}: is not UTF-8, and was read as Windows-1252")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
