"""This module reads text files, in whichever encoding a person or a program has saved them."""

from __future__ import annotations

import codecs
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# The largest file that is read as a whole, in bytes.
MAX_BYTES = 256 * 2**20
# Other files are read in blocks of about this many characters.
BLOCK = 2**20
# The encoding of a file is guessed from this many bytes at its start.
SAMPLE_BYTES = 4000

# The character with which DOS marks the end of a file.
_DOS_END_OF_FILE = "\x1a"
# The encoding that each byte order mark stands for. UTF-32's little-endian mark begins like
# UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# This matches an unusual space, such as a web page or an editor leaves. It also matches a string or
# a comment of TOML, as its group, so that those can stay as they are.
_TOML_SPACE = re.compile(
    r'''("""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)'''
    r"|[^\S\n\t ]|[\u200b\u2060\ufeff]",
    re.DOTALL,
)
# The quotation marks that a word processor puts in place of straight ones.
_CURLY_QUOTE = re.compile("[\u2018-\u201f]")


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, or raise a `ValueError` if it is larger than `MAX_BYTES`."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return path.read_bytes()


def decode_unicode(content: bytes) -> str:
    """Return the text with plain newlines. A legacy code page raises a `UnicodeDecodeError`."""
    text = content.decode(_guess_encoding(content))
    return plain_newlines(text.lstrip("\ufeff"))


def decode(content: bytes) -> str:
    """Return the text with plain newlines. If it is not Unicode, it is read as Windows-1252."""
    try:
        return decode_unicode(content)
    except UnicodeDecodeError:
        return plain_newlines(content.decode("cp1252", "replace"))


def plain_newlines(text: str) -> str:
    """Return `text` with a line feed for each newline, and without DOS's end-of-file mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_DOS_END_OF_FILE)


def _guess_encoding(content: bytes) -> str:
    """Return the Unicode encoding that the first bytes suggest, which by default is UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 with no mark, most characters have one byte of zero, always on the same side.
    even_bytes = content[0:SAMPLE_BYTES:2]
    odd_bytes = content[1:SAMPLE_BYTES:2]
    if even_bytes.count(0) > len(even_bytes) / 3 > odd_bytes.count(0):
        return "utf-16-be"
    if odd_bytes.count(0) > len(odd_bytes) / 3 > even_bytes.count(0):
        return "utf-16-le"
    return "utf-8"


def blocks_of(path: Path) -> Iterator[tuple[int, str]]:
    """Yield a file of any size in blocks of whole lines, each with the number of its first line."""
    with path.open("rb") as file:
        encoding = _guess_encoding(file.read(SAMPLE_BYTES))
    is_utf8 = encoding.startswith("utf-8")
    # What was taken for UTF-8 may be a legacy code page, so its bytes are kept for a second try.
    errors = "surrogateescape" if is_utf8 else "replace"
    line = 1
    with path.open(encoding=encoding, errors=errors) as text:
        while True:
            block = text.read(BLOCK) + text.readline(BLOCK)
            if not block:
                return
            if is_utf8 and not block.isascii():
                block = decode(block.encode(errors="surrogateescape"))
            yield line, block.rstrip(_DOS_END_OF_FILE)
            line += block.count("\n")


def end_of(path: Path, n_bytes: int) -> str:
    """Return the last `n_bytes` of a file as text, which is empty if there is no such file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - n_bytes, 0))
        return decode(file.read())


def read_toml(path: Path) -> dict[str, Any]:
    """Return the table of a TOML file, or raise a `ValueError` that quotes the line at fault."""
    content = read_bytes(path)
    try:
        text = decode_unicode(content)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8 or UTF-16: save the file as UTF-8") from None
    text = _TOML_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_with_quoted_line(str(error), text)) from None


def _with_quoted_line(message: str, text: str) -> str:
    """Return the `message` of a TOML error, followed by the line of `text` that it names."""
    line_number = re.search(r"line (\d+)", message)
    if line_number is None:
        return message
    line = text.split("\n")[int(line_number[1]) - 1].strip()
    if line:
        message += f": {line:.100}"
    if _CURLY_QUOTE.search(line):
        message += "; its quotes must be straight ones"
    return message
