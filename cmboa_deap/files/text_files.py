"""Decoding text files as people save them."""

from __future__ import annotations

import codecs
from pathlib import Path

MOST_BYTES = 256 * 2**20

# UTF-32's little-endian mark begins like UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path) -> bytes:
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MOST_BYTES // 2**20} MiB")
    return path.read_bytes()


def decode_unicode(content: bytes) -> str:
    """The text, with plain newlines. Raises `UnicodeDecodeError` on a legacy code page."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:200]:
        # UTF-16 with no mark: ASCII characters have one byte of zero.
        encoding = "utf-16-be" if content.index(b"\0") % 2 == 0 else "utf-16-le"
    return plain_newlines(content.decode(encoding).lstrip("\ufeff"))


def plain_newlines(text: str) -> str:
    """Also drops the end-of-file mark of DOS."""
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
