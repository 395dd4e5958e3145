"""zsh's history file, with or without `EXTENDED_HISTORY`'s time stamps."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rlserver._util.decoding import characters
from rlserver.history.formats.rows import encode
from rlserver.history.store import Entry

STAMP = re.compile(rb": *(\d{1,12}):-?\d+;")
_TORN_STAMP = re.compile(rb":( \d*(:\d*)?)?")
_META = b"\x83"
_SPECIAL = re.compile(rb"[\x00\x83-\xa2]|\r(?=\n|\Z)")  # A final CR is escaped too, unlike in zsh.


def read(rows: list[bytes]) -> Iterator[Entry]:
    last_is_continuation = len(rows) > 1 and rows[-2].endswith(b"\\")
    if not last_is_continuation and _TORN_STAMP.fullmatch(rows[-1]) and any(map(STAMP.match, rows)):
        rows = rows[:-1]
    parts: list[bytes] = []
    for row in rows:
        if row.endswith(b"\\"):  # It goes on in the next row. With none, it is half-written.
            parts.append(row[:-1])
            continue
        text, parts = b"\n".join([*parts, row]), []
        when = None
        if stamp := STAMP.match(text):
            text, when = text[stamp.end() :], int(stamp[1]) or None
        elif text.startswith(b"\\:"):
            text = text[1:]
        if text.rstrip(b" ").endswith(b"\\"):
            text = text[:-1]  # zsh adds a blank, so that a final backslash does not join two rows.
        yield Entry(characters(unmetafy(text)), when)


def unmetafy(text: bytes) -> bytes:
    """Undo zsh's escapes, unless that does harm: 0x83 also occurs in UTF-8 that other programs wrote."""
    if _META not in text:
        return text
    plain = re.sub(rb"(?s)\x83(.)", lambda match: bytes([match[1][0] ^ 32]), text)
    return plain if _stray_bytes(plain) <= _stray_bytes(text) else text


def _stray_bytes(text: bytes) -> int:
    return len(text) - len(text.decode(errors="ignore").encode())


def write(entry: Entry, extended: bool) -> bytes:
    text = _SPECIAL.sub(lambda match: _META + bytes([match[0][0] ^ 32]), encode(entry.line))
    if text.rstrip(b" ").endswith(b"\\"):
        text += b" "
    if extended or text.startswith(b"\\:"):  # The plain format cannot spell that beginning.
        text = b": %d:0;%s" % (entry.time or 0, text)
    elif text.startswith(b":"):
        text = b"\\" + text
    return text.replace(b"\n", b"\\\n") + b"\n"
