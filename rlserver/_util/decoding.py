"""Text files, as people and their editors really save them."""

from __future__ import annotations

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def decode(data: bytes) -> str:
    """The text of a file, with LF for every kind of line end. Never fails."""
    return characters(narrow(data)).replace("\r\n", "\n").replace("\r", "\n")


def narrow(data: bytes) -> bytes:
    """A file's bytes with no byte-order mark, and in UTF-8 if they were in UTF-16 or UTF-32."""
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def characters(data: bytes) -> str:
    """UTF-8, in which each stray byte is read as Latin-1 with Windows' additions.

    So one line from an old editor does not garble the rest of a file.
    """
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, ASCII characters give it away: their NULs all fall on one side of the pairs.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > max(len(data) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
