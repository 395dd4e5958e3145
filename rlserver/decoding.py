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
    return characters(data).replace("\r\n", "\n").replace("\r", "\n")


def characters(data: bytes) -> str:
    """Like `decode`, but line ends stay as they are.

    Bytes that are not UTF-8 are read one by one as Latin-1, with Windows' additions, so that a single
    old line does not garble the rest of a file.
    """
    if encoding := wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    return text.lstrip("\ufeff")


def wide_encoding(data: bytes) -> str | None:
    """The name of the UTF-16 or UTF-32 encoding that `data` is in, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, ASCII characters give it away: their NULs all fall on one side of the pairs.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > max(len(data) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
