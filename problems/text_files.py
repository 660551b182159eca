"""Decoding text files as people save them."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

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
    if encoding == "utf-8":
        # UTF-16 with no mark: most characters have one byte of zero, on the same side.
        even, odd = (content[start:4000:2] for start in (0, 1))
        for name, high, low in (("utf-16-be", even, odd), ("utf-16-le", odd, even)):
            if high.count(0) > len(high) / 3 > low.count(0):
                encoding = name
    return plain_newlines(content.decode(encoding).lstrip("\ufeff"))


def plain_newlines(text: str) -> str:
    """Also drops the end-of-file mark of DOS."""
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


# A string or a comment, which stays as it is; or a space that a web page or an editor left.
_TOML_SPACE = re.compile(
    r'''("""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)'''
    r"|[^\S\n\t ]|[\u200b\u2060\ufeff]",
    re.DOTALL,
)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's table. An error quotes the line at fault."""
    content = read_bytes(path)
    try:
        text = _TOML_SPACE.sub(lambda match: match[1] or " ", decode_unicode(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8 or UTF-16: save the file as UTF-8") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        quoted = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = "; its quotes must be straight ones" * bool(re.search("[\u2018-\u201f]", quoted))
        raise ValueError(f"{error}{f': {quoted:.100}' if quoted else ''}{hint}") from None
