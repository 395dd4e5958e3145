"""The history files of zsh, bash and tecla: bytes to entries, and back."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from rlserver._util.decoding import characters, narrow
from rlserver.history.store import Entry

_ZSH_STAMP = re.compile(rb": *(\d{1,12}):-?\d+;")
_ZSH_TORN_STAMP = re.compile(rb":( \d*(:\d*)?)?")
_ZSH_META = b"\x83"
_ZSH_SPECIAL = re.compile(rb"[\x00\x83-\xa2]|\r(?=\n|\Z)")  # the CR is ours: it must not pass for CR LF
_BASH_STAMP = re.compile(rb"#(\d{1,12}) *")
_TECLA_STAMP = re.compile(rb"\S{0,8} +(\d{14}|\?) +\d+ *")
_TECLA_TIME = "%Y%m%d%H%M%S"


def parse(data: bytes, format: str | None = None, name: str = "") -> list[Entry]:
    """The entries of a file. With no `format`, its content tells, and failing that its `name`."""
    rows = _rows(data)
    reader, _ = _FORMATS[check_format(format) if format else _detect(rows, name)]
    return [entry for entry in reader(rows) if entry.line.strip()]


def render(entries: Iterable[Entry], format: str) -> bytes:
    _, writer = _FORMATS[check_format(format)]
    return b"".join(map(writer, entries))


def check_format(format: str) -> str:
    if format not in _FORMATS:
        raise ValueError(f"unknown history format {format!r}; choose from {', '.join(FORMATS)}")
    return format


def _rows(data: bytes) -> list[bytes]:
    data = narrow(data)
    # Among LFs, a lone CR is part of a command.
    data = data.replace(b"\r\n" if b"\n" in data else b"\r", b"\n")
    # A crash leaves a run of NULs, and what stands before it on the row is cut short.
    return [row.rpartition(b"\0\0")[2].lstrip(b"\0") for row in data.removesuffix(b"\n").split(b"\n")]


def _detect(rows: list[bytes], name: str) -> str:
    filled = [row for row in rows if row.strip()]
    if filled and _TECLA_STAMP.fullmatch(filled[0]):
        stamps = sum(1 for row in filled if _TECLA_STAMP.fullmatch(row))
        if 3 * stamps >= len(filled):
            return "tecla"
    zsh = sum(1 for row in filled if _ZSH_STAMP.match(row))
    # A command may be a comment such as "#1", so a stamp counts only if it is a date, or 0 for none.
    bash = sum(1 for row in filled if _BASH_STAMP.fullmatch(row) and (len(row) > 9 or row == b"#0"))
    if zsh or bash:
        return "zsh-extended" if zsh >= bash else "bash-timestamps"
    if "bash" in name or "zsh" in name:
        return "bash" if "bash" in name else "zsh"
    escaped = any(row.endswith(b"\\") for row in rows[:-1]) or any(
        row.startswith(b"\\:") or row.endswith(b"\\ ") or _unmetafy(row) != row for row in filled
    )
    return "zsh" if escaped else "bash"


def _encode(line: str) -> bytes:
    return line.encode(errors="backslashreplace")


def _read_zsh(rows: list[bytes]) -> Iterator[Entry]:
    last_is_continuation = len(rows) > 1 and rows[-2].endswith(b"\\")
    if not last_is_continuation and _ZSH_TORN_STAMP.fullmatch(rows[-1]) and any(map(_ZSH_STAMP.match, rows)):
        rows = rows[:-1]
    parts: list[bytes] = []
    for row in rows:
        if row.endswith(b"\\"):  # goes on in the next row; with none, the entry is half-written
            parts.append(row[:-1])
            continue
        text, parts = b"\n".join([*parts, row]), []
        when = None
        if stamp := _ZSH_STAMP.match(text):
            text, when = text[stamp.end() :], int(stamp[1]) or None
        elif text.startswith(b"\\:"):
            text = text[1:]
        if text.rstrip(b" ").endswith(b"\\"):
            text = text[:-1]  # the blank that kept a final backslash from joining two rows
        yield Entry(characters(_unmetafy(text)), when)


def _unmetafy(text: bytes) -> bytes:
    """Undo zsh's escapes, unless that does harm: 0x83 also occurs in UTF-8 that other programs wrote."""
    if _ZSH_META not in text:
        return text
    plain = re.sub(rb"(?s)\x83(.)", lambda match: bytes([match[1][0] ^ 32]), text)
    return plain if _stray_bytes(plain) <= _stray_bytes(text) else text


