"""Decoding text files as people save them."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MAX_BYTES = 256 * 2**20
BLOCK = 2**20

# UTF-32's little-endian mark begins like UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_bytes(path: Path) -> bytes:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return path.read_bytes()


def decode_unicode(content: bytes) -> str:
    """The text, with plain newlines. Raises `UnicodeDecodeError` on a legacy code page."""
    return plain_newlines(content.decode(_encoding_of(content)).lstrip("\ufeff"))


def decode(content: bytes) -> str:
    """The same, but anything else is taken for Windows' western code page."""
    try:
        return decode_unicode(content)
    except UnicodeDecodeError:
        return plain_newlines(content.decode("cp1252", "replace"))


def _encoding_of(content: bytes) -> str:
    # In UTF-16 with no mark, most characters have one byte of zero, on the same side.
    even, odd = (content[start:4000:2] for start in (0, 1))
    sides = {"utf-16-be": (even, odd), "utf-16-le": (odd, even)}
    found = [name for mark, name in _MARKS.items() if content.startswith(mark)]
    found += [n for n, (high, low) in sides.items() if high.count(0) > len(high) / 3 > low.count(0)]
    return found[0] if found else "utf-8"


def blocks_of(path: Path) -> Iterator[tuple[int, str]]:
    """The text of a file of any size, in pieces of whole lines, each with its line's number."""
    with path.open("rb") as file:
        encoding, line = _encoding_of(file.read(4000)), 1
    is_utf8 = encoding.startswith("utf-8")
    with path.open(encoding=encoding, errors="surrogateescape" if is_utf8 else "replace") as text:
        while block := text.read(BLOCK) + text.readline(BLOCK):
            if is_utf8 and not block.isascii():
                block = decode(block.encode(errors="surrogateescape"))
            yield line, block.rstrip("\x1a")
            line += block.count("\n")


def end_of(path: Path, n_bytes: int) -> str:
    """Nothing, if there is no such file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - n_bytes, 0))
        return decode(file.read())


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
