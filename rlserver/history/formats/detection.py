"""Tells a history file's format from its content and its name, and refuses what would be misread."""

from __future__ import annotations

import re

from rlserver.history.formats import bash, others, tecla, zsh

_BINARY_FILES = {
    b"SQLite format 3\0": "an SQLite database",
    b"\x1f\x8b": "compressed with gzip",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"PK\x03\x04": "a zip archive",
    b"%PDF-": "a PDF document",
    b"\x7fELF": "a program",
}
_OTHER_TEXT = {
    rb"\x81\x01": "ksh's history",
    rb"#\+\d{9,}\n": "tcsh's history",
    rb"# \d{4}-\d\d-\d\d [\d:.]+\n\+": "prompt_toolkit's history",
    rb"# time: .*\n# mode: ": "Julia's history",
    rb"#V2\n": "rustyline's history",
    rb"\.less-history-file:": "less's history",
    rb"# This viminfo file": "vim's history",
    rb"<\?xml |(?i:<!doctype |<html)": "XML or HTML",
    rb'(?s)(\[\s*[{"]|\{\s*"[^"\n]*"\s*:).*[\]}]\s*\Z': "JSON",
    rb"( *\d+\*?  .*\n){3}": "a numbered listing (write a file with `history -w` or `fc -W`)",
}
_CONTROL = re.compile(rb"[\x02-\x08\x0e-\x1a\x1c-\x1f]")
_PYTHON = re.compile(rb"import [\w., ]+$|from [\w.]+ import |(def|class) \w+.*:$|(print|exit|quit|help)\(")
_ZSH_ENDS = b"\\ ", b":\\"  # An escaped final backslash, and a Python block as zsh would store it.
_NAMES = {"bash": "bash", "zsh": "zsh", "histfile": "zsh", "python": "python", "psql": "psql"}


def refuse_binary(data: bytes, name: str) -> None:
    """Raises ValueError for a file that is no history in any format."""
    for magic, kind in _BINARY_FILES.items():
        if data.startswith(magic):
            raise ValueError(f"{name} is {kind}, not a history file")


def detect(rows: list[bytes], name: str) -> str:
    """The format. The content tells it, or else the file's name. Raises ValueError if none fits."""
    filled = [row for row in rows if row.strip()]
    if marked := _by_marks(filled):
        return marked
    text = b"\n".join(filled) + b"\n"
    other = next((kind for pattern, kind in _OTHER_TEXT.items() if re.match(pattern, text)), None)
    if other is None and len(_CONTROL.findall(text)) > 2 + len(text) // 50:
        other = "binary data"
    if other is not None:
        raise ValueError(f"{name} looks like {other}, which is not a history format that can be imported")
    if named := next((format for word, format in _NAMES.items() if word in name.rpartition("/")[2]), None):
        return named
    if others.PSQL_NEWLINE in text:
        return "psql"
    if any(row.startswith(b"\\:") or row.endswith(_ZSH_ENDS) or zsh.unmetafy(row) != row for row in filled):
        return "zsh"
    if 20 * sum(1 for row in filled if _PYTHON.match(row)) >= len(filled):
        return "python"
    return "zsh" if any(row.endswith(b"\\") for row in rows[:-1]) else "bash"


def _by_marks(rows: list[bytes]) -> str | None:
    """The format of a file that has a header or time stamps."""
    first = rows[0] if rows else b""
    if first.strip() == others.LIBEDIT_HEADER:
        return "libedit"
    if first.startswith(others.FISH_COMMAND):
        return "fish"
    if tecla.STAMP.fullmatch(first) and 3 * sum(1 for row in rows if tecla.STAMP.fullmatch(row)) >= len(rows):
        return "tecla"
    of_zsh = sum(1 for row in rows if zsh.STAMP.match(row))
    of_bash = sum(1 for row in rows if bash.is_dated(row) or row == b"#0")
    if of_zsh or of_bash:
        return "zsh-extended" if of_zsh >= of_bash else "bash-timestamps"
    return None