def _stray_bytes(text: bytes) -> int:
    return len(text) - len(text.decode(errors="ignore").encode())


def _write_zsh(entry: Entry, extended: bool) -> bytes:
    text = _ZSH_SPECIAL.sub(lambda match: _ZSH_META + bytes([match[0][0] ^ 32]), _encode(entry.line))
    if text.rstrip(b" ").endswith(b"\\"):
        text += b" "
    if extended or text.startswith(b"\\:"):  # the plain format has no way to spell that beginning
        text = b": %d:0;%s" % (entry.time or 0, text)
    elif text.startswith(b":"):
        text = b"\\" + text
    return text.replace(b"\n", b"\\\n") + b"\n"


def _read_bash(rows: list[bytes]) -> Iterator[Entry]:
    if not any(len(row) > 9 and _BASH_STAMP.fullmatch(row) for row in rows):
        return (Entry(characters(row)) for row in rows)
    return _read_stamped_bash(rows)


def _read_stamped_bash(rows: list[bytes]) -> Iterator[Entry]:
    """An entry runs from one stamp to the next. Before the first, each row is one."""
    when: int | None = None
    parts: list[bytes] = []
    for row in [*rows, b"#0"]:
        if stamp := _BASH_STAMP.fullmatch(row):
            while parts and not parts[-1].strip():
                parts.pop()
            yield Entry(characters(b"\n".join(parts)), when or None)
            when, parts = int(stamp[1]), []
        elif when is None:
            yield Entry(characters(row))
        elif parts or row.strip():
            parts.append(row)


def _write_bash(entry: Entry, stamped: bool) -> bytes:
    return (b"#%d\n" % (entry.time or 0) if stamped else b"") + _encode(entry.line) + b"\n"


def _read_tecla(rows: list[bytes]) -> Iterator[Entry]:
    """Rows alternate: a comment with the local time and a group number, then a line."""
    stamp = None
    for row in rows:
        if stamp is None and (stamp := _TECLA_STAMP.fullmatch(row)):
            continue
        if row.strip():
            when = None
            with suppress(ValueError, OverflowError):
                when = time.mktime(time.strptime(stamp[1].decode(), _TECLA_TIME)) if stamp else None
            if stamp or not re.fullmatch(rb"#[ \d]*", row):  # or else a half-written comment
                yield Entry(characters(row), when)
            stamp = None


def _write_tecla(entry: Entry) -> bytes:
    """tecla has no multi-line entries, so each line becomes an entry."""
    when = time.strftime(_TECLA_TIME, time.localtime(entry.time)) if entry.time else "?"
    return b"".join(_encode(f"# {when} 0\n{line}\n") for line in entry.line.split("\n") if line.strip())


_FORMATS: dict[str, tuple[Callable[[list[bytes]], Iterator[Entry]], Callable[[Entry], bytes]]] = {
    "zsh": (_read_zsh, partial(_write_zsh, extended=False)),
    "zsh-extended": (_read_zsh, partial(_write_zsh, extended=True)),
    "bash": (_read_bash, partial(_write_bash, stamped=False)),
    "bash-timestamps": (_read_stamped_bash, partial(_write_bash, stamped=True)),
    "tecla": (_read_tecla, _write_tecla),
}
FORMATS = tuple(_FORMATS)
