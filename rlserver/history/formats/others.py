"""The history files that are imported but never written: those of Python, libedit, fish and psql."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rlserver._util.decoding import characters
from rlserver.history.formats import rows as plain_rows
from rlserver.history.store import Entry

LIBEDIT_HEADER = b"_HiStOrY_V2_"
FISH_COMMAND = b"- cmd:"
PSQL_NEWLINE = b"\x01"

_FISH_TIME = re.compile(rb" +when: *(\d{1,12}) *")
_VIS_ESCAPE = re.compile(rb"\\(?:([0-3][0-7]{2})|(M?)\^(.)|M-(.)|(\\))", re.DOTALL)


def read_python(data: bytes) -> Iterator[Entry]:
    """One entry a row. Since 3.13, the rows inside an entry end in CR LF, and only its last one in LF."""
    if has_python_blocks(data):
        rows = [row.replace(b"\r\n", b"\n") for row in re.split(rb"(?<!\r)\n", data)]
    else:
        rows = plain_rows.split(data)
    return (Entry(characters(row)) for row in rows)


def has_python_blocks(data: bytes) -> bool:
    """Whether both line ends occur. A file with only CR LF was saved on Windows."""
    return 0 < data.count(b"\r\n") < data.count(b"\n")


def read_psql(rows: list[bytes]) -> Iterator[Entry]:
    return (Entry(characters(row.replace(PSQL_NEWLINE, b"\n"))) for row in rows)


def read_libedit(rows: list[bytes]) -> Iterator[Entry]:
    """Rows are encoded by vis(3). psql writes this format where it is built with libedit, as on macOS."""
    return read_psql([_VIS_ESCAPE.sub(_unvis, row) for row in rows if row.strip() != LIBEDIT_HEADER])


def _unvis(escape: re.Match[bytes]) -> bytes:
    octal, meta, control, with_high_bit, backslash = escape.groups()
    if octal:
        return bytes([int(octal, 8)])
    if control:
        return bytes([control[0] ^ 0x40 | (0x80 if meta else 0)])
    return backslash or bytes([with_high_bit[0] | 0x80])


def read_fish(rows: list[bytes]) -> Iterator[Entry]:
    """It looks like YAML, but nothing is quoted, and only a backslash and a newline are escaped."""
    for row, following in zip(rows, [*rows[1:], b""], strict=True):
        if row.startswith(FISH_COMMAND):
            escaped = row.removeprefix(FISH_COMMAND).removeprefix(b" ")
            line = re.sub(rb"\\([\\n])", lambda match: match[1].replace(b"n", b"\n"), escaped)
            stamp = _FISH_TIME.fullmatch(following)
            yield Entry(characters(line), int(stamp[1]) or None if stamp else None)
