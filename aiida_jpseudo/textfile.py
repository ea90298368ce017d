"""Opening text files as people's editors and operating systems save them."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import TextIO

from aiida_jpseudo.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def leading_bytes(path: Path, count: int = 64) -> bytes:
    """The first bytes of a file, which must exist and not be empty."""
    try:
        with path.open("rb") as handle:
            head = handle.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if not head:
        raise InputError(f"{path.name} is empty.")
    return head


def open_text(path: Path, legacy: bool = False) -> TextIO:
    """Open in the encoding that a byte-order mark names, else UTF-8, with any line ending.

    With `legacy`, a file that is not UTF-8 is taken as Windows-1252, for the µ, ³ and ± of its units.
    """
    head = leading_bytes(path)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(head) >= 4 and b"\0" in head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    if legacy and encoding == "utf-8-sig" and "\ufffd" in leading_bytes(path, 1 << 20)[:-1].decode(errors="replace"):
        encoding = "cp1252"
    # Elsewhere legacy code pages occur only in titles and comments, which carry no numbers.
    return path.open(encoding=encoding, errors="replace")
