"""Reads users' text files, whatever program saved them."""

from __future__ import annotations

import codecs

from .native import StrPath, error, lib, path_bytes

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, code: int = lib.BTX_CANNOT_READ, *, most: int = -1) -> bytes:
    try:
        with open(path_bytes(path), "rb") as file:
            return file.read(most)
    except OSError as failure:
        raise error(code, f"{path}: {failure.strerror}", "Check the file's name and permissions.") from None


def wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of most characters.
    start = content[:64]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return None


def plain_bytes(content: bytes, name: str, encoding: str | None = None) -> bytes:
    """The same text with no byte-order mark, in UTF-8 if it was wider, and with LF at the ends of lines."""
    if encoding := encoding or wide_encoding(content):
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as failure:
            advice = "Check the encoding, or save it again as UTF-8."
            raise error(lib.BTX_BAD_FILE, f"{name} is damaged {encoding.upper()}: {failure}", advice) from None
    content = content.replace(codecs.BOM_UTF8, b"").rstrip(b"\0\x1a")
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
