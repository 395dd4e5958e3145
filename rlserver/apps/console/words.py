"""A line as words, quoted as in a shell. Unlike shlex, this keeps positions and takes an unfinished line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

MOST_WORDS = 10_000
"""A line may have this many words. click takes quadratic time over them."""
_QUOTED = r"""\\\r\n|\\.?|'[^']*+'?|"(?:[^"\\]++|\\.?)*+"?"""
WORD = re.compile(rf"""(?:[^\s'"\\]++|{_QUOTED})++""", re.DOTALL)
_PIECE = re.compile(r"""\\(.)|'([^']*+)('?)|"((?:[^"\\]++|\\.?)*+)("?)""", re.DOTALL)
_COMMAND = rf"""(?:[^\n'"\\]++|{_QUOTED})++"""
# These three are compiled on first use, since every worker of a service imports this module.
_LINE = rf"(?s)\s++|#[^\n]*+|(?P<command>{_COMMAND})"
_ENDED_LINES = rf"(?s)\ufeff?+(?:\s*+(?>#[^\n]*+|{_COMMAND})\n)*+"
_CLOSED = r"""(?s)[^'"\\]*+(?:(?:'[^']*+'|"[^"\\]*+(?:\\.[^"\\]*+)*+"|\\.?)[^'"\\]*+)*+"""
_ESCAPE_IN_QUOTES = re.compile(r'\\(["\\])')
_SPECIAL = re.compile(r"""[\s'"\\]""")


class ShellWord(NamedTuple):
    text: str
    start: int
    open_quote: str = ""


def command_lines(text: str) -> Iterator[str]:
    """A paste may hold several commands, one to a line. Blank lines and comments are left out."""
    text = text.removeprefix("\ufeff").lstrip()
    if "\n" not in text:
        return iter([text] if text and text[0] != "#" else [])
    return (match["command"] for match in re.finditer(_LINE, text) if match["command"])


def last_command(text: str) -> str:
    """The command that the text ends in, if no newline has ended it."""
    ended = re.match(_ENDED_LINES, text) if "\n" in text else None
    return next(command_lines(text[ended.end() :] if ended else text), "")


def split(line: str) -> list[ShellWord]:
    """The words of a line. It stops one word past `MOST_WORDS`."""
    return [_unquote(match) for match in islice(WORD.finditer(line), MOST_WORDS + 1)]


def texts(line: str) -> list[str]:
    """`split`, without the positions."""
    return line.split(None, MOST_WORDS) if _is_plain(line) else [word.text for word in split(line)]


def _is_plain(text: str) -> bool:
    return "'" not in text and '"' not in text and "\\" not in text


def open_quote(line: str) -> str:
    """The quote mark that is still open at the end of the line, if any."""
    closed = None if _is_plain(line) else re.match(_CLOSED, line)
    return line[closed.end() : closed.end() + 1] if closed else ""


def _unquote(word: re.Match[str]) -> ShellWord:
    text, open_quote = word[0], ""
    if _is_plain(text):
        return ShellWord(text, word.start())

    def content(piece: re.Match[str]) -> str:
        nonlocal open_quote
        escaped, single, single_end, double, double_end = piece.groups()
        if escaped is not None:
            return escaped
        if not (single_end or double_end):
            open_quote = piece[0][0]
        return single if double is None else _ESCAPE_IN_QUOTES.sub(r"\1", double)

    return ShellWord(_PIECE.sub(content, text), word.start(), open_quote)


def quote(text: str, mark: str = "") -> str:
    """`text` as one word: between two of `mark`, or with backslashes."""
    if mark == "'":
        return "'" + text.replace("'", "'\\''") + "'"
    if mark == '"':
        return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'
    return _SPECIAL.sub(lambda special: "\\" + special[0], text) or "''"
