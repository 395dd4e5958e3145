"""bash's history file: one entry a row, or entries that each follow a time stamp."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rlserver._util.decoding import characters
from rlserver.history.formats.rows import encode
from rlserver.history.store import Entry

STAMP = re.compile(rb"#(\d{1,12}) *")
LONG_ENTRY = 50
"""More rows than this between two stamps may be plain rows, from a time when stamps were switched off."""

_TOKEN = re.compile(
    rb"""(?P<quoted> \\. | \$'(?:\\.|[^'\\])*' | '[^']*' | "(?:\\.|[^"\\])*" | `[^`]*`
         | (?<!\S)\#[^\n]* | <<< )
       | <<-?\ *\\?['"]?(?P<marker>[A-Za-z_]\w*)['"]?
       | (?P<joiner> (?:\|\|?|&&)\ *\n )
       | (?P<word> [^\s;&|()<'"`\\]+ | [;&|()\n] )""",
    re.VERBOSE | re.DOTALL,
)
_INDENTS = b"  ", b"\t"
_CLOSERS = {b"if": b"fi", b"case": b"esac", b"{": b"}", b"(": b")"}
_CLOSERS |= dict.fromkeys([b"for", b"while", b"until", b"select"], b"done")
_BEFORE_COMMAND = {*b"; & | ( ) { ! if then else elif do while until time".split(), b"\n"}


def is_dated(row: bytes) -> bool:
    """A command may be a comment such as `#1`, so a stamp is sure only if it is long enough for a date."""
    return len(row) > 9 and STAMP.fullmatch(row) is not None


def read(rows: list[bytes]) -> Iterator[Entry]:
    return read_stamped(rows) if any(map(is_dated, rows)) else (Entry(characters(row)) for row in rows)


def read_stamped(rows: list[bytes], *, mixed: bool = False) -> Iterator[Entry]:
    """An entry runs from one stamp to the next. Before the first, each row is one.

    In a `mixed` file, plain rows may also follow a stamped entry. The shell's syntax then says where it ends.
    """
    stamps = [number for number, row in enumerate(rows) if STAMP.fullmatch(row)]
    ends = [*stamps, len(rows)]
    yield from (Entry(characters(row)) for row in rows[: ends[0]])
    for stamp, end in zip(stamps, ends[1:], strict=True):
        filled = [number for number in range(stamp + 1, end) if rows[number].strip()]
        block = rows[filled[0] : filled[-1] + 1] if filled else []
        doubtful = mixed and (end == len(rows) or len(block) > LONG_ENTRY)
        length = _rows_of_first_command(block) if doubtful else len(block)
        yield Entry(characters(b"\n".join(block[:length])), int(rows[stamp][1:]) or None)
        yield from (Entry(characters(row)) for row in block[length:])


def _rows_of_first_command(rows: list[bytes]) -> int:
    """It goes on through quotes, compound commands, here-documents and indented rows."""
    text = b"\n".join(rows) + b"\n"
    awaited: list[bytes] = []
    markers: list[bytes] = []
    previous, position = b"\n", 0
    while token := _TOKEN.search(text, position):
        word, position = token["word"], token.end()
        if token["marker"]:
            markers.append(token["marker"])
        elif awaited and word == awaited[-1] and (previous in _BEFORE_COMMAND or word == b")"):
            awaited.pop()
        elif word in _CLOSERS and (previous in _BEFORE_COMMAND or word in b"({"):
            awaited.append(_CLOSERS[word])
        elif word == b"\n":
            while markers:
                if closed := re.compile(rb"(?m)^\t*%s\n" % markers.pop(0)).search(text, position):
                    position = closed.end()
            if not awaited and not text.startswith(_INDENTS, position):
                return text.count(b"\n", 0, position)
        previous = b"\n" if token["joiner"] else token[0]
    # Something was never closed, so this is not the shell's syntax.
    return next(
        (number for number, row in enumerate(rows) if number and not row.startswith(_INDENTS)), len(rows)
    )


def write(entry: Entry, stamped: bool) -> bytes:
    return (b"#%d\n" % (entry.time or 0) if stamped else b"") + encode(entry.line) + b"\n"
