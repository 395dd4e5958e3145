"""The history file of the tecla library."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import suppress

from rlserver._util.decoding import characters
from rlserver.history.formats.rows import encode
from rlserver.history.store import Entry

STAMP = re.compile(rb"\S{0,8} +(\d{14}|\?) +\d+ *")
_TIME = "%Y%m%d%H%M%S"


def read(rows: list[bytes]) -> Iterator[Entry]:
    """Rows alternate: a comment with the local time and a group number, then a line."""
    stamp = None
    for row in rows:
        if stamp is None and (stamp := STAMP.fullmatch(row)):
            continue
        if row.strip():
            when = None
            with suppress(ValueError, OverflowError):
                when = time.mktime(time.strptime(stamp[1].decode(), _TIME)) if stamp else None
            if stamp or not re.fullmatch(rb"#[ \d]*", row):  # Otherwise it is a half-written comment.
                yield Entry(characters(row), when)
            stamp = None


def write(entry: Entry) -> bytes:
    """tecla has no multi-line entries, so each line becomes an entry."""
    when = time.strftime(_TIME, time.localtime(entry.time)) if entry.time else "?"
    return b"".join(encode(f"# {when} 0\n{line}\n") for line in entry.line.split("\n") if line.strip())
